package service

import (
	"context"
	"flag"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/logtest"
	"github.com/pprc-go/pprc/protocol"
)

// Many tests mostly wait, so they run side by side however few cores there are.
func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", "16"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

// patience bounds a wait for something that must happen.
const patience = time.Minute

var everywhere = protocol.Box{{Hi: 15}, {Hi: 15}}

// A port is a loopback address that outlives the servers on it, and counts the
// bytes that pass. While it has no server it drops connections.
type port struct {
	net.Listener
	bytes        atomic.Int64
	open         atomic.Int64
	portListener atomic.Pointer[portListener]
}

// A portListener is the listener of one server on a port.
type portListener struct {
	net.Listener
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newPort(t testing.TB) *port {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = l.Close() })
	p := &port{Listener: l}
	_ = p.listen().Close()
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			p.open.Add(1)
			d, counted := p.portListener.Load(), &countedConn{Conn: conn, port: p}
			select {
			case d.conns <- counted:
			case <-d.closed:
				_ = counted.Close()
			}
		}
	}()
	return p
}

func (p *port) listen() *portListener {
	d := &portListener{Listener: p.Listener, conns: make(chan net.Conn), closed: make(chan struct{})}
	p.portListener.Store(d)
	return d
}

func (d *portListener) Accept() (net.Conn, error) {
	select {
	case conn := <-d.conns:
		return conn, nil
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *portListener) Close() error {
	d.once.Do(func() { close(d.closed) })
	return nil
}

type countedConn struct {
	net.Conn
	port *port
	once sync.Once
}

func (c *countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.port.bytes.Add(int64(n))
	return n, err
}

func (c *countedConn) Write(p []byte) (int, error) {
	c.port.bytes.Add(int64(len(p)))
	return c.Conn.Write(p)
}

func (c *countedConn) Close() error {
	c.once.Do(func() { c.port.open.Add(-1) })
	return c.Conn.Close()
}

type record struct {
	id   string
	x, y uint32
}

type answerFunc func(ctx context.Context, job *Job) ([]byte, error)

// A node is one member. As a Source it is a Memory whose answers a test may replace.
type node struct {
	Memory
	identity federation.Identity
	party    *federation.Party
	port     *port
	server   *Server
	records  []record
	instead  atomic.Pointer[answerFunc]
}

func (n *node) Answer(ctx context.Context, job *Job) ([]byte, error) {
	if f := n.instead.Swap(nil); f != nil {
		return (*f)(ctx, job)
	}
	return n.Memory.Answer(ctx, job)
}

// next replaces the next answer only.
func (n *node) next(f answerFunc) { n.instead.Store(&f) }

// hold makes the next answer wait for release or the end of its context, which it
// sends on entered.
func (n *node) hold() (entered <-chan context.Context, release func()) {
	in, released := make(chan context.Context, 1), make(chan struct{})
	n.next(func(ctx context.Context, job *Job) ([]byte, error) {
		in <- ctx
		select {
		case <-released:
			return n.Memory.Answer(ctx, job)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	})
	return in, func() { close(released) }
}

// A network is a running federation: users u1 to u4, the aggregator hub, and
// holders whose records overlap.
type network struct {
	t       testing.TB
	file    federation.File
	nodes   map[string]*node
	holders []string
	user    *Client

	log logtest.Buffer
}

func testFile() federation.File {
	return federation.File{
		Version:  1,
		Grid:     grid.Space{Cells: []uint64{16, 16}},
		Settings: settings.Settings{Backend: "clear", ExactUpTo: new(1000)},
		Policy:   federation.Policy{MaxBoxes: 2},
	}
}

// guardedFile is testFile in version 2.
func guardedFile() federation.File {
	file := testFile()
	file.Version = 2
	return file
}

// inBothVersions runs a test with each version of the federation file.
func inBothVersions(t *testing.T, test func(*testing.T, federation.File)) {
	for _, file := range []federation.File{testFile(), guardedFile()} {
		t.Run("v"+strconv.Itoa(file.Version), func(t *testing.T) {
			t.Parallel()
			test(t, file)
		})
	}
}

func newNetwork(t testing.TB, file federation.File, holders ...string) *network {
	n := &network{t: t, file: file, nodes: map[string]*node{}, holders: holders}
	for role, names := range map[federation.Role][]string{federation.User: {"u1", "u2", "u3", "u4"}, federation.Aggregator: {"hub"}, federation.Holder: holders} {
		for _, name := range names {
			at := &node{identity: federation.NewIdentity()}
			m := federation.Member{Name: name, Role: role, PublicKey: at.identity.Public()}
			if role != federation.User {
				at.port = newPort(t)
				m.Address = at.port.Addr().String()
			}
			n.nodes[name], n.file.Members = at, append(n.file.Members, m)
		}
	}
	for name := range n.nodes {
		n.edit(name, func(*federation.File) {})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i, name := range holders {
		at := n.nodes[name]
		for id := range 6 {
			at.records = append(at.records, record{"patient-" + strconv.Itoa(3*i+id), random.Uint32N(16), random.Uint32N(16)})
		}
		at.Set(question.Data{Records: dataset(t, at.records)}, false)
		n.start(name, Options{})
	}
	n.start("hub", Options{})
	n.user = n.client("u1", "")
	return n
}

func dataset(t testing.TB, records []record) *protocol.Dataset {
	b, err := protocol.NewBuilder(protocol.ByID, 2)
	require.NoError(t, err)
	for _, r := range records {
		require.NoError(t, b.Add(r.id, r.x, r.y))
	}
	return b.Build()
}

// edit gives a member its own version of the federation file.
func (n *network) edit(name string, change func(*federation.File)) *federation.Party {
	f := n.file
	f.Members = slices.Clone(f.Members)
	change(&f)
	text, err := f.Marshal()
	require.NoError(n.t, err)
	own, err := federation.Parse(text, settings.Plugins{})
	require.NoError(n.t, err)
	at := n.nodes[name]
	at.party, err = federation.NewParty(own, *member(own, name), at.identity)
	require.NoError(n.t, err)
	return at.party
}

func member(f *federation.File, name string) *federation.Member {
	m, _ := f.Find(name)
	return m
}

// start starts or restarts a service.
func (n *network) start(name string, o Options) {
	at := n.nodes[name]
	o.Log = slog.New(slog.NewTextHandler(&n.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	if name != "hub" {
		n.serve(name, must(NewHolder(at.party, at, o)))
		return
	}
	if budget, ok := at.party.File.Budget(); ok && o.Ledger == nil {
		o.Ledger = policy.NewLedger(budget)
	}
	n.serve(name, must(NewAggregator(at.party, o)))
}

// serve puts a server in the place of a member's present one.
func (n *network) serve(name string, server *Server) {
	at := n.nodes[name]
	if at.server != nil {
		kill(at.server)
	}
	at.server = server
	listener := at.port.listen()
	served := async(func() error { return server.Serve(listener) })
	n.t.Cleanup(func() {
		kill(server)
		assert.NoError(n.t, await(n.t, served))
	})
}

// bareHolder returns a member's holder service, not yet registered with its server.
func (n *network) bareHolder(name string) *holder {
	at, rounds := n.nodes[name], must(lru.New[[16]byte, *atomic.Int32](recentWarrants))
	return &holder{server: must(newServer(at.party, Options{})), source: at, worked: rounds}
}

// must returns v. Errors in setting a test up are bugs that need no more words.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func kill(s *Server) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	s.Shutdown(ctx)
}

func (n *network) client(name, keyFile string) *Client {
	c, err := NewClient(n.t.Context(), n.nodes[name].party, size.Size{Boxes: 1}, keyFile)
	require.NoError(n.t, err)
	return c
}

// ids returns the ids that some holders have in a box.
func (n *network) ids(box protocol.Box, holders ...string) (list []string) {
	for _, name := range holders {
		for _, r := range n.nodes[name].records {
			if box[0].Lo <= r.x && r.x <= box[0].Hi && box[1].Lo <= r.y && r.y <= box[1].Hi && !slices.Contains(list, r.id) {
				list = append(list, r.id)
			}
		}
	}
	return list
}

// plain is the answer without the protocol.
func (n *network) plain(box protocol.Box, holders ...string) int64 {
	return int64(len(n.ids(box, holders...)))
}

// count asks, and checks the answer.
func (n *network) count(c *Client, box protocol.Box) Result {
	n.t.Helper()
	r, err := c.Query(n.t.Context(), protocol.Selection{Boxes: []protocol.Box{box}}, false)
	require.NoError(n.t, err)
	require.Equal(n.t, n.plain(box, n.holders...), r.Count)
	return r
}

func (n *network) works() {
	n.t.Helper()
	n.count(n.user, everywhere)
}

// ask returns the error of a query, or of its wrong count.
func (n *network) ask(ctx context.Context) error {
	r, err := n.user.Query(ctx, protocol.Selection{Boxes: []protocol.Box{everywhere}}, false)
	if err == nil {
		assert.Equal(n.t, n.plain(everywhere, n.holders...), r.Count)
	}
	return err
}

func (n *network) begin(ctx context.Context) <-chan error {
	return async(func() error { return n.ask(ctx) })
}

func async(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return done
}

func await[T any](t testing.TB, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatal("waited in vain")
	}
	return value
}

func until(t testing.TB, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, patience, time.Millisecond)
}

type refusal struct {
	message  string
	tryLater bool
}

func refused(t testing.TB, err error, code codes.Code, text string) refusal {
	t.Helper()
	var e *Error
	require.ErrorAs(t, err, &e)
	require.NotNil(t, e)
	require.Contains(t, e.Message, text)
	require.Equal(t, code, e.Code, e.Message)
	return refusal{e.Message, e.TryLater()}
}

package shard

import (
	"context"
	"crypto/sha256"
	"flag"
	"log/slog"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/logtest"
	"github.com/pprc-go/pprc/protocol"
)

const forever = 2 * time.Minute

// The tests mostly wait, so they run side by side however few cores there are.
func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", "32"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

var region = protocol.Box{{Lo: 2, Hi: 9}, {Lo: 0, Hi: 11}}

// A site is a holder with two shards that share some ids, and a user to ask it.
type site struct {
	t           *testing.T
	broker      Broker
	party       *federation.Party
	coordinator *Coordinator
	protocol    *protocol.Protocol
	user        *protocol.User
	keys        *service.Keys
	// parts has the two shards, and then the whole.
	parts [3]service.Memory
	truth int64

	log logtest.Buffer
}

func newSite(t *testing.T, broker Broker, chosen settings.Settings) *site {
	s, identity := &site{t: t, broker: broker}, federation.NewIdentity()
	holder := federation.Member{Name: "a", Role: federation.Holder, Address: "127.0.0.1:1", PublicKey: identity.Public()}
	file := &federation.File{Grid: grid.Space{Cells: []uint64{16, 16}}, Settings: chosen, Policy: federation.Policy{MaxBoxes: 1}, Members: []federation.Member{holder}}
	s.party = must(federation.NewParty(file, holder, identity))
	s.protocol = must(file.Protocol(size.Size{Boxes: 1}))
	s.newUser()

	random, inside := rand.New(rand.NewPCG(1, 2)), map[string]bool{}
	var builders [3]*protocol.Builder
	for i := range builders {
		builders[i] = must(protocol.NewBuilder(protocol.ByID, 2))
	}
	for i := range 60 {
		id, x, y := strconv.Itoa(random.IntN(40)), random.Uint32N(16), random.Uint32N(16)
		require.NoError(t, builders[i%2].Add(id, x, y))
		require.NoError(t, builders[2].Add(id, x, y))
		if 2 <= x && x <= 9 && y <= 11 {
			inside[id] = true
		}
	}
	for i, b := range builders {
		s.parts[i].Set(question.Data{Records: b.Build()}, false)
	}
	s.truth = int64(len(inside))
	s.coordinator = must(NewCoordinator(t.Context(), s.connect(), s.party, Options{Shards: 2, MaxTimeout: time.Hour, Log: s.logger()}))
	t.Cleanup(s.coordinator.Close)
	return s
}

func (s *site) newUser() {
	s.user = must(s.protocol.NewUser(s.t.Context()))
	s.keys = &service.Keys{Fingerprint: sha256.Sum256(s.user.Keys()), Message: s.user.Keys(), Parsed: must(s.protocol.ParseKeys(s.user.Keys()))}
}

// must returns v. Errors in setting a test up are bugs that need no more words.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func plainSite(t *testing.T, url string) *site {
	return newSite(t, Broker{URL: url}, settings.Settings{Backend: "clear"})
}

func (s *site) logger() *slog.Logger { return slog.New(slog.NewTextHandler(&s.log, nil)) }

func (s *site) connect() *nats.Conn {
	conn := must(s.broker.Connect("test", s.logger()))
	s.t.Cleanup(conn.Close)
	return conn
}

// worker starts one, and returns a function that cuts it off without a word.
func (s *site) worker(shard int, source Source) (kill func()) {
	w := Worker{Conn: s.connect(), Holder: s.party, Shard: shard, Source: source, Log: s.logger()}
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { _ = w.Run(ctx, ctx) })
	kill = func() {
		w.Conn.Close()
		cancel()
		wg.Wait()
	}
	s.t.Cleanup(kill)
	return kill
}

func (s *site) staffed() *site {
	s.worker(0, &s.parts[0])
	s.worker(1, &s.parts[1])
	s.awaitReady()
	return s
}

func (s *site) awaitReady() {
	require.Eventually(s.t, func() bool { return s.coordinator.Ready(s.t.Context()) == nil }, forever, 10*time.Millisecond)
}

func (s *site) count(ctx context.Context, source service.Source) (protocol.Estimate, error) {
	query := must(s.user.Ask(ctx, region))
	aggregation := must(s.protocol.NewAggregation(s.keys.Parsed, query.Message()))
	answer, err := source.Answer(ctx, &service.Job{
		Size: size.Size{Boxes: 1}, Protocol: s.protocol, Keys: s.keys, Message: aggregation.Request(),
	})
	if err != nil {
		return protocol.Estimate{}, err
	}
	assert.NoError(s.t, aggregation.Add(answer))
	return query.Open(must(aggregation.Result(ctx)))
}

// ask starts a query, which gives the true count or an error.
func (s *site) ask(ctx context.Context) <-chan error {
	done := make(chan error, 1)
	go func() {
		ctx, cancel := context.WithTimeout(ctx, forever)
		defer cancel()
		e, err := s.count(ctx, s.coordinator)
		if err == nil {
			assert.Equal(s.t, s.truth, e.Count)
		}
		done <- err
	}()
	return done
}

func (s *site) works() {
	s.t.Helper()
	require.NoError(s.t, <-s.ask(s.t.Context()), s.log.String())
}

// stuck is a source whose first answer waits for release or for its context.
type stuck struct {
	Source
	calls    atomic.Int64
	entered  chan context.Context
	released chan struct{}
}

func newStuck(source Source) *stuck {
	return &stuck{Source: source, entered: make(chan context.Context, 1), released: make(chan struct{})}
}

func (s *stuck) Answer(ctx context.Context, job *service.Job) ([]byte, error) {
	if s.calls.Add(1) == 1 {
		s.entered <- ctx
		select {
		case <-s.released:
		case <-ctx.Done():
		}
	}
	return s.Source.Answer(ctx, job)
}

// midJob returns a site with a query under way, held up at shard 1.
func midJob(ctx context.Context, t *testing.T, url string) (s *site, slow *stuck, kill func(), done <-chan error) {
	s = plainSite(t, url)
	slow = newStuck(&s.parts[1])
	s.worker(0, &s.parts[0])
	kill = s.worker(1, slow)
	s.awaitReady()
	done = s.ask(ctx)
	select {
	case job := <-slow.entered:
		slow.entered <- job
	case err := <-done:
		t.Fatal(err, s.log.String())
	}
	return s, slow, kill, done
}

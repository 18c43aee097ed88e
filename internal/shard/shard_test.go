package shard

import (
	"bytes"
	"context"
	"crypto/sha256"
	"log/slog"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/federation"
	"github.com/pprc-go/pprc/internal/grid"
	"github.com/pprc-go/pprc/internal/natstest"
	"github.com/pprc-go/pprc/internal/service"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

const forever = 2 * time.Minute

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

	mu  sync.Mutex
	log bytes.Buffer
}

func newSite(t *testing.T, broker Broker, chosen settings.Settings) *site {
	s, identity := &site{t: t, broker: broker}, federation.NewIdentity()
	holder := federation.Member{Name: "a", Role: federation.Holder, Address: "127.0.0.1:1", PublicKey: identity.Public()}
	file := &federation.File{Grid: grid.Space{Cells: []uint64{16, 16}}, Settings: chosen, Policy: federation.Policy{MaxBoxes: 1}, Members: []federation.Member{holder}}
	s.party = must(federation.NewParty(file, holder, identity))
	s.protocol = must(file.Protocol(1))
	s.user = must(s.protocol.NewUser(t.Context()))
	s.keys = &service.Keys{Fingerprint: sha256.Sum256(s.user.Keys()), Message: s.user.Keys(), Parsed: must(s.protocol.ParseKeys(s.user.Keys()))}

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
		s.parts[i].Set(b.Build())
	}
	s.truth = int64(len(inside))
	s.coordinator = must(NewCoordinator(t.Context(), s.connect(), s.party, Options{Shards: 2, MaxTimeout: time.Hour, Log: s.logger()}))
	t.Cleanup(s.coordinator.Close)
	return s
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

func (s *site) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(line)
}

func (s *site) logs() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.String()
}

func (s *site) logger() *slog.Logger { return slog.New(slog.NewTextHandler(s, nil)) }

func (s *site) connect() *nats.Conn {
	conn := must(s.broker.Connect("test", s.logger()))
	s.t.Cleanup(conn.Close)
	return conn
}

// worker starts one, and returns a function that cuts it off without a word.
func (s *site) worker(shard int, source service.Source) (kill func()) {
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
	answer, err := source.Answer(ctx, &service.Job{Boxes: 1, Protocol: s.protocol, Keys: s.keys, Message: aggregation.Request()})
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
	require.NoError(s.t, <-s.ask(s.t.Context()), s.logs())
}

// stuck is a source whose first answer waits for release or for its context.
type stuck struct {
	service.Source
	calls    atomic.Int64
	entered  chan context.Context
	released chan struct{}
}

func newStuck(source service.Source) *stuck {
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
		t.Fatal(err, s.logs())
	}
	return s, slow, kill, done
}

func TestShardedEqualsUnsharded(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t, nil).ClientURL()
	for _, chosen := range []settings.Settings{{Backend: "clear"}, {Backend: "clear", Sketch: "linear"}, {}, {Sketch: "linear", Counters: new(128)}} {
		if chosen.Backend == "" && testing.Short() {
			continue
		}
		s := newSite(t, Broker{URL: url}, chosen).staffed()
		whole := must(s.count(t.Context(), &s.parts[2]))
		require.Equal(t, whole, must(s.count(t.Context(), s.coordinator)))
		require.True(t, whole.Low <= s.truth && s.truth <= whole.High)
	}
}

func TestAReplicaCoversAKilledWorker(t *testing.T) {
	t.Parallel()
	s, _, kill, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	s.worker(1, &s.parts[1])
	kill()
	require.NoError(t, <-done, s.logs())
	s.works()
}

func TestALongJobIsNotHandedOutTwice(t *testing.T) {
	t.Parallel()
	s, slow, _, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	replica := newStuck(&s.parts[1])
	s.worker(1, replica)
	time.Sleep(ackWait + 2*heartbeat)
	close(slow.released)
	require.NoError(t, <-done, s.logs())
	require.Zero(t, replica.calls.Load())
}

func TestADuplicateResultChangesNothing(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	conn, slow := s.connect(), newStuck(&s.parts[1])
	reports := must(conn.SubscribeSync(s.coordinator.names.subject("done", "*")))
	s.worker(0, &s.parts[0])
	s.worker(1, slow)
	s.awaitReady()
	done := s.ask(t.Context())
	first := must(reports.NextMsg(forever))
	require.NoError(t, reports.Unsubscribe())
	for range 3 {
		must(conn.Request(first.Subject, first.Data, forever))
	}
	require.Empty(t, done, "copies of one shard do not stand in for another")
	close(slow.released)
	require.NoError(t, <-done)
}

func TestAShardWithoutAWorkerFailsTheQuery(t *testing.T) {
	t.Parallel()
	s, _, kill, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	kill()
	require.ErrorContains(t, <-done, "no live worker")
	require.Contains(t, s.logs(), "shard 1 has no live worker")
	require.ErrorContains(t, s.coordinator.Ready(t.Context()), "no live worker")
	require.ErrorContains(t, <-s.ask(t.Context()), "no live worker")

	s.worker(1, &s.parts[1])
	s.awaitReady()
	s.works()
}

func TestStrayWorkersAreRefused(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL()).staffed()
	refuses := func(kill func(), cause string) {
		require.Eventually(t, func() bool { return <-s.ask(t.Context()) != nil }, forever, time.Millisecond)
		require.Contains(t, s.logs(), cause)
		kill()
		s.awaitReady()
	}
	refuses(s.worker(2, &s.parts[2]), "a worker serves shard 2, but the holder has only shards 0 to 1")
	other := *s.party
	other.Terms, s.party = federation.Terms{"grid.cells": "[32 16]"}, &other
	refuses(s.worker(1, &s.parts[1]), "another federation file")
}

func TestCancellingStopsTheWorkersAndLeavesNothing(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	s, slow, _, done := midJob(ctx, t, natstest.Start(t, nil).ClientURL())
	cancel()
	require.ErrorIs(t, <-done, context.Canceled)
	<-(<-slow.entered).Done()
	s.works()
	s.coordinator.Close()

	js, name := must(jetstream.New(s.connect())), s.coordinator.names.service()
	store := must(js.ObjectStore(t.Context(), name))
	for _, object := range must(store.List(t.Context())) {
		require.NotEqual(t, uint64(s.protocol.Sizes().Request), object.Size, "a request, with its salt, is left")
	}
	require.Equal(t, 2*time.Hour, must(store.Status(t.Context())).TTL())
	require.Equal(t, time.Hour, must(js.Stream(t.Context(), name)).CachedInfo().Config.MaxAge)
}

func TestTheBrokerMayRestart(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t, nil)
	s, slow, _, done := midJob(t.Context(), t, server.ClientURL())
	natstest.Restart(t, server)
	require.ErrorContains(t, <-done, "its broker")
	close(slow.released)
	s.awaitReady()
	s.works()
}

func TestAClusterMayLoseANode(t *testing.T) {
	t.Parallel()
	cluster, url := natstest.Cluster(t, 3)
	s, slow, _, done := midJob(t.Context(), t, url)
	js := must(jetstream.New(s.connect()))
	leader := must(js.Stream(t.Context(), s.coordinator.names.service())).CachedInfo().Cluster.Leader
	for _, node := range cluster {
		if node.Name() == leader {
			node.Shutdown()
		}
	}
	close(slow.released)
	if err := <-done; err != nil {
		t.Log(s.logs())
		require.ErrorContains(t, err, "its log")
	}
	s.works()
}

func TestCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	address, ca, cert, key := natstest.Secured(t, "holder", "hunter2")
	good := Broker{URL: "tls://holder:hunter2@" + address, CA: ca, Cert: cert, Key: key}
	newSite(t, good, settings.Settings{Backend: "clear"}).staffed().works()
	for _, bad := range []Broker{
		{URL: "tls://holder:hunter3@" + address, CA: ca, Cert: cert, Key: key},
		{URL: "tls://holder:hunter2@" + address + ":x", CA: ca, Cert: cert, Key: key},
		{URL: good.URL, Cert: cert, Key: key},
		{URL: good.URL, CA: ca},
		{URL: good.URL, CA: ca, Cert: cert},
	} {
		_, err := bad.Connect("test", slog.New(slog.DiscardHandler))
		require.Error(t, err)
		require.NotContains(t, err.Error(), "hunter")
	}
}

func FuzzJobAndReport(f *testing.F) {
	f.Add([]byte(`{"version":1,"id":"A","keys":"b","boxes":1,"terms":"c"}`))
	f.Add([]byte(`{"shard":1,"answer":"A"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if j, err := parseJob(data); err == nil {
			require.NotRegexp(t, `[.*> ]`, j.ID+j.Keys, "these would widen a subject")
		}
		if r, err := parseReport(data, 2); err == nil {
			require.Contains(t, []int{0, 1}, r.Shard)
			require.NotEmpty(t, r.Answer+r.Error)
		}
	})
}

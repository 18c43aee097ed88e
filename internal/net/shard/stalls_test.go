package shard

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

func long(t *testing.T) {
	if os.Getenv("PPRC_LONG") == "" {
		t.Skip("set PPRC_LONG=1")
	}
}

func TestAnyNumberOfLoginsMayBeRefused(t *testing.T) {
	t.Parallel()
	token := func(token string) func(*server.Options) {
		return func(o *server.Options) { o.Authorization = token }
	}
	broker := natstest.Start(t, token("right"))
	s := plainSite(t, "nats://right@"+broker.Addr().String()).staffed()
	broker = natstest.Replace(t, broker, token("other"))
	const clients = 3
	require.Eventually(t, func() bool {
		require.False(t, s.coordinator.conn.IsClosed())
		return must(broker.Varz(nil)).TotalConnections >= 4*clients
	}, forever, 20*time.Millisecond)
	require.ErrorContains(t, <-s.ask(t.Context()), "its broker cannot be reached")
	require.Contains(t, s.log.String(), "authorization violation")
	natstest.Replace(t, broker, token("right"))
	s.awaitReady()
	s.works()
}

func TestAPausedBrokerIsNamed(t *testing.T) {
	t.Parallel()
	link := natstest.NewLink(t, natstest.Start(t, nil), 1<<30)
	s := plainSite(t, link.URL).staffed()
	link.Paused.Lock()
	err := <-s.ask(t.Context())
	link.Paused.Unlock()
	require.ErrorContains(t, err, "its broker does not answer")
	require.ErrorIs(t, service.MarkTryLater(err), service.ErrTryLater)
	s.awaitReady()
	s.works()
}

func TestASmallMaxPayload(t *testing.T) {
	t.Parallel()
	payload := func(n int32) func(*server.Options) { return func(o *server.Options) { o.MaxPayload = n } }
	broker := natstest.Start(t, payload(8<<10))
	s := plainSite(t, broker.ClientURL()).staffed()
	s.works()

	natstest.Replace(t, broker, payload(2<<10))
	_, err := s.broker.Connect("test", s.logger())
	require.ErrorContains(t, err, "max_payload")
	require.Eventually(t, func() bool { return s.coordinator.conn.MaxPayload() == 2<<10 }, forever, time.Millisecond)
	s.failsForGood(<-s.ask(t.Context()), "max_payload")
}

func (s *site) failsForGood(err error, cause string) {
	s.t.Helper()
	require.ErrorContains(s.t, err, cause, s.log.String())
	require.NotErrorIs(s.t, service.MarkTryLater(err), service.ErrTryLater)
}

func TestAFullStoreIsNamed(t *testing.T) {
	t.Parallel()
	const memory = 8 << 20
	broker := natstest.Start(t, func(o *server.Options) { o.JetStreamMaxMemory, o.JetStreamMaxStore = memory, memory })
	s, slow, _, done := midJob(t.Context(), t, broker.ClientURL())
	js := must(jetstream.New(s.connect()))
	other := must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "other", Storage: jetstream.MemoryStorage}))
	fill := func() {
		for err := error(nil); err == nil; {
			_, err = js.Publish(t.Context(), "other", make([]byte, 1<<20))
		}
	}
	fill()
	close(slow.released)
	s.failsForGood(<-done, "store is full") // A worker meets it.
	require.NotContains(t, s.log.String(), "job handed back")

	s.coordinator.cleanups.Wait()
	fill()
	s.failsForGood(<-s.ask(t.Context()), "store is full") // The holder does.

	require.NoError(t, other.Purge(t.Context()))
	s.works()
}

func TestAStoreTooSmallForAQueryIsRefusedAtTheStart(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	tiny := natstest.Start(t, func(o *server.Options) { o.JetStreamMaxMemory, o.JetStreamMaxStore = 1, 1 })
	s.broker.URL = tiny.ClientURL()
	_, err := NewCoordinator(t.Context(), s.connect(), s.party, s.coordinator.options)
	require.ErrorContains(t, err, "store is full")
}

func TestLongABrokerPausedDuringAnUpload(t *testing.T) {
	long(t)
	broker := natstest.Start(t, nil)
	link := natstest.NewLink(t, broker, 8e6/8)
	s := newSite(t, Broker{URL: link.URL}, settings.Settings{}).staffed()
	s.broker.URL = broker.ClientURL()
	chunks := must(s.connect().SubscribeSync("$O.*.C.>"))
	done := s.ask(t.Context())
	must(chunks.NextMsg(forever))
	link.Paused.Lock()
	defer link.Paused.Unlock()
	start := time.Now()
	require.ErrorContains(t, <-done, "its broker does not answer")
	t.Log("the query failed after", time.Since(start))
}

func TestLongAStalledJetStreamIsNamed(t *testing.T) {
	long(t)
	t.Parallel()
	broker := natstest.Start(t, nil)
	s := plainSite(t, broker.ClientURL()).staffed()
	require.NoError(t, broker.DisableJetStream())
	require.ErrorContains(t, <-s.ask(t.Context()), "its broker has stalled", s.log.String())
}

func TestLongAHolderOnASlowLink(t *testing.T) {
	long(t)
	broker := natstest.Start(t, nil)
	s := newSite(t, Broker{URL: natstest.NewLink(t, broker, 8e6/8).URL}, settings.Settings{})
	s.broker.URL = broker.ClientURL()
	s.staffed().works()
	require.NotContains(t, s.log.String(), "WARN")
}

func TestLongAWorkerOnASlowLink(t *testing.T) {
	long(t)
	broker := natstest.Start(t, nil)
	s := newSite(t, Broker{URL: broker.ClientURL()}, settings.Settings{})
	s.worker(0, &s.parts[0])
	s.broker.URL = natstest.NewLink(t, broker, 8e6/8).URL
	s.worker(1, &s.parts[1])
	s.awaitReady()
	for range 2 {
		start := time.Now()
		err := <-s.ask(t.Context())
		t.Log("a query took", time.Since(start), err)
		require.NoError(t, err, s.log.String())
	}
	require.NotContains(t, s.log.String(), "WARN")
}

// A stall costs a timeout of 5 s, and these queries otherwise take milliseconds.
func TestLongQueriesRecoverFromALostNode(t *testing.T) {
	long(t)
	const recovery, watch = 15 * time.Second, 35 * time.Second
	nodes, url := natstest.InstalledCluster(t, 3)
	require.Eventually(t, func() bool {
		conn, err := Broker{URL: url}.Connect("test", new(site).logger())
		if err != nil {
			return false
		}
		defer conn.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err = must(jetstream.New(conn)).CreateStream(ctx, jetstream.StreamConfig{Name: "formed", Replicas: 3})
		return err == nil
	}, forever, 100*time.Millisecond)
	s := plainSite(t, url).staffed()
	s.works()
	s.newUser()
	start := time.Now()
	s.works()
	t.Log("before the loss, a query took", time.Since(start))
	store := must(must(jetstream.New(s.connect())).Stream(t.Context(), "OBJ_"+s.coordinator.names.service()))
	require.NoError(t, nodes[store.CachedInfo().Cluster.Leader].Kill())

	var lastStall time.Duration
	var quick []time.Duration
	for lost := time.Now(); time.Since(lost) < watch; time.Sleep(200 * time.Millisecond) {
		s.newUser()
		start := time.Now()
		if err := <-s.ask(t.Context()); err != nil || time.Since(start) >= ackWait {
			lastStall = time.Since(lost)
			t.Logf("%.1f s after the loss, a query ended after %v: %v", lastStall.Seconds(), time.Since(start), err)
		} else {
			quick = append(quick, time.Since(start))
		}
	}
	require.Less(t, lastStall, recovery)
	slices.Sort(quick)
	t.Logf("on %s, %d others took a median of %v",
		s.coordinator.conn.ConnectedServerVersion(), len(quick), quick[len(quick)/2])
}

func TestTheDocumentedPermissionsSuffice(t *testing.T) {
	t.Parallel()
	_, block, _ := strings.Cut(string(must(os.ReadFile("../../../docs/scaling.md"))), "jetstream {}\n")
	block, _, _ = strings.Cut(block, "```")
	documented := new(server.Options)
	require.NoError(t, documented.ProcessConfigString("HOLDER_PASSWORD: h\nWORKER_PASSWORD: w\n"+block))
	require.Len(t, documented.Users, 2)
	address := natstest.Start(t, func(o *server.Options) { o.Users = documented.Users }).Addr().String()
	s := plainSite(t, "nats://holder:h@"+address)
	s.broker.URL = "nats://worker:w@" + address
	s.staffed().works()
	s.coordinator.cleanups.Wait()
	require.NotContains(t, s.log.String(), "WARN")
}

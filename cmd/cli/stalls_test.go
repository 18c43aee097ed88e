//go:build unix

package cli

import (
	"context"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// These tests need nats-server on PATH. They wait for real timeouts, and so look at the clock.

const (
	// atOnce is half of the 30 s for which a holder tries again after a fault that may pass.
	atOnce = 15 * time.Second
	// slowLink is 8 Mbit/s, in bytes a second.
	slowLink = 8e6 / 8
)

// onInstalled returns a sharded on a nats-server with this configuration.
func onInstalled(t *testing.T, config, backend string) (*sharded, *natstest.Node) {
	longtest.Only(t)
	t.Parallel()
	broker := natstest.Installed(t, config)
	return startSharded(t, broker, broker.ClientURL(), backend), broker
}

// failsAtOnce checks that a query soon ends with this code and cause, and without a count.
func (s *sharded) failsAtOnce(query *fedtest.Process, code int, cause string) {
	s.t.Helper()
	start := time.Now()
	require.Empty(s.t, query.Fails(code, "holder a", cause))
	s.t.Logf("%q after %.1f s", cause, time.Since(start).Seconds())
	require.Less(s.t, time.Since(start), atOnce)
}

// refusesToStart checks that a second holder exits with this cause.
func (s *sharded) refusesToStart(cause string) {
	s.t.Helper()
	s.As("a", "serve holder --listen 127.0.0.1:0 --shards 2", "--nats", s.url).Fails(1, cause)
}

func TestLongQueriesRecoverFromALostNode(t *testing.T) {
	longtest.Only(t)
	// A read from the dead node would wait for a timeout of 5 s.
	const stall, recovery, watch = 3 * time.Second, 15 * time.Second, 35 * time.Second
	nodes, url := natstest.InstalledCluster(t, 3)
	s := startSharded(t, nodes[0], url, "clear")
	s.worker(1)
	s.works()
	// ask returns the time of a query, whose answer is right if it has one.
	ask := func() (took time.Duration, failure string) {
		start, query := time.Now(), s.Query(square.Flag())
		if query.Wait() != 0 {
			require.Empty(t, query.Fails(exitTryLater))
			return time.Since(start), query.Stderr()
		}
		s.right(query)
		return time.Since(start), ""
	}
	median := func(times []time.Duration) time.Duration { return slices.Sorted(slices.Values(times))[len(times)/2] }
	var before, after []time.Duration
	for range 9 {
		took, failure := ask()
		require.Empty(t, failure)
		before = append(before, took)
	}

	var leader string
	for stream := range nodes[0].JetStream().ListStreams(t.Context()).Info() {
		if strings.HasPrefix(stream.Config.Name, "OBJ_") {
			leader = stream.Cluster.Leader
		}
	}
	nodes[slices.IndexFunc(nodes, func(n *natstest.Node) bool { return n.Name == leader })].Signal(os.Kill)
	var lastStall time.Duration
	for lost := time.Now(); time.Since(lost) < watch; time.Sleep(200 * time.Millisecond) {
		took, failure := ask()
		after = append(after, took)
		if failure != "" || took > median(before)+stall {
			lastStall, after = time.Since(lost), nil
			t.Logf("%.1f s after the loss, a query ended after %.1f s. %s", lastStall.Seconds(), took.Seconds(), failure)
		}
	}
	require.Less(t, lastStall, recovery)
	t.Logf("the median query took %v before, and %v in the %d after", median(before), median(after), len(after))
}

func TestLongAnyNumberOfLoginsMayBeRefused(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	const login, clients = "authorization {token: right}", 3
	broker := natstest.Installed(t, login)
	s := startSharded(t, broker, "nats://right@"+broker.Addr().String(), "clear")
	s.worker(1)
	s.works()

	broker.Restart("authorization {token: other}")
	broker.Await("authentication error", 4*clients)
	s.failsAtOnce(s.Query(square.Flag()), exitTryLater, "its broker cannot be reached")
	require.Contains(t, s.holder.Stderr(), "authorization violation")
	s.refusesToStart("Authorization Violation")
	broker.Restart(login)
	s.works()
}

func TestLongAWorkerOnASlowLink(t *testing.T) {
	s, broker := onInstalled(t, "", "bfv")
	s.url = natstest.NewLink(t, broker, slowLink).URL
	worker := s.worker(1)
	s.works()
	require.NotRegexp(t, "WARN|ERROR", worker.Stderr())
	require.NotContains(t, s.holder.Stderr(), "ERROR")
}

func TestLongAHolderOnASlowLink(t *testing.T) {
	s, broker := onInstalled(t, "", "bfv")
	s.worker(1)
	crash(s.holder)
	s.url = natstest.NewLink(t, broker, slowLink).URL
	s.startHolder()
	awaitReady(s.Federation)

	// The broker is paused while the keys are on their way to it.
	chunks, err := broker.JetStream().Conn().SubscribeSync("$O.*.C.>")
	require.NoError(t, err)
	query := s.Query(square.Flag())
	_, err = chunks.NextMsg(fedtest.Patience)
	require.NoError(t, err)
	require.NoError(t, chunks.Unsubscribe())
	broker.Signal(syscall.SIGSTOP)
	s.failsAtOnce(query, exitTryLater, "its broker")
	broker.Signal(syscall.SIGCONT)
	s.works()
}

func TestLongAPausedBrokerIsNamed(t *testing.T) {
	s, broker := onInstalled(t, "", "clear")
	s.worker(1)
	s.works()
	broker.Signal(syscall.SIGSTOP)
	s.failsAtOnce(s.Query(square.Flag()), exitTryLater, "its broker does not answer")
	require.Contains(t, s.As(fedtest.User, "status").Fails(1), "its broker")
	require.NotContains(t, s.holder.Stderr(), "no live worker")
	broker.Signal(syscall.SIGCONT)
	s.works()
}

func TestLongASmallMaxPayloadIsNamed(t *testing.T) {
	s, broker := onInstalled(t, "max_payload: 8KB", "clear")
	s.worker(1)
	s.works()
	broker.Restart("max_payload: 2KB")
	s.holder.Logged("reached the broker", 1)
	s.failsAtOnce(s.Query(square.Flag()), 1, "max_payload is too small")
	s.refusesToStart("max_payload is too small")
}

func TestLongAFullStoreIsNamed(t *testing.T) {
	s, broker := onInstalled(t, "jetstream {max_mem: 8MB}", "clear")
	js := broker.JetStream()
	other, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "other", Storage: jetstream.MemoryStorage})
	require.NoError(t, err)
	// Only the broker's refusal shows that it is full: on a busy machine the client's own 5 s can run out.
	fill := func() {
		ctx, cancel := context.WithTimeout(t.Context(), fedtest.Patience)
		defer cancel()
		for size := 512 << 10; size > 0; {
			if _, err := js.Publish(ctx, "other", make([]byte, size)); err != nil {
				require.ErrorAs(t, err, new(*jetstream.APIError))
				size /= 2
			}
		}
	}

	// A worker meets it. The other has finished, so no answer is left that would make room by going.
	query, worker, gate := s.midJob()
	s.first.Logged("job", 1)
	fill()
	gate.Open()
	s.failsAtOnce(query, 1, "store is full")
	worker.Logged("job failed", 1)
	require.NotContains(t, worker.Stderr(), "job handed back")

	fill()
	s.failsAtOnce(s.Query(square.Flag()), 1, "store is full")
	require.NoError(t, other.Purge(t.Context()))
	s.works()

	s.url = natstest.Installed(t, "jetstream {max_mem: 64KB}").ClientURL()
	s.refusesToStart("store is full")
}

func TestLongAPausedHolderIsDroppedBeforeTheTimeout(t *testing.T) {
	longtest.Only(t)
	p := newPair(t)
	p.a.Signal(syscall.SIGSTOP)
	start := time.Now()
	require.Empty(t, p.Query(square.Flag(), "--timeout=10m").Fails(exitTryLater, "holder a"))
	require.InDelta(t, 20, time.Since(start).Seconds(), 5, "docs/federation.md gives this time")
	p.a.Signal(syscall.SIGCONT)
	awaitReady(p.Federation)
	p.works()
}

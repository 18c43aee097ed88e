package service

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

func TestBadHolderIsNamed(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		b := n.nodes["b"]
		var earlier []byte
		for _, c := range []struct {
			text  string
			spoil func(answer []byte) []byte
		}{
			{"its sketch is malformed: bad message: answer: damaged", func(m []byte) []byte { m[len(m)/2]++; return m }},
			{"the sketch is shorter", func(m []byte) []byte { earlier = m; return m[:len(m)-1] }},
			{"its sketch is malformed: bad message: answer: made for another request", func([]byte) []byte { return earlier }},
			{"the sketch is longer", func(m []byte) []byte { return append(m, 0) }},
			{"the stream ended before", func([]byte) []byte { return nil }},
			{"it failed; the cause is in its log", func([]byte) []byte { panic("a bug") }},
		} {
			if file.Rounds().Guarded && c.text == "the stream ended before" {
				continue // The call stays open for the release, so this is a holder that hangs.
			}
			spoiled := make(chan struct{})
			b.next(func(ctx context.Context, job *Job) ([]byte, error) {
				defer close(spoiled)
				answer, err := b.Memory.Answer(ctx, job)
				return c.spoil(answer), err
			})
			e := refused(t, n.ask(t.Context()), codes.FailedPrecondition, "holder b: "+c.text)
			require.NotContains(t, e.message, "holder a")
			await(t, spoiled)
			n.works()
		}
	})
}

func TestDeathAndReturn(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		for name, who := range map[string]string{"b": "holder b", "hub": "the aggregator"} {
			n := newNetwork(t, file, "a", "b")
			enteredA, _ := n.nodes["a"].hold()
			enteredB, _ := n.nodes["b"].hold()
			done := n.begin(t.Context())
			work := await(t, enteredA)
			await(t, enteredB)
			kill(n.nodes[name].server)
			require.True(t, refused(t, await(t, done), codes.Unavailable, who+": the connection to it was lost").tryLater)
			await(t, work.Done())
			refused(t, n.ask(t.Context()), codes.Unavailable, who+": the connection to it was lost")
			n.start(name, Options{})
			n.works()
		}
	})
}

// For version 2, see TestAHolderFailsAtEachStep.
func TestHungHoldersAreNamedWithinTheDeadline(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, testFile(), "a", "b")
	entered, _ := n.nodes["a"].hold()
	// Nobody takes connections from this door, as if the process were paused.
	paused := n.nodes["b"].port.listen()
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second)
	defer cancel()
	require.True(t, refused(t, n.ask(ctx), codes.Unavailable, "holder a: no answer in time; holder b: no answer in time").tryLater)
	work := await(t, entered)
	await(t, work.Done())
	theirs, _ := work.Deadline()
	require.Less(t, time.Until(theirs), time.Minute, "the holder has the user's deadline, and not its own hour")
	require.NoError(t, paused.Close())
	n.start("b", Options{})
	n.works()
}

func TestMaxTimeout(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		n.start("a", Options{MaxTimeout: 50 * time.Millisecond})
		n.nodes["a"].hold()
		var e *Error
		require.ErrorAs(t, n.ask(t.Context()), &e)
		require.True(t, e.TryLater(), e)
		require.ErrorContains(t, e, "holder a")
	})
}

func TestCancellationReachesTheSource(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		entered, _ := n.nodes["a"].hold()
		ctx, cancel := context.WithCancel(t.Context())
		done := n.begin(ctx)
		work := await(t, entered)
		cancel()
		require.ErrorIs(t, await(t, done), context.Canceled)
		await(t, work.Done())
		n.works()
		require.NotContains(t, n.log.String(), "holder failed")
	})
}

func TestPartialAnswers(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		partial := func(n *network) (Result, error) {
			return n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, true)
		}
		n := newNetwork(t, file, "a")
		_, err := partial(n)
		refused(t, err, codes.FailedPrecondition, "does not allow partial answers")
		// The aggregator does not rely on the user's own check.
		n.user.party.File.Policy.MinHolders = 1
		_, err = partial(n)
		if file.Rounds().Guarded {
			refused(t, err, codes.PermissionDenied, "signed for other terms")
		} else {
			refused(t, err, codes.FailedPrecondition, "the aggregator: the federation does not allow partial answers")
		}

		file.Policy.MinHolders = 2
		n = newNetwork(t, file, "a", "b", "c")
		kill(n.nodes["c"].server)
		refused(t, n.ask(t.Context()), codes.Unavailable, "holder c")
		r, err := partial(n)
		require.NoError(t, err)
		require.Equal(t, []string{"c"}, r.Missing)
		require.Equal(t, 2, r.Holders)
		require.Equal(t, n.plain(everywhere, "a", "b"), r.Count)

		// Nor does the user rely on the aggregator's. Under version 2 it signs the policy.
		if !file.Rounds().Guarded {
			n.user.party.File.Policy.MinHolders = 3
			_, err = partial(n)
			refused(t, err, codes.DataLoss, "left out holders")
		}

		kill(n.nodes["a"].server)
		_, err = partial(n)
		refused(t, err, codes.Unavailable, "fewer than 2 holders answered: holder a: the connection to it was lost; holder c")
	})
}

func TestFullQueueSaysTryLater(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		n.start("hub", Options{Concurrency: 1, Queue: 1})
		present := func(want int) { until(t, func() bool { return n.nodes["hub"].server.queue.length() == want }) }
		entered, release := n.nodes["a"].hold()
		first := n.begin(t.Context())
		await(t, entered)
		ctx, cancel := context.WithCancel(t.Context())
		impatient := n.begin(ctx)
		present(2)
		require.True(t, refused(t, n.ask(t.Context()), codes.ResourceExhausted, "queue is full").tryLater)
		cancel()
		require.ErrorIs(t, await(t, impatient), context.Canceled)
		present(1)
		second := n.begin(t.Context())
		present(2)
		release()
		require.NoError(t, await(t, first))
		require.NoError(t, await(t, second))
	})
}

func (n *network) health(from, to string) (state string, failure *Error) {
	failure = connect(n.t.Context(), n.nodes[from].party, n.nodes[to].party.Member, func(ctx context.Context, conn *grpc.ClientConn) error {
		reply, err := grpc_health_v1.NewHealthClient(conn).Check(ctx, &grpc_health_v1.HealthCheckRequest{})
		state = reply.GetStatus().String()
		return err
	})
	return state, failure
}

func (n *network) healthIs(want, from, to string) {
	n.t.Helper()
	state, failure := n.health(from, to)
	require.Nil(n.t, failure)
	require.Equal(n.t, want, state)
}

func TestShutdownDrains(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		for _, name := range []string{"hub", "a"} {
			n := newNetwork(t, file, "a")
			n.start("hub", Options{Concurrency: 3}) // One user then has two turns.
			entered, release := n.nodes["a"].hold()
			done := n.begin(t.Context())
			await(t, entered)
			n.healthIs("SERVING", "hub", name)
			server := n.nodes[name].server
			stopped := async(func() error { server.Shutdown(t.Context()); return nil })
			until(t, server.queue.closed)
			n.healthIs("NOT_SERVING", "hub", name)
			refused(t, n.ask(t.Context()), codes.Unavailable, "shutting down")
			require.Empty(t, stopped)
			release()
			require.NoError(t, await(t, done))
			require.NoError(t, await(t, stopped))
		}
	})
}

func TestShutdownLeavesAStuckSource(t *testing.T) {
	t.Parallel()
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		stuck := make(chan struct{})
		defer close(stuck)
		n.nodes["a"].next(func(context.Context, *Job) ([]byte, error) {
			stuck <- struct{}{}
			<-stuck
			return nil, nil
		})
		done := n.begin(t.Context())
		await(t, stuck)
		require.NoError(t, await(t, async(func() error { kill(n.nodes["a"].server); return nil })))
		refused(t, await(t, done), codes.Unavailable, "holder a")
	})
}

func (n *network) problems(party *federation.Party) (list []string) {
	for _, r := range Status(n.t.Context(), party) {
		list = append(list, r.Name+": "+r.Problem)
	}
	return list
}

func TestStatusAndHealth(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		require.Equal(t, []string{"hub: ", "a: ", "b: "}, n.problems(n.user.party))
		n.healthIs("SERVING", "a", "a")
		n.nodes["a"].data.Store(nil)
		n.healthIs("NOT_SERVING", "a", "a")
		refused(t, n.ask(t.Context()), codes.Unavailable, "holder a: it has not loaded")
		kill(n.nodes["b"].server)
		require.Equal(t, []string{"hub: ", "a: it has not loaded its records yet", "b: the connection to it was lost"}, n.problems(n.user.party))
		kill(n.nodes["hub"].server)
		require.Equal(t, []string{"hub: the connection to it was lost", "a: unknown, as only the aggregator can ask it"}, n.problems(n.user.party)[:2])
	})
}

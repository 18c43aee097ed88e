package service

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestUsersTakeTurns(t *testing.T) {
	q := newQueue(1, 20)
	type call struct {
		user    *userCalls
		granted chan struct{}
	}
	calls := map[string]call{}
	for _, name := range []string{"a1", "a2", "a3", "a4", "b1", "b2", "b3", "c1"} {
		p := place{name[:1], true}
		require.NoError(t, q.enter(p))
		user, granted := q.join(p)
		calls[name] = call{user, granted}
	}
	q.giveUp(calls["b2"].user, calls["b2"].granted)
	for _, name := range []string{"a1", "a2", "b1", "c1", "a3", "b3", "a4"} {
		select {
		case <-calls[name].granted:
		default:
			t.Fatal(name, "should have the turn")
		}
		require.Equal(t, 1, q.working)
		q.giveUp(calls[name].user, calls[name].granted)
	}
	require.Zero(t, q.working)
	require.Empty(t, q.line)
}

func TestAQueryIsEitherWithdrawnOrCharged(t *testing.T) {
	n := newNetwork(t, guardedFile(), "a")
	hub := n.nodes["hub"].server
	require.NoError(t, hub.commit(&Job{User: "u1", id: 1}))
	require.True(t, n.user.tooLateToWithdraw(t.Context(), 1))
	require.False(t, n.user.tooLateToWithdraw(t.Context(), 2))
	require.ErrorIs(t, hub.commit(&Job{User: "u1", id: 2}), context.Canceled)
	require.NoError(t, hub.commit(&Job{User: "u2", id: 2}), "a user withdraws only its own queries")
}

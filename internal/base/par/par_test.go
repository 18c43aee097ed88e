package par

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNestedLoopsVisitEachIndexOnce(t *testing.T) {
	var seen [40 * 50]atomic.Int32
	Each(40, func(i int) {
		Each(50, func(j int) { seen[i*50+j].Add(1) })
	})
	for i := range seen {
		require.EqualValues(t, 1, seen[i].Load())
	}
}

func TestMapKeepsOrder(t *testing.T) {
	got, err := Map(t.Context(), 4, func(i int) (int, error) { return i * i, nil })
	require.NoError(t, err)
	require.Equal(t, []int{0, 1, 4, 9}, got)
}

func TestErrorsAndCancellationStopTheLoop(t *testing.T) {
	failure := errors.New("failure")
	require.ErrorIs(t, For(t.Context(), 1<<30, func(int) error { return failure }), failure)

	ctx, cancel := context.WithCancel(t.Context())
	err := For(ctx, 1<<30, func(int) error {
		cancel()
		return nil
	})
	require.ErrorIs(t, err, context.Canceled)
}

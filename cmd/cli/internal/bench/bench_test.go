package bench

import (
	"context"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/settings"
)

func small() Options {
	return Options{Backends: []string{"clear"}, Predicates: []string{settings.Digits, settings.Bloom}, Holders: 3, Records: 2000, Progress: func(string) {}}
}

func TestRun(t *testing.T) {
	r, err := Run(t.Context(), small())
	require.NoError(t, err)
	var names []string
	for _, p := range r.Primitives {
		names = append(names, p.Name)
	}
	require.Equal(t, []string{"keygen", "encrypt", "add", "mul", "table", "lookup", "accumulate", "seal", "decrypt"}, names)
	require.Len(t, r.Counts, 2)
	for _, c := range r.Counts {
		require.True(t, c.Agrees(), c.Settings.Predicate)
		require.Len(t, c.Costs.Holders, 3)
		require.Positive(t, c.PeakBytes)
		require.Equal(t, *r.Counts[0].Plaintext, *c.Plaintext, "the records are seeded")
		require.Greater(t, *c.Plaintext, int64(planted))
		require.Less(t, *c.Plaintext, int64(3*planted), "the holders overlap")
	}
}

func TestAWrongCountDisagrees(t *testing.T) {
	for _, predicate := range []string{settings.Digits, settings.Bloom} {
		for count, want := range map[int64]bool{0: false, 250: false, 300: true, 350: false} {
			c := Count{Result: pprc.Result{Count: count, Low: count, High: count, Exact: true, Plaintext: new(int64(300))}}
			c.Settings.Predicate = predicate
			require.Equal(t, want, c.Agrees(), "%s, %d", predicate, count)
		}
	}
}

func TestCancel(t *testing.T) {
	for _, at := range []string{"clear: mul", "clear with bloom"} {
		ctx, cancel := context.WithCancel(t.Context())
		o := small()
		o.Progress = func(step string) {
			if step == at {
				cancel()
			}
		}
		_, err := Run(ctx, o)
		cancel()
		require.ErrorIs(t, err, context.Canceled, at)
	}
}

func TestPeakForgetsEarlierWork(t *testing.T) {
	const mb = 1 << 20
	allocate := func(n int) func() { return func() { runtime.KeepAlive(make([]byte, n)) } }
	require.InDelta(t, 128*mb, peakDuring(allocate(128*mb)), 8*mb)
	require.InDelta(t, 16*mb, peakDuring(allocate(16*mb)), 8*mb)
}

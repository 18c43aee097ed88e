package bench

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
	"github.com/pprc-go/pprc/internal/testing/metertest"
	"github.com/pprc-go/pprc/protocol"
)

func small() Options {
	return Options{Backends: []string{"clear"}, Predicates: []string{settings.Digits, settings.Bloom}, Holders: 3, Records: 2000, Repeat: 1, Progress: func(string) {}}
}

func TestRun(t *testing.T) {
	r, err := Run(t.Context(), small())
	require.NoError(t, err)
	var names []string
	for _, p := range r.Primitives {
		names = append(names, p.Name)
	}
	require.Equal(t, []string{"keygen", "encrypt", "add", "mul", "rotate", "table", "lookup", "accumulate", "seal", "decrypt"}, names)
	require.Len(t, r.Counts, 2)
	for _, c := range r.Counts {
		require.True(t, c.Agrees(), c.Settings.Predicate)
		require.Len(t, c.Costs.Holders, 3)
		require.Equal(t, protocol.GuardedRounds, c.Costs.Rounds)
		require.Positive(t, c.PeakBytes)
		require.Equal(t, *r.Counts[0].Plaintext, *c.Plaintext, "the records are seeded")
		require.Greater(t, *c.Plaintext, int64(planted))
		require.Less(t, *c.Plaintext, int64(3*planted), "the holders overlap")
	}
}

func TestEveryBackendGetsTheSameSettings(t *testing.T) {
	o := small()
	o.Cases = []string{Box}
	for _, backends := range [][]string{{"she", "bfv", "clear"}, {"bfv", "she"}} {
		o.Backends = backends
		p, err := o.plan(t.Context())
		require.NoError(t, err)
		require.Len(t, p.counts, 2*len(backends))
		for i, c := range p.counts {
			want := settings.Settings{
				Backend: backends[i/2], Predicate: settings.Digits, Sketch: settings.Linear, Counters: new(settings.DefaultCounters), Distinct: "id",
			}
			if i%2 == 1 {
				want.Predicate, want.Hashes, want.FP, want.MaxSide = settings.Bloom, new(3), new(1e-4), new(100)
			}
			require.Equal(t, want, c.settings)
		}
		require.Len(t, p.defaults, 2)
	}

	o.Settings = settings.Settings{Sketch: settings.PowerSum, Hashes: new(2)}
	p, err := o.plan(t.Context())
	require.NoError(t, err)
	require.Empty(t, p.defaults, "nothing that differs was left open")
	require.Equal(t, 2, *p.counts[3].settings.Hashes)
	require.Equal(t, settings.PowerSum, p.counts[3].settings.Sketch)

	o.Settings, o.Predicates, o.Cases = settings.Settings{}, []string{settings.Prefix}, []string{BoxByDay}
	p, err = o.plan(t.Context())
	require.NoError(t, err)
	require.Len(t, p.counts, 1)
	require.Equal(t, settings.PowerSum, p.counts[0].settings.Sketch, "bfv alone counts the table")
	require.Equal(t, []string{"she"}, p.skipped[0].Backends)
	require.Empty(t, p.defaults)
}

func TestThePlaintextAnswerFollowsWhatCountsOnce(t *testing.T) {
	answers := map[int64]bool{}
	for _, distinct := range settings.Distinct().Names() {
		c, err := small().countBox(t.Context(), settings.Settings{Backend: "clear", Distinct: distinct})
		require.NoError(t, err)
		require.InDelta(t, *c.Plaintext, c.Count, 1, distinct)
		answers[*c.Plaintext] = true
	}
	require.Len(t, answers, 3)
}

func TestAPrimitiveHasTheSpreadOfItsRuns(t *testing.T) {
	o := small()
	o.Cases, o.Repeat = []string{"rotate"}, 3
	// Key generation, encrypt, add and mul run once each, and so does rotate before it counts.
	metertest.Steps(t, func(k int) protocol.Cost {
		wall := cmp.Or(map[int]time.Duration{5: 9, 6: 1, 7: 2}[k], 100) * time.Second
		return protocol.Cost{Wall: wall, CPU: 2 * wall}
	})
	r, err := Run(t.Context(), o)
	require.NoError(t, err)
	require.Empty(t, r.Counts)
	require.Len(t, r.Primitives, 1)
	require.Equal(t, Spread{2, 1, 9, []float64{9, 1, 2}}, r.Primitives[0].Seconds)
	require.Equal(t, protocol.Cost{Wall: 4 * time.Second, CPU: 8 * time.Second}, r.Primitives[0].Cost)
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

func TestATableAgreesOnlyIfEveryRowDoes(t *testing.T) {
	c, err := small().countTable(t.Context(), settings.Settings{Backend: "clear"})
	require.NoError(t, err)
	require.Len(t, c.Rows, 256)
	require.Equal(t, protocol.GuardedRounds, c.Costs.Rounds, "one pass")
	require.NoError(t, c.Check())
	// The box holds 68% of the visits on each axis, and the days are 70% of the year.
	require.InEpsilon(t, 6000*0.68*0.68*0.7, c.Count, 0.1)
	c.Rows[31].Plaintext = new(c.Rows[31].Count + 50)
	require.False(t, c.Agrees())
	require.ErrorContains(t, c.Check(), "on 2026-02-01")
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
	require.InDelta(t, 128*mb, machine.PeakDuring(allocate(128*mb)), 8*mb)
	require.InDelta(t, 16*mb, machine.PeakDuring(allocate(16*mb)), 8*mb)
}

func TestCompareTakesTurnsAndPairsTheirTimes(t *testing.T) {
	o := small()
	o.Holders, o.Records, o.Repeat = 2, 20, 3
	// Time passes only as a count or a holder's yardstick is timed: by these CPU seconds in each turn.
	seconds := map[string][]int{"clear with prefix": {2, 1, 4}, "8192": {10, 12, 4}, "4096": {3, 3, 3}}
	var now, next protocol.Cost
	var order []string
	o.Progress = func(step string) {
		for work, turns := range seconds {
			if strings.Contains(step, work) && !strings.HasSuffix(step, "%") {
				order, next.CPU = append(order, work), time.Duration(turns[step[len("turn ")]-'1'])*time.Second
			}
		}
	}
	metertest.Clock(t, func() protocol.Cost {
		defer func() { now, next = metertest.Sum(now, next), protocol.Cost{} }()
		return now
	})
	c, err := o.compare(t.Context(), settings.Settings{Backend: "clear"})
	require.NoError(t, err)
	require.Equal(t, slices.Repeat([]string{"clear with prefix", "8192", "8192", "4096", "4096"}, 3), order)
	require.Equal(t, protocol.GuardedRounds, c.Count.Costs.Rounds, "as in pprc.Count")
	require.Equal(t, Spread{2, 1, 4, []float64{2, 1, 4}}, c.Seconds)
	require.Equal(t, []Yardstick{
		{8192, Spread{20, 8, 24, []float64{20, 24, 8}}, Spread{10, 2, 24, []float64{10, 24, 2}}},
		{4096, Spread{6, 6, 6, []float64{6, 6, 6}}, Spread{3, 1.5, 6, []float64{3, 6, 1.5}}},
	}, c.Yardsticks)
}

func TestTheMedianOfAnEvenNumberLiesBetween(t *testing.T) {
	var s Spread
	for _, figure := range []float64{9, 1, 2, 4} {
		s.add(figure)
	}
	require.Equal(t, Spread{3, 1, 9, []float64{9, 1, 2, 4}}, s)
}

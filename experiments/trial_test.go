package experiments

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/baselines"
	shebackend "github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/protocol"
)

func generated(t testing.TB, kind string, n int) *population {
	cells, err := generate.Cells(kind, n, 1)
	require.NoError(t, err)
	return newPopulation(cells)
}

// smallPoint has filters so poor that false positives are common.
func smallPoint(m method) point {
	p := point{Holders: 3, Share: 0.3, Counters: 256, Side: 100, FP: 0.2, Placement: centred, Trials: 1}
	return p.under(builtIn.series(m))
}

func newTrial(t *testing.T, reg *registry, u *population, p point, number int) trial {
	s, err := reg.newSetup(u, p)
	require.NoError(t, err)
	return trial{s, newDraw(u, p, 1, number)}
}

func measure(t testing.TB, reg *registry, u *population, seed uint64, p point) outcome {
	outcomes, err := reg.measureAccuracy(t.Context(), u, seed, p)
	require.NoError(t, err)
	return outcomes[0]
}

// fullRun runs the trial's protocol on every record of every holder.
func fullRun(t *testing.T, one trial, choose func(baselines.Input) baselines.Input) int64 {
	in, err := one.input(), error(nil)
	in.Holders, err = one.holders(t.Context())
	require.NoError(t, err)
	report, err := one.runner.Count(t.Context(), choose(in))
	require.NoError(t, err)
	return report.Estimate.Count
}

func TestShortcutEqualsTheFullRun(t *testing.T) {
	u := generated(t, generate.Clustered, 1500)
	for _, m := range slices.Concat(everyone, on([]string{defaultBackend}, pprcLinear, pprcSmall)) {
		falsePositives := int64(0)
		for number := range 3 {
			p := smallPoint(m)
			if number == 0 {
				p.Placement = uniform
			}
			one := newTrial(t, builtIn, u, p, number)
			count, passed, err := one.estimate(t.Context())
			require.NoError(t, err)
			require.Equal(t, fullRun(t, one, inClear), count, m)
			truth, _ := one.plaintext()
			falsePositives += passed - truth
		}
		require.Equal(t, builtIn.series(m).bloom, falsePositives > 0, m)
	}
}

func TestShortcutEqualsTheFullRunBeyondExactCounts(t *testing.T) {
	p := smallPoint(method{pprcSmall, defaultBackend})
	p.Side = 5000
	one := newTrial(t, builtIn, generated(t, generate.Uniform, 15_000), p, 0)
	count, truth, err := one.estimate(t.Context())
	require.NoError(t, err)
	require.NotEqual(t, truth, count)
	require.Equal(t, fullRun(t, one, inClear), count)
}

func TestSharingDrawsChangesNothing(t *testing.T) {
	u := generated(t, generate.Clustered, 3000)
	var points []point
	for _, m := range estimators {
		p := smallPoint(m)
		p.Trials = 3
		points = append(points, p)
		p.FP /= 2
		if p.hasBloom() {
			points = append(points, p)
		}
	}
	together, err := builtIn.measureAccuracy(t.Context(), u, 1, points...)
	require.NoError(t, err)
	for i, p := range points {
		require.Equal(t, measure(t, builtIn, u, 1, p), together[i], p)
	}
}

func TestSizes(t *testing.T) {
	for m, want := range map[method]int{
		{pprcDefault, defaultBackend}: 80 * 1024, {pprcSmall, defaultBackend}: 32 * 1024,
		{pprcLinear, defaultBackend}: 2048,
		{pprcDefault, paperBackend}:  2048, {llCorrected, paperBackend}: 2048, {rcc, paperBackend}: 0,
	} {
		require.Equal(t, want, builtIn.resolve(paperPoint.under(builtIn.series(m))).Counters, m)
	}
	least, err := protocol.PowerSum{ExactUpTo: 1}.Shape()
	require.NoError(t, err)
	require.Equal(t, 32*1024, least.Rows*least.Buckets)
}

func TestClearAgreesWithEncryption(t *testing.T) {
	u, primes := generated(t, generate.Clustered, 400), t.TempDir()
	for _, m := range bothPPRC {
		p := smallPoint(m)
		p.Holders = 2
		if m == (method{pprcPaper, defaultBackend}) {
			p.Holders = 1 // Its holders are slow.
		}
		one := newTrial(t, builtIn, u, p, 0)
		count, _, err := one.estimate(t.Context())
		require.NoError(t, err)
		require.Positive(t, count)
		require.Equal(t, count, fullRun(t, one, func(in baselines.Input) baselines.Input {
			if !in.Backend.Traits().Packed {
				in.Backend = shebackend.Backend{PrimeBits: 1536, KeyDir: primes}
			}
			return in
		}), m)
	}
}

func TestPlaintextAndPlacement(t *testing.T) {
	u := generated(t, generate.Clustered, 3000)
	means := map[string]float64{}
	for _, placement := range []string{uniform, centred} {
		for number := range 50 {
			p := smallPoint(method{Protocol: tva})
			p.Placement = placement
			one := newTrial(t, builtIn, u, p, number)
			holders, err := one.holders(t.Context())
			require.NoError(t, err)
			ids, rows := map[protocol.Identity]bool{}, 0
			for _, data := range holders {
				for id, cell := range data.All() {
					if cell[0]-one.box[0].Lo < 100 && cell[1]-one.box[1].Lo < 100 {
						ids[id], rows = true, rows+1
					}
				}
			}
			distinct, sum := one.plaintext()
			require.Equal(t, []int{len(ids), rows}, []int{int(distinct), int(sum)})
			means[placement] += float64(distinct) * one.weight
			for axis, span := range one.box {
				require.True(t, placement == centred || span.Lo >= u.low[axis] && span.Hi <= u.high[axis])
			}
		}
	}
	require.Greater(t, means[centred], 4*means[uniform])
}

func TestSummaryCountsFullSketchesAndEmptyRanges(t *testing.T) {
	a := summarize([]observation{
		{truth: 0, count: 1, weight: 2}, {truth: 10, count: 13, weight: 1},
		{truth: 100, count: 50, weight: 1, full: true},
	}, 20, false)
	require.Equal(t, []int{1, 1}, []int{a.Empty, a.Full})
	require.InDeltaSlice(t, []float64{55.0 / 4, 0.4, 5.0 / 3, math.Sqrt(11.0 / 3), 85.0 / 4, 0.5, 0.25},
		[]float64{*a.MAE, *a.MRE, *a.MAENotFull, *a.RMSE.Measured, *a.MAEFullAsS, *a.EmptyShare, *a.FullShare}, 1e-9)
	require.Nil(t, a.RMSE.Theorem)
	for _, c := range []column{meanCount, mae, mre, maeNotFull, maeFullAsS, rmse} {
		r := row{outcome: outcome{Accuracy: a}}
		require.IsIncreasing(t, []float64{c.interval(r)[0], *c.number(r), c.interval(r)[1]}, c.name)
	}

	p := point{method: paperOnSHE[0], Holders: 1, Share: 1, Counters: 2, Side: 1, FP: 0.01, Placement: centred, Trials: 3}
	a = measure(t, builtIn, newPopulation(make([][2]uint32, 100)), 1, p).Accuracy
	require.Equal(t, 3, a.Full)
	require.InDeltaSlice(t, []float64{100 - 2*math.Ln2, 98}, []float64{*a.MAE, *a.MAEFullAsS}, 1e-9)
	require.Nil(t, a.MAENotFull)
}

func TestTheCorrectionPredictsTheError(t *testing.T) {
	p := point{method: paperOnSHE[0], Holders: 4, Share: 0.3, Counters: 1024, Side: 100, FP: 0.01, Placement: centred, Trials: 200}
	u := generated(t, generate.Uniform, 50_000)
	a := measure(t, builtIn, u, 1, p).Accuracy
	for _, c := range []compared{a.RMSE, a.False} {
		require.InEpsilon(t, *c.Measured, *c.Corrected, 0.1)
		require.Less(t, *c.Theorem, *c.Measured/2)
	}

	// A trial has five filters here, and few of those have a false positive.
	p.FP, p.Trials = 1e-5, 100
	a = measure(t, builtIn, u, 1, p).Accuracy
	require.IsIncreasing(t,
		[]float64{*a.False.Corrected / 3, a.Intervals.False[0], *a.False.Corrected, a.Intervals.False[1]})
}

func timeOnce(t *testing.T, u *population, p point, budget time.Duration) outcome {
	p.Placement, p.Trials = "", 0
	o, err := builtIn.measureCost(t.Context(), u, p, 1, outcome{}, schedule{1, budget}, func(int, protocol.Progress) {})
	require.NoError(t, err)
	return o
}

func TestEncryptedRunsAreCheckedAndCancelled(t *testing.T) {
	u, p := generated(t, generate.Clustered, 3000), smallPoint(method{Protocol: tva})
	o := timeOnce(t, u, p, time.Hour)
	require.Equal(t, o.Cost.Plaintext, o.Cost.Count)
	require.Less(t, o.Later.Bytes, o.Cost.Bytes)
	require.Equal(t, []int{3, 3}, []int{o.Cost.Servers, o.Later.Servers})
	one := newTrial(t, builtIn, u, p, 0)
	truth, _ := one.plaintext()
	wrong := protocol.Estimate{Count: truth + 1, High: 2 * truth}
	_, err := one.verify(t.Context(), nil, wrong)
	require.ErrorContains(t, err, "but the plaintext run")
	require.Equal(t, outcome{Status: overBudget, Budget: 1e-9}, timeOnce(t, u, p, time.Nanosecond))
}

func TestOnlyThePapersProfileHasThePapersRounds(t *testing.T) {
	u := generated(t, generate.Clustered, 300)
	for name, rounds := range map[string]int{pprcDefault: 10, pprcLinear: 10, pprcPaper: 4} {
		require.Equal(t, rounds, timeOnce(t, u, smallPoint(method{name, "clear"}), time.Hour).Cost.Rounds, name)
	}
}

func TestTimedQueriesLeaveRoomInTheSketch(t *testing.T) {
	p := point{method: paperOnSHE[0], Holders: 1, Share: 1, Counters: 8, Side: 1000, FP: 0.01}
	truth, _ := timedDraw(generated(t, generate.Uniform, 10_000), p, 1).plaintext()
	require.InDelta(t, 4.5, truth, 3.5)
}

func BenchmarkTrial(b *testing.B) {
	u := generated(b, generate.Clustered, 200_000)
	for _, m := range estimators {
		p := paperPoint
		p.Placement, p.Trials = centred, 10
		b.Run(m.Protocol, func(b *testing.B) {
			for b.Loop() {
				measure(b, builtIn, u, 1, p.under(builtIn.series(m)))
			}
		})
	}
}

package experiments

import (
	"math"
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

// fullRun runs the trial's protocol on every record of every holder.
func fullRun(t *testing.T, one *trial, choose func(baselines.Input) baselines.Input) int64 {
	in, err := one.input()
	require.NoError(t, err)
	in.Holders, err = one.holders(t.Context(), one.all())
	require.NoError(t, err)
	report, err := one.runner.Count(t.Context(), choose(in))
	require.NoError(t, err)
	return report.Estimate.Count
}

func TestShortcutEqualsTheFullRun(t *testing.T) {
	u := generated(t, generate.Clustered, 3000)
	for _, m := range everyone {
		falsePositives := int64(0)
		for number := range 4 {
			p := smallPoint(m)
			if number == 0 {
				p.Placement = uniform
			}
			one := builtIn.newTrial(u, p, 1, number)
			count, passed, err := one.estimate(t.Context())
			require.NoError(t, err)
			require.Equal(t, fullRun(t, one, inClear), count, m)
			truth, _ := one.plaintext()
			falsePositives += passed - truth
		}
		require.Equal(t, builtIn.series(m).bloom, falsePositives > 0, m)
	}
}

func TestClearAgreesWithEncryption(t *testing.T) {
	u := generated(t, generate.Clustered, 1000)
	for _, m := range bothPPRC {
		p := smallPoint(m)
		p.Holders = 2
		one := builtIn.newTrial(u, p, 1, 0)
		count, _, err := one.estimate(t.Context())
		require.NoError(t, err)
		require.Positive(t, count)
		require.Equal(t, count, fullRun(t, one, func(in baselines.Input) baselines.Input {
			if !in.Backend.Traits().Packed {
				in.Backend = shebackend.Backend{PrimeBits: 1536}
			}
			return in
		}), m)
	}
}

func TestPlaintextAndPlacement(t *testing.T) {
	u := generated(t, generate.Clustered, 3000)
	means := map[string]int64{}
	for _, placement := range []string{uniform, centred} {
		for number := range 50 {
			p := smallPoint(method{Protocol: tva})
			p.Placement = placement
			one := builtIn.newTrial(u, p, 1, number)
			holders, err := one.holders(t.Context(), u.all())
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
			means[placement] += distinct
			for axis, span := range one.box {
				require.True(t, placement == centred || span.Lo >= u.low[axis] && span.Hi <= u.high[axis])
			}
		}
	}
	require.Greater(t, means[centred], 4*means[uniform])
}

func TestSummaryCountsFullSketchesAndEmptyRanges(t *testing.T) {
	a := summarize([]observation{{truth: 0, count: 1}, {truth: 10, count: 13}, {truth: 100, count: 50, full: true}}, false)
	require.Equal(t, []int{1, 1}, []int{a.Empty, a.Full})
	require.InDeltaSlice(t, []float64{18, 0.4, 2, math.Sqrt(5)}, []float64{*a.MAE, *a.MRE, *a.MAENotFull, *a.RMSE.Measured}, 1e-9)
	require.Nil(t, a.RMSE.Theorem)

	p := point{method: paperOnSHE[0], Holders: 1, Share: 1, Counters: 2, Side: 1, FP: 0.01, Placement: centred, Trials: 3}
	o, err := builtIn.measureAccuracy(t.Context(), newPopulation(make([][2]uint32, 100)), p, 1)
	require.NoError(t, err)
	require.Equal(t, 3, o.Accuracy.Full)
	require.InDelta(t, 100-2*math.Ln2, *o.Accuracy.MAE, 1e-9)
	require.Nil(t, o.Accuracy.MAENotFull)
}

func TestTheCorrectionPredictsTheError(t *testing.T) {
	p := point{method: paperOnSHE[0], Holders: 4, Share: 0.3, Counters: 1024, Side: 100, FP: 0.01, Placement: centred, Trials: 200}
	o, err := builtIn.measureAccuracy(t.Context(), generated(t, generate.Uniform, 50_000), p, 1)
	require.NoError(t, err)
	for _, c := range []compared{o.Accuracy.RMSE, o.Accuracy.False} {
		require.InEpsilon(t, *c.Measured, *c.Corrected, 0.1)
		require.Less(t, *c.Theorem, *c.Measured/2)
	}
}

func TestEncryptedRunsAreCheckedAndCancelled(t *testing.T) {
	u, p := generated(t, generate.Clustered, 3000), smallPoint(method{Protocol: tva})
	p.Placement, p.Trials = "", 0
	o, err := builtIn.measureCost(t.Context(), u, p, 1, time.Hour, nil)
	require.NoError(t, err)
	require.Equal(t, o.Cost.Plaintext, o.Cost.Count)
	require.Less(t, o.Later.Bytes, o.Cost.Bytes)
	wrong := protocol.Estimate{Count: o.Cost.Count + 1, High: 2 * o.Cost.Count}
	require.ErrorContains(t, builtIn.timedTrial(u, p, 1).verify(t.Context(), nil, wrong), "but the plaintext run")

	o, err = builtIn.measureCost(t.Context(), u, p, 1, time.Nanosecond, nil)
	require.NoError(t, err)
	require.Equal(t, outcome{Status: overBudget, Budget: 1e-9}, o)
}

func TestTimedQueriesLeaveRoomInTheSketch(t *testing.T) {
	p := point{method: paperOnSHE[0], Holders: 1, Share: 1, Counters: 8, Side: 1000, FP: 0.01}
	one := builtIn.timedTrial(generated(t, generate.Uniform, 10_000), p, 1)
	truth, _ := one.plaintext()
	require.InDelta(t, 4.5, truth, 3.5)
	require.Equal(t, p, one.point)
}

func BenchmarkTrial(b *testing.B) {
	u := generated(b, generate.Clustered, 200_000)
	for _, m := range estimators {
		p := paperPoint
		p.method, p.Placement, p.Trials = m, centred, 10
		b.Run(m.Protocol, func(b *testing.B) {
			for b.Loop() {
				_, err := builtIn.measureAccuracy(b.Context(), u, p.under(builtIn.series(m)), 1)
				require.NoError(b, err)
			}
		})
	}
}

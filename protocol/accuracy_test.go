package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pprc-go/pprc/internal/testing/longtest"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/par"
)

const testModulus = backendModulus

// A score sums up trials. Those with a full sketch count only in full.
type score struct{ absolute, bias, deviation, covered, exact, full float64 }

// measure runs seeded trials, logs their score and requires 93% coverage.
func measure(t *testing.T, name string, trials int, trial func(*rand.Rand) (truth int, e Estimate, err error)) (s score) {
	t.Helper()
	truths, estimates, errs := make([]int, trials), make([]Estimate, trials), make([]error, trials)
	par.Each(trials, func(i int) { truths[i], estimates[i], errs[i] = trial(seeded(uint64(i))) })
	var n, truth float64
	for i, e := range estimates {
		if errors.Is(errs[i], ErrSketchFull) {
			s.full++
			continue
		}
		require.NoError(t, errs[i], name)
		require.True(t, 0 <= e.Low && e.Low <= e.Count && e.Count <= e.High, "%s: %+v", name, e)
		want := int64(truths[i])
		miss := float64(e.Count - want)
		n, truth = n+1, truth+float64(want)
		s.absolute, s.bias, s.deviation = s.absolute+math.Abs(miss), s.bias+miss, s.deviation+miss*miss
		s.covered += float64(indicator(e.Low <= want && want <= e.High))
		s.exact += float64(indicator(e.Exact))
	}
	s = score{s.absolute / n, s.bias / n, math.Sqrt(s.deviation/n - s.bias*s.bias/n/n), s.covered / n, s.exact / n, s.full / float64(trials)}
	t.Logf("%-34s count %10.0f  error %.4g (%.2f%%)  bias %.3g  sd %.3g  covered %.1f%%  exact %.1f%%  full %.1f%%",
		name, truth/n, s.absolute, 100*s.absolute*n/max(truth, 1), s.bias, s.deviation, 100*s.covered, 100*s.exact, 100*s.full)
	if trials >= 1000 && s.covered < 0.93 {
		t.Errorf("%s at %.0f: intervals cover only %.1f%%", name, truth/n, 100*s.covered)
	}
	return s
}

// simulate returns the readings of exactly n identities under an ideal hash.
func simulate(random *rand.Rand, s powerSumSize, n int) []reading {
	readings, mask := make([]reading, s.buckets), uint64(s.buckets-1)
	if n <= 128*s.buckets {
		for range n {
			x := random.Uint64()
			r := &readings[x&mask]
			if r.tags < s.full() && random.IntN(testModulus-1) >= r.tags {
				r.tags++
			}
			if j := bits.LeadingZeros64(x) + 1 - s.sampleBits(); j >= 0 && j < sampledRows {
				r.samples |= 1 << j
			}
		}
		return readings
	}
	// Every bucket is full, so only the sampled identities need placing.
	left, share := float64(n), 1.0
	for j := range sampledRows {
		sampled := distuv.Binomial{N: left, P: s.sampleRate(j) / share, Src: random}.Rand()
		left, share = left-sampled, share-s.sampleRate(j)
		if sampled > float64(20*s.buckets) {
			for b := range readings {
				readings[b].samples |= 1 << j
			}
			continue
		}
		for range int(sampled) {
			readings[random.Uint64()&mask].samples |= 1 << j
		}
	}
	for b := range readings {
		readings[b].tags = s.full()
	}
	return readings
}

// requireTargets holds the default PowerSum to its stated errors.
func requireTargets(t *testing.T, n int, s score) {
	t.Helper()
	limit := 0.02 * float64(n)
	if n <= 10_000 {
		limit = 0.2
	} else if n <= 20_000 {
		limit = 10
	}
	require.Less(t, s.absolute, limit, "count %d", n)
}

func TestAccuracyPowerSum(t *testing.T) {
	longtest.Only(t)
	for _, c := range []struct {
		exactUpTo int
		counts    []int
	}{
		{15_000, []int{1000, 10_000, 15_000, 17_000, 20_000, 30_000, 60_000, 1e7, 1e9}},
		{1000, []int{1000, 2000, 10_000, 1e6}},
		{5000, []int{5000, 10_000}},
	} {
		sketch := PowerSum{ExactUpTo: c.exactUpTo}
		size := sketch.size()
		for _, n := range c.counts {
			s := measure(t, sketch.String(), scaled(1000, 10), func(random *rand.Rand) (int, Estimate, error) {
				e, err := size.estimate(simulate(random, size, n), testModulus)
				return n, e, err
			})
			require.Zero(t, s.full)
			if testing.Short() {
				require.LessOrEqual(t, s.absolute, 0.04*float64(n))
				continue
			}
			if c.exactUpTo == 15_000 {
				requireTargets(t, n, s)
			}
			if n <= c.exactUpTo {
				require.GreaterOrEqual(t, s.exact, 0.93)
			}
		}
	}
}

// identities returns n consecutive values, which is the hardest case for a hash.
func identities(random *rand.Rand, n int) []Identity {
	ids, first := make([]Identity, n), random.Uint64()
	for i := range ids {
		binary.LittleEndian.PutUint64(ids[i][:], first+uint64(i))
	}
	return ids
}

func TestAccuracyPowerSumRealHasher(t *testing.T) {
	longtest.Only(t)
	for _, n := range []int{10_000, 20_000, 60_000}[:scaled(3, 1)] {
		s := measure(t, "powersum, real hasher", scaled(40, 8), func(random *rand.Rand) (int, Estimate, error) {
			var salt Salt
			_, _ = source(random.Uint64()).Read(salt[:])
			e, err := PowerSum{}.Estimate(plainSketch(t, PowerSum{}, salt, testModulus, identities(random, n)), testModulus)
			return n, e, err
		})
		requireTargets(t, n, s)
	}
}

func TestAccuracyLinear(t *testing.T) {
	longtest.Only(t)
	for _, c := range []struct{ counters, n int }{
		{2048, 1}, {2048, 10}, {2048, 50}, {2048, 500}, {2048, 2000}, {2048, 8000}, {2048, 12_000}, {2048, 15_000}, {64, 100}, {16_384, 10_000},
	} {
		sketch := Linear{Counters: c.counters}
		s := measure(t, sketch.String(), scaled(1000, 20), func(random *rand.Rand) (int, Estimate, error) {
			e, err := sketch.Estimate(plainSketch(t, sketch, Salt{}, testModulus, identities(random, c.n)), testModulus)
			return c.n, e, err
		})
		if load := float64(c.n) / float64(c.counters); c.n >= 100 && load < 4 && !testing.Short() {
			require.InEpsilon(t, math.Sqrt(float64(c.counters)*(math.Expm1(load)-load)), s.deviation, 0.15, "Whang's standard error")
		}
	}
}

// town returns n cells of a square grid, uniform or in twenty clusters.
func town(n int, extent uint32, clustered bool) [][2]uint32 {
	random, cells := seeded(7), make([][2]uint32, n)
	for i := range cells {
		cells[i] = [2]uint32{random.Uint32N(extent), random.Uint32N(extent)}
		if clustered && i >= 20 {
			// Clusters differ in both size and width.
			centre := random.IntN(1 + random.IntN(20))
			for axis, c := range cells[centre] {
				cells[i][axis] = uint32(int(c+extent)+int(random.NormFloat64()*float64(20+5*centre))) % extent
			}
		}
	}
	return cells
}

// TestAccuracyBloom applies the real filters in plain, to 100 × 100 ranges
// centred on records, and simulates the sketch.
func TestAccuracyBloom(t *testing.T) {
	longtest.Only(t)
	const extent, side = 2048, 100
	for _, clustered := range []bool{false, true} {
		cells := town(30_000, extent, clustered)
		for _, c := range []Config{
			{Predicate: Bloom{FalsePositive: 1e-4}, Sketch: PowerSum{}},
			{Predicate: Bloom{FalsePositive: 1e-2}, Sketch: PowerSum{}},
			{Predicate: Bloom{FalsePositive: 1e-2}, Sketch: Linear{}},
		} {
			c.Extent = []uint64{extent, extent}
			p, err := New(clear.Backend{}, c)
			require.NoError(t, err)
			name := fmt.Sprintf("fp=%g %.6s clustered=%t", c.Predicate.(Bloom).FalsePositive, c.Sketch, clustered)
			s := measure(t, name, scaled(1000, 10), func(random *rand.Rand) (int, Estimate, error) {
				seed, centre := random.Uint32(), cells[random.IntN(len(cells))]
				spans := make([]Span, 2)
				var inside, passes [2][extent]bool
				for i := range spans {
					lo, axis := min(max(centre[i], side/2)-side/2, extent-side), p.perAxis.axis(i, seed)
					spans[i] = Span{Lo: lo, Hi: lo + side - 1}
					filter := c.Predicate.Encode(axis, spans[i])
					for x := range uint32(extent) {
						inside[i][x], passes[i][x] = lo <= x && x < lo+side, true
						for k := 0; k < len(filter) && passes[i][x]; k++ {
							passes[i][x] = filter[k][bloomHash(&axis, k, x)] == 1
						}
					}
				}
				truth, accepted := 0, 0
				for _, cell := range cells {
					truth += int(indicator(inside[0][cell[0]] && inside[1][cell[1]]))
					accepted += int(indicator(passes[0][cell[0]] && passes[1][cell[1]]))
				}
				e, err := estimateOf(t, random, c.Sketch, accepted)
				return truth, allowForFalsePositives(e, p.perAxis.falseShare(seed, [][]Span{spans})), err
			})
			require.Zero(t, s.full)
		}
	}
}

func estimateOf(t *testing.T, random *rand.Rand, sketch Sketch, n int) (Estimate, error) {
	if p, ok := sketch.(PowerSum); ok {
		size := p.size()
		return size.estimate(simulate(random, size, n), testModulus)
	}
	return sketch.Estimate(plainSketch(t, sketch, Salt{}, testModulus, identities(random, n)), testModulus)
}

func TestBloomFalsePositivesWidenTheInterval(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{128, 128}, Predicate: Bloom{FalsePositive: 0.2, MaxSide: 20}})
	var rows []row
	for i := range 128 * 128 {
		rows = append(rows, crowd(i, 1, uint32(i/128), uint32(i%128))...)
	}
	x := r.run(t, [][]row{rows}, square(10, 29))
	e := x.estimate(t)
	require.Greater(t, e.Count, int64(400))
	require.InDelta(t, 400, float64(e.Count)*(1-x.user.p.perAxis.falseShare(x.seed, x.spans)), 1, "one record in each cell shows the share of false cells")
	require.True(t, e.Low <= 400 && !e.Exact, "%+v", e)
}

func TestRandomSketchIsNoCount(t *testing.T) {
	size, random := PowerSum{}.size(), seeded(1)
	for _, n := range []int{0, 100, 10_000, 20_000}[:scaled(4, 2)] {
		// The damage is drawn in the map's order, so the records have a seed of their own.
		honest := plainSketch(t, PowerSum{}, Salt{1}, testModulus, identities(seeded(2), n))
		for name, damaged := range map[string]func(row, bucket int) bool{
			"everything":      func(int, int) bool { return true },
			"the power sums":  func(row, _ int) bool { return row < size.powers },
			"the first rows":  func(row, _ int) bool { return row < 16 },
			"the middle rows": func(row, _ int) bool { return row/16 == 2 },
			"one row":         func(row, _ int) bool { return row == 1 },
			"half of a row":   func(row, bucket int) bool { return row == 0 && bucket%2 == 0 },
			"half of buckets": func(_, bucket int) bool { return bucket%2 == 0 },
			"one bucket":      func(_, bucket int) bool { return bucket == 5 },
			"one early value": func(row, bucket int) bool { return row == 3 && bucket == 5 },
			"a tenth":         func(int, int) bool { return random.IntN(10) == 0 },
		} {
			view := slices.Clone(honest)
			for i := range view {
				if damaged(i/size.buckets, i%size.buckets) {
					view[i] = random.Uint32N(testModulus)
				}
			}
			e, err := PowerSum{}.Estimate(view, testModulus)
			if !errors.Is(err, ErrMessage) && !errors.Is(err, ErrSketchFull) {
				t.Errorf("count %d with %s random passes as %+v", n, name, e)
			}
		}
	}
	_, err := PowerSum{}.Estimate(make([]uint32, 10), testModulus)
	require.ErrorIs(t, err, ErrMessage)
}

// backendModulus is the plaintext modulus of the built-in backends.
const backendModulus = 1179649

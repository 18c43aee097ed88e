package dummies

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

// gaussianChances returns the chance of each number from 0 to twice the mean.
func gaussianChances(mean int, deviation float64) []float64 {
	chances := make([]float64, 2*mean+1)
	for x := range chances {
		chances[x] = math.Exp(-math.Pow(float64(x-mean)/deviation, 2) / 2)
	}
	floats.Scale(1/floats.Sum(chances), chances)
	return chances
}

// fit returns the p-value of a chi-squared test. Values that are expected under 10 times are pooled.
func fit(seen, chances []float64) float64 {
	samples := floats.Sum(seen)
	var statistic, bins, rareSeen, rareExpected float64
	for x, chance := range chances {
		if expected := samples * chance; expected >= 10 {
			statistic, bins = statistic+(seen[x]-expected)*(seen[x]-expected)/expected, bins+1
		} else {
			rareSeen, rareExpected = rareSeen+seen[x], rareExpected+expected
		}
	}
	if rareExpected > 0 {
		statistic, bins = statistic+(rareSeen-rareExpected)*(rareSeen-rareExpected)/rareExpected, bins+1
	}
	return distuv.ChiSquared{K: bins - 1}.Survival(statistic)
}

func TestGaussianSamplerMatchesItsDistribution(t *testing.T) {
	const samples = 100_000
	for _, d := range []Distribution{{Mean: 7, sigma: 16}, {Mean: 4, sigma: 43}, {Mean: 692, sigma: 1505}} {
		random, seen := rand.New(rand.NewPCG(1, 2)), make([]float64, 2*d.Mean+1)
		for range samples {
			seen[d.Sample(random)]++
		}
		require.Greater(t, fit(seen, gaussianChances(d.Mean, d.deviation())), 0.001, d)
		require.Less(t, fit(seen, gaussianChances(d.Mean, 1.06*d.deviation())), 1e-4, "the test must notice a deviation that is 6%% off")
		within := min(d.Within(0.96), d.Mean)
		require.Greater(t, floats.Sum(seen[d.Mean-within:d.Mean+within+1]), 0.957*samples, d)
	}
}

// exactDelta returns the least δ that goes with ε, where an identity adds one to each of so many
// rows. It does not use zCDP. The privacy loss of an outcome is (reach − 2·S)/2σ², where S is the sum
// of the draws about their mean, unless one of them is 0, which the neighbour cannot give.
func exactDelta(d Distribution, epsilon float64, reach int) float64 {
	chances, sums := gaussianChances(d.Mean, d.deviation()), []float64{1}
	for range reach {
		next := make([]float64, len(sums)+2*d.Mean)
		for x := 1; x < len(chances); x++ {
			floats.AddScaled(next[x:x+len(sums)], chances[x], sums)
		}
		sums = next
	}
	delta := -math.Expm1(float64(reach) * math.Log1p(-chances[0]))
	for sum, chance := range sums {
		loss := float64(reach-2*(sum-reach*d.Mean)) / (2 * d.deviation() * d.deviation())
		delta += chance * max(-math.Expm1(epsilon-loss), 0)
	}
	return delta
}

func TestGaussianNoiseIsPrivate(t *testing.T) {
	for _, c := range []struct {
		epsilon, delta float64
		reach          int
	}{{1, 1e-9, 1}, {1, 1e-9, 24}, {1, 1e-9, 51}, {8, 1e-9, 256}, {0.1, 0.01, 10}, {5, 1e-30, 30}, {60, 1e-6, 300}} {
		d := newGaussian(c.epsilon, c.delta, c.reach)
		require.LessOrEqual(t, exactDelta(d, c.epsilon, c.reach), c.delta, "%+v", c)
		d.sigma = d.sigma * 2 / 3
		if c.delta < 0.01 {
			require.Greater(t, exactDelta(d, c.epsilon, c.reach), c.delta, "%+v: a third less noise must be too little", c)
		}
	}
}

func TestATableGetsTheLesserNoise(t *testing.T) {
	for reach, want := range map[int]float64{1: 0.85, 3: 2.95, 5: 4.97, 24: 23, 51: 34, 256: 75, 1792: 199} {
		d, err := ForTable(laplace.Unit, 1e-9, reach)
		require.NoError(t, err)
		require.InEpsilon(t, want, d.MeanError(), 0.02, reach)
		require.Equal(t, reach < 24, d.Epsilon > 0, reach)
		if d.Epsilon > 0 {
			require.LessOrEqual(t, d.Epsilon*int64(reach), int64(laplace.Unit))
			require.LessOrEqual(t, d.laplace().Chance(0)*float64(reach), 1e-9)
		}
	}
	_, err := ForTable(1, 1e-30, 65_536)
	require.ErrorContains(t, err, "dummy records")
}

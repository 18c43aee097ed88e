package laplace

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"
)

// fit returns the p-value of a chi-squared test of samples from d against ε.
// Neighbouring values are pooled until at least 20 are expected.
func fit(d Distribution, epsilon float64) float64 {
	const samples = 200_000
	random, seen := rand.New(rand.NewPCG(1, uint64(d.Epsilon))), make([]float64, 2*d.Mean+1)
	for range samples {
		seen[d.Sample(random)]++
	}
	weights, total := make([]float64, len(seen)), 0.0
	for x := range weights {
		weights[x] = math.Exp(-epsilon * math.Abs(float64(x-d.Mean)))
		total += weights[x]
	}
	var statistic, bins, observed, expected, before float64
	for x := range seen {
		observed, expected = observed+seen[x], expected+samples*weights[x]/total
		if expected >= 20 && samples-before-expected >= 20 || x == len(seen)-1 {
			statistic, bins = statistic+(observed-expected)*(observed-expected)/expected, bins+1
			before, observed, expected = before+expected, 0, 0
		}
	}
	return distuv.ChiSquared{K: bins - 1}.Survival(statistic)
}

func TestSamplerMatchesItsDistribution(t *testing.T) {
	for _, c := range [][2]float64{{1, 1e-9}, {0.1, 1e-9}, {0.37, 0.01}, {0.01, 0.001}, {2.5, 1e-6}} {
		d := New(Units(c[0]), c[1])
		require.Greater(t, fit(d, c[0]), 0.001, "epsilon %g", c[0])
		require.Less(t, fit(d, 1.1*c[0]), 1e-6, "the test must notice an epsilon that is 10%% off")
	}
}

// TestPrivacyLoss sums what one count's distribution has beyond e^ε times its
// neighbour's.
func TestPrivacyLoss(t *testing.T) {
	for _, c := range [][2]float64{{1, 1e-9}, {0.001, 1e-12}, {0.5, 0.01}, {8, 1e-9}} {
		d := New(Units(c[0]), c[1])
		var total, excess float64
		for x := 0; x <= 2*d.Mean; x++ {
			total += d.Chance(x)
			excess += max(0, d.Chance(x)-math.Exp(c[0])*(1+1e-12)*d.Chance(x-1))
		}
		require.InDelta(t, 1, total, 1e-9)
		require.LessOrEqual(t, excess, c[1])
		require.Greater(t, Distribution{d.Epsilon, d.Mean - 1}.Chance(0), c[1], "the mean is the least that will do")
	}
	require.Equal(t, Distribution{Unit, 20}, New(Unit, 1e-9))
	require.Equal(t, 3, New(Unit, 1e-9).Within(0.96))
}

// Package laplace samples the shifted, truncated discrete Laplace distribution
//
//	P(d) ∝ exp(−ε·|d − mean|),  0 ≤ d ≤ 2·mean
//
// exactly, on integers alone, by the method of Canonne, Kamath and Steinke ("The
// discrete Gaussian for differential privacy", 2020). A sampler on floats would
// leave gaps that give the true count away.
package laplace

import (
	"math"
	"math/rand/v2"
)

// Unit is the ε of 1. An ε is a whole number of billionths, so that the sampler
// and a ledger both work with it exactly.
const Unit = 1_000_000_000

// Units returns ε in billionths.
func Units(epsilon float64) int64 { return int64(math.Round(epsilon * Unit)) }

// A Distribution is noise that makes a count (ε, δ)-differentially private.
type Distribution struct {
	// Epsilon is in billionths, and above zero.
	Epsilon int64
	Mean    int
}

// New returns the distribution with the least mean at which either end has a
// chance of at most delta. Neighbouring counts differ by a factor of at most e^ε
// everywhere but at those ends.
func New(epsilon int64, delta float64) Distribution {
	d := Distribution{epsilon, 1}
	// The margin covers the rounding of floats.
	for d.Chance(0) > delta*(1-1e-9) {
		d.Mean++
	}
	return d
}

func (d Distribution) epsilon() float64 { return float64(d.Epsilon) / Unit }

// weight is the sum of exp(−ε·|z|) over |z| ≤ k.
func (d Distribution) weight(k int) float64 {
	return 1 - 2*math.Expm1(-d.epsilon()*float64(k))/math.Expm1(d.epsilon())
}

// Chance returns P(x).
func (d Distribution) Chance(x int) float64 {
	if x < 0 || x > 2*d.Mean {
		return 0
	}
	return math.Exp(-d.epsilon()*math.Abs(float64(x-d.Mean))) / d.weight(d.Mean)
}

// Within returns the least distance from the mean that holds the given part of
// the samples.
func (d Distribution) Within(part float64) int {
	k := 0
	for k < d.Mean && d.weight(k) < part*d.weight(d.Mean) {
		k++
	}
	return k
}

// Sample draws one value. It is as secret as random is.
func (d Distribution) Sample(random *rand.Rand) int {
	for {
		// fine is geometric with ratio exp(−1/Unit), made of its remainder and its
		// quotient by Unit. Dividing by ε then gives the ratio exp(−ε).
		fine := random.Int64N(Unit)
		if !expCoin(random, fine) {
			continue
		}
		for expCoin(random, Unit) {
			fine += Unit
		}
		size, negative := fine/d.Epsilon, random.IntN(2) == 1
		switch {
		case size > int64(d.Mean), negative && size == 0:
		case negative:
			return d.Mean - int(size)
		default:
			return d.Mean + int(size)
		}
	}
}

// expCoin is true with chance exp(−x/Unit), for x up to Unit. Coins of chance
// x/Unit, x/2·Unit, … first fail at an odd place with just that chance.
func expCoin(random *rand.Rand, x int64) bool {
	k := int64(1)
	for random.Int64N(k*Unit) < x {
		k++
	}
	return k%2 == 1
}

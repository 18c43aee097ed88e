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
		if z := Signed(random, d.Epsilon, Unit); max(z, -z) <= int64(d.Mean) {
			return d.Mean + int(z)
		}
	}
}

// Signed draws an integer z with a chance in proportion to exp(−|z|·rate/unit).
func Signed(random *rand.Rand, rate, unit int64) int64 {
	for {
		// fine is geometric with ratio exp(−1/unit), made of its remainder and its
		// quotient by unit. Dividing by the rate then gives the ratio that is wanted.
		fine := random.Int64N(unit)
		if !ExpCoin(random, fine, unit) {
			continue
		}
		for ExpCoin(random, unit, unit) {
			fine += unit
		}
		size, negative := fine/rate, random.IntN(2) == 1
		if !negative {
			return size
		} else if size != 0 {
			return -size
		}
	}
}

// ExpCoin is true with chance exp(−x/unit). For x up to unit, coins of chance
// x/unit, x/2·unit, … first fail at an odd place with just that chance.
func ExpCoin(random *rand.Rand, x, unit int64) bool {
	for ; x > unit; x -= unit {
		if !ExpCoin(random, unit, unit) {
			return false
		}
	}
	k := int64(1)
	for random.Int64N(k*unit) < x {
		k++
	}
	return k%2 == 1
}

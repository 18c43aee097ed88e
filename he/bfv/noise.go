package bfv

import (
	"math"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
)

// A noise bounds the error of a ciphertext. It is the usual average-case model,
// in which coefficients are centred and near normal. Terms that may be
// correlated add by their deviations, fresh ones by their variances.
type noise struct {
	// level is the number of primes less one.
	level int
	// sigma is the standard deviation of a coefficient, as a part of Q.
	sigma float64
	// products is how many products the error has been through. Each multiplies
	// it by the secret again, and powers of the secret have heavier tails.
	products int
}

// sigmas is how many standard deviations bound a coefficient.
const sigmas = 8

var (
	// roundingError is that of rounding both parts of a ciphertext.
	roundingError = math.Sqrt((1 + secretWeight) / 12.0)
	// plainGrowth is the factor of a product by a centred plaintext.
	plainGrowth = plainModulus * math.Sqrt(degree/12.0)
	// productGrowth is the factor of a product by a ciphertext.
	productGrowth = plainModulus * math.Sqrt(degree) * roundingError
)

func productOf(primes []uint64) float64 {
	product := 1.0
	for _, q := range primes {
		product *= float64(q)
	}
	return product
}

// modulus returns Q at a level.
func (c chain) modulus(level int) float64 { return productOf(c.q[:level+1]) }

// plus adds a fresh error, given in units of 1.
func (c chain) plus(n noise, sigma float64) noise {
	n.sigma = math.Hypot(n.sigma, sigma/c.modulus(n.level))
	return n
}

func (c chain) fresh() noise { return c.plus(noise{level: c.top()}, rlwe.DefaultNoise+0.5) }

// lowered drops primes down to level, if there are more.
func (c chain) lowered(n noise, level int) noise {
	for n.level > level {
		n.level--
		n = c.plus(n, roundingError)
	}
	return n
}

// cheapest returns the lowest level to which n drops at almost no loss.
func (c chain) cheapest(n noise) int {
	level := n.level
	for level > 0 && roundingError/c.modulus(level-1) < n.sigma/4 {
		level--
	}
	return level
}

// switched adds the error of the given number of key switches.
func (c chain) switched(n noise, times int) noise {
	variance := roundingError * roundingError
	for first := 0; first <= n.level; first += len(c.p) {
		ratio := productOf(c.q[first:min(first+len(c.p), n.level+1)]) / productOf(c.p)
		sigma := ratio * rlwe.DefaultNoise
		variance += degree / 12.0 * (sigma * sigma)
	}
	return c.plus(n, math.Sqrt(variance*float64(times)))
}

func (c chain) sum(a, b noise) noise {
	a, b = c.lowered(a, b.level), c.lowered(b, a.level)
	return noise{a.level, a.sigma + b.sigma, max(a.products, b.products)}
}

func (c chain) product(a, b noise) noise {
	n := c.sum(a, b)
	n.products++
	n.sigma *= productGrowth * math.Sqrt(float64(n.products+1))
	// Lattigo rounds all three parts before it multiplies by t.
	n = c.switched(c.plus(n, 2*plainModulus*secretWeight/math.Sqrt(12)), 1)
	return c.lowered(n, c.cheapest(n))
}

// weighted is the noise of a sum of products by different plaintexts.
func weighted(n noise, terms float64) noise {
	n.sigma *= plainGrowth * math.Sqrt(terms)
	return n
}

// lookedUp is the noise of a look-up in a table with noise n. One that crosses
// lanes has twice the terms.
func (c chain) lookedUp(n noise, table layout, crosses bool) noise {
	terms := table.pages * table.period
	if crosses {
		terms *= 2
	}
	n = weighted(c.switched(n, min(table.period, babySteps)), float64(min(terms, degree)))
	return c.switched(n, table.period/8)
}

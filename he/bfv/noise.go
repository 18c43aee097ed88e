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
	// mirrored says that part of the error has crossed the lanes since the last product.
	// That takes h(X) to h(1/X), and the h(X) may still be in another ciphertext.
	mirrored bool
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
	return noise{a.level, a.sigma + b.sigma, max(a.products, b.products), a.mirrored || b.mirrored}
}

// swapped is the noise after the lanes change places.
func (c chain) swapped(n noise) noise {
	n.mirrored = true
	return c.switched(n, 1)
}

// product is the noise of a product, or of a sum of unrelated products whose operands
// have noise that adds up to n, before any prime is dropped.
func (c chain) product(n noise) noise {
	n.products, n.mirrored = n.products+1, false
	n.sigma *= productGrowth * math.Sqrt(float64(n.products+1))
	// Lattigo rounds all three parts before it multiplies by t.
	return c.switched(c.plus(n, 2*plainModulus*secretWeight/math.Sqrt(12)), 1)
}

// directError is the error, in units of 1, of a product as BGV makes it: t times the product of
// the operands' errors. They are at a modulus q, and may have been rounded to it. Each
// error then has a fresh rounding r, which is the secret times a uniform polynomial, and what
// is left of the old error, h, which has the secret to a higher power. The factors are the
// moments of those powers, for operands that may be equal.
func (b *budget) directError(x, y noise, q float64, rounded [2]bool) float64 {
	var r2, h2 [2]float64
	for i, n := range [2]noise{x, y} {
		h2[i] = n.sigma*q*n.sigma*q + 0.25
		if rounded[i] {
			r2[i] = roundingError * roundingError
		}
	}
	products := max(x.products, y.products)
	moment := oldErrorMoment(products)
	if x.mirrored || y.mirrored {
		moment += b.mirrorMoment()
	}
	variance := 4*r2[0]*r2[1] + float64(products+2)*(r2[0]*h2[1]+h2[0]*r2[1]) + moment*h2[0]*h2[1]
	return plainModulus * math.Sqrt(degree*variance)
}

func oldErrorMoment(products int) float64 { return math.Pow(8, float64(products+1)) }

// mirrorMoment allows for the constant term of h(X)·h(1/X). That is a sum of squares, so it is
// not centred, and no rotation moves it. It thus adds up in full over the boxes, and over the
// window of a spread sheet. By itself it is √N times the usual size, and must be within sigmas.
func (b *budget) mirrorMoment() float64 {
	return float64(b.circuit.Passes) * float64(max(newGeometry(b.circuit).columns, degree/(sigmas*sigmas)))
}

// directProduct is the noise of a direct product of operands that first drop to a level.
func (b *budget) directProduct(x, y noise, level int) noise {
	product := noise{level: level, products: max(x.products, y.products) + 1}
	return b.plus(product, b.directError(x, y, b.modulus(level), [2]bool{x.level > level, y.level > level}))
}

// narrowProduct is the noise of a direct product at a narrow modulus, before it moves back.
func (b *budget) narrowProduct(x, y noise, n narrowing) noise {
	x, y, q := b.lowered(x, n.level), b.lowered(y, n.level), b.narrowModulus(n)
	return noise{level: n.level, sigma: b.directError(x, y, q, [2]bool{true, true}) / q, products: max(x.products, y.products) + 1}
}

// earlyRounding is the error of dropping a prime from all three parts of a product.
var earlyRounding = 2 * secretWeight / math.Sqrt(12)

// weighted is the noise of a sum of products by different plaintexts.
func weighted(n noise, terms float64) noise {
	n.sigma *= plainGrowth * math.Sqrt(terms)
	return n
}

// lookedUp is the noise of a look-up in a table with noise n, whose baby steps took so
// many key switches on average.
// One that crosses lanes has twice the terms.
func (c chain) lookedUp(n noise, table layout, steps int, crosses bool) noise {
	terms := table.pages * table.period
	if crosses {
		terms, n.mirrored = 2*terms, true
	}
	n = weighted(c.switched(n, min(table.period, steps)), float64(min(terms, degree)))
	return c.switched(n, table.period/8)
}

// unpacked is the noise of each of count tables that shared a ciphertext. The error of
// the kth rotation is in all the later ones, and so count − k times in their sum.
func (c chain) unpacked(count int) noise {
	n := c.fresh()
	n.sigma *= float64(count)
	return c.switched(n, count*(count-1)/2)
}

// inTwoSteps is the noise of a look-up in two steps in a table with noise n and so many baby
// steps, whose middle pages are at a level. It allows for any number of those.
func (c chain) inTwoSteps(n noise, table layout, steps, middle int) noise {
	n = c.switched(weighted(c.switched(n, steps), float64(2*steps*table.pages)), detours)
	return c.switched(weighted(c.switched(c.lowered(n, middle), 7), width), width/steps)
}

// lookedUpWide is the noise of a look-up in a wide table with noise n.
func (c chain) lookedUpWide(n noise, table layout, middle int) noise {
	if steps := wideSteps(table); twoSteps(table) {
		n = c.inTwoSteps(n, table, steps, middle)
	} else {
		n = c.lowered(c.lookedUp(n, table, steps, false), middle)
	}
	return c.sum(n, c.swapped(n))
}

// inTwoStepsAnyhow is inTwoSteps for any read. One may use both lanes, and cross them.
func (c chain) inTwoStepsAnyhow(n noise, table layout, steps int) noise {
	n = c.inTwoSteps(n, table, steps, n.level)
	n.sigma, n.mirrored = 2*n.sigma, true
	return n
}

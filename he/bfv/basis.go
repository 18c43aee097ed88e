package bfv

import (
	"slices"

	"github.com/tuneinsight/lattigo/v5/ring"

	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
)

// A basis is a set of primes with product F. It gives a polynomial's centred
// value modulo other primes by the method of Halevi, Polyakov and Shoup:
//
//	x = Σ yⱼ·F/fⱼ − v·F,  yⱼ = x·(F/fⱼ)⁻¹ mod fⱼ,  v = round(Σ yⱼ/fⱼ)
//
// The rows y and v together are the expansion of x.
type basis struct {
	primes []prime
	moduli []*kernel.Modulus
	// inverses[j] is (F/fⱼ)⁻¹ mod fⱼ.
	inverses []uint64
}

const noPrime = -1

func newBasis(primes []prime) basis {
	b := basis{primes: primes}
	for j, f := range primes {
		b.moduli, b.inverses = append(b.moduli, f.Modulus), append(b.inverses, f.Inverse(f.productOf(primes, j)))
	}
	return b
}

// scalars returns what an expansion is combined with to give factor·x modulo to.
func (b basis) scalars(to prime, factor uint64) []uint64 {
	var scalars []uint64
	for j := range b.primes {
		scalars = append(scalars, to.Mul(to.productOf(b.primes, j), factor))
	}
	return append(scalars, to.negate(to.Mul(to.productOf(b.primes, noPrime), factor)))
}

// expand returns the expansion of a transformed x.
func (b basis) expand(x poly) poly {
	y := borrowPoly(len(b.primes) + 1)
	for j, f := range b.primes {
		f.Backward(y[j], x[j], b.inverses[j])
	}
	return b.complete(y)
}

// expandCoefficients is expand for an x in coefficients.
func (b basis) expandCoefficients(x poly) poly {
	y := borrowPoly(len(b.primes) + 1)
	for j, f := range b.primes {
		f.scale(y[j], x[j], b.inverses[j])
	}
	return b.complete(y)
}

// complete fills in v, the last row of an expansion.
func (b basis) complete(y poly) poly {
	kernel.Quotient(y[len(b.primes)], b.moduli, y[:len(b.primes)])
	return y
}

// A conversion takes expansions in one basis to each of several primes.
type conversion struct {
	basis
	to [][]uint64
}

func (b basis) convert(to []prime, factor func(i int, to prime) uint64) conversion {
	c := conversion{basis: b}
	for i, p := range to {
		c.to = append(c.to, b.scalars(p, factor(i, p)))
	}
	return c
}

func one(int, prime) uint64 { return 1 }

// levelBases has the conversions of key switching and of products at a level.
type levelBases struct {
	// switching is the level's primes and then P's. Each of digits goes to all of
	// them; down goes from P to the level's, times −1/P.
	switching []prime
	digits    []conversion
	down      conversion

	// tensor is the level's primes and then the auxiliary ones, whose product A is
	// above degree·Q. up goes from Q to A. divide does too, and with a residue of
	// x modulo A as one more term, gives the y of round(x/Q). back goes from A to
	// Q, times −t.
	tensor           []prime
	up, divide, back conversion
}

func (r *rings) newBases() []levelBases {
	var auxiliary []prime
	for _, q := range primes()[maxPrimes:][:len(r.qs)+1] {
		auxiliary = append(auxiliary, prime{NTT: newNTT(q, nonResidue(q))})
	}
	levels := make([]levelBases, len(r.qs))
	for level := range levels {
		qs, b := r.qs[:level+1], &levels[level]
		b.switching = slices.Concat(qs, r.ps)
		for digit := range slices.Chunk(qs, len(r.ps)) {
			b.digits = append(b.digits, newBasis(digit).convert(b.switching, one))
		}
		b.down = newBasis(r.ps).convert(qs, func(_ int, q prime) uint64 { return q.negate(q.Inverse(q.productOf(r.ps, noPrime))) })

		q, a := newBasis(qs), newBasis(auxiliary[:level+2])
		b.tensor, b.up = slices.Concat(qs, a.primes), q.convert(a.primes, one)
		over := func(k int, p prime) uint64 { return p.Mul(a.inverses[k], p.Inverse(p.productOf(qs, noPrime))) }
		b.divide = q.convert(a.primes, func(k int, p prime) uint64 { return p.negate(over(k, p)) })
		for k, p := range a.primes {
			b.divide.to[k] = slices.Insert(b.divide.to[k], 0, over(k, p))
		}
		b.back = a.convert(qs, func(_ int, q prime) uint64 { return q.negate(plainModulus) })
	}
	return levels
}

// nonResidue returns a non-square, whose powers include every root of unity of
// an order that is a power of two.
func nonResidue(q uint64) uint64 {
	g := uint64(2)
	for ring.ModExp(g, q/2, q) == 1 {
		g++
	}
	return g
}

package protocol

import (
	"math/bits"

	"github.com/pprc-go/pprc/internal/base/field"
)

// A polynomial has its coefficients from the constant up. One that is monic leaves out its
// leading 1, so that its length is its degree.
type polynomial []uint32

// A rootFinder factors short polynomials by Cantor and Zassenhaus's method. It keeps its
// memory between calls.
type rootFinder struct {
	field.Field
	// carry is 2⁶⁴ modulo the prime.
	carry uint64
	// high[i][j] is the coefficient of xⁱ in x^(d+j), modulo the polynomial of degree d at hand.
	high [maxRoots][maxRoots]uint32
	// memory is where the factors of one polynomial lie.
	memory []uint32
}

const maxRoots = maxSums / 2

func newRootFinder(f field.Field) *rootFinder {
	half := f.Reduce(1 << 32)
	return &rootFinder{Field: f, carry: uint64(f.Mul(half, half))}
}

// appendRoots appends the roots of a monic polynomial. It is false unless that has as many
// distinct roots as its degree, none of them 0.
func (r *rootFinder) appendRoots(roots []uint32, monic polynomial) ([]uint32, bool) {
	r.memory = r.memory[:0]
	if len(monic) < 2 {
		return r.split(roots, monic, 0, nil), len(monic) == 0 || monic[0] != 0
	}
	// Just then is x^(p−1) equal to 1.
	signs := r.signs(monic, 0)
	one := append(r.reserve(0, len(signs)), signs...)
	r.square(one)
	for i, c := range one {
		if c != indicator(i == 0) {
			return roots, false
		}
	}
	return r.split(roots, monic, 0, signs), true
}

// split appends the roots of a monic polynomial that has distinct ones. It parts those for which
// root + shift is a square from the others. signs, if not nil, is that of the shift.
func (r *rootFinder) split(roots []uint32, monic polynomial, shift uint32, signs polynomial) []uint32 {
	switch {
	case len(monic) == 0:
		return roots
	case len(monic) == 1:
		return append(roots, r.Neg(monic[0]))
	case signs == nil:
		signs = r.signs(monic, shift)
	}
	signs[0] = r.Sum(signs[0], r.Modulus()-1)
	squares := r.gcd(r.withLeading(monic), signs)
	others := r.divide(r.withLeading(monic), squares)
	return r.split(r.split(roots, squares, shift+1, nil), others, shift+1, nil)
}

func (r *rootFinder) reserve(length, capacity int) polynomial {
	if len(r.memory)+capacity > cap(r.memory) {
		r.memory = make([]uint32, 0, 64*maxSums)
	}
	start := len(r.memory)
	r.memory = r.memory[:start+capacity]
	return r.memory[start : start+length : start+capacity]
}

func (r *rootFinder) withLeading(monic polynomial) polynomial {
	return append(append(r.reserve(0, len(monic)+1), monic...), 1)
}

// signs returns (x + shift)^((p−1)/2) modulo a monic polynomial of degree 2 or more. At each
// root it is 1 if root + shift is a square.
func (r *rootFinder) signs(monic polynomial, shift uint32) polynomial {
	d := len(monic)
	power := r.reserve(d, d)
	clear(power)
	power[d-1] = 1
	for j := range d - 1 {
		r.timesLinear(power, 0, monic)
		for i, c := range power {
			r.high[i][j] = c
		}
	}
	clear(power)
	power[0], power[1] = shift, 1
	exponent := r.Modulus() / 2
	for bit := bits.Len32(exponent) - 2; bit >= 0; bit-- {
		r.square(power)
		if exponent>>bit&1 == 1 {
			r.timesLinear(power, shift, monic)
		}
	}
	return power
}

// timesLinear multiplies a by x + shift, modulo a monic polynomial.
func (r *rootFinder) timesLinear(a polynomial, shift uint32, monic polynomial) {
	minusTop, below := uint64(r.Modulus()-a[len(a)-1]), uint32(0)
	for i, c := range a {
		a[i], below = r.Reduce(uint64(below)+uint64(shift)*uint64(c)+minusTop*uint64(monic[i])), c
	}
}

// square squares a, modulo the polynomial of the last call of signs.
func (r *rootFinder) square(a polynomial) {
	var product [2 * maxRoots]uint32
	var reversed [maxRoots]uint32
	d := len(a)
	for i, c := range a {
		reversed[d-1-i] = c
	}
	for k := range 2*d - 1 {
		first, last := max(k-d+1, 0), min(k, d-1)
		product[k] = r.dot(0, a[first:last+1], reversed[d-1-k+first:])
	}
	for i := range a {
		a[i] = r.dot(product[i], product[d:2*d-1], r.high[i][:])
	}
}

// dot returns start plus the sum of a[i]·b[i].
func (r *rootFinder) dot(start uint32, a, b []uint32) uint32 {
	sum, carries := uint64(start), uint64(0)
	b = b[:len(a)]
	for i, x := range a {
		var carry uint64
		sum, carry = bits.Add64(sum, uint64(x)*uint64(b[i]), 0)
		carries += carry
	}
	if carries != 0 {
		sum = uint64(r.Reduce(sum)) + carries*r.carry
	}
	return r.Reduce(sum)
}

// gcd returns the monic greatest common divisor of a, which is not 0, and b. It overwrites both.
func (r *rootFinder) gcd(a, b polynomial) polynomial {
	trim := func(p polynomial) polynomial {
		for len(p) > 0 && p[len(p)-1] == 0 {
			p = p[:len(p)-1]
		}
		return p
	}
	for b = trim(b); len(b) > 0; a, b = b, a {
		// Scaling a by b's leading coefficient saves an inverse, and changes no divisor.
		for lead := uint64(b[len(b)-1]); len(a) >= len(b); a = trim(a) {
			minusTop, offset := uint64(r.Modulus()-a[len(a)-1]), len(a)-len(b)
			for i, c := range a[:offset] {
				a[i] = r.Reduce(lead * uint64(c))
			}
			for i, c := range b {
				a[offset+i] = r.Reduce(lead*uint64(a[offset+i]) + minusTop*uint64(c))
			}
		}
	}
	return r.makeMonic(a)
}

// makeMonic divides a by its leading coefficient, in place.
func (r *rootFinder) makeMonic(a polynomial) polynomial {
	monic := a[:len(a)-1]
	if lead := a[len(a)-1]; len(monic) > 0 && lead != 1 {
		inverse := r.Inverse(lead)
		for i, c := range monic {
			monic[i] = r.Mul(c, inverse)
		}
	}
	return monic
}

// divide returns the monic quotient of a, whose leading coefficient is 1, by a monic divisor. It
// overwrites a.
func (r *rootFinder) divide(a, monic polynomial) polynomial {
	for top := len(a) - 1; top >= len(monic); top-- {
		minusTop := uint64(r.Modulus() - a[top])
		for i, c := range monic {
			at := &a[top-len(monic)+i]
			*at = r.Reduce(uint64(*at) + minusTop*uint64(c))
		}
	}
	return a[len(monic) : len(a)-1]
}

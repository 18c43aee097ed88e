// Package field is arithmetic modulo a backend's plaintext modulus.
package field

import (
	"encoding/binary"
	"math/bits"
)

// LeastModulus is below the modulus of every backend, so a smaller sum never wraps.
const LeastModulus = 1 << 20

// A Field is arithmetic modulo a prime below 2³¹.
type Field struct {
	modulus uint64
	// reciprocal is ⌊2⁶⁴ / modulus⌋, for Barrett's reduction.
	reciprocal uint64
}

// New takes a prime below 2³¹.
func New(modulus uint32) Field { return Field{uint64(modulus), ^uint64(0) / uint64(modulus)} }

// Modulus returns the prime.
func (f Field) Modulus() uint32 { return uint32(f.modulus) }

// Reduce returns x modulo the prime.
func (f Field) Reduce(x uint64) uint32 {
	quotient, _ := bits.Mul64(x, f.reciprocal)
	r := uint32(x - quotient*f.modulus)
	return min(r, r-uint32(f.modulus))
}

// Mul returns a · b.
func (f Field) Mul(a, b uint32) uint32 { return f.Reduce(uint64(a) * uint64(b)) }

// Sum adds up values.
func (f Field) Sum(values ...uint32) uint32 {
	total := uint64(0)
	for _, v := range values {
		total += uint64(v)
	}
	return f.Reduce(total)
}

// Neg returns −a.
func (f Field) Neg(a uint32) uint32 { return f.Mul(a, f.Modulus()-1) }

// Pow returns a to a power.
func (f Field) Pow(a, exponent uint32) uint32 {
	power := uint32(1)
	for ; exponent > 0; exponent, a = exponent/2, f.Mul(a, a) {
		if exponent%2 == 1 {
			power = f.Mul(power, a)
		}
	}
	return power
}

// Inverse returns 1/a for an a that is not zero, by Fermat's little theorem.
func (f Field) Inverse(a uint32) uint32 { return f.Pow(a, f.Modulus()-2) }

// NonZero maps eight uniform bytes to a non-zero element, within 2⁻³³ of uniform.
func (f Field) NonZero(random []byte) uint32 {
	scaled, _ := bits.Mul64(binary.LittleEndian.Uint64(random), f.modulus-1)
	return uint32(scaled) + 1
}

// A Multiplier is an element as a fraction of the prime, rounded up to 64 bits, which makes
// repeated products by it cheap.
type Multiplier struct{ fraction uint64 }

// Multiplier prepares an element for [Field.MulEach].
func (f Field) Multiplier(x uint32) Multiplier {
	fraction, _ := bits.Div64(uint64(x), f.modulus-1, f.modulus)
	return Multiplier{fraction}
}

// MulEach sets out[i] = in[i] · by[i]. That is the prime times the fractional part of
// in[i] times the fraction.
func (f Field) MulEach(out, in []uint32, by []Multiplier) {
	out, in = out[:len(by)], in[:len(by)]
	for i, m := range by {
		product, _ := bits.Mul64(uint64(in[i])*m.fraction, f.modulus)
		out[i] = uint32(product)
	}
}

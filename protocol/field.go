package protocol

import (
	"encoding/binary"
	"math/bits"
)

// field is arithmetic modulo a prime below 2³¹.
type field struct {
	modulus uint64
	// inverse is ⌊2⁶⁴ / modulus⌋, for Barrett's reduction.
	inverse uint64
}

func newField(modulus uint32) field {
	return field{uint64(modulus), ^uint64(0) / uint64(modulus)}
}

func (f field) reduce(x uint64) uint32 {
	quotient, _ := bits.Mul64(x, f.inverse)
	r := uint32(x - quotient*f.modulus)
	return min(r, r-uint32(f.modulus))
}

func (f field) mul(a, b uint32) uint32 { return f.reduce(uint64(a) * uint64(b)) }

// nonZero maps eight uniform bytes to a non-zero element, within 2⁻³³ of
// uniform.
func (f field) nonZero(random []byte) uint32 {
	scaled, _ := bits.Mul64(binary.LittleEndian.Uint64(random), f.modulus-1)
	return uint32(scaled) + 1
}

// A multiplier is an element with Shoup's quotient, which makes repeated
// products by it cheap.
type multiplier struct{ value, quotient uint32 }

func (f field) multiplier(x uint32) multiplier {
	return multiplier{x, uint32(uint64(x) << 32 / f.modulus)}
}

// mulEach sets out[i] = in[i] · by[i].
func (f field) mulEach(out, in []uint32, by []multiplier) {
	modulus := uint32(f.modulus)
	out, in = out[:len(by)], in[:len(by)]
	for i, m := range by {
		r := in[i]*m.value - uint32(uint64(in[i])*uint64(m.quotient)>>32)*modulus
		out[i] = min(r, r-modulus)
	}
}

// linearComplexity returns the length of the shortest linear recurrence that
// generates s, which has at most maxPowerRows terms. It is Berlekamp and
// Massey's algorithm in the form that needs no division. zeroRoot reports that
// the recurrence's polynomial has the root 0.
func (f field) linearComplexity(s []uint32) (length int, zeroRoot bool) {
	var current, previous [maxPowerRows + 1]uint32
	current[0], previous[0] = 1, 1
	gap, previousError := 1, uint32(1)
	for n := range s {
		sum := uint64(0)
		for i, c := range current[:length+1] {
			sum += uint64(f.mul(c, s[n-i]))
		}
		discrepancy := f.reduce(sum)
		if discrepancy == 0 {
			gap++
			continue
		}
		before, grows := current, 2*length <= n
		if grows {
			length = n + 1 - length
		}
		for i := range length + 1 {
			term := uint64(previousError) * uint64(current[i])
			if i >= gap {
				term += (f.modulus - uint64(discrepancy)) * uint64(previous[i-gap])
			}
			current[i] = f.reduce(term)
		}
		if gap++; grows {
			previous, previousError, gap = before, discrepancy, 1
		}
	}
	return length, current[length] == 0
}

// Package kernel has the inner loops of lattice arithmetic: sums of products
// and number-theoretic transforms, modulo primes below 2^50.
//
// Vectors are []uint64, as in Lattigo. All vectors of a call have one length.
// Unless a function says otherwise, inputs are below the modulus, outputs are
// too, and an output may be one of the inputs. A call that breaks the rule on
// lengths is a bug, and panics.
package kernel

import "math/bits"

// MaxBits bounds the moduli.
const MaxBits = 50

// A Modulus is an odd number below 2^MaxBits, with its constants.
type Modulus struct {
	q uint64
	// ratio is ⌊2^128 / q⌋, high word first.
	ratio [2]uint64
}

// NewModulus prepares q. It panics if q is even, or outside 2^16 to 2^MaxBits.
func NewModulus(q uint64) *Modulus {
	if q%2 == 0 || q < 1<<16 || q >= 1<<MaxBits {
		panic("kernel: unsupported modulus")
	}
	hi, rest := bits.Div64(1, 0, q)
	lo, _ := bits.Div64(rest, 0, q)
	return &Modulus{q: q, ratio: [2]uint64{hi, lo}}
}

// Value returns the modulus.
func (m *Modulus) Value() uint64 { return m.q }

// Add sets out = a + b.
func (m *Modulus) Add(out, a, b []uint64) { m.addPortable(out, a, b) }

// Sub sets out = a − b.
func (m *Modulus) Sub(out, a, b []uint64) { m.subPortable(out, a, b) }

// A Pair is two vectors that are multiplied by the same factors, such as the
// two parts of a ciphertext.
type Pair [2][]uint64

// MulAdd adds Σ factors[j] · pairs[j], value by value, to out. Neither vector
// of out may be an input.
func (m *Modulus) MulAdd(out Pair, factors [][]uint64, pairs []Pair) {
	m.mulAddPortable(out, factors, pairs)
}

// MaxTerms is the most terms of Combine.
const MaxTerms = 16

// Combine sets out = Σ scalars[j] · vectors[j]. The vectors need only be below
// 2^MaxBits.
func (m *Modulus) Combine(out []uint64, scalars []uint64, vectors [][]uint64) {
	m.combinePortable(out, scalars, vectors)
}

// Package kernel has the inner loops of lattice arithmetic: sums of products
// and number-theoretic transforms, modulo primes below 2^50. They run on
// AVX-512 or AVX2, chosen at start-up, and on plain Go on other processors or
// under the build tag purego. All give the same results.
//
// Vectors are []uint64, as in Lattigo. All vectors of a call have one length, a
// positive multiple of 32; a call that breaks this is a bug, and panics. Unless
// a function says otherwise, an output may be one of the inputs.
//
// Between Import and Export a vector is in working form. In the portable code
// that is the integers from 0 to q−1. In the vector code it is the bits of
// centred floats, which saves a third of the instructions. Zero bits are zero in
// both. Scalars are always integers below the modulus.
package kernel

//go:generate go run ./gen -out vector_amd64.s -stubs vector_amd64.go -pkg kernel

import (
	"math"
	"math/bits"
)

// MaxBits bounds the moduli.
const MaxBits = 50

// maxModulus leaves a margin, so that the vector code's bounds hold for values
// that are just beyond half the modulus.
const maxModulus = 1<<MaxBits - 1<<32

// An instructionSet is an implementation of the kernels.
type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
)

// active is the best that the processor has. Only tests change it.
var active = detect()

// Name returns the instruction set in use.
func Name() string { return [...]string{"portable", "AVX2", "AVX-512"}[active] }

// A Modulus is an odd number below 2^MaxBits, with its constants.
type Modulus struct {
	// lanes has the constants of the vector code, in the order of gen's rows.
	lanes [4][8]float64
	q     uint64
	// ratio is ⌊2^128 / q⌋, high word first.
	ratio [2]uint64
	// shiftedRatio is ⌊2^(64+shift) / q⌋, where q has shift+2 bits. unshift is 2^(64−shift).
	shift, unshift, shiftedRatio uint64
	// wordInverse is 1/q modulo 2^64.
	wordInverse uint64
}

// NewModulus prepares q. It panics if q is even, or outside 2^16 to 2^50 − 2^32.
func NewModulus(q uint64) *Modulus {
	if q%2 == 0 || q < 1<<16 || q >= maxModulus {
		panic("kernel: unsupported modulus")
	}
	hi, rest := bits.Div64(1, 0, q)
	lo, _ := bits.Div64(rest, 0, q)
	m := &Modulus{q: q, ratio: [2]uint64{hi, lo}, shift: uint64(bits.Len64(q) - 2), wordInverse: q}
	m.unshift = 1 << (64 - m.shift)
	m.shiftedRatio, _ = bits.Div64(1<<m.shift, 0, q)
	for q*m.wordInverse != 1 {
		m.wordInverse *= 2 - q*m.wordInverse // Newton's step doubles the bits that are right.
	}
	for lane := range 8 {
		for row, x := range []float64{float64(q), 1 / float64(q), 0x1.8p52, 0x1.8p102} {
			m.lanes[row][lane] = x
		}
	}
	return m
}

// Value returns the modulus.
func (m *Modulus) Value() uint64 { return m.q }

// Mul returns a·b for any a and b.
func (m *Modulus) Mul(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return m.reduce(wide{hi, lo})
}

// Pow returns x^e.
func (m *Modulus) Pow(x, e uint64) uint64 {
	result := uint64(1)
	for ; e > 0; x, e = m.Mul(x, x), e/2 {
		if e%2 == 1 {
			result = m.Mul(result, x)
		}
	}
	return result
}

// Inverse returns 1/x for a prime modulus.
func (m *Modulus) Inverse(x uint64) uint64 { return m.Pow(x, m.q-2) }

func checkLengths(first []uint64, others ...[]uint64) {
	ok := len(first) > 0 && len(first)%32 == 0
	for _, v := range others {
		ok = ok && len(v) == len(first)
	}
	if !ok {
		panic("kernel: bad vector length")
	}
}

// Import sets out to the working form of integers below the modulus.
func (m *Modulus) Import(out, in []uint64) {
	checkLengths(out, in)
	m.toWorking(out, in)
}

// Reduce is Import for any integers.
func (m *Modulus) Reduce(out, in []uint64) {
	checkLengths(out, in)
	var over uint64
	for _, x := range in {
		over |= x | (m.q - 1 - x)
	}
	if int64(over) < 0 {
		for i, x := range in {
			out[i] = m.reduce(wide{lo: x})
		}
		in = out
	}
	m.toWorking(out, in)
}

// Export sets out to the integers, from 0 to q−1, of a working form.
func (m *Modulus) Export(out, in []uint64) {
	checkLengths(out, in)
	m.fromWorking(out, in)
}

// Add sets out = a + b.
func (m *Modulus) Add(out, a, b []uint64) {
	checkLengths(out, a, b)
	m.add(out, a, b)
}

// Sub sets out = a − b.
func (m *Modulus) Sub(out, a, b []uint64) {
	checkLengths(out, a, b)
	m.sub(out, a, b)
}

// A Pair is two vectors that are multiplied by the same factors, such as the
// two parts of a ciphertext.
type Pair [2][]uint64

// MulSum sets out = Σ factors[j] · pairs[j], value by value, with one reduction
// for every eight terms. There is at least one. Neither vector of out may be an
// input.
func (m *Modulus) MulSum(out Pair, factors [][]uint64, pairs []Pair) {
	checkPairs(out, factors, pairs)
	m.mulSum(out, false, factors, pairs)
}

// MulAdd is MulSum that adds to out.
func (m *Modulus) MulAdd(out Pair, factors [][]uint64, pairs []Pair) {
	checkPairs(out, factors, pairs)
	m.mulSum(out, true, factors, pairs)
}

func checkPairs(out Pair, factors [][]uint64, pairs []Pair) {
	checkTerms(len(factors), len(pairs), math.MaxInt16)
	for j := range factors {
		checkLengths(out[0], out[1], factors[j], pairs[j][0], pairs[j][1])
	}
}

func checkTerms(a, b, most int) {
	if a != b || a < 1 || a > most {
		panic("kernel: bad number of terms")
	}
}

// maxTerms is the most terms of Combine and Quotient.
const maxTerms = 16

// Combine sets out = Σ scalars[j] · vectors[j], for 1 to 16 terms. The vectors
// may belong to any moduli, and each counts as the integer that its working form
// holds. Only the first eight may be out.
func (m *Modulus) Combine(out []uint64, scalars []uint64, vectors [][]uint64) {
	checkTerms(len(scalars), len(vectors), maxTerms)
	checkLengths(out, vectors...)
	m.combine(out, scalars, vectors)
}

// Quotient sets out to Σ vectors[j] / moduli[j], for 1 to 16 terms, rounded to
// the nearest integer with an error below 2^-44 before rounding. That is the
// multiple of the moduli's product that a change of basis must take off. It is
// in the working form of any modulus.
func Quotient(out []uint64, moduli []*Modulus, vectors [][]uint64) {
	checkTerms(len(moduli), len(vectors), maxTerms)
	checkLengths(out, vectors...)
	var inverses [maxTerms]float64
	for j, m := range moduli {
		inverses[j] = 1 / float64(m.q)
	}
	moduli[0].quotient(out, inverses[:len(moduli)], vectors)
}

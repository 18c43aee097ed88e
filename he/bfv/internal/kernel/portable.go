package kernel

import (
	"math"
	"math/bits"
)

// block is how many sums the portable loops keep in the first-level cache.
const block = 256

// wide is a 128-bit sum.
type wide struct{ hi, lo uint64 }

func (w *wide) mulAdd(a, b uint64) {
	hi, lo := bits.Mul64(a, b)
	var carry uint64
	w.lo, carry = bits.Add64(w.lo, lo, 0)
	w.hi, _ = bits.Add64(w.hi, hi, carry)
}

// reduce returns w mod q, by Barrett's method.
func (m *Modulus) reduce(w wide) uint64 {
	a, _ := bits.Mul64(w.lo, m.ratio[0])
	b, _ := bits.Mul64(w.hi, m.ratio[1])
	// The quotient is at most 3 short.
	r := w.lo - (w.hi*m.ratio[0]+a+b)*m.q
	r = min(r, r-2*m.q)
	return min(r, r-m.q)
}

func (m *Modulus) addPortable(out, a, b []uint64) {
	q := m.q
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		r := a[i] + b[i]
		out[i] = min(r, r-q)
	}
}

func (m *Modulus) subPortable(out, a, b []uint64) {
	q := m.q
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		r := a[i] - b[i]
		out[i] = min(r, r+q)
	}
}

func (m *Modulus) mulSumPortable(out Pair, add bool, factors [][]uint64, pairs []Pair) {
	var buffer [block]wide
	for start := 0; start < len(out[0]); start += block {
		sums := buffer[:min(block, len(out[0])-start)]
		for part := range out {
			to := out[part][start:][:len(sums)]
			clear(sums)
			if add {
				for i := range sums {
					sums[i].lo = to[i]
				}
			}
			for j := range factors {
				a, b := factors[j][start:][:len(sums)], pairs[j][part][start:][:len(sums)]
				for i := range sums {
					sums[i].mulAdd(a[i], b[i])
				}
			}
			for i := range sums {
				to[i] = m.reduce(sums[i])
			}
		}
	}
}

func (m *Modulus) combinePortable(out []uint64, scalars []uint64, vectors [][]uint64) {
	for i := range out {
		var sum wide
		for j, c := range scalars {
			sum.mulAdd(c, vectors[j][i])
		}
		out[i] = m.reduce(sum)
	}
}

func quotientPortable(out []uint64, inverses []float64, vectors [][]uint64) {
	for i := range out {
		sum := 0.0
		for j, inverse := range inverses {
			sum = math.FMA(inverse, float64(vectors[j][i]), sum)
		}
		out[i] = uint64(math.RoundToEven(sum))
	}
}

func (t *NTT) transformPortable(out, in []uint64, from *Modulus) {
	t.Centre(out, in, from)
	powers := t.forward().powers
	for blocks, half := 1, t.n/2; half > 0; blocks, half = 2*blocks, half/2 {
		for i, root := range powers[blocks : 2*blocks] {
			x, y := out[2*i*half:][:half], out[(2*i+1)*half:][:half]
			for j := range x {
				product := t.Mul(y[j], root)
				x[j], y[j] = (x[j]+product)%t.q, (x[j]+t.q-product)%t.q
			}
		}
	}
}

func (t *NTT) invertPortable(out, in []uint64, scale uint64) {
	t.combinePortable(out, []uint64{scale}, [][]uint64{in})
	powers := t.backward().powers
	for blocks, half := t.n/2, 1; blocks > 0; blocks, half = blocks/2, 2*half {
		for i, root := range powers[blocks : 2*blocks] {
			x, y := out[2*i*half:][:half], out[(2*i+1)*half:][:half]
			for j := range x {
				x[j], y[j] = (x[j]+y[j])%t.q, t.Mul(x[j]+t.q-y[j], root)
			}
		}
	}
}

// Centre sets out to the values of in, which are residues modulo from, taken
// between −from/2 and from/2. Both are integers, and from is below twice the
// modulus. It is the first step of NTT.Forward, for use with another transform.
func (m *Modulus) Centre(out, in []uint64, from *Modulus) {
	half, shift := from.q/2, m.q-from.q
	in = in[:len(out)]
	for i, x := range in {
		out[i] = x + shift&uint64(int64(half-x)>>63)
	}
}

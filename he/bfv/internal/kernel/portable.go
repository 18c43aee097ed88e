package kernel

import "math/bits"

// wide is a 128-bit sum.
type wide struct{ hi, lo uint64 }

func (w wide) add(x wide) wide {
	lo, carry := bits.Add64(w.lo, x.lo, 0)
	hi, _ := bits.Add64(w.hi, x.hi, carry)
	return wide{hi, lo}
}

func product(a, b uint64) wide {
	hi, lo := bits.Mul64(a, b)
	return wide{hi, lo}
}

// plus returns w + a·b.
func (w wide) plus(a, b uint64) wide { return w.add(product(a, b)) }

// wrap returns x modulo q, for a signed x from −q to q−1. It does not branch.
func wrap(x, q uint64) uint64 { return x + q&uint64(int64(x)>>63) }

// reduce returns w mod q, by Barrett's method.
func (m *Modulus) reduce(w wide) uint64 {
	a, _ := bits.Mul64(w.lo, m.ratio[0])
	b, _ := bits.Mul64(w.hi, m.ratio[1])
	// The quotient is at most 3 short.
	r := w.lo - (w.hi*m.ratio[0]+a+b)*m.q
	return wrap(wrap(r-2*m.q, 2*m.q)-m.q, m.q)
}

func (m *Modulus) addPortable(out, a, b []uint64) {
	q := m.q
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		out[i] = wrap(a[i]+b[i]-q, q)
	}
}

func (m *Modulus) subPortable(out, a, b []uint64) {
	q := m.q
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		out[i] = wrap(a[i]-b[i], q)
	}
}

const (
	// stretch is how many sums stay in the first-level cache.
	stretch = 256
	// lazyTerms is how many products are summed before a reduction. A factor is below 64q.
	lazyTerms = 8
)

// mulSumPortable takes two terms at a time, and reduces in a loop of its own. Longer loops
// would run out of registers.
func (m *Modulus) mulSumPortable(out Pair, add bool, factors [][]uint64, pairs []Pair) {
	if n := len(factors) - lazyTerms; n > 0 {
		m.mulSumPortable(out, add, factors[:n], pairs[:n])
		add, factors, pairs = true, factors[n:], pairs[n:]
	}
	var room [stretch]wide
	for at := 0; at < len(out[0]); at += stretch {
		for part := range out {
			to := out[part][at:min(at+stretch, len(out[0]))]
			sums, j := room[:len(to)], 2-len(factors)%2
			if !add {
				clear(to)
			}
			if a, b := factors[0][at:], pairs[0][part][at:]; j == 1 {
				startSums(sums, to, a, b)
			} else {
				startSumsOfTwo(sums, to, a, b, factors[1][at:], pairs[1][part][at:])
			}
			for ; j < len(factors); j += 2 {
				accumulate(sums, factors[j][at:], pairs[j][part][at:], factors[j+1][at:], pairs[j+1][part][at:])
			}
			m.reduceSums(to, sums)
		}
	}
}

// startSums sets sums = from + a·b.
//
//go:noinline
func startSums(sums []wide, from, a, b []uint64) {
	from, a, b = from[:len(sums)], a[:len(sums)], b[:len(sums)]
	for i := range sums {
		sums[i] = product(a[i], b[i]).add(wide{lo: from[i]})
	}
}

// startSumsOfTwo sets sums = from + a·b + c·d.
//
//go:noinline
func startSumsOfTwo(sums []wide, from, a, b, c, d []uint64) {
	from, a, b, c, d = from[:len(sums)], a[:len(sums)], b[:len(sums)], c[:len(sums)], d[:len(sums)]
	for i := range sums {
		sums[i] = product(a[i], b[i]).add(wide{lo: from[i]}).plus(c[i], d[i])
	}
}

// accumulate adds a·b + c·d to sums.
//
//go:noinline
func accumulate(sums []wide, a, b, c, d []uint64) {
	a, b, c, d = a[:len(sums)], b[:len(sums)], c[:len(sums)], d[:len(sums)]
	for i := range sums {
		sums[i] = product(a[i], b[i]).plus(c[i], d[i]).add(sums[i])
	}
}

// reduceSums takes sums below 2^10·q², so one word of them is enough for Barrett's
// quotient, which is then at most 1 short.
//
//go:noinline
func (m *Modulus) reduceSums(out []uint64, sums []wide) {
	q, shift, unshift, ratio := m.q, m.shift&63, m.unshift, m.shiftedRatio
	out = out[:len(sums)]
	for i, sum := range sums {
		quotient, _ := bits.Mul64(sum.hi*unshift+sum.lo>>shift, ratio)
		r := sum.lo - quotient*q
		out[i] = min(r, r-q)
	}
}

// A count is a number of terms, as the length of an array. Go unrolls no loops,
// but it compiles a function once for each such type and drops the terms that
// are beyond the length.
type count interface {
	[1]bool | [2]bool | [3]bool | [4]bool | [5]bool | [6]bool | [7]bool | [8]bool
}

// unrolled is the largest count.
const unrolled = 8

// combinations has the function for n terms at n−1.
var combinations = [unrolled]func(m *Modulus, out []uint64, c [unrolled]uint64, v [unrolled][]uint64){
	combination[[1]bool], combination[[2]bool], combination[[3]bool], combination[[4]bool],
	combination[[5]bool], combination[[6]bool], combination[[7]bool], combination[[8]bool],
}

func (m *Modulus) combinePortable(out []uint64, scalars []uint64, vectors [][]uint64) {
	var c [unrolled]uint64
	var v [unrolled][]uint64
	for n := 0; len(scalars) > 0; n = 1 {
		for ; n < unrolled && len(scalars) > 0; n, scalars, vectors = n+1, scalars[1:], vectors[1:] {
			c[n], v[n] = m.reduce(wide{hi: scalars[0]}), vectors[0]
		}
		combinations[n-1](m, out, c, v)
		// The sum so far is the first term of the rest.
		c[0], v[0] = m.reduce(wide{hi: 1}), out
	}
}

// combination sets out = Σ c[j]·v[j] / 2^64, by Montgomery's reduction.
func combination[N count](m *Modulus, out []uint64, c [unrolled]uint64, v [unrolled][]uint64) {
	var n N
	q, inverse := m.q, m.wordInverse
	v0, v1, v2, v3 := v[0%len(n)][:len(out)], v[1%len(n)][:len(out)], v[2%len(n)][:len(out)], v[3%len(n)][:len(out)]
	v4, v5, v6, v7 := v[4%len(n)][:len(out)], v[5%len(n)][:len(out)], v[6%len(n)][:len(out)], v[7%len(n)][:len(out)]
	for i := range out {
		var sum wide
		sum.hi, sum.lo = bits.Mul64(c[0], v0[i])
		if len(n) > 1 {
			sum = sum.plus(c[1], v1[i])
		}
		if len(n) > 2 {
			sum = sum.plus(c[2], v2[i])
		}
		if len(n) > 3 {
			sum = sum.plus(c[3], v3[i])
		}
		if len(n) > 4 {
			sum = sum.plus(c[4], v4[i])
		}
		if len(n) > 5 {
			sum = sum.plus(c[5], v5[i])
		}
		if len(n) > 6 {
			sum = sum.plus(c[6], v6[i])
		}
		if len(n) > 7 {
			sum = sum.plus(c[7], v7[i])
		}
		excess, _ := bits.Mul64(sum.lo*inverse, q)
		out[i] = wrap(sum.hi-excess, q)
	}
}

func quotientPortable(out []uint64, inverses []float64, vectors [][]uint64) {
	vectors = vectors[:len(inverses)]
	for i := 0; i < len(out); i += 4 {
		// Starting from a half makes truncation round. Signed conversions are the faster.
		a, b, c, d := 0.5, 0.5, 0.5, 0.5
		for j, inverse := range inverses {
			v := vectors[j][i : i+4]
			a += inverse * float64(int64(v[0]))
			b += inverse * float64(int64(v[1]))
			c += inverse * float64(int64(v[2]))
			d += inverse * float64(int64(v[3]))
		}
		to := out[i : i+4]
		to[0], to[1], to[2], to[3] = uint64(int64(a)), uint64(int64(b)), uint64(int64(c)), uint64(int64(d))
	}
}

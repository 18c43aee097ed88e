package kernel

import "math/bits"

// The portable transforms do two stages in each pass, and reduce only at the
// end: a modulus leaves 14 bits of a word spare, one for each stage.

// A multiplier is a constant w below q, with ⌊w·2^64 / q⌋, for Shoup's product.
type multiplier struct{ w, ratio uint64 }

func (m *Modulus) newMultiplier(w uint64) multiplier {
	ratio, _ := bits.Div64(w, 0, m.q)
	return multiplier{w, ratio}
}

// times returns a value below 2q that is w·x modulo q, for any x.
func (c *multiplier) times(x, q uint64) uint64 {
	quotient, _ := bits.Mul64(c.ratio, x)
	return x*c.w - quotient*q
}

// A size is a class of moduli, as the length of an array, like a count.
type (
	small [1]bool
	large [2]bool
	size  interface{ small | large }
)

// timesIn is times, for a modulus of the size with the given length. For a small
// one, x·q is below 2^64 throughout the inverse transform. Then one word of the
// fractional part of x·w/q gives the residue, which saves a multiplication.
func (c *multiplier) timesIn(length int, x, q uint64) uint64 {
	if length == len(small{}) {
		product, _ := bits.Mul64(x*(c.ratio+1), q)
		return product
	}
	return c.times(x, q)
}

// A split has the roots that split a block into halves, and each half again.
type split struct{ whole, low, high multiplier }

// newSplits returns, for pass k, the splits of its 4^k blocks.
func (m *Modulus) newSplits(powers []uint64) (passes [][]split) {
	for blocks := 1; blocks < len(powers); blocks *= 4 {
		pass := make([]split, blocks)
		for j := range pass {
			i := blocks + j
			pass[j] = split{m.newMultiplier(powers[i]), m.newMultiplier(powers[2*i]), m.newMultiplier(powers[2*i+1])}
		}
		passes = append(passes, pass)
	}
	return passes
}

// A block is the values that a split works on. The compiler makes a function for
// each length, with constant strides and without bounds checks.
type block interface {
	*[16]uint64 | *[64]uint64 | *[256]uint64 | *[1024]uint64 | *[4096]uint64 | *[maxLength]uint64
}

// A pass does two stages in place, on one block for each split.
type pass func(values []uint64, splits []split, q uint64)

// forwardPasses are those on blocks of 16, 64, 256 and so on.
var forwardPasses = [...]pass{
	forwardPass[*[16]uint64], forwardPass[*[64]uint64], forwardPass[*[256]uint64],
	forwardPass[*[1024]uint64], forwardPass[*[4096]uint64], forwardPass[*[maxLength]uint64],
}

func (t *NTT) beginPortable(out, in []uint64, from *Modulus) {
	// A stage sets x ± w·y, so all values inherit what is added to the first half.
	// Each stage takes off less than 2q, so this keeps them from going negative.
	bias, half := 2*maxStages*t.q, out[:len(out)/2]
	if from.q != t.q || &out[0] != &in[0] {
		t.centre(out, in, from, bias)
	} else {
		for i := range half {
			half[i] += bias
		}
	}
	splits := t.forwardSplits()
	forwardPasses[len(splits)-2](out, splits[0], t.q)
}

func (t *NTT) finishPortable(out []uint64, at int, reduced bool) {
	splits := t.forwardSplits()
	last := len(splits) - 1
	for k := 1; k < last; k++ {
		if block := t.n >> (2 * k); at&(block-1) == 0 {
			forwardPasses[last-1-k](out[at:], splits[k][at/block:][:max(Block/block, 1)], t.q)
		}
	}
	block := (*[Block]uint64)(out[at:])
	forwardLast(block, (*[Block / 4]split)(splits[last][at/4:]), t.q)
	if reduced {
		t.reduceBlock(block)
	}
}

// centre takes residues modulo from between −from/2 and from/2, and adds bias.
//
//go:noinline
func (m *Modulus) centre(out, in []uint64, from *Modulus, bias uint64) {
	half, shift := from.q/2, m.q-from.q
	in = in[:len(out)]
	for i, x := range in {
		out[i] = x + bias + shift&uint64(int64(half-x)>>63)
	}
}

func forwardPass[B block](values []uint64, splits []split, q uint64) {
	var b B
	for i := range splits {
		forwardBlock(B(values[i*len(b):]), &splits[i], q)
	}
}

// forwardBlock is a function of its own so that its loop has all the registers.
//
//go:noinline
func forwardBlock[B block](b B, s *split, q uint64) {
	for j, n := 0, len(b)/4; j < n; j++ {
		x, y := b[j+n], s.whole.times(b[j+3*n], q)
		low, high := s.low.times(x+y, q), x-y
		x, y = b[j], s.whole.times(b[j+2*n], q)
		b[j], b[j+n] = x+y+low, x+y-low
		high = s.high.times(high, q)
		b[j+2*n], b[j+3*n] = x-y+high, x-y-high
	}
}

// forwardLast is the pass on blocks of four. It leaves values below 64q.
//
//go:noinline
func forwardLast(b *[Block]uint64, splits *[Block / 4]split, q uint64) {
	for j := 0; j <= Block-4; j += 4 {
		s := &splits[j/4]
		x, y := b[j+1], s.whole.times(b[j+3], q)
		low, high := s.low.times(x+y, q), x-y
		x, y = b[j], s.whole.times(b[j+2], q)
		b[j], b[j+1] = x+y+low, x+y-low
		high = s.high.times(high, q)
		b[j+2], b[j+3] = x-y+high, x-y-high
	}
}

//go:noinline
func (m *Modulus) reduceBlock(b *[Block]uint64) {
	// Below 2^62, the ratio rounded up gives the exact quotient.
	q, ratio, shift := m.q, m.shiftedRatio+1, m.shift&63
	for i, x := range b {
		quotient, _ := bits.Mul64(ratio, x)
		b[i] = x - quotient>>shift*q
	}
}

// In the inverse, values are below 2^k·q after stage k. Adding 2^13·q to a
// difference therefore keeps it positive, and below 2^64.
func backwardBias(q uint64) uint64 { return q << (maxStages - 1) }

func (t *NTT) invertPortable(out, in []uint64, scale uint64) {
	if t.q < smallModulus {
		backward[small](t, out, in, scale)
	} else {
		backward[large](t, out, in, scale)
	}
}

func backward[S size](t *NTT, out, in []uint64, scale uint64) {
	passes := [...]pass{
		backwardPass[S, *[16]uint64], backwardPass[S, *[64]uint64], backwardPass[S, *[256]uint64],
		backwardPass[S, *[1024]uint64], backwardPass[S, *[4096]uint64],
	}
	splits := t.backwardSplits()
	last := len(splits) - 1
	backwardFirst[S](out, in, splits[last], t.q)
	for k := last - 1; k > 0; k-- {
		passes[last-1-k](out, splits[k], t.q)
	}
	s := &splits[0][0]
	backwardLast(out, s, &[2]fraction{t.newFraction(scale), t.newFraction(t.Mul(s.whole.w, scale))}, t.q)
}

// backwardFirst is the pass on blocks of four.
func backwardFirst[S size](out, in []uint64, splits []split, q uint64) {
	var class S
	bias := backwardBias(q)
	for i := range splits {
		s, a, b := &splits[i], (*[4]uint64)(in[4*i:4*i+4:4*i+4]), (*[4]uint64)(out[4*i:4*i+4:4*i+4])
		x0, x1 := a[0]+a[1], s.low.timesIn(len(class), a[0]-a[1]+bias, q)
		y0, y1 := a[2]+a[3], s.high.timesIn(len(class), a[2]-a[3]+bias, q)
		b[0], b[1] = x0+y0, x1+y1
		b[2] = s.whole.timesIn(len(class), x0-y0+bias, q)
		b[3] = s.whole.timesIn(len(class), x1-y1+bias, q)
	}
}

func backwardPass[S size, B block](values []uint64, splits []split, q uint64) {
	var b B
	for i := range splits {
		backwardBlock[S](B(values[i*len(b):]), &splits[i], q)
	}
}

//go:noinline
func backwardBlock[S size, B block](b B, s *split, q uint64) {
	var class S
	bias := backwardBias(q)
	for j, n := 0, len(b)/4; j < n; j++ {
		x0, x1 := b[j]+b[j+n], b[j]-b[j+n]+bias
		y0, y1 := b[j+2*n]+b[j+3*n], b[j+2*n]-b[j+3*n]+bias
		b[j] = x0 + y0
		b[j+2*n] = s.whole.timesIn(len(class), x0-y0+bias, q)
		x1, y1 = s.low.timesIn(len(class), x1, q), s.high.timesIn(len(class), y1, q)
		b[j+n] = x1 + y1
		b[j+3*n] = s.whole.timesIn(len(class), x1-y1+bias, q)
	}
}

// A fraction is a constant w below q, as w/q to 128 bits.
type fraction wide

func (m *Modulus) newFraction(w uint64) fraction {
	hi, rest := bits.Div64(w, 0, m.q)
	lo, _ := bits.Div64(rest, 0, m.q)
	return fraction{hi, lo}
}

// times returns w·x mod q, for any x. That is q times the fractional part of
// x·w/q, whose first word is computed less than 2 short.
func (f *fraction) times(x, q uint64) uint64 {
	carry, _ := bits.Mul64(f.lo, x)
	product, _ := bits.Mul64(x*f.hi+carry+2, q)
	return product
}

// backwardLast is the pass on all values, which also scales and reduces. scales
// has the scale, and s.whole times it.
func backwardLast(values []uint64, s *split, scales *[2]fraction, q uint64) {
	bias, n := backwardBias(q), len(values)/4
	a, b, c, d := values[:n], values[n:][:n], values[2*n:][:n], values[3*n:][:n]
	for j := range a {
		x0, x1 := a[j]+b[j], a[j]-b[j]+bias
		y0, y1 := c[j]+d[j], c[j]-d[j]+bias
		a[j] = scales[0].times(x0+y0, q)
		c[j] = scales[1].times(x0-y0+bias, q)
		x1, y1 = s.low.times(x1, q), s.high.times(y1, q)
		b[j] = scales[0].times(x1+y1, q)
		d[j] = scales[1].times(x1-y1+bias, q)
	}
}

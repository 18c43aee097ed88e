package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// A transform is a series of passes, each of which does two stages on quads:
// four vectors a quarter of a block apart.
// Two quads are worked on in turn, to cover the latency of a product.
type quad [4]vec

// twiddles returns the roots for one of a quad's three multiplications, and a
// function to call when done. Root 0 is the outer stage's; 1 and 2 are those of
// the inner stage's halves.
type twiddles func(quad, root int) (operand.Op, func())

// butterfly sets x, y = x + y, x − y.
func (f *function) butterfly(x, y *vec) {
	difference := f.take()
	f.do(x86.VSUBPD(*y, *x, difference))
	f.do(x86.VADDPD(*y, *x, *x))
	f.release(*y)
	*y = difference
}

// mulEach multiplies the given members of each quad by the given roots.
func (f *function) mulEach(quads []quad, w twiddles, members, roots [2]int) {
	for k := range members {
		for i := range quads {
			root, done := w(i, roots[k])
			f.mul(quads[i][members[k]], root)
			done()
		}
	}
}

func (f *function) outerButterflies(quads []quad) {
	for i := range quads {
		f.butterfly(&quads[i][0], &quads[i][2])
		f.butterfly(&quads[i][1], &quads[i][3])
	}
}

func (f *function) innerButterflies(quads []quad) {
	for i := range quads {
		f.butterfly(&quads[i][0], &quads[i][1])
		f.butterfly(&quads[i][2], &quads[i][3])
	}
}

// forward is two Cooley–Tukey stages. If all members are within ±q, or member 0
// is reduced and the others are within ±2.8q, then no factor exceeds 3.9q and no
// result 2.8q.
func (f *function) forward(quads []quad, w twiddles) {
	f.mulEach(quads, w, [2]int{3, 2}, [2]int{0, 0})
	f.outerButterflies(quads)
	f.mulEach(quads, w, [2]int{1, 3}, [2]int{1, 2})
	f.innerButterflies(quads)
}

// backward is two Gentleman–Sande stages, but leaves members 0 and 1 to be
// reduced. From inputs within ±k·q, with k < 2, no factor exceeds 4k·q and no
// result (2 + 3k)/4·q.
func (f *function) backward(quads []quad, w twiddles) {
	f.innerButterflies(quads)
	f.mulEach(quads, w, [2]int{1, 3}, [2]int{1, 2})
	f.outerButterflies(quads)
	f.mulEach(quads, w, [2]int{2, 3}, [2]int{0, 0})
}

// each applies op to the first n members of every quad.
func each(quads []quad, n int, op func(vec)) {
	for member := range n {
		for _, q := range quads {
			op(q[member])
		}
	}
}

const passParameters = "out, in *uint64, roots *float64, quarter, size int"

// pass runs body on every quad of size bytes, in blocks of four quarters. Each
// block has three roots.
func (f *function) pass(body func(quads []quad, w twiddles)) {
	out, in, roots, quarter := parameter("out"), parameter("in"), parameter("roots"), parameter("quarter")
	end, three := parameter("size"), b.GP64()
	b.ADDQ(out, end)
	b.LEAQ(operand.Mem{Base: quarter, Index: quarter, Scale: 2}, three)
	member := func(base reg.Register, q, m int) operand.Mem {
		return []operand.Mem{at(base), indexed(base, quarter), {Base: base, Index: quarter, Scale: 2}, indexed(base, three)}[m].Offset(q * f.size())
	}

	b.Label("block")
	w := [3]vec{f.broadcast(at(roots)), f.broadcast(at(roots).Offset(8)), f.broadcast(at(roots).Offset(16))}
	quads := make([]quad, 2)
	step := len(quads) * f.size()
	loop("quad", quarter, step, func(reg.Register) {
		f.schedule(func() {
			for m := 3; m >= 0; m-- {
				for q := range quads {
					quads[q][m] = f.load(member(in, q, m))
				}
			}
			f.fetchAhead(4 * step)
			body(quads, func(_, root int) (operand.Op, func()) { return w[root], func() {} })
			for m := range 4 {
				for q := range quads {
					f.store(quads[q][m], member(out, q, m))
				}
			}
		})
		b.ADDQ(operand.U32(step), in)
		b.ADDQ(operand.U32(step), out)
	})
	b.ADDQ(three, in)
	b.ADDQ(three, out)
	b.ADDQ(operand.U8(24), roots)
	b.CMPQ(out, end)
	b.JB(operand.LabelRef("block"))
	f.end()
}

// beginFetching starts a kernel that has time to bring other memory into the cache.
func (s isa) beginFetching(name, parameters, doc string) *function {
	f := s.begin(name, parameters+", ahead *uint64", doc+" It prefetches half of size bytes from ahead.")
	f.ahead = parameter("ahead")
	return f
}

// fetchAhead prefetches the share that goes with the work on so many bytes.
func (f *function) fetchAhead(bytes int) {
	if f.ahead == nil {
		return
	}
	for offset := 0; offset < bytes/2; offset += cacheLine {
		f.do(x86.PREFETCHT1(at(f.ahead).Offset(offset)))
	}
	f.do(x86.ADDQ(operand.U32(bytes/2), f.ahead))
}

// forwardPass writes a pass. The first takes inputs within ±q as they are.
func (s isa) forwardPass(name string, first bool) {
	var f *function
	if first {
		f = s.begin(name, passParameters, "does two stages.")
	} else {
		f = s.beginFetching(name, passParameters, "does two stages.")
	}
	f.pass(func(quads []quad, w twiddles) {
		if !first {
			each(quads, 1, f.reduce)
		}
		f.forward(quads, w)
	})
}

// beginBackward starts a kernel of the inverse transform.
func (s isa) beginBackward(name string, small bool, parameters, doc string) *function {
	if small {
		name, doc = name+"Small", doc+" The modulus is below 2^21."
	}
	f := s.begin(name, parameters, doc)
	f.small = small
	return f
}

func (s isa) backwardPass(small bool) {
	f := s.beginBackward("backwardPass", small, passParameters, "does two stages.")
	f.pass(func(quads []quad, w twiddles) {
		f.backward(quads, w)
		each(quads, 2, f.contain)
	})
}

func (s isa) backwardLast(small bool) {
	f := s.beginBackward("backwardLast", small, passParameters+", scale *[8]float64",
		"does the last two stages and scales. Root 0 includes the scale.")
	scale := at(parameter("scale"))
	f.pass(func(quads []quad, w twiddles) {
		f.backward(quads, w)
		each(quads, 2, func(x vec) { f.mul(x, scale) })
		each(quads, 4, f.contain)
	})
}

// The four innermost stages work on blocks of 16 values. With AVX2 a block is a
// quad, with a transposition between the two passes. It has 15 roots: 3 for the
// outer pass, and 3 × 4 for the inner.
const (
	blockSize = 16 * 8
	rootsSize = 15 * 8
)

// interleave sets x and y to their low halves together and their high halves
// together.
func (f *function) interleave(x, y *vec) {
	low := f.take()
	f.do(x86.VINSERTF128(operand.U8(1), (*y).AsX(), *x, low))
	f.do(x86.VPERM2F128(operand.U8(0x31), *y, *x, *y))
	f.release(*x)
	*x = low
}

// transpose treats each quad as a 4 × 4 matrix.
func (f *function) transpose(quads []quad) {
	for i := range quads {
		q := &quads[i]
		for m := 0; m < 4; m += 2 {
			even := f.take()
			f.do(x86.VUNPCKLPD(q[m+1], q[m], even))
			f.do(x86.VUNPCKHPD(q[m+1], q[m], q[m+1]))
			f.release(q[m])
			q[m] = even
		}
		f.interleave(&q[0], &q[2])
		f.interleave(&q[1], &q[3])
	}
}

// innermost runs body on every block of size bytes.
func (f *function) innermost(body func(quads []quad, outer, inner twiddles)) {
	out, in, roots := parameter("out"), parameter("in"), parameter("roots")
	rootsBy := func(read func(from operand.Mem) vec, first, step int) twiddles {
		return func(q, root int) (operand.Op, func()) {
			v := read(at(roots).Offset(q*rootsSize + first + root*step))
			return v, func() { f.release(v) }
		}
	}
	quads := make([]quad, 2)
	loop("next", parameter("size"), len(quads)*blockSize, func(i reg.Register) {
		f.schedule(func() {
			for q := range quads {
				for m := range 4 {
					quads[q][m] = f.load(indexed(in, i).Offset(q*blockSize + 32*m))
				}
			}
			f.fetchAhead(len(quads) * blockSize)
			body(quads, rootsBy(f.broadcast, 0, 8), rootsBy(func(from operand.Mem) vec { return f.load(from) }, 24, 32))
			for q := range quads {
				for m, v := range quads[q] {
					f.store(v, indexed(out, i).Offset(q*blockSize+32*m))
				}
			}
		})
		b.ADDQ(operand.U32(len(quads)*rootsSize), roots)
	})
	f.end()
}

const innermostParameters = "out, in *uint64, roots *float64, size int"

func (s isa) forwardTail() {
	f := s.beginFetching("forwardTail", innermostParameters, "does the last four stages.")
	if f.wide() {
		f.forwardPairs()
		return
	}
	f.innermost(func(quads []quad, outer, inner twiddles) {
		each(quads, 1, f.reduce)
		f.forward(quads, outer)
		f.transpose(quads)
		each(quads, 1, f.reduce)
		f.forward(quads, inner)
		each(quads, 4, f.reduce)
		f.transpose(quads)
	})
}

func (s isa) backwardHead(small bool) {
	f := s.beginBackward("backwardHead", small, innermostParameters, "does the first four stages.")
	if f.wide() {
		f.backwardPairs()
		return
	}
	f.innermost(func(quads []quad, outer, inner twiddles) {
		f.transpose(quads)
		f.backward(quads, inner)
		each(quads, 2, f.contain)
		f.transpose(quads)
		f.backward(quads, outer)
		each(quads, 2, f.reduce)
	})
}

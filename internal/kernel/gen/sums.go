package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) addOrSub(name string, add bool) {
	f := s.begin(name, "out, x, y *uint64, size int", "works on size bytes of integers.")
	out, x, y, q := parameter("out"), parameter("x"), parameter("y"), f.load(f.constant(integerQRow))
	loop("next", parameter("size"), f.size(), func(i reg.Register) {
		// Of the two candidates, low is right unless it is negative.
		low, high := f.load(indexed(x, i)), f.take()
		if add {
			b.VPADDQ(indexed(y, i), low, high)
			b.VPSUBQ(q, high, low)
		} else {
			b.VPSUBQ(indexed(y, i), low, low)
			b.VPADDQ(q, low, high)
		}
		if f.wide() {
			b.VPMINUQ(high, low, low)
		} else {
			b.VBLENDVPD(low, high, low, low)
		}
		f.store(low, indexed(out, i))
	})
	f.end()
}

// An exactSum holds a sum of up to eight products of values below 2^50, as
// high − 2^103 + low. Starting at 2^103 fixes the last place of high at 2^51,
// so each product leaves at most 2^50 for low, which stays within 2^53.
type exactSum struct{ high, low vec }

func (f *function) newSum() exactSum { return exactSum{f.load(f.constant(carryRow)), f.zero()} }

func (f *function) addProduct(s exactSum, x, y vec) {
	rest := f.load(s.high)
	b.VFMADD231PD(x, y, s.high)
	b.VSUBPD(s.high, rest, rest)
	b.VFMADD231PD(x, y, rest)
	b.VADDPD(rest, s.low, s.low)
	f.release(rest)
}

// storeSum writes s plus the integers at start, modulo q.
func (f *function) storeSum(s exactSum, start, to operand.Mem) {
	b.VSUBPD(f.constant(carryRow), s.high, s.high)
	// This quotient may reach 2^53, so it is rounded to a multiple of 8. That
	// leaves at most 5q, and the other two terms add 1.5q.
	f.subMultiple(s.high, f.q, f.inverse, f.constant(coarseMagicRow))
	f.reduce(s.low)
	b.VADDPD(s.low, s.high, s.high)
	b.VADDPD(f.toFloat(start, s.low), s.high, s.high)
	f.reduce(s.high)
	f.finish(s.high)
	f.store(s.high, to)
	f.release(s.low)
}

// pointer loads the data pointer of the slice at m, moved on by offset.
func pointer(m operand.Mem, offset reg.Register) operand.Mem {
	p := b.GP64()
	b.MOVQ(m, p)
	return indexed(p, offset)
}

// masked returns base moved on by offset & mask. A mask of zero makes a whole
// vector of zeros out of one short block.
func masked(base, offset, mask reg.Register) operand.Mem {
	p := b.GP64()
	b.MOVQ(offset, p)
	b.ANDQ(mask, p)
	return indexed(base, p)
}

const sliceSize = 24

func (s isa) mulSum() {
	const unroll = 2
	f := s.begin("mulSum", "out0, out1, start0, start1 *uint64, startMask int, factors *[]uint64, pairs *[2][]uint64, terms, size int",
		"sets out = start + Σ factors[j]·pairs[j], for 1 to 8 terms.")
	factors, pairs, terms := parameter("factors"), parameter("pairs"), parameter("terms")
	b.IMUL3Q(operand.U8(sliceSize), terms, terms)
	loop("next", parameter("size"), unroll*f.size(), func(i reg.Register) {
		var sums [2][unroll]exactSum
		for part := range sums {
			for u := range unroll {
				sums[part][u] = f.newSum()
			}
		}
		loop("term", terms, sliceSize, func(j reg.Register) {
			factor, pair := pointer(indexed(factors, j), i), operand.Mem{Base: pairs, Index: j, Scale: 2}
			parts := [2]operand.Mem{pointer(pair, i), pointer(pair.Offset(sliceSize), i)}
			for u := range unroll {
				for _, stream := range []operand.Mem{factor, parts[0], parts[1]} {
					if u*f.size()%64 == 0 {
						b.PREFETCHT0(stream.Offset(256 + u*f.size()))
					}
				}
				x := f.toFloat(factor.Offset(u*f.size()), f.take())
				for part := range sums {
					y := f.toFloat(parts[part].Offset(u*f.size()), f.take())
					f.addProduct(sums[part][u], x, y)
					f.release(y)
				}
				f.release(x)
			}
		})
		for part, suffix := range []string{"0", "1"} {
			start, out := masked(parameter("start"+suffix), i, parameter("startMask")), indexed(parameter("out"+suffix), i)
			for u := range unroll {
				f.storeSum(sums[part][u], start.Offset(u*f.size()), out.Offset(u*f.size()))
			}
		}
	})
	f.end()
}

// overTerms calls body with each term's scalar and vectors, as floats.
func (f *function) overTerms(i reg.Register, unroll int, body func(u int, scalar, x vec)) {
	scalars, vectors, terms := parameter("scalars"), parameter("vectors"), parameter("terms")
	loop("term", terms, 1, func(j reg.Register) {
		scalar := f.broadcast(operand.Mem{Base: scalars, Index: j, Scale: 8})
		from := pointer(at(vectors), i)
		b.ADDQ(operand.U8(sliceSize), vectors)
		for u := range unroll {
			x := f.toFloat(from.Offset(u*f.size()), f.take())
			body(u, scalar, x)
			f.release(x)
		}
		f.release(scalar)
	})
}

func (s isa) combine() {
	const unroll = 4
	f := s.begin("combine", "out, start *uint64, startMask int, scalars *float64, vectors *[]uint64, terms, size int",
		"sets out = start + Σ scalars[j]·vectors[j], for 1 to 8 terms.")
	out := parameter("out")
	loop("next", parameter("size"), unroll*f.size(), func(i reg.Register) {
		var sums [unroll]exactSum
		for u := range sums {
			sums[u] = f.newSum()
		}
		f.overTerms(i, unroll, func(u int, scalar, x vec) { f.addProduct(sums[u], scalar, x) })
		start := masked(parameter("start"), i, parameter("startMask"))
		for u, sum := range sums {
			f.storeSum(sum, start.Offset(u*f.size()), indexed(out, i).Offset(u*f.size()))
		}
	})
	f.end()
}

func (s isa) quotient() {
	const unroll = 4
	f := s.begin("quotient", "out *uint64, scalars *float64, vectors *[]uint64, terms, size int",
		"sets out to Σ scalars[j]·vectors[j], rounded. It uses only the magic number of c.")
	out := parameter("out")
	loop("next", parameter("size"), unroll*f.size(), func(i reg.Register) {
		var sums [unroll]vec
		for u := range sums {
			sums[u] = f.zero()
		}
		f.overTerms(i, unroll, func(u int, scalar, x vec) { b.VFMADD231PD(scalar, x, sums[u]) })
		for u, sum := range sums {
			f.toInteger(sum)
			f.store(sum, indexed(out, i).Offset(u*f.size()))
		}
	})
	f.end()
}

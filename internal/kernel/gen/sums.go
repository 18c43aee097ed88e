package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// elementwise writes the loop that sets out to op of the vector x.
func (f *function) elementwise(op func(x vec, i reg.Register)) {
	out, in := parameter("out"), parameter("x")
	loop("next", parameter("size"), f.size(), func(i reg.Register) {
		x := f.load(indexed(in, i))
		op(x, i)
		f.store(x, indexed(out, i))
	})
	f.end()
}

// conversions rely on the low 51 bits of the magic number: they are zero, and
// each is worth exactly its integer value.
func (s isa) conversions() {
	f := s.begin("import", "out, x *uint64, size int", "turns size bytes of integers into reduced floats.")
	f.elementwise(func(x vec, _ reg.Register) {
		b.VORPD(f.magic, x, x)
		b.VSUBPD(f.magic, x, x)
		f.reduce(x)
	})

	const lessThan = 0x11
	f = s.begin("export", "out, x *uint64, size int", "turns size bytes of reduced floats into integers.")
	zero, correction := f.zero(), f.take()
	f.elementwise(func(x vec, _ reg.Register) {
		if f.wide() {
			b.VCMPPD(operand.U8(lessThan), zero, x, reg.K1)
			b.VADDPD(f.q, x, reg.K1, x)
		} else {
			b.VCMPPD(operand.U8(lessThan), zero, x, correction)
			b.VANDPD(f.q, correction, correction)
			b.VADDPD(correction, x, x)
		}
		b.VADDPD(f.magic, x, x)
		b.VXORPD(f.magic, x, x)
	})
}

func (s isa) addOrSub(name string, instruction func(...operand.Op)) {
	f := s.begin(name, "out, x, y *uint64, size int", "works on size bytes.")
	y := parameter("y")
	f.elementwise(func(x vec, i reg.Register) {
		instruction(indexed(y, i), x, x)
		f.reduce(x)
	})
}

// An exactSum holds a reduced value plus up to eight products of them, as
// high − 1.5·2^102 + low. The products come to less than ±2^101, so the last
// place of high stays at 2^50, and each leaves at most ±2^49 for low.
type exactSum struct{ high, low vec }

func (f *function) newSum(start operand.Mem) exactSum {
	return exactSum{f.load(f.constant(carryRow)), f.load(start)}
}

func (f *function) addProduct(s exactSum, x, y vec) {
	rest := f.load(s.high)
	b.VFMADD231PD(x, y, s.high)
	b.VSUBPD(s.high, rest, rest)
	b.VFMADD231PD(x, y, rest)
	b.VADDPD(rest, s.low, s.low)
	f.release(rest)
}

// storeSums reduces the sums step by step, so that their latencies overlap.
func (f *function) storeSums(sums []exactSum, to func(i int) operand.Mem) {
	for _, s := range sums {
		b.VSUBPD(f.constant(carryRow), s.high, s.high)
		f.reduce(s.high)
	}
	for i, s := range sums {
		b.VADDPD(s.low, s.high, s.high)
		f.reduce(s.high)
		f.store(s.high, to(i))
		f.release(s.low)
	}
}

// pointer loads the data pointer of the slice at m, moved on by offset.
func pointer(m operand.Mem, offset reg.Register) operand.Mem {
	p := b.GP64()
	b.MOVQ(m, p)
	return indexed(p, offset)
}

// start returns the named parameter moved on by offset & startMask. A mask of
// zero makes a whole vector of zeros out of one short block.
func start(name string, offset reg.Register) operand.Mem {
	masked := parameter("startMask")
	b.ANDQ(offset, masked)
	return indexed(parameter(name), masked)
}

const (
	sliceSize = 24
	cacheLine = 64
	// lookAhead is how far ahead a sum fetches. It reads more streams than the
	// processor follows by itself.
	lookAhead = 6 * cacheLine
)

func (f *function) prefetch(stream operand.Mem, vectors int) {
	for offset := 0; offset < vectors*f.size(); offset += cacheLine {
		b.PREFETCHT0(stream.Offset(lookAhead + offset))
	}
}

func (s isa) mulSum() {
	const unroll = 2
	f := s.begin("mulSum", "out0, out1, start0, start1 *uint64, startMask int, factors *[]uint64, pairs *[2][]uint64, terms, size int",
		"sets out = start + Σ factors[j]·pairs[j], for 1 to 8 terms.")
	factors, pairs, terms := parameter("factors"), parameter("pairs"), parameter("terms")
	out := [2]reg.Register{parameter("out0"), parameter("out1")}
	b.IMUL3Q(operand.U8(sliceSize), terms, terms)
	loop("next", parameter("size"), unroll*f.size(), func(i reg.Register) {
		var sums []exactSum
		for _, name := range []string{"start0", "start1"} {
			from := start(name, i)
			for u := range unroll {
				sums = append(sums, f.newSum(from.Offset(u*f.size())))
			}
		}
		loop("term", terms, sliceSize, func(j reg.Register) {
			factor, pair := pointer(indexed(factors, j), i), operand.Mem{Base: pairs, Index: j, Scale: 2}
			parts := [2]operand.Mem{pointer(pair, i), pointer(pair.Offset(sliceSize), i)}
			for _, stream := range []operand.Mem{factor, parts[0], parts[1]} {
				f.prefetch(stream, unroll)
			}
			for u := range unroll {
				x := f.load(factor.Offset(u * f.size()))
				for part, from := range parts {
					y := f.load(from.Offset(u * f.size()))
					f.addProduct(sums[part*unroll+u], x, y)
					f.release(y)
				}
				f.release(x)
			}
		})
		f.storeSums(sums, func(k int) operand.Mem { return indexed(out[k/unroll], i).Offset(k % unroll * f.size()) })
	})
	f.end()
}

// overTerms calls body with each term's scalar and its next few vectors.
func (f *function) overTerms(i reg.Register, unroll int, body func(u int, scalar, x vec)) {
	scalars, vectors, terms := parameter("scalars"), parameter("vectors"), parameter("terms")
	loop("term", terms, 1, func(j reg.Register) {
		scalar := f.broadcast(operand.Mem{Base: scalars, Index: j, Scale: 8})
		from := pointer(at(vectors), i)
		b.ADDQ(operand.U8(sliceSize), vectors)
		f.prefetch(from, unroll)
		for u := range unroll {
			x := f.load(from.Offset(u * f.size()))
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
		sums, from := make([]exactSum, unroll), start("start", i)
		for u := range sums {
			sums[u] = f.newSum(from.Offset(u * f.size()))
		}
		f.overTerms(i, unroll, func(u int, scalar, x vec) { f.addProduct(sums[u], scalar, x) })
		f.storeSums(sums, func(u int) operand.Mem { return indexed(out, i).Offset(u * f.size()) })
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
			b.VADDPD(f.magic, sum, sum)
			b.VSUBPD(f.magic, sum, sum)
			f.store(sum, indexed(out, i).Offset(u*f.size()))
		}
	})
	f.end()
}

package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// permute loads the whole vector that holds a group's first source, and shuffles
// it. AVX2 can do that only by halves of values: value k is halves 2k and 2k+1.
func (s isa) permute() {
	f := s.begin("permute", "out, in *uint64, from *uint16, mask, size int",
		"sets size bytes of out. mask keeps the sources within in. It does not depend on c.")
	out, in, from, mask := parameter("out"), parameter("in"), parameter("from"), parameter("mask")
	b.ANDQ(operand.I8(-s.lanes), mask)
	upperOne := f.take()
	if !f.wide() {
		b.VPCMPEQD(upperOne, upperOne, upperOne)
		b.VPSRLQ(operand.U8(63), upperOne, upperOne)
		b.VPSLLQ(operand.U8(32), upperOne, upperOne)
	}
	loop("next", parameter("size"), f.size(), func(i reg.Register) {
		first, x, upper := b.GP64(), f.take(), f.take()
		b.MOVWQZX(at(from), first)
		b.ANDQ(mask, first)
		b.VPMOVZXWQ(at(from), x)
		source := operand.Mem{Base: in, Index: first, Scale: 8}
		if f.wide() {
			b.VPERMPD(source, x, x)
		} else {
			b.VPADDQ(x, x, x)
			b.VPSLLQ(operand.U8(32), x, upper)
			b.VPOR(upperOne, x, x)
			b.VPOR(upper, x, x)
			b.VPERMPS(source, x, x)
		}
		f.store(x, indexed(out, i))
		b.ADDQ(operand.U8(2*s.lanes), from)
	})
	f.end()
}

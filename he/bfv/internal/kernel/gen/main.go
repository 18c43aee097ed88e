// Command gen writes the vector kernels, for AVX2 and for AVX-512 from the same
// description. Run it with go generate.
//
// The kernels compute on integers held in float64 lanes, because a fused
// multiply-add gives the exact low half of a 100-bit product, and both
// instruction sets have one. Comments give the bounds that keep every step
// exact, in units of the modulus q < 2^50. A reduced value is within ±q/2, give
// or take 2.
package main

import (
	b "github.com/mmcloughlin/avo/build"
)

func main() {
	b.ConstraintExpr("amd64,!purego")
	for _, set := range []isa{{"AVX2", 4}, {"AVX512", 8}} {
		set.conversions()
		set.addOrSub("add", b.VADDPD)
		set.addOrSub("sub", b.VSUBPD)
		set.mulSum()
		set.combine()
		set.quotient()
		set.permute()
		set.forwardPass("forwardFirst", true)
		set.forwardPass("forwardPass", false)
		set.forwardTail()
		for _, small := range []bool{false, true} {
			set.backwardHead(small)
			set.backwardPass(small)
			set.backwardLast(small)
		}
	}
	b.Generate()
}

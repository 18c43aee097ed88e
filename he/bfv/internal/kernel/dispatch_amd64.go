//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// detect honours GODEBUG=cpu.avx512f=off and cpu.avx2=off.
func detect() instructionSet {
	switch x := cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return portable
	case x.HasAVX512F && x.HasAVX512DQ:
		return avx512
	default:
		return avx2
	}
}

// pick returns the kernel of the active instruction set.
func pick[F any](forAVX2, forAVX512 F) F {
	if active == avx512 {
		return forAVX512
	}
	return forAVX2
}

// exactTerms is how many products the vector code sums without rounding.
const exactTerms = 8

// zeros is what a sum starts from under a mask of 0.
var zeros [32]uint64

func (m *Modulus) toWorking(out, in []uint64) {
	if active == portable {
		copy(out, in)
		return
	}
	pick(importAVX2, importAVX512)(&m.lanes, &out[0], &in[0], 8*len(out))
}

func (m *Modulus) fromWorking(out, in []uint64) {
	if active == portable {
		copy(out, in)
		return
	}
	pick(exportAVX2, exportAVX512)(&m.lanes, &out[0], &in[0], 8*len(out))
}

func (m *Modulus) add(out, a, b []uint64) {
	if active == portable {
		m.addPortable(out, a, b)
		return
	}
	pick(addAVX2, addAVX512)(&m.lanes, &out[0], &a[0], &b[0], 8*len(out))
}

func (m *Modulus) sub(out, a, b []uint64) {
	if active == portable {
		m.subPortable(out, a, b)
		return
	}
	pick(subAVX2, subAVX512)(&m.lanes, &out[0], &a[0], &b[0], 8*len(out))
}

func start(out []uint64, add bool) (from *uint64, mask int) {
	if add {
		return &out[0], -1
	}
	return &zeros[0], 0
}

func (m *Modulus) mulSum(out Pair, add bool, factors [][]uint64, pairs []Pair) {
	if active == portable {
		m.mulSumPortable(out, add, factors, pairs)
		return
	}
	for j := 0; j < len(factors); j += exactTerms {
		start0, mask := start(out[0], add || j > 0)
		start1, _ := start(out[1], add || j > 0)
		pick(mulSumAVX2, mulSumAVX512)(&m.lanes, &out[0][0], &out[1][0], start0, start1, mask,
			&factors[j], (*[2][]uint64)(&pairs[j]), min(exactTerms, len(factors)-j), 8*len(out[0]))
	}
}

func (m *Modulus) combine(out, scalars []uint64, vectors [][]uint64) {
	if active == portable {
		m.combinePortable(out, scalars, vectors)
		return
	}
	var floats [maxTerms]float64
	for j, c := range scalars {
		floats[j] = m.centred(c)
	}
	for j := 0; j < len(scalars); j += exactTerms {
		from, mask := start(out, j > 0)
		pick(combineAVX2, combineAVX512)(&m.lanes, &out[0], from, mask, &floats[j], &vectors[j], min(exactTerms, len(scalars)-j), 8*len(out))
	}
}

func (m *Modulus) quotient(out []uint64, inverses []float64, vectors [][]uint64) {
	if active == portable {
		quotientPortable(out, inverses, vectors)
		return
	}
	pick(quotientAVX2, quotientAVX512)(&m.lanes, &out[0], &inverses[0], &vectors[0], len(inverses), 8*len(out))
}

func (t *NTT) begin(out, in []uint64, from *Modulus) {
	if active == portable {
		t.beginPortable(out, in, from)
		return
	}
	pick(forwardFirstAVX2, forwardFirstAVX512)(&t.lanes, &out[0], &in[0], &t.forward().passes[0][0], 2*t.n, 8*t.n)
}

// finish goes depth first. Each of the four kernels that work on the one block fetches
// half a block of ahead.
func (t *NTT) finish(out []uint64, at int, ahead Pair, reduced bool) {
	if active == portable {
		t.finishPortable(out, at, reduced)
		return
	}
	r, pass, tail := t.forward(), pick(forwardPassAVX2, forwardPassAVX512), pick(forwardTailAVX2, forwardTailAVX512)
	inner := len(r.passes) - 3
	if block := 4 * Block; inner > 1 && at%block == 0 {
		pass(&t.lanes, &out[at], &out[at], &r.passes[1][3*at/block], 2*block, 8*block, &out[at])
	}
	for k, next := range [...]*uint64{&ahead[0][0], &ahead[0][Block/2], &ahead[1][0]} {
		block := Block >> (2 * k)
		pass(&t.lanes, &out[at], &out[at], &r.passes[inner+k][3*at/block], 2*block, 8*Block, next)
	}
	tail(&t.lanes, &out[at], &out[at], &r.innermost[active]()[at/16*15], 8*Block, &ahead[1][Block/2])
}

// invert is the transform in reverse.
func (t *NTT) invert(out, in []uint64, scale uint64) {
	if active == portable {
		t.invertPortable(out, in, scale)
		return
	}
	r, pass, head := t.backward(), pick(backwardPassAVX2, backwardPassAVX512), pick(backwardHeadAVX2, backwardHeadAVX512)
	finish := pick(backwardLastAVX2, backwardLastAVX512)
	if t.q < smallModulus {
		head = pick(backwardHeadSmallAVX2, backwardHeadSmallAVX512)
		pass = pick(backwardPassSmallAVX2, backwardPassSmallAVX512)
		finish = pick(backwardLastSmallAVX2, backwardLastSmallAVX512)
	}
	for at := 0; at < t.n; at += Block {
		head(&t.lanes, &out[at], &in[at], &r.innermost[active]()[at/16*15], 8*Block)
		for k := len(r.passes) - 1; k > 0; k-- {
			if block, end := t.n>>(2*k), at+Block; end&(block-1) == 0 {
				first := end - max(block, Block)
				pass(&t.lanes, &out[first], &out[first], &r.passes[k][3*first/block], 2*block, 8*(end-first))
			}
		}
	}
	last := [3]float64{t.centred(t.Mul(r.powers[1], scale)), r.passes[0][1], r.passes[0][2]}
	var scales [8]float64
	for i := range scales {
		scales[i] = t.centred(scale)
	}
	finish(&t.lanes, &out[0], &out[0], &last[0], 2*t.n, 8*t.n, &scales)
}

func permute(out, in []uint64, from []uint16) {
	if active == portable {
		permutePortable(out, in, from)
		return
	}
	pick(permuteAVX2, permuteAVX512)(&noLanes, &out[0], &in[0], &from[0], len(in)-1, 8*len(out))
}

// noLanes stands for the constants of a kernel that uses none.
var noLanes [4][8]float64

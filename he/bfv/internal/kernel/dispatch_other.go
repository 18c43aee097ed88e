//go:build !amd64 || purego

package kernel

func detect() instructionSet { return portable }

func (*Modulus) toWorking(out, in []uint64) { copy(out, in) }

func (*Modulus) fromWorking(out, in []uint64) { copy(out, in) }

func (m *Modulus) add(out, a, b []uint64) { m.addPortable(out, a, b) }

func (m *Modulus) sub(out, a, b []uint64) { m.subPortable(out, a, b) }

func (m *Modulus) mulSum(out Pair, add bool, factors [][]uint64, pairs []Pair) {
	m.mulSumPortable(out, add, factors, pairs)
}

func (m *Modulus) combine(out, scalars []uint64, vectors [][]uint64) {
	m.combinePortable(out, scalars, vectors)
}

func (*Modulus) quotient(out []uint64, inverses []float64, vectors [][]uint64) {
	quotientPortable(out, inverses, vectors)
}

func (t *NTT) begin(out, in []uint64, from *Modulus) { t.beginPortable(out, in, from) }

func (t *NTT) finish(out []uint64, at int, _ Pair, reduced bool) { t.finishPortable(out, at, reduced) }

func (t *NTT) invert(out, in []uint64, scale uint64) { t.invertPortable(out, in, scale) }

func permute(out, in []uint64, from []uint16) { permutePortable(out, in, from) }

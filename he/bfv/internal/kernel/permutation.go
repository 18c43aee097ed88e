package kernel

// A Permutation reorders the values of a vector.
type Permutation struct{ from []uint16 }

// NewPermutation returns the one that takes value i from place from[i]. The length
// is a power of two up to 2^16. Each aligned group of four places, and of eight, must
// come from one such group, as in the automorphisms of a transformed polynomial.
// It panics otherwise.
func NewPermutation(from []uint64) Permutation {
	checkLengths(from)
	n, p := uint64(len(from)), Permutation{make([]uint16, len(from))}
	for i, k := range from {
		if n&(n-1) != 0 || n > 1<<16 || k >= n || k/4 != from[i&^3]/4 || k/8 != from[i&^7]/8 {
			panic("kernel: unsupported permutation")
		}
		p.from[i] = uint16(k)
	}
	return p
}

// Apply sets out to the reordered values of in, which is another vector.
func (p Permutation) Apply(out, in []uint64) {
	if len(out) != len(p.from) || len(in) != len(p.from) {
		panic("kernel: bad vector length")
	}
	permute(out, in, p.from)
}

func permutePortable(out, in []uint64, from []uint16) {
	for i := 0; i < len(from); i += 4 {
		to, at := out[i:i+4:i+4], from[i:i+4:i+4]
		to[0], to[1], to[2], to[3] = in[at[0]], in[at[1]], in[at[2]], in[at[3]]
	}
}

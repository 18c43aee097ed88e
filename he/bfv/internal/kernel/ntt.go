package kernel

import (
	"math/bits"
	"sync"
)

// An NTT is the negacyclic transform modulo a prime, with its output in
// bit-reversed order, as Lattigo has it.
type NTT struct {
	*Modulus
	n int
	// nInverse is 1/n.
	nInverse          uint64
	forward, backward func() *roots
	// The portable code has its own tables. Each is made on first use.
	forwardSplits, backwardSplits func() [][]split
}

// roots has the powers of a root of unity in bit-reversed order, and the same
// again as centred floats, in the order in which the vector code reads them.
type roots struct {
	powers []uint64
	// passes[k] has three for each of the 4^k blocks of pass k.
	passes [][]float64
	// innermost has, for each instruction set, fifteen for each block of 16 values.
	innermost [avx512 + 1]func() []float64
}

// Block is the number of values on which the inner passes run in turn.
const Block = 1024

// smallModulus bounds the moduli that have a cheaper inverse transform.
const smallModulus = 1 << 21

// maxStages is as many as the portable code can do without reducing.
const (
	maxStages = 64 - MaxBits
	maxLength = 1 << maxStages
)

// NewNTT prepares transforms of length n, which is 4,096 or 16,384. root has
// order 2n.
func NewNTT(m *Modulus, n int, root uint64) *NTT {
	if (n != maxLength && n != maxLength/4) || m.Pow(root, uint64(n)) != m.q-1 {
		panic("kernel: unsupported transform")
	}
	return &NTT{
		Modulus:  m,
		n:        n,
		nInverse: m.Inverse(uint64(n)),
		forward:  sync.OnceValue(func() *roots { return m.newRoots(n, root) }),
		backward: sync.OnceValue(func() *roots { return m.newRoots(n, m.Inverse(root)) }),

		forwardSplits:  sync.OnceValue(func() [][]split { return m.newSplits(m.powers(n, root)) }),
		backwardSplits: sync.OnceValue(func() [][]split { return m.newSplits(m.powers(n, m.Inverse(root))) }),
	}
}

func (m *Modulus) centred(x uint64) float64 {
	if x > m.q/2 {
		return -float64(m.q - x)
	}
	return float64(x)
}

// powers returns the first n powers of root, in bit-reversed order.
func (m *Modulus) powers(n int, root uint64) []uint64 {
	powers, power := make([]uint64, n), uint64(1)
	for i := range uint(n) {
		powers[bits.Reverse(i)>>(bits.LeadingZeros(uint(n))+1)] = power
		power = m.Mul(power, root)
	}
	return powers
}

func (m *Modulus) newRoots(n int, root uint64) *roots {
	r := &roots{powers: m.powers(n, root)}
	// Block i of a stage splits into blocks 2i and 2i+1 of the next.
	add := func(list []float64, blocks ...int) []float64 {
		for _, i := range blocks {
			list = append(list, m.centred(r.powers[i]))
		}
		return list
	}
	for blocks := 1; blocks < n/16; blocks *= 4 {
		var pass []float64
		for i := blocks; i < 2*blocks; i++ {
			pass = add(pass, i, 2*i, 2*i+1)
		}
		r.passes = append(r.passes, pass)
	}
	innermost := func(lastStage ...int) func() []float64 {
		return sync.OnceValue(func() []float64 {
			list := make([]float64, 0, n/16*15)
			for i := n / 16; i < n/8; i++ {
				list = add(list, i, 2*i, 2*i+1, 4*i, 4*i+1, 4*i+2, 4*i+3)
				for _, k := range lastStage {
					list = add(list, 8*i+k)
				}
			}
			return list
		})
	}
	r.innermost[avx2], r.innermost[avx512] = innermost(0, 2, 4, 6, 1, 3, 5, 7), innermost(0, 1, 2, 3, 4, 5, 6, 7)
	return r
}

func (t *NTT) check(out, in []uint64) {
	if len(out) != t.n || len(in) != t.n {
		panic("kernel: bad vector length")
	}
}

// Forward transforms coefficients that are residues modulo from, each taken
// between −from/2 and from/2. from is below twice the modulus.
func (t *NTT) Forward(out, in []uint64, from *Modulus) {
	t.Begin(out, in, from)
	for at := 0; at < t.n; at += Block {
		t.finish(out, at, Pair{out[at:], out[at:]}, true)
	}
}

// Begin is the first part of Forward. Finish does the rest block by block, so that
// the caller can use each block while it is in the cache.
func (t *NTT) Begin(out, in []uint64, from *Modulus) {
	t.check(out, in)
	t.begin(out, in, from)
}

// Finish completes the Block values of out that start at a place. Call it for each block
// in order. Meanwhile it fetches a block of each of ahead into the cache, since a transform
// leaves the memory idle. The values need not be reduced: they serve only as factors of
// MulSum and MulAdd, or as what MulAdd adds to.
func (t *NTT) Finish(out []uint64, at int, ahead Pair) {
	if len(out) != t.n || at%Block != 0 {
		panic("kernel: bad block")
	}
	t.finish(out, at, ahead, false)
}

// Backward sets out to the coefficients of in, times scale.
func (t *NTT) Backward(out, in []uint64, scale uint64) {
	t.check(out, in)
	t.invert(out, in, t.Mul(scale, t.nInverse))
}

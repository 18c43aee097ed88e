package she

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hetest"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

var (
	fullSize = Backend{KeyDir: "testdata"}
	small    = Backend{PrimeBits: minPrimeBits}

	paperCircuit  = he.Circuit{Table: 640, Depth: 4, Degree: 14, Buckets: 2048, Shares: 4096, Shuffle: true}
	digitsCircuit = he.Circuit{Table: 32, Depth: 5, Degree: 32, Terms: 8192, Buckets: 2048, Shares: 4096, Shuffle: true}
)

// A rig is both sides of a scheme. Its methods fail the test on an error.
type rig struct {
	tb   testing.TB
	key  *secretKey
	eval *evaluator
}

func newRig(tb testing.TB, b Backend, c he.Circuit) rig {
	s, err := b.New(c)
	require.NoError(tb, err)
	key, err := s.GenerateKey(tb.Context())
	require.NoError(tb, err)
	eval, err := s.NewEvaluator(key.PublicKey())
	require.NoError(tb, err)
	return rig{tb, key.(*secretKey), eval.(*evaluator)}
}

func (r rig) must(v he.Ciphertext, err error) he.Ciphertext {
	r.tb.Helper()
	require.NoError(r.tb, err)
	return v
}

func (r rig) encrypt(values ...uint32) []byte {
	data, err := r.key.Encrypt(values)
	require.NoError(r.tb, err)
	return data
}

func (r rig) input(values ...uint32) he.Ciphertext {
	return r.must(r.eval.Load(he.Input, r.encrypt(values...), len(values)))
}

func (r rig) seal(f he.Form, v he.Ciphertext) []byte {
	data, err := r.eval.Seal(r.tb.Context(), f, v)
	require.NoError(r.tb, err)
	return data
}

func (r rig) reveal(v he.Ciphertext) []uint32 {
	values, err := r.key.Decrypt(r.seal(he.Result, v), v.Len())
	require.NoError(r.tb, err)
	return values
}

func (r rig) lookUp(v he.Ciphertext, index []int32, weight []uint32) he.Ciphertext {
	table, err := r.eval.NewTable(r.tb.Context(), v)
	require.NoError(r.tb, err)
	out, err := r.eval.LookUp(r.tb.Context(), he.Read{Table: table, Index: index, Weight: weight})
	require.NoError(r.tb, err)
	return out[0]
}

func TestConformance(t *testing.T) { hetest.Run(t, fullSize) }

func TestSizes(t *testing.T) {
	for c, want := range map[he.Circuit]string{
		{Depth: 3}:    "L of 160 bits, r of 160 bits",
		paperCircuit:  "L of 160 bits, r of 100 bits",
		digitsCircuit: "L of 57 bits, r of 32 bits",
	} {
		s, err := Backend{}.New(c)
		require.NoError(t, err)
		require.Contains(t, s.Info().Parameters, "p and q of 4096 bits, "+want)
	}
	for _, c := range []he.Circuit{{Depth: 6}, {Depth: 24}, {Degree: 1 << 30}} {
		_, err := Backend{}.New(c)
		require.ErrorIs(t, err, he.ErrCircuit)
	}
	for _, bits := range []int{-64, 448, 1000, 8192} {
		_, err := Backend{PrimeBits: bits}.New(he.Circuit{})
		require.ErrorContains(t, err, "prime size")
	}
}

// Squaring stays right, and within its tracked bound, until it is refused.
func TestBudget(t *testing.T) {
	r := newRig(t, fullSize, digitsCircuit)
	v, want := r.must(r.eval.Sub(r.input(1, 5), r.input(3, 2))), []uint32{hecheck.Modulus - 2, 3}
	for range digitsCircuit.Depth {
		v = r.must(r.eval.Mul(t.Context(), v, v))
		for i, m := range want {
			want[i] = uint32(uint64(m) * uint64(m) % hecheck.Modulus)
		}
		require.Equal(t, want, r.reveal(v))
		c, bound, err := r.eval.open(t.Context(), v)
		require.NoError(t, err)
		require.Negative(t, r.key.noise(c.at(0)).CmpAbs(bound))
	}
	_, err := r.eval.Mul(t.Context(), v, v)
	require.ErrorIs(t, err, he.ErrBudget)
}

func TestResultIsFlooded(t *testing.T) {
	r := newRig(t, fullSize, paperCircuit)
	const n = 64
	sealed := r.seal(he.Result, r.must(r.eval.Constant(make([]uint32, n))))
	values, ok := r.key.parseVector(he.Result, sealed, n)
	require.True(t, ok)
	largest := 0
	for _, c := range values {
		largest = max(largest, r.key.noise(c).BitLen())
	}
	require.GreaterOrEqual(t, largest, r.key.resultBound.BitLen()+floodBits)
}

func TestReduce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	n := newRig(t, fullSize, he.Circuit{}).key.n
	mod, s := newModulus(n), new(scratch)
	for words := range 3 * len(n.Bits()) {
		random, ones := make([]big.Word, words), make([]big.Word, words)
		for i := range random {
			random[i], ones[i] = big.Word(rng.Uint64()), ^big.Word(0)
		}
		for _, x := range []*big.Int{new(big.Int).SetBits(random), new(big.Int).SetBits(ones)} {
			want := new(big.Int).Mod(x, n)
			require.Zero(t, want.Cmp(mod.reduce(x, s)), "%d words", words)
		}
	}
}

func TestResidueSystemAtItsLimits(t *testing.T) {
	n := newRig(t, fullSize, he.Circuit{}).key.n
	system := newResidueSystem(n)
	for _, x := range []*big.Int{big.NewInt(0), big.NewInt(1), new(big.Int).Sub(n, big.NewInt(1))} {
		const count = 2*maxProducts + 1
		v := &vector{column: newColumn([]*big.Int{x}), by: []int32{1}}
		add, err := system.adder(t.Context(), v, []uint32{1})
		require.NoError(t, err)
		got := make([]big.Int, 1)
		add(got, make([]int32, count), new(scratch))
		want := times(new(big.Int).Mul(x, x), count)
		require.Zero(t, want.Mod(want, n).Cmp(got[0].Mod(&got[0], n)))
	}
}

// Few records take the path of whole products, and many the residue system
// unless their weights forbid it.
func TestAccumulatePendingProduct(t *testing.T) {
	const side, buckets = 40, 6
	for _, test := range []struct {
		records  int
		weights  uint32
		residues bool
	}{{30, 2, false}, {1500, 2, true}, {1500, hecheck.Modulus, false}} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(3, 4))
			r := newRig(t, fullSize, he.Circuit{Table: side, Depth: 1, Buckets: buckets})
			used, system := false, r.eval.residues
			r.eval.residues = func() *residueSystem { used = true; return system() }

			table := make([]uint32, side)
			for i := range table {
				table[i] = rng.Uint32N(hecheck.Modulus)
			}
			n := test.records
			groups, index, weights := make([]he.Group, n), make([]int32, 2*n), make([]uint32, n)
			want := make([]uint32, buckets)
			for i := range groups {
				x, y, b, w := rng.Int32N(side), rng.Int32N(side), rng.Int32N(buckets), rng.Uint32N(test.weights)
				groups[i], index[i], index[n+i], weights[i] = he.Group{Bucket: b, Records: 1}, x, y, w
				want[b] = uint32((uint64(want[b]) + uint64(table[x])*uint64(table[y])*uint64(w)) % hecheck.Modulus)
			}

			acc := r.eval.NewAccumulator()
			plan, err := acc.Plan(groups)
			require.NoError(t, err)
			v := r.lookUp(r.input(table...), index, nil)
			v = r.must(r.eval.Mul(t.Context(), v, r.must(r.eval.Swap(v))))
			require.NoError(t, acc.Add(t.Context(), plan[0], v, [][]uint32{weights}))
			require.Equal(t, want, r.reveal(r.must(acc.Sum(t.Context()))))
			require.Equal(t, test.residues, used)
		})
	}
}

package hetest

import (
	"hash/crc64"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// A suite makes each key when a subtest first needs it.
type suite struct {
	backend he.Backend
	keys    map[keyName]*keyed
}

type keyName struct {
	circuit he.Circuit
	number  int
}

type keyed struct {
	circuit he.Circuit
	scheme  he.Scheme
	key     he.SecretKey
	eval    he.Evaluator
	modulus uint32
}

// A rig runs each operation twice: on the backend and on plain integers.
type rig struct {
	*keyed
	t   *testing.T
	rng *rand.Rand
}

// A vector is a ciphertext and the values that it should hold.
type vector struct {
	he.Ciphertext
	want []uint32
}

// A table is a look-up table and the values that it should hold.
type table struct {
	he.Table
	want []uint32
}

func (s *suite) rig(t *testing.T, c he.Circuit) *rig {
	t.Helper()
	return s.rigWithKey(t, keyName{circuit: c})
}

func (s *suite) rigWithKey(t *testing.T, name keyName) *rig {
	t.Helper()
	if s.keys[name] == nil {
		scheme, err := s.backend.New(name.circuit)
		require.NoError(t, err)
		key, err := scheme.GenerateKey(t.Context())
		require.NoError(t, err)
		require.Equal(t, scheme.KeySize(), len(key.PublicKey()), "size of the public key")

		// The evaluating party derives its scheme on its own.
		remote, err := s.backend.New(name.circuit)
		require.NoError(t, err)
		eval, err := remote.NewEvaluator(slices.Clone(key.PublicKey()))
		require.NoError(t, err)
		s.keys[name] = &keyed{name.circuit, scheme, key, eval, scheme.Info().Modulus}
	}
	seed := crc64.Checksum([]byte(t.Name()), crc64.MakeTable(crc64.ECMA))
	return &rig{s.keys[name], t, rand.New(rand.NewPCG(seed, uint64(name.number)))}
}

// edges returns the values at which reduction or centring could go wrong.
func (r *rig) edges() []uint32 {
	return []uint32{0, 1, r.modulus / 2, r.modulus/2 + 1, r.modulus - 1}
}

// random returns n values, about a quarter of them edges.
func (r *rig) random(n int) []uint32 {
	values, edges := make([]uint32, n), r.edges()
	for i := range values {
		values[i] = r.rng.Uint32N(r.modulus)
		if r.rng.IntN(4) == 0 {
			values[i] = edges[r.rng.IntN(len(edges))]
		}
	}
	return values
}

func (r *rig) plus(x, y uint32) uint32  { return (x + y) % r.modulus }
func (r *rig) minus(x, y uint32) uint32 { return r.plus(x, r.modulus-y) }
func (r *rig) times(x, y uint32) uint32 { return uint32(uint64(x) * uint64(y) % uint64(r.modulus)) }

func zip(x, y []uint32, op func(x, y uint32) uint32) []uint32 {
	out := make([]uint32, len(x))
	for i := range out {
		out[i] = op(x[i], y[i])
	}
	return out
}

// expect pairs the outcome of an operation with the values it should hold.
func (r *rig) expect(want []uint32, c he.Ciphertext, err error) vector {
	r.t.Helper()
	require.NoError(r.t, err)
	require.Equal(r.t, len(want), c.Len(), "length of the vector")
	return vector{c, want}
}

func (r *rig) encrypt(values []uint32) []byte {
	r.t.Helper()
	data, err := r.key.Encrypt(values)
	require.NoError(r.t, err)
	require.Equal(r.t, r.scheme.Size(he.Input, len(values)), len(data), "size of an input")
	return data
}

func (r *rig) input(values []uint32) vector {
	r.t.Helper()
	c, err := r.eval.Load(he.Input, r.encrypt(values), len(values))
	return r.expect(values, c, err)
}

func (r *rig) constant(values []uint32) vector {
	r.t.Helper()
	c, err := r.eval.Constant(values)
	return r.expect(values, c, err)
}

func (r *rig) seal(f he.Form, v vector) []byte {
	r.t.Helper()
	data, err := r.eval.Seal(r.t.Context(), f, v.Ciphertext)
	require.NoError(r.t, err)
	require.Equal(r.t, r.scheme.Size(f, v.Len()), len(data), "size of form %d", f)
	return data
}

// share returns v as another evaluator receives it.
func (r *rig) share(v vector) vector {
	r.t.Helper()
	c, err := r.eval.Load(he.Share, r.seal(he.Share, v), v.Len())
	return r.expect(v.want, c, err)
}

func (r *rig) add(a, b vector) vector {
	r.t.Helper()
	c, err := r.eval.Add(a.Ciphertext, b.Ciphertext)
	return r.expect(zip(a.want, b.want, r.plus), c, err)
}

func (r *rig) sub(a, b vector) vector {
	r.t.Helper()
	c, err := r.eval.Sub(a.Ciphertext, b.Ciphertext)
	return r.expect(zip(a.want, b.want, r.minus), c, err)
}

func (r *rig) mul(a, b vector) vector {
	r.t.Helper()
	c, err := r.eval.Mul(r.t.Context(), a.Ciphertext, b.Ciphertext)
	return r.expect(zip(a.want, b.want, r.times), c, err)
}

func (r *rig) swap(v vector) vector {
	r.t.Helper()
	c, err := r.eval.Swap(v.Ciphertext)
	return r.expect(slices.Concat(v.want[v.Len()/2:], v.want[:v.Len()/2]), c, err)
}

func (r *rig) table(v vector) table {
	r.t.Helper()
	prepared, err := r.eval.NewTable(r.t.Context(), v.Ciphertext)
	require.NoError(r.t, err)
	require.Equal(r.t, v.Len(), prepared.Len(), "length of the table")
	return table{prepared, v.want}
}

// A read is an [he.Read] of a table whose values are known.
type read struct {
	table  table
	index  []int32
	weight []uint32
}

func (rd read) want(r *rig) []uint32 {
	want := make([]uint32, len(rd.index))
	for i, index := range rd.index {
		if index != he.None {
			want[i] = rd.table.want[index]
		}
	}
	if rd.weight != nil {
		want = zip(want, rd.weight, r.times)
	}
	return want
}

func (r *rig) lookUp(reads ...read) []vector {
	r.t.Helper()
	asked, wants := make([]he.Read, len(reads)), make([][]uint32, len(reads))
	for k, rd := range reads {
		asked[k] = he.Read{Table: rd.table.Table, Index: rd.index, Weight: rd.weight}
		wants[k] = rd.want(r)
	}
	got, err := r.eval.LookUp(r.t.Context(), asked...)
	require.NoError(r.t, err)
	require.Equal(r.t, len(reads), len(got), "one vector for each read")
	out := make([]vector, len(reads))
	for k := range out {
		out[k] = r.expect(wants[k], got[k], nil)
	}
	return out
}

// check seals each vector as a result and compares what it decrypts to.
func (r *rig) check(vectors ...vector) {
	r.t.Helper()
	for _, v := range vectors {
		r.checkResult(r.seal(he.Result, v), v.want)
	}
}

func (r *rig) checkResult(result []byte, want []uint32) {
	r.t.Helper()
	got, err := r.key.Decrypt(result, len(want))
	require.NoError(r.t, err)
	require.Equal(r.t, len(want), len(got), "number of values decrypted")
	for i := range want {
		if got[i] != want[i] {
			r.t.Fatalf("value %d of %d is %d, want %d", i, len(want), got[i], want[i])
		}
	}
}

package hetest

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

var (
	bulk = he.Circuit{Table: 48, Depth: 2, Degree: 3, Rows: 1, Buckets: 2, Passes: 3, Bundle: 256, Blend: 3}
	// bundleLengths are not all powers of two, and fill more than one of BFV's ciphertexts.
	bundleLengths = []int{48, 48, 2, 16, 34, 6, 48, 18, 2, 2, 2, 2}
)

// bundled returns random tables that have travelled together.
func (r *rig) bundled(lookUps int, lengths ...int) []table {
	r.t.Helper()
	values := make([][]uint32, len(lengths))
	for i, n := range lengths {
		values[i] = r.random(n)
	}
	data, err := he.EncryptBundle(r.t.Context(), r.scheme, r.key, values)
	require.NoError(r.t, err)
	require.Equal(r.t, he.BundleSize(r.scheme, lengths), len(data), "size of a bundle")
	loaded, err := he.LoadBundle(r.t.Context(), r.scheme, r.eval, data, lengths, lookUps)
	require.NoError(r.t, err)
	require.Len(r.t, loaded, len(lengths))
	tables := make([]table, len(loaded))
	for i, one := range loaded {
		require.Equal(r.t, lengths[i], one.Len(), "length of the table")
		tables[i] = table{one, values[i]}
	}
	return tables
}

// The number of look-ups is a hint, under which a backend may prepare in different ways.
func (s *suite) bundle(t *testing.T) {
	for lookUps, lengths := range map[int][]int{0: bundleLengths, 100: {48, 6}, 1 << 30: {34, 16}} {
		t.Run(fmt.Sprint("For", lookUps), func(t *testing.T) {
			r := s.rig(t, bulk)
			for _, tab := range r.bundled(lookUps, lengths...) {
				r.check(r.lookUp(read{tab, r.withinHalves(100, tab.Len()), nil})...)
			}
		})
	}
	require.Empty(t, s.rig(t, bulk).bundled(0))
}

// blended looks up a random blend of n values in each of the tables.
func (r *rig) blended(n, reads int, plain bool, tables ...table) []vector {
	r.t.Helper()
	b := he.Blend{Weight: make([][]uint32, reads)}
	for k := range reads {
		b.Index = append(b.Index, r.withinHalves(n, tables[0].Len()))
		if k > 0 {
			b.Index[k][0], b.Weight[k] = b.Index[0][0], r.random(n)
		}
	}
	if plain {
		b.Plain = r.random(n)
	}
	var asked []he.Table
	for _, tab := range tables {
		asked = append(asked, tab.Table)
	}
	got, err := he.LookUpBlend(r.t.Context(), r.eval, b, asked...)
	require.NoError(r.t, err)
	require.Len(r.t, got, len(tables))
	out := make([]vector, len(tables))
	for i, tab := range tables {
		want := make([]uint32, n)
		copy(want, b.Plain)
		for k, index := range b.Index {
			want = zip(want, read{tab, index, b.Weight[k]}.want(r), r.plus)
		}
		out[i] = r.expect(want, got[i], nil)
	}
	return out
}

func (s *suite) blend(t *testing.T) {
	r := s.rig(t, bulk)
	tables := r.bundled(100, 48, 48, 6)
	r.check(r.blended(100, 3, true, tables[:2]...)...)
	r.check(r.blended(2, 1, false, tables[2])...)
	r.check(r.blended(50, 2, true, r.table(r.input(r.random(10))))...)
}

func (s *suite) sumProducts(t *testing.T) {
	r := s.rig(t, bulk)
	tables := r.bundled(100, 16, 16, 16)
	x, y, z := r.blended(20, 2, true, tables...), r.blended(20, 1, false, tables...), r.blended(20, 2, true, tables...)
	for _, pairs := range []int{1, 3} {
		var a, b []he.Ciphertext
		want := make([]uint32, 20)
		for i := range pairs {
			p := r.mul(x[i], y[i])
			a, b, want = append(a, p.Ciphertext), append(b, z[i].Ciphertext), zip(want, zip(p.want, z[i].want, r.times), r.plus)
		}
		sum, err := he.SumProducts(t.Context(), r.eval, a, b)
		// What an operation returned must not depend on the memory of its operands.
		he.Release(a...)
		r.mul(x[0], z[0])
		r.check(r.expect(want, sum, err))
	}
}

func (s *suite) wideLookUp(t *testing.T) {
	// A backend that is not packed reads a long table as it does a short one.
	sizes := []int{64}
	if s.backend.Traits().Packed {
		sizes = append(sizes, 1024, 1<<15)
	}
	for _, size := range sizes {
		t.Run(fmt.Sprint("Table", size), func(t *testing.T) {
			r := s.rig(t, he.Circuit{Rows: 1, Buckets: 2, Wide: size})
			tab, n := r.table(r.input(r.random(size))), min(size*size/128, 8192)
			// The second has a crowd in a few neighbouring places of one half.
			for _, index := range [][]int32{r.anywhere(n, size), r.anywhere(n, 40), {he.None}} {
				r.check(r.lookUp(read{tab, slices.Repeat(index, 2), nil})...)
			}
		})
	}
}

func (s *suite) bulkRefusals(t *testing.T) {
	r, ctx := s.rig(t, bulk), t.Context()
	data, err := he.EncryptBundle(ctx, r.scheme, r.key, [][]uint32{r.random(6)})
	require.NoError(t, err)
	for _, bad := range [][]byte{nil, data[1:], append(slices.Clone(data), 0)} {
		require.ErrorIs(t, failure(he.LoadBundle(ctx, r.scheme, r.eval, bad, []int{6}, 1)), he.ErrMalformed)
	}
	tab, v, other := r.bundled(1, 6)[0].Table, r.input(r.random(4)).Ciphertext, r.input(r.random(6)).Ciphertext
	blend := func(b he.Blend) error { return failure(he.LookUpBlend(ctx, r.eval, b, tab)) }
	one, ones := [][]int32{{0, 3}}, [][]uint32{nil}
	for name, err := range map[string]error{
		"a table of odd length":     failure(he.EncryptBundle(ctx, r.scheme, r.key, [][]uint32{{1, 2, 3}})),
		"a value above the modulus": failure(he.EncryptBundle(ctx, r.scheme, r.key, [][]uint32{{1, r.modulus}})),
		"no reads":                  blend(he.Blend{}),
		"no weights":                blend(he.Blend{Index: one}),
		"an index outside":          blend(he.Blend{Index: [][]int32{{0, 6}}, Weight: ones}),
		"a short plain vector":      blend(he.Blend{Index: one, Weight: ones, Plain: []uint32{1}}),
		"a large plain value":       blend(he.Blend{Index: one, Weight: ones, Plain: []uint32{1, r.modulus}}),
		"no pairs":                  failure(he.SumProducts(ctx, r.eval, nil, nil)),
		"pairs of two lengths":      failure(he.SumProducts(ctx, r.eval, []he.Ciphertext{v, other}, []he.Ciphertext{v, other})),
	} {
		require.Error(t, err, name)
	}
}

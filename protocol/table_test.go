package protocol

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/field"
)

func TestRootsAreFound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, modulus := range []uint32{testModulus, math.MaxInt32} {
		f := field.New(modulus)
		finder := newRootFinder(f)
		for degree := range maxRoots + 1 {
			want, product := make([]uint32, degree), polynomial{1}
			times := func(root uint32) {
				product = append(polynomial{0}, product...)
				for i := range len(product) - 1 {
					product[i] = f.Sum(product[i], f.Mul(f.Neg(root), product[i+1]))
				}
			}
			for i := range want {
				want[i] = uint32(i)*1000 + 1 + random.Uint32N(1000)
				times(want[i])
			}
			got, ok := finder.appendRoots(nil, product[:degree])
			require.True(t, ok)
			require.True(t, slices.Equal(want, slices.Sorted(slices.Values(got))), degree)
			if degree > 0 && degree < maxRoots {
				times([]uint32{0, want[0]}[degree%2])
				_, ok = finder.appendRoots(nil, product[:degree+1])
				require.False(t, ok)
			}
		}
	}
}

// A holder orders the records of a large sketch by bucket, and must still give each its own label.
func TestALargeTableEqualsItsRows(t *testing.T) {
	b, err := NewBuilder(ByID, 2)
	require.NoError(t, err)
	want := make([]Estimate, 7)
	for id := range 2000 {
		for x := range 1 + id%5 {
			require.NoError(t, b.Add(strconv.Itoa(id), uint32(id%7), uint32(x)))
		}
		n := want[id%7].Count + int64(indicator(id%5 >= 3))
		want[id%7] = Estimate{n, n, n, true}
	}
	config := Config{Extent: []uint64{5}, Table: &Table{Rows: 7, ExactUpTo: 300_000}, Rand: source(1)}
	p, err := New(clear.Backend{}, config)
	require.NoError(t, err)
	require.GreaterOrEqual(t, p.shape.Buckets, minSortedBuckets)
	tables, _, err := RunTable(t.Context(), Input{Backend: clear.Backend{}, Config: config, Holders: []*Dataset{b.Build()}}, Selection{Boxes: []Box{{{Lo: 3, Hi: 4}}}})
	require.NoError(t, err)
	require.Equal(t, want, tables[0].Rows)
}

func TestATableEqualsItsRows(t *testing.T) {
	const rows = 40
	random := rand.New(rand.NewPCG(3, 4))
	var holders []*Dataset
	want := make([]map[string]bool, rows)
	for range 3 {
		b, err := NewBuilder(ByID, 2)
		require.NoError(t, err)
		for range 1500 {
			id, row, x := strconv.Itoa(random.IntN(300)), random.IntN(1+random.IntN(rows-1)), random.Uint32N(50)
			require.NoError(t, b.Add(id, uint32(row), x))
			if want[row] == nil {
				want[row] = map[string]bool{}
			}
			if x >= 10 && x <= 30 {
				want[row][id] = true
			}
		}
		holders = append(holders, b.Build())
	}
	for _, backend := range []he.Backend{clear.Backend{}, bfv.Backend{}} {
		for _, guarded := range []bool{true, false} {
			config := Config{Extent: []uint64{50}, Predicate: Prefix{}, Table: &Table{Rows: rows, ExactUpTo: 3000}, Rand: source(1), AllowInsecureRand: true}
			in := Input{Backend: backend, Config: config, Holders: holders, Guarded: guarded}
			tables, _, err := RunTable(t.Context(), in, Selection{Boxes: []Box{{{Lo: 10, Hi: 30}}}})
			require.NoError(t, err)
			require.False(t, tables[0].Outgrown)
			for row, e := range tables[0].Rows {
				n := int64(len(want[row]))
				require.Equal(t, Estimate{n, n, n, true}, e, row)
			}
			_, err = Run(t.Context(), in)
			require.ErrorIs(t, err, errIsTable)
		}
	}
}

package protocol

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAttributesAreNoPartOfIdentity(t *testing.T) {
	for distinct, identities := range map[Distinct]int{ByID: 2, ByRecord: 3, ByLocation: 2} {
		b, err := NewBuilder(distinct, 3)
		require.NoError(t, err)
		require.NoError(t, b.AddWith("a", []uint32{1, 2}, 7))
		require.NoError(t, b.AddWith("a", []uint32{1, 2}, 8))
		require.NoError(t, b.AddWith("a", []uint32{3, 2}, 8))
		require.NoError(t, b.AddWith("b", []uint32{3, 2}, 9))
		require.Error(t, b.AddWith("b", []uint32{3, 2}, 9, 9))
		d := b.Build()
		require.Len(t, d.ids, identities, distinct)
		require.Equal(t, 4, d.Len())
		require.Equal(t, []uint64{4, 3, 10}, d.Extent())
	}
}

func TestBuilderHoldsFewDuplicates(t *testing.T) {
	const rows, ids, cells = 600_000, 30, 100
	b, err := NewBuilder(ByID, 1)
	require.NoError(t, err)
	random, want, most := rand.New(rand.NewPCG(1, 2)), map[[2]int]bool{}, 0
	for row := range rows {
		id, cell := row*ids/rows, random.IntN(cells) // one trace after another
		want[[2]int{id, cell}] = true
		if err := b.Add(strconv.Itoa(id), uint32(cell)); err != nil {
			t.Fatal(err)
		}
		most = max(most, b.records)
	}
	require.Less(t, most, rows/3)
	d := b.Build()
	require.Equal(t, len(want), d.Len())
	require.Len(t, d.ids, ids)
}

func TestRecordsAreInOrderAndOnce(t *testing.T) {
	b, err := NewBuilder(ByRecord, 6)
	require.NoError(t, err)
	random, want, wantView := rand.New(rand.NewPCG(5, 5)), map[string]bool{}, map[string]bool{}
	for range 20_000 {
		id, x, y := strconv.Itoa(random.IntN(4000)), random.Uint32N(3), random.Uint32N(3)
		require.NoError(t, b.AddWith(id, nil, 0, x, 7, 7, 7, y))
		sum := sha256.Sum256([]byte(id))
		want[fmt.Sprintf("%x %d", sum[:16], []uint32{0, x, 7, 7, 7, y})] = true
		if x > 0 {
			wantView[fmt.Sprintf("%x %d", sum[:16], []uint32{2 - y})] = true
		}
	}
	check := func(d *Dataset, want map[string]bool) {
		var got []string
		sizes, squares := map[Identity]float64{}, 0.0
		for id, cell := range d.All() {
			got = append(got, fmt.Sprintf("%x %d", id[:], cell))
			sizes[id]++
		}
		for _, size := range sizes {
			squares += size * size
		}
		require.True(t, slices.Equal(slices.Sorted(maps.Keys(want)), got))
		require.Len(t, d.ids, len(sizes))
		require.Equal(t, squares, d.squares)
		require.Equal(t, slices.Max(slices.Collect(maps.Values(sizes))), d.largest)
	}
	d := b.Build()
	view, err := d.View(ByID, 1, func(view, cell []uint32) bool {
		view[0] = 2 - cell[5]
		return cell[1] > 0
	})
	require.NoError(t, err)
	check(d, want)
	check(view, wantView)
}

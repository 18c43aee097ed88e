package protocol

import (
	"crypto/sha256"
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
	b, err := NewBuilder(ByID, 1)
	require.NoError(t, err)
	random, want := rand.New(rand.NewPCG(5, 5)), map[record]bool{}
	for range 20_000 {
		id, cell := strconv.Itoa(random.IntN(8000)), random.Uint32N(3)
		require.NoError(t, b.Add(id, cell))
		sum := sha256.Sum256([]byte(id))
		want[record{Identity(sum[:]), [MaxAxes]uint32{cell}}] = true
	}
	var got []record
	for id, cell := range b.Build().All() {
		got = append(got, record{id, [MaxAxes]uint32{cell[0]}})
	}
	require.True(t, slices.Equal(slices.SortedFunc(maps.Keys(want), compareRecords), got))
}

package protocol

import (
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

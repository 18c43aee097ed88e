package kernel

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tuneinsight/lattigo/v5/ring"
)

func automorphism(t testing.TB, element uint64) []uint64 {
	from, err := ring.AutomorphismNTTIndex(n, 2*n, element)
	require.NoError(t, err)
	return from
}

func TestPermutation(t *testing.T) {
	in := sources(1<<64-1, n)[0]()
	for _, element := range []uint64{1, 3, 5, 625, 12345, 2*n - 1} {
		from, want := automorphism(t, element), make([]uint64, n)
		for i, k := range from {
			want[i] = in[k]
		}
		got := agree(t, func() []uint64 { out := make([]uint64, n); NewPermutation(from).Apply(out, in); return out })
		require.True(t, slices.Equal(want, got), "element %d", element)
		from[1], from[5] = from[5], from[1]
		require.Panics(t, func() { NewPermutation(from) })
	}
}

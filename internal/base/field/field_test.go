package field

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFieldAgreesWithDivision(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for _, p := range []uint32{LeastModulus + 7, 1_179_649, math.MaxInt32} {
		f, values := New(p), []uint32{0, 1, p - 1}
		for range 40 {
			values = append(values, random.Uint32N(p))
		}
		for _, a := range values {
			for _, b := range values {
				want, got := uint32(uint64(a)*uint64(b)%uint64(p)), []uint32{0}
				f.MulEach(got, []uint32{a}, []Multiplier{f.Multiplier(b)})
				require.Equal(t, []uint32{want, want}, []uint32{got[0], f.Mul(a, b)})
				require.Equal(t, (a+p-b)%p, f.Sum(a, f.Neg(b)))
			}
			require.Equal(t, uint64(min(a, 1)), uint64(a)*uint64(f.Inverse(a))%uint64(p))
		}
		require.Equal(t, uint32(1), f.NonZero(make([]byte, 8)))
		require.Equal(t, p-1, f.NonZero(slices.Repeat([]byte{255}, 8)))
	}
}

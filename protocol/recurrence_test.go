package protocol

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/field"
)

// hasRecurrence decides by Gaussian elimination whether every term of s is one
// fixed combination of the length terms before it.
func hasRecurrence(s []uint32, length int, p uint64) bool {
	var rows [][]uint64
	for n := length; n < len(s); n++ {
		var equation []uint64
		for _, v := range s[n-length : n+1] {
			equation = append(equation, uint64(v))
		}
		rows = append(rows, equation)
	}
	for column := range length + 1 {
		at := slices.IndexFunc(rows, func(r []uint64) bool { return r[column] != 0 })
		if at < 0 {
			continue
		}
		if column == length {
			return false
		}
		pivot := rows[at]
		rows = slices.Delete(rows, at, at+1)
		for _, r := range rows {
			factor := p - r[column]
			for i := range r {
				r[i] = (r[i]*pivot[column] + factor*pivot[i]) % p
			}
		}
	}
	return true
}

func TestLinearComplexityAgreesWithElimination(t *testing.T) {
	random := seeded(1)
	// Small fields meet the vanishing discrepancies that a large one hides.
	for _, p := range []uint32{2, 3, 7, testModulus, math.MaxInt32} {
		for range scaled(150, 15) {
			s, density := make([]uint32, random.IntN(maxPowerRows+1)), random.Float64()
			for i := range s {
				s[i] = random.Uint32N(p) * indicator(random.Float64() < density)
			}
			want := 0
			for !hasRecurrence(s, want, uint64(p)) {
				want++
			}
			got, _ := linearComplexity(field.New(p), s)
			require.Equal(t, want, got, "%v modulo %d", s, p)
		}
	}
}

func TestLinearComplexityCountsTags(t *testing.T) {
	random := seeded(2)
	for tags := range 50 {
		s := make([]uint32, maxPowerRows)
		for i := range 2 * tags {
			tag, term := uint64(1+1000*(i/2)), 1+random.Uint64N(testModulus-1)
			for j := range s {
				s[j], term = uint32((uint64(s[j])+term)%testModulus), term*tag%testModulus
			}
		}
		got, zeroRoot := linearComplexity(field.New(testModulus), s)
		require.Equal(t, min(tags, maxPowerRows/2), got)
		require.False(t, zeroRoot)
	}
}

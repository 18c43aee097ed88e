package hecheck_test

import (
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// The conformance suite reaches every check through he/clear. These tests cover
// the limits that are too large for it, and the wording.

type length int

func (n length) Len() int { return int(n) }

func TestModulusIsTheLeastPrimeWithSlots(t *testing.T) {
	p := int64(1<<20 + 1)
	for !big.NewInt(p).ProbablyPrime(0) {
		p += 1 << 17
	}
	require.EqualValues(t, p, hecheck.Modulus)
}

func TestLongestVector(t *testing.T) {
	require.NoError(t, hecheck.Len(he.MaxLen))
	require.ErrorContains(t, hecheck.Len(he.MaxLen+2), "vector length")
}

func TestGroupsCountsRecordsUpToTheLimit(t *testing.T) {
	c := he.Circuit{Buckets: 2}
	groups := []he.Group{{Bucket: 1, Records: math.MaxInt32 - 1}, {Records: 1}}
	n, err := hecheck.Groups(c, groups)
	require.NoError(t, err)
	require.Equal(t, math.MaxInt32, n)

	groups[1].Records++
	_, err = hecheck.Groups(c, groups)
	require.ErrorContains(t, err, "records in one plan")
}

func TestErrorsQuoteNoValue(t *testing.T) {
	const secret = 7654321
	c := he.Circuit{Rows: 1, Buckets: 2}
	_, badGroup := hecheck.Groups(c, []he.Group{{Bucket: secret, Records: secret}})
	for _, err := range []error{
		badGroup,
		hecheck.Values([]uint32{0, secret}),
		hecheck.Read(he.Read{Table: length(2), Index: []int32{0, secret}}),
		hecheck.Read(he.Read{Table: length(2), Index: []int32{0, 1}, Weight: []uint32{0, secret}}),
		hecheck.Add(c, 1, length(2), [][]uint32{{secret}}),
	} {
		require.Error(t, err)
		require.NotContains(t, err.Error(), "7654321")
	}
}

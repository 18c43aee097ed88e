package he_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestNormalizeFillsZeroFields(t *testing.T) {
	got, err := he.Circuit{Depth: 3}.Normalize()
	require.NoError(t, err)
	require.Equal(t, he.Circuit{Table: 2, Depth: 3, Degree: 8, Terms: 1, Rows: 1, Buckets: 2, Passes: 1, Shares: 1}, got)
}

func TestNormalizeFoldsWorkInBulkIntoTheOtherFields(t *testing.T) {
	got, err := he.Circuit{Table: 32, Terms: 5, Bundle: 96, Blend: 3, Wide: 1024}.Normalize()
	require.NoError(t, err)
	require.Equal(t, he.Circuit{Table: 1024, Degree: 1, Terms: 15, Rows: 1, Buckets: 2, Passes: 1, Shares: 1}, got)
}

func TestNormalizeKeepsStatedFields(t *testing.T) {
	for _, c := range []he.Circuit{
		{Table: 32, Depth: 3, Degree: 6, Terms: 4, Rows: 2, Buckets: 256, Passes: 2, Shares: 256, Shuffle: true},
		{Table: 2, Degree: 1, Terms: 1, Rows: 6, Buckets: 1, Passes: 1, Shares: 1},
		{Table: he.MaxLen, Depth: 24, Degree: 25, Terms: 1, Rows: 1, Buckets: he.MaxLen, Passes: 1, Shares: 1},
	} {
		got, err := c.Normalize()
		require.NoError(t, err)
		require.Equal(t, c, got)
	}
}

func TestNormalizeNamesWhatIsWrong(t *testing.T) {
	for c, cause := range map[he.Circuit]string{
		{Degree: -1}:                    "negative",
		{Depth: 25}:                     "depth 25",
		{Table: he.MaxLen + 1}:          "at most",
		{Rows: math.MaxInt, Buckets: 2}: "at most",
		{Rows: 2, Buckets: he.MaxLen}:   "at most",
		{Wide: 6}:                       "wide table of 6",
		{Wide: 8, WideDepth: 1}:         "follow the wide table",
		{Buckets: 3}:                    "3 buckets",
		{Rows: 3, Buckets: 256}:         "3 rows",
		{Rows: 2, Buckets: 3}:           "3 buckets",
		{Rows: 2, Buckets: 768}:         "768 buckets",
	} {
		_, err := c.Normalize()
		require.ErrorIs(t, err, he.ErrCircuit, "%+v", c)
		require.ErrorContains(t, err, cause)
	}
}

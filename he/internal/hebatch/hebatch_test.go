package hebatch_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hebatch"
)

func TestSplitKeepsRecordsInOrder(t *testing.T) {
	groups := []he.Group{{Bucket: 5, Records: 1}, {Bucket: 0, Records: 4}, {Bucket: 5, Records: 2}}
	for size := 1; size <= 8; size++ {
		plan := hebatch.Split(groups, size)
		require.Len(t, plan, (7+size-1)/size)
		var records, numbers, buckets []int32
		for _, b := range plan {
			record, group := b.Positions()
			require.Len(t, record, min(size, 7-len(records)))
			bucket, err := hebatch.Buckets(b, 6)
			require.NoError(t, err)
			records, numbers, buckets = append(records, record...), append(numbers, group...), append(buckets, bucket...)
		}
		require.Equal(t, []int32{0, 1, 2, 3, 4, 5, 6}, records)
		require.Equal(t, []int32{0, 1, 1, 1, 1, 2, 2}, numbers)
		require.Equal(t, []int32{5, 0, 0, 0, 0, 5, 5}, buckets)
	}
}

func TestSplitEmptyAndLargestPlans(t *testing.T) {
	require.Empty(t, hebatch.Split(nil, 8))

	plan := hebatch.Split([]he.Group{{Records: math.MaxInt32}}, 1<<16)
	require.Len(t, plan, 1<<15)
	record, _ := plan[len(plan)-1].Positions()
	require.EqualValues(t, math.MaxInt32-1, record[len(record)-1])
}

func TestBucketsRefusesForeignBatches(t *testing.T) {
	_, err := hebatch.Buckets(nil, 2)
	require.ErrorContains(t, err, "not planned")
	_, err = hebatch.Buckets(hebatch.Split([]he.Group{{Bucket: 2, Records: 1}}, 8)[0], 2)
	require.ErrorContains(t, err, "not planned")
}

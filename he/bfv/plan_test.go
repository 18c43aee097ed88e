package bfv

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestLargeGroupsDoNotMultiplyTheBatches(t *testing.T) {
	sketch := (&evaluator{scheme: must(Backend{}.New(standard)).(*scheme)}).NewAccumulator()
	groups := func(n int, records int32) []he.Group {
		list := make([]he.Group, n)
		for i := range list {
			list[i] = he.Group{Bucket: int32(i * 37 % 1024), Records: records}
		}
		return list
	}
	for name, test := range map[string]struct {
		groups []he.Group
		most   int
	}{
		"even":            {groups(10*width, 1), 10},
		"one large":       {groups(1, 10_000), 2},
		"large and small": {append(groups(width, 1), groups(1, 10_000)...), 3},
		"a fleet":         {groups(100, 10_000), 200},
	} {
		require.LessOrEqual(t, len(must(sketch.Plan(test.groups))), test.most, name)
	}
	_, err := sketch.Plan(groups(1, 100_000_000))
	require.ErrorIs(t, err, he.ErrBudget)
}

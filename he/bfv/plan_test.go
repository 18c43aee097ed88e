package bfv

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestPlansHaveFewBatches(t *testing.T) {
	sketch := (&evaluator{scheme: must(Backend{}.New(standard)).(*scheme)}).NewAccumulator()
	groups := func(n int, records int32) []he.Group {
		list := make([]he.Group, n)
		for i := range list {
			list[i] = he.Group{Bucket: int32(i * 37 % 1024), Records: records}
		}
		return list
	}
	random, uneven := rand.New(rand.NewPCG(5, 5)), groups(11_500, 1)
	for i := range uneven {
		uneven[i].Bucket = random.Int32N(1024)
	}
	for name, test := range map[string]struct {
		groups []he.Group
		most   int
	}{
		"even":            {groups(10*width, 1), 10},
		"one large":       {groups(1, 10_000), 2},
		"large and small": {append(groups(width, 1), groups(1, 10_000)...), 3},
		"a fleet":         {groups(100, 10_000), 200},
		"uneven":          {uneven, 2},
	} {
		require.LessOrEqual(t, len(must(sketch.Plan(test.groups))), test.most, name)
	}
	_, err := sketch.Plan(groups(1, 100_000_000))
	require.ErrorIs(t, err, he.ErrBudget)
}

// Every column is long and some overflow, the last into the first.
func TestGuestsReachTheirBuckets(t *testing.T) {
	p, ctx, random := newParty(t, he.Circuit{Rows: 2, Buckets: 4096}), t.Context(), rand.New(rand.NewPCG(6, 6))
	var groups []he.Group
	for bucket := range int32(4096) {
		for range []int{0, 3, 1, 7}[bucket%4] {
			groups = append(groups, he.Group{Bucket: bucket, Records: 1})
		}
	}
	sketch, want := p.eval.NewAccumulator(), make([]uint32, 2*4096)
	batches := must(sketch.Plan(groups))
	require.Len(t, batches, 2)
	seen := map[int32]bool{}
	for _, b := range batches {
		_, group := b.Positions()
		labels, weights := make([]uint32, degree), [][]uint32{randomValues(random, width, 100), randomValues(random, width, 100)}
		for i, g := range group {
			if g == he.None {
				continue
			}
			seen[g], labels[i] = true, random.Uint32N(100)
			labels[width+i] = labels[i]
			for r := range weights {
				want[r*4096+int(groups[g].Bucket)] += weights[r][i] * labels[i]
			}
		}
		require.NoError(t, sketch.Add(ctx, b, p.input(labels), weights))
	}
	require.Len(t, seen, len(groups))
	require.Equal(t, want, must(p.key.Decrypt(must(p.eval.Seal(ctx, he.Result, must(sketch.Sum(ctx)))), len(want))))
}

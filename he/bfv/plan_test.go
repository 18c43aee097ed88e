package bfv

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

func TestPlansHaveFewSheets(t *testing.T) {
	sketch := (&evaluator{scheme: must(Backend{}.New(standard)).(*scheme)}).NewAccumulator()
	groups := func(n int, records int32) []he.Group {
		list := make([]he.Group, n)
		for i := range list {
			list[i] = he.Group{Bucket: int32(i * 37 % 1024), Records: records}
		}
		return list
	}
	random := rand.New(rand.NewPCG(5, 5))
	scattered := func(n int, records int32) []he.Group {
		list := groups(n, records)
		for i := range list {
			list[i].Bucket = random.Int32N(1024)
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
		// A million records fill 123 sheets.
		"few long trips":   {scattered(100, 10_000), 200},
		"many trips":       {scattered(1000, 1000), 200},
		"many short trips": {scattered(10_000, 100), 200},
		"uneven":           {scattered(11_500, 1), 2},
	} {
		require.LessOrEqual(t, len(sheetsOf(must(sketch.Plan(test.groups)))), test.most, name)
	}
	_, err := sketch.Plan(groups(1, 100_000_000))
	require.ErrorIs(t, err, he.ErrBudget)
}

func sheetsOf(batches []he.Batch) (sheets []*sheet) {
	for _, b := range batches {
		sheets = append(sheets, b.(batch)...)
	}
	return sheets
}

// checkPlan accumulates random labels and weights, and returns the batches.
func checkPlan(t *testing.T, c he.Circuit, groups []he.Group) []he.Batch {
	p, ctx, random := newParty(t, c), t.Context(), rand.New(rand.NewPCG(6, 6))
	sketch, want := p.eval.NewAccumulator(), make([]uint32, c.Rows*c.Buckets)
	byGroup := [2][]uint32{randomValues(random, len(groups), 10), randomValues(random, len(groups), 10)}
	batches, seen := must(sketch.Plan(groups)), map[int32]bool{}
	for _, b := range batches {
		record, group := b.Positions()
		labels, weights := make([]uint32, 2*len(group)), make([][]uint32, c.Rows)
		for r := range weights {
			weights[r] = make([]uint32, len(group))
		}
		for i, g := range group {
			if g == he.None {
				continue
			}
			seen[record[i]], labels[i] = true, random.Uint32N(10)
			labels[len(group)+i] = labels[i]
			for r := range weights {
				weights[r][i] = byGroup[r%2][g] + uint32(r)
				want[r*c.Buckets+int(groups[g].Bucket)] += weights[r][i] * labels[i]
			}
		}
		require.NoError(t, sketch.Add(ctx, b, p.input(labels), weights))
	}
	require.Equal(t, must(hecheck.Groups(c, groups)), len(seen))
	require.Equal(t, want, must(p.key.Decrypt(must(p.eval.Seal(ctx, he.Result, must(sketch.Sum(ctx)))), len(want))))
	return batches
}

// Some columns overflow, the last into the first.
func TestGuestsReachTheirBuckets(t *testing.T) {
	var groups []he.Group
	for bucket := range int32(4096) {
		for range []int{0, 3, 1, 7}[bucket%4] {
			groups = append(groups, he.Group{Bucket: bucket, Records: 1})
		}
	}
	require.Len(t, checkPlan(t, he.Circuit{Rows: 2, Buckets: 4096}, groups), 2)
}

// Sheets reach some pages of a row and not others, and have guests.
func TestRowsOfSeveralPages(t *testing.T) {
	random, groups := rand.New(rand.NewPCG(8, 8)), make([]he.Group, 3*width)
	for i := range groups {
		groups[i] = he.Group{Bucket: int32(i/width*width) + random.Int32N(width), Records: 1}
	}
	groups = append(groups, he.Group{Bucket: 4*width - 1, Records: 300})
	sheets := sheetsOf(checkPlan(t, he.Circuit{Rows: 4, Buckets: 4 * width}, groups))
	require.NotNil(t, sheets[0].plan.guests)
}

func TestFewSheetsShiftTheirLabelsAndManyGoTogether(t *testing.T) {
	for records, want := range map[int][2]int{11_500: {8, 1}, 100_000: {1, 2}} {
		random, groups := rand.New(rand.NewPCG(7, 7)), make([]he.Group, records)
		for i := range groups {
			groups[i] = he.Group{Bucket: random.Int32N(1024), Records: 1}
		}
		first := checkPlan(t, he.Circuit{Rows: 46, Buckets: 1024}, groups)[0].(batch)
		require.Equal(t, want, [2]int{first[0].plan.earlyShifts, len(first)})
	}
}

// Runs are full and partial, share buckets, and wrap round the end of a lane.
func TestEveryWindowReachesItsBuckets(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	for _, window := range windows[1:] {
		buckets := max(1024, window)
		groups := []he.Group{{Bucket: int32(buckets - 1), Records: int32(width/buckets*window - 1)}, {Bucket: int32(buckets - 1), Records: int32(window + 1)}}
		batches := checkPlan(t, he.Circuit{Rows: 2, Buckets: buckets}, groups[:1])
		require.Equal(t, window, sheetsOf(batches)[0].window)
		checkPlan(t, he.Circuit{Rows: 2, Buckets: buckets}, append(groups, he.Group{Bucket: 3, Records: int32(3 * window / 2)}))
	}
}

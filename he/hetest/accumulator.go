package hetest

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// together runs n subtests at the same time, whatever -parallel is.
func together(t *testing.T, n int, body func(t *testing.T, i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { t.Run(fmt.Sprint(i), func(t *testing.T) { body(t, i) }) })
	}
	wg.Wait()
}

// groups returns single records in the first, the last and 20 random buckets,
// and then a group of each given size.
func (r *rig) groups(sizes ...int32) []he.Group {
	buckets := int32(r.circuit.Buckets)
	groups := []he.Group{{Bucket: buckets - 1, Records: 1}, {Bucket: 0, Records: 1}}
	for _, size := range append(slices.Repeat([]int32{1}, 20), sizes...) {
		groups = append(groups, he.Group{Bucket: r.rng.Int32N(buckets), Records: size})
	}
	return groups
}

// plan returns acc's batches, and checks that they hold each record once.
func (r *rig) plan(acc he.Accumulator, groups []he.Group) []he.Batch {
	r.t.Helper()
	var want []int32
	for i, g := range groups {
		want = append(want, slices.Repeat([]int32{int32(i)}, int(g.Records))...)
	}
	before := slices.Clone(groups)
	batches, err := acc.Plan(groups)
	require.NoError(r.t, err)
	require.Equal(r.t, before, groups, "Plan changed its groups")

	seen := make([]bool, len(want))
	for _, b := range batches {
		records, numbers := b.Positions()
		require.NotEmpty(r.t, records)
		require.Equal(r.t, len(records), len(numbers))
		for i, record := range records {
			if record == he.None && numbers[i] == he.None {
				continue
			}
			if record < 0 || int(record) >= len(want) || seen[record] || numbers[i] != want[record] {
				r.t.Fatalf("record %d of group %d is unknown, repeated or of another group", record, numbers[i])
			}
			seen[record] = true
		}
	}
	require.Equal(r.t, -1, slices.Index(seen, false), "a record is in no batch")
	return batches
}

// accumulate sums groups under random weights, with every Add at the same time.
// For the groups at a batch's n positions, compute returns 2n values in equal
// halves. Unused positions get weights too, which must not count.
func (r *rig) accumulate(groups []he.Group, passes int, compute func(groups []int32) vector) vector {
	r.t.Helper()
	acc := r.eval.NewAccumulator()
	batches := r.plan(acc, groups)
	want := make([]uint32, r.circuit.Rows*r.circuit.Buckets)
	var adds []func() error
	for range passes {
		byGroup := make([][]uint32, r.circuit.Rows)
		for row := range byGroup {
			byGroup[row] = r.random(len(groups))
		}
		for _, b := range batches {
			_, numbers := b.Positions()
			v := compute(numbers)
			weights := make([][]uint32, r.circuit.Rows)
			for row := range weights {
				weights[row] = slices.Repeat([]uint32{7}, len(numbers))
				for i, g := range numbers {
					if g != he.None {
						weights[row][i] = byGroup[row][g]
						cell := &want[row*r.circuit.Buckets+int(groups[g].Bucket)]
						*cell = r.plus(*cell, r.times(weights[row][i], v.want[i]))
					}
				}
			}
			adds = append(adds, func() error { return acc.Add(r.t.Context(), b, v.Ciphertext, weights) })
		}
	}

	var wg sync.WaitGroup
	errs := make([]error, len(adds))
	for i, add := range adds {
		wg.Go(func() { errs[i] = add() })
	}
	wg.Wait()
	for _, err := range errs {
		require.NoError(r.t, err)
	}
	sum, err := acc.Sum(r.t.Context())
	return r.expect(want, sum, err)
}

// drawn returns a function for accumulate that looks values up in a small table.
func (r *rig) drawn() func(groups []int32) vector {
	half := []uint32{0, 1, r.modulus - 1, r.rng.Uint32N(r.modulus)}
	tab := r.table(r.input(slices.Concat(half, half)))
	return func(groups []int32) vector {
		n := len(groups)
		index := make([]int32, 2*n)
		for i := range n {
			index[i] = r.rng.Int32N(4)
			index[n+i] = index[i] + 4
		}
		return r.lookUp(read{tab, onlyUsed(index, groups), nil})[0]
	}
}

// onlyUsed blanks both halves of index at the unused positions of a batch.
func onlyUsed(index, groups []int32) []int32 {
	for i, g := range groups {
		if g == he.None {
			index[i], index[len(groups)+i] = he.None, he.None
		}
	}
	return index
}

func (s *suite) accumulator(t *testing.T) {
	for _, test := range []struct {
		circuit he.Circuit
		sizes   []int32
	}{
		{narrow, []int32{300, 10000}},
		{general, []int32{300, 2}},
		{wide, []int32{300, 10000}},
		{deep, []int32{10000, 300}},
		{tall, []int32{300, 9}},
		{column, []int32{300, 10000}},
		{thin, []int32{300, 2100}},
	} {
		t.Run(fmt.Sprintf("%dx%d", test.circuit.Rows, test.circuit.Buckets), func(t *testing.T) {
			r := s.rig(t, test.circuit)
			r.check(r.accumulate(r.groups(test.sizes...), 1, r.drawn()))
		})
	}
	t.Run("Passes", func(t *testing.T) {
		r := s.rig(t, general)
		r.check(r.accumulate(r.groups(30), general.Passes, r.drawn()))
	})
	t.Run("Empty", func(t *testing.T) {
		for _, c := range []he.Circuit{general, deep} {
			r := s.rig(t, c)
			r.check(r.share(r.accumulate(nil, 1, nil)))
		}
	})
}

func (s *suite) wholeCircuit(t *testing.T) {
	for name, c := range map[string]he.Circuit{"Shuffle": general, "NoShuffle": deep} {
		t.Run(name, func(t *testing.T) {
			r := s.rig(t, c)
			x, y := r.table(r.input(r.random(8))), r.table(r.input(r.random(8)))
			compute := func(groups []int32) vector {
				index := onlyUsed(r.withinHalves(2*len(groups), 8), groups)
				found := r.lookUp(read{x, index, nil}, read{y, index, nil})
				p := r.sub(r.mul(found[0], found[1]), found[1])
				if c.Depth == 3 {
					p = r.add(r.mul(p, found[0]), found[1])
				}
				return r.mul(p, r.swap(p))
			}
			sum := r.share(r.accumulate(r.groups(5), 1, compute))
			for range c.Shares - 1 {
				sum = r.add(sum, r.share(r.accumulate(r.groups(), 1, compute)))
			}
			sum = r.share(sum)
			if c.Shuffle {
				order := make([]int32, sum.Len())
				for i, j := range r.rng.Perm(len(order)) {
					order[i] = int32(j)
				}
				sum = r.lookUp(read{r.table(sum), order, r.random(len(order))})[0]
			}
			r.check(sum)
		})
	}
}

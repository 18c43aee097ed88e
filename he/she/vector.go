package she

import (
	"context"
	"math/big"
	"sync/atomic"
)

// A dictionary holds the distinct values of one or more vectors. Its first
// value is zero, so that an unused position needs no special case.
type dictionary struct{ values []*big.Int }

// A column is a list of values, each given by its place in a dictionary.
// Records with equal coordinates have equal places, and so share their work.
type column struct {
	*dictionary
	index []int32
}

func newColumn(values []*big.Int) column {
	index := make([]int32, len(values))
	for i := range index {
		index[i] = int32(i + 1)
	}
	return column{&dictionary{append([]*big.Int{new(big.Int)}, values...)}, index}
}

func (c column) at(i int) *big.Int { return c.values[c.index[i]] }

// A vector is a ciphertext.
type vector struct {
	key   keyID
	bound *big.Int // on the magnitude of every value's noise
	// shares is true for a sum of loaded shares, which may be sealed as one.
	shares bool
	column
	// If by is not nil, the vector is a product that is yet to be computed:
	// position i holds values[index[i]] · values[by[i]].
	by      []int32
	product atomic.Pointer[column]
}

func (v *vector) Len() int { return len(v.index) }

// A pairing lists the distinct pairs of operands of a vector operation.
type pairing struct {
	pairs [][2]int32 // the first is (0, 0)
	index []int32    // for each position, its place in pairs
}

// pairUp pairs a[i] with b[i]. If commute is set, their order is ignored.
func pairUp(a, b []int32, commute bool) pairing {
	p := pairing{pairs: make([][2]int32, 1), index: make([]int32, len(a))}
	places := map[[2]int32]int32{{}: 0}
	for i := range a {
		pair := [2]int32{a[i], b[i]}
		if commute {
			pair = [2]int32{min(a[i], b[i]), max(a[i], b[i])}
		}
		place, ok := places[pair]
		if !ok {
			place = int32(len(p.pairs))
			places[pair] = place
			p.pairs = append(p.pairs, pair)
		}
		p.index[i] = place
	}
	return p
}

// apply calls op once for each pair and copies its result. op(0, 0) must be zero.
func (p pairing) apply(ctx context.Context, op func(a, b int32, s *scratch) *big.Int) (column, error) {
	values := make([]*big.Int, len(p.pairs))
	err := forEach(ctx, len(values), func(i int, s *scratch) {
		values[i] = new(big.Int).Set(op(p.pairs[i][0], p.pairs[i][1], s))
	})
	return column{&dictionary{values}, p.index}, err
}

package she

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hebatch"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// batchSize is large, because equal coordinates share work only within a
// batch. It shrinks with the rows, whose weights take memory, and for a high
// degree, which comes of a grid so large that few coordinates are equal.
func batchSize(c he.Circuit) int {
	const most, least, paperDegree = 1 << 18, 1 << 13, 14
	if c.Degree > paperDegree {
		return least
	}
	return max(most/c.Rows, least)
}

type accumulator struct {
	*evaluator
	buckets []bucket

	mu    sync.Mutex
	bound *big.Int
	err   error // of an Add that stopped part of the way
}

// A bucket is one column of the matrix. Only Sum reduces its counters.
type bucket struct {
	sync.Mutex
	counters []big.Int
}

func (e *evaluator) NewAccumulator() he.Accumulator {
	a := &accumulator{evaluator: e, buckets: make([]bucket, e.circuit.Buckets), bound: new(big.Int)}
	for i := range a.buckets {
		a.buckets[i].counters = make([]big.Int, e.circuit.Rows)
	}
	return a
}

func (a *accumulator) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(a.circuit, groups); err != nil {
		return nil, err
	}
	return hebatch.Split(groups, batchSize(a.circuit)), nil
}

func (a *accumulator) Add(ctx context.Context, b he.Batch, c he.Ciphertext, weights [][]uint32) error {
	v, err := a.own(c)
	if err != nil {
		return err
	}
	targets, err := hebatch.Buckets(b, len(a.buckets))
	if err != nil {
		return err
	}
	if err := hecheck.Add(a.circuit, len(targets), v, weights); err != nil {
		return err
	}
	add, err := a.prepare(ctx, v, weights)
	if err != nil {
		return err
	}
	lists := make([][]int32, len(a.buckets))
	for i, target := range targets {
		lists[target] = append(lists[target], int32(i))
	}
	err = forEach(ctx, len(lists), func(i int, s *scratch) {
		if len(lists[i]) > 0 {
			a.buckets[i].Lock()
			defer a.buckets[i].Unlock()
			add(a.buckets[i].counters, lists[i], s)
		}
	})

	a.mu.Lock()
	defer a.mu.Unlock()
	a.bound = sum(a.bound, times(v.bound, hecheck.Modulus, len(targets)))
	a.err = errors.Join(a.err, err)
	return err
}

// An adder adds some positions of a batch to the counters of their bucket.
type adder func(counters []big.Int, positions []int32, s *scratch)

// prepare picks the cheapest way to add the first half of v.
func (a *accumulator) prepare(ctx context.Context, v *vector, weights [][]uint32) (adder, error) {
	if v.by == nil || len(weights) > 1 {
		c, _, err := a.open(ctx, v)
		return weightedAdder(c, weights), err
	}
	n := v.Len() / 2
	p := pairUp(v.index[:n], v.by[:n], true)
	// Moving a number into or out of the residue system costs about four
	// products, and a record within it a sixteenth of one.
	worthwhile := len(p.pairs) > 4*(len(v.values)+len(a.buckets))+n/16
	if worthwhile && slices.Max(weights[0]) <= 1 {
		return a.residues().adder(ctx, v, weights[0])
	}
	unreduced, err := p.apply(ctx, func(i, j int32, s *scratch) *big.Int {
		return s.x.Mul(v.values[i], v.values[j])
	})
	return weightedAdder(unreduced, weights), err
}

func weightedAdder(c column, weights [][]uint32) adder {
	return func(counters []big.Int, positions []int32, s *scratch) {
		for row := range counters {
			counter := &counters[row]
			for _, i := range positions {
				switch w := weights[row][i]; w {
				case 0:
				case 1:
					counter.Add(counter, c.at(int(i)))
				default:
					counter.Add(counter, s.x.Mul(c.at(int(i)), s.y.SetInt64(int64(w))))
				}
			}
		}
	}
}

func (a *accumulator) Sum(ctx context.Context) (he.Ciphertext, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := errors.Join(a.err, within(a.bound, a.resultBound)); err != nil {
		return nil, err
	}
	values := make([]*big.Int, a.circuit.Rows*len(a.buckets))
	err := forEach(ctx, len(a.buckets), func(i int, s *scratch) {
		b := &a.buckets[i]
		b.Lock()
		defer b.Unlock()
		for row := range b.counters {
			values[row*len(a.buckets)+i] = new(big.Int).Set(a.mod.reduce(s.x.Set(&b.counters[row]), s))
		}
	})
	if err != nil {
		return nil, err
	}
	return &vector{key: a.id, bound: a.bound, column: newColumn(values)}, nil
}

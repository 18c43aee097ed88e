package baselines

import (
	"context"
	"math/bits"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/protocol"
)

// rangeCover is the comparison of Akhavan Mahdavi et al., "Level Up" (CCS 2023).
// The user covers the cells from a bound upwards with at most one node on each
// level of a binary tree, and encrypts each node as a word of weight h. A
// coordinate is at or above the bound if one of its ancestors is such a node:
//
//	[lo ≤ x ≤ hi] = [lo ≤ x] − [hi + 1 ≤ x]
//
// Evaluate gives h! in place of 1, which the user divides out at the end.
type rangeCover struct{}

const (
	// shortWord is the longest table on which look-ups share their masks.
	shortWord = 32
	// maxWeight keeps an equality within three levels of products.
	maxWeight = 8
	// longWord is enough for a word of maxWeight on the longest axis.
	longWord = 64
)

// binomials has C(m, h) at [h][m].
var binomials = func() (c [maxWeight + 1][longWord + 1]uint64) {
	for m := range c[0] {
		c[0][m] = 1
		for h := 1; h <= min(m, maxWeight); h++ {
			c[h][m] = c[h][m-1] + c[h-1][m-1]
		}
	}
	return c
}()

// A code is the words of one length and weight.
type code struct{ length, weight int }

func treeHeight(extent uint64) int { return bits.Len64(extent - 1) }

// codeFor returns the lightest code with short words and more than 2^height of
// them, or failing that the shortest of maxWeight.
func codeFor(height int) code {
	for weight := 1; ; weight++ {
		length, _ := slices.BinarySearch(binomials[weight][:], 1<<height+1)
		if length <= shortWord || weight == maxWeight {
			return code{length, weight}
		}
	}
}

// one returns the place of the j-th one, counted from 1, in the word of a node.
// Words are in the order of the combinatorial number system.
func (c code) one(node uint64, j int) int {
	for h := c.weight; ; h-- {
		above, _ := slices.BinarySearch(binomials[h][:c.length], node+1)
		if h == j {
			return above - 1
		}
		node -= binomials[h][above-1]
	}
}

func (rangeCover) String() string { return "rangecover" }

// Layout has a table for each level from the leaves up: first lo's, then hi's.
func (rangeCover) Layout(extent uint64, _ he.Traits) (protocol.Layout, error) {
	height := treeHeight(extent)
	c, tables := codeFor(height), 2*(height+1)
	return protocol.Layout{Tables: tables, Size: c.length, Depth: bits.Len(uint(c.weight - 1)), Degree: c.weight, Terms: c.weight * tables}, nil
}

func (rangeCover) Encode(axis protocol.Axis, span protocol.Span) [][]uint32 {
	tables := make([][]uint32, axis.Tables)
	for i := range tables {
		tables[i] = make([]uint32, axis.Size)
	}
	if span.Empty {
		return tables
	}
	levels := axis.Tables / 2
	c := codeFor(levels - 1)
	cover := func(tables [][]uint32, from uint64) {
		for level := range levels {
			// from is a multiple of 2^level here. The root's sibling is no node.
			if node := from >> level; node < 1<<(levels-1-level) && (node%2 == 1 || level == levels-1) {
				for j := range c.weight {
					tables[level][c.one(node, j+1)] = 1
				}
				from += 1 << level
			}
		}
	}
	cover(tables, uint64(span.Lo))
	cover(tables[levels:], uint64(span.Hi)+1)
	if span.Lo > span.Hi {
		cover(tables, 0) // Wrapped, the span is one more. Lo's cover has no root.
	}
	return tables
}

func (rangeCover) FalsePositives(protocol.Axis, protocol.Span) float64 { return 0 }

func (rangeCover) Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points protocol.Points) (he.Ciphertext, error) {
	levels := len(tables) / 2
	c := codeFor(levels - 1)
	steps, err := par.Map(ctx, c.weight-1, func(j int) (he.Ciphertext, error) {
		return eval.Constant(points.Values(func(uint32) uint32 { return uint32(j + 1) }))
	})
	if err != nil {
		return nil, err
	}
	var (
		mu  sync.Mutex
		sum he.Ciphertext
	)
	err = par.For(ctx, levels, func(level int) error {
		var reads []he.Read
		for j := range c.weight {
			at := points.Index(func(_ *protocol.Axis, x uint32) int { return c.one(uint64(x)>>level, j+1) })
			reads = append(reads, he.Read{Table: tables[level], Index: at}, he.Read{Table: tables[levels+level], Index: at})
		}
		found, err := eval.LookUp(ctx, reads...)
		if err != nil {
			return err
		}
		ends, err := par.Map(ctx, 2, func(end int) (he.Ciphertext, error) { return equality(ctx, eval, found[end:], steps) })
		if err != nil {
			return err
		}
		term, err := eval.Sub(ends[0], ends[1])
		if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		if sum != nil {
			term, err = eval.Add(sum, term)
			if err != nil {
				return err
			}
		}
		sum = term
		return nil
	})
	return sum, err
}

// equality returns s(s − 1)…(s − h + 1), where s is the sum of every second
// vector of found, and steps holds 1 to h − 1. That is h! for equal words, and
// 0 for any others.
func equality(ctx context.Context, eval he.Evaluator, found, steps []he.Ciphertext) (_ he.Ciphertext, err error) {
	s := found[0]
	for i := 2; i < len(found); i += 2 {
		s, err = eval.Add(s, found[i])
		if err != nil {
			return nil, err
		}
	}
	factors := []he.Ciphertext{s}
	for _, step := range steps {
		factor, err := eval.Sub(s, step)
		if err != nil {
			return nil, err
		}
		factors = append(factors, factor)
	}
	// A queue multiplies the shallowest factors first, for the least depth.
	for len(factors) > 1 {
		product, err := eval.Mul(ctx, factors[0], factors[1])
		if err != nil {
			return nil, err
		}
		factors = append(factors[2:], product)
	}
	return factors[0], nil
}

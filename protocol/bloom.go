package protocol

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/spaolacci/murmur3"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/par"
)

// Bloom is the paper's Predicate: a Bloom filter of the span's cells, in which
// each hash function has its own part. The filter is sized for MaxSide, so its
// length says nothing of the span.
type Bloom struct {
	// FalsePositive is the chance that a filter of MaxSide cells accepts
	// another coordinate, the paper's fp. Zero means 10⁻⁴.
	FalsePositive float64
	// Hashes is the paper's K, at most 16. Zero means 3 on a packed backend
	// and 7 on any other.
	Hashes int
	// MaxSide is the most cells in a span. Zero means 100.
	MaxSide int
}

const (
	maxHashes = 16
	// maxFilterPart bounds the bits for one hash function, and so the memory.
	maxFilterPart = 1 << 17
	// roundingSlack is how far above FalsePositive a part's length may be
	// rounded down to a power of two. It halves the cost of the paper's set-up
	// on a packed backend, at 1.08·10⁻⁴.
	roundingSlack = 1.1
	// maxScan is the longest axis on which false positives are counted exactly.
	maxScan = 1 << 22
)

func (b Bloom) withDefaults() Bloom {
	return Bloom{cmp.Or(b.FalsePositive, defaults.FP), b.Hashes, cmp.Or(b.MaxSide, defaults.MaxSide)}
}

// String returns the name and the settings.
func (b Bloom) String() string {
	b = b.withDefaults()
	return fmt.Sprintf("bloom(fp=%g, hashes=%d, max-side=%d)", b.FalsePositive, b.Hashes, b.MaxSide)
}

// Layout has one table for each hash function.
func (b Bloom) Layout(_ uint64, traits he.Traits) (Layout, error) {
	b = b.withDefaults()
	b.Hashes = cmp.Or(b.Hashes, defaults.Hashes(traits.Packed))
	switch {
	case !(b.FalsePositive > 0 && b.FalsePositive < 1):
		return Layout{}, errors.New("the false-positive rate must be between 0 and 1")
	case b.Hashes < 1 || b.Hashes > maxHashes:
		return Layout{}, fmt.Errorf("the number of hashes must be from 1 to %d", maxHashes)
	case b.MaxSide < 1:
		return Layout{}, errors.New("the maximum side must be at least 1")
	}
	size := b.partSize(b.FalsePositive)
	if traits.Packed {
		size = math.Exp2(math.Ceil(math.Log2(b.partSize(min(roundingSlack*b.FalsePositive, (1+b.FalsePositive)/2)))))
	}
	if size > maxFilterPart {
		return Layout{}, fmt.Errorf("%w: the Bloom filter needs more than %d bits for each hash: "+
			"use more hashes, a higher false-positive rate, a smaller maximum side, or the digits predicate", he.ErrCircuit, maxFilterPart)
	}
	return Layout{Tables: b.Hashes, Size: int(size), Depth: log2Ceil(b.Hashes), Degree: b.Hashes, MaxSide: uint64(b.MaxSide)}, nil
}

// partSize is the least m with (1 − (1 − 1/m)^MaxSide)^Hashes ≤ rate.
func (b Bloom) partSize(rate float64) float64 {
	fill := math.Pow(rate, 1/float64(b.Hashes))
	return math.Ceil(-1 / math.Expm1(math.Log1p(-fill)/float64(b.MaxSide)))
}

func bloomHash(axis *Axis, k int, x uint32) int {
	var key [8]byte
	binary.LittleEndian.PutUint64(key[:], uint64(k)<<32|uint64(x))
	// The 32-bit sum of this library does not pass the race detector.
	return int(murmur3.Sum64WithSeed(key[:], axis.Seed) % uint64(axis.Size))
}

// Encode inserts every cell of the span: lines 4 to 9 of Algorithm 1.
func (Bloom) Encode(axis Axis, span Span) [][]uint32 {
	filter := matrix(axis.Tables, axis.Size)
	for i := range span.len(axis.Extent) {
		x := uint32((uint64(span.Lo) + i) % axis.Extent)
		for k := range filter {
			filter[k][bloomHash(&axis, k, x)] = 1
		}
	}
	return filter
}

// Evaluate multiplies a coordinate's bits: lines 2 and 3 of Algorithm 2.
func (Bloom) Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points Points) (he.Ciphertext, error) {
	reads := make([]he.Read, len(tables))
	par.Each(len(tables), func(k int) {
		reads[k] = he.Read{Table: tables[k], Index: points.Index(func(axis *Axis, x uint32) int { return bloomHash(axis, k, x) })}
	})
	bits, err := eval.LookUp(ctx, reads...)
	if err != nil {
		return nil, err
	}
	return product(ctx, eval, bits)
}

// FalsePositives tries every coordinate of an axis of up to 2²² cells. For a
// longer one it multiplies the parts' shares of set bits.
func (b Bloom) FalsePositives(axis Axis, span Span) float64 {
	if span.Empty {
		return 0
	}
	side := span.len(axis.Extent)
	if axis.Extent > maxScan {
		expected := float64(axis.Extent - side)
		for _, part := range b.Encode(axis, span) {
			expected *= 1 - float64(zeros(part))/float64(len(part))
		}
		return expected
	}
	accepted, accepts := uint64(0), b.Accepts(axis, span)
	for x := range uint32(axis.Extent) {
		accepted += uint64(indicator(accepts(x)))
	}
	return float64(accepted - side)
}

// Accepts returns Evaluate in the clear.
func (b Bloom) Accepts(axis Axis, span Span) func(x uint32) bool {
	filter := b.Encode(axis, span)
	return func(x uint32) bool {
		k := 0
		for k < len(filter) && filter[k][bloomHash(&axis, k, x)] == 1 {
			k++
		}
		return k == len(filter)
	}
}

package protocol

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
)

// A plainTester is a Predicate with a quick way to test a coordinate in the clear.
type plainTester interface {
	Accepts(Axis, Span) func(uint32) bool
}

// accepts returns the predicate's test of one axis, in the clear.
func accepts(predicate Predicate, axis Axis, span Span) func(x uint32) bool {
	if direct, ok := predicate.(plainTester); ok {
		return direct.Accepts(axis, span)
	}
	if predicate.FalsePositives(axis, span) == 0 {
		return span.contains
	}
	var tables []he.Table
	for _, table := range predicate.Encode(axis, span) {
		tables = append(tables, plainVector(slices.Concat(table, table)))
	}
	eval := plainEvaluator{field.New(math.MaxInt32)}
	return func(x uint32) bool {
		point := Points{axes: [2]Axis{axis, axis}, coordinates: []uint32{x, x}, records: []int32{0}}
		label, err := predicate.Evaluate(context.Background(), eval, tables, point)
		if err != nil {
			panic(fmt.Errorf("protocol: %s fails on its own tables, in the clear: %w", predicate, err))
		}
		return label.(plainVector)[0] != 0
	}
}

// A plainVector is both a Ciphertext and a Table of plainEvaluator.
type plainVector []uint32

func (v plainVector) Len() int { return len(v) }

// plainEvaluator does the arithmetic of a Predicate on values in the clear. It
// has no messages and no accumulator, for which a Predicate has no use.
type plainEvaluator struct{ field field.Field }

func (plainEvaluator) Load(he.Form, []byte, int) (he.Ciphertext, error) {
	return nil, errors.ErrUnsupported
}

func (plainEvaluator) Seal(context.Context, he.Form, he.Ciphertext) ([]byte, error) {
	return nil, errors.ErrUnsupported
}

func (plainEvaluator) NewAccumulator() he.Accumulator { return nil }

func (plainEvaluator) Constant(values []uint32) (he.Ciphertext, error) {
	return plainVector(slices.Clone(values)), nil
}

func (e plainEvaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return combine(a, b, func(x, y uint32) uint32 { return e.field.Sum(x, y) })
}

func (e plainEvaluator) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	return combine(a, b, func(x, y uint32) uint32 { return e.field.Sum(x, e.field.Neg(y)) })
}

func (e plainEvaluator) Mul(_ context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	return combine(a, b, e.field.Mul)
}

func combine(a, b he.Ciphertext, f func(x, y uint32) uint32) (he.Ciphertext, error) {
	if a.Len() != b.Len() {
		return nil, fmt.Errorf("vectors of %d and %d values", a.Len(), b.Len())
	}
	out := slices.Clone(a.(plainVector))
	for i, y := range b.(plainVector) {
		out[i] = f(out[i], y)
	}
	return out, nil
}

func (plainEvaluator) Swap(v he.Ciphertext) (he.Ciphertext, error) {
	values, half := v.(plainVector), v.Len()/2
	return slices.Concat(values[half:], values[:half]), nil
}

func (plainEvaluator) NewTable(_ context.Context, v he.Ciphertext) (he.Table, error) { return v, nil }

func (e plainEvaluator) LookUp(_ context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	found := make([]he.Ciphertext, len(reads))
	for r, read := range reads {
		out := make(plainVector, len(read.Index))
		for i, at := range read.Index {
			if at != he.None {
				out[i] = read.Table.(plainVector)[at]
			}
			if read.Weight != nil {
				out[i] = e.field.Mul(out[i], read.Weight[i])
			}
		}
		found[r] = out
	}
	return found, nil
}

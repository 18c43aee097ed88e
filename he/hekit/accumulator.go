package hekit

import (
	"context"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hebatch"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const batchSize = 8192

type accumulator[C comparable] struct {
	eval *evaluator[C]

	mu     sync.Mutex
	matrix []C   // bucket after bucket, so that a record touches one stretch of memory
	err    error // of an Add that stopped part of the way
}

func (e *evaluator[C]) NewAccumulator() he.Accumulator {
	return &accumulator[C]{eval: e, matrix: slices.Repeat([]C{e.zero}, e.circuit.Rows*e.circuit.Buckets)}
}

func (a *accumulator[C]) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(a.eval.circuit, groups); err != nil {
		return nil, err
	}
	return hebatch.Split(groups, batchSize), nil
}

func (a *accumulator[C]) Add(ctx context.Context, b he.Batch, v he.Ciphertext, weights [][]uint32) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	e := a.eval
	values, err := e.open(v)
	if err != nil {
		return err
	}
	buckets, err := hebatch.Buckets(b, e.circuit.Buckets)
	if err != nil {
		return err
	}
	if err := e.field.Add(e.circuit, len(buckets), v, weights); err != nil {
		return err
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	for i, bucket := range buckets {
		if values[i] == e.zero {
			continue
		}
		if err := ctx.Err(); err != nil {
			a.err = err
			return err
		}
		column := a.matrix[int(bucket)*len(weights):]
		for row, w := range weights {
			column[row] = e.key.Add(column[row], e.key.Scale(values[i], w[i]))
		}
	}
	return nil
}

func (a *accumulator[C]) Sum(ctx context.Context) (he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return nil, a.err
	}
	rows, buckets := a.eval.circuit.Rows, a.eval.circuit.Buckets
	out := make([]C, len(a.matrix))
	for row := range rows {
		for bucket := range buckets {
			out[row*buckets+bucket] = a.matrix[bucket*rows+row]
		}
	}
	return &vector[C]{*a.eval.keyID, out}, nil
}

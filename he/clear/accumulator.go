package clear

import (
	"context"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hebatch"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const batchSize = 8192

type accumulator struct {
	eval    *evaluator
	circuit he.Circuit

	mu     sync.Mutex
	matrix []uint32
}

func (a *accumulator) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(a.circuit, groups); err != nil {
		return nil, err
	}
	return hebatch.Split(groups, batchSize), nil
}

func (a *accumulator) Add(ctx context.Context, b he.Batch, v he.Ciphertext, weights [][]uint32) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	values, err := a.eval.open(v)
	if err != nil {
		return err
	}
	buckets, err := hebatch.Buckets(b, a.circuit.Buckets)
	if err != nil {
		return err
	}
	if err := hecheck.Add(a.circuit, len(buckets), v, weights); err != nil {
		return err
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	for i, bucket := range buckets {
		if values[i] == 0 {
			continue
		}
		for row, w := range weights {
			cell := &a.matrix[row*a.circuit.Buckets+int(bucket)]
			*cell = (*cell + mul(w[i], values[i])) % modulus
		}
	}
	return nil
}

func (a *accumulator) Sum(ctx context.Context) (he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return &vector{a.eval.tag, slices.Clone(a.matrix)}, nil
}

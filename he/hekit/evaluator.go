package hekit

import (
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A vector is both a ciphertext and a table.
type vector[C comparable] struct {
	keyID  keyID
	values []C
}

func (v *vector[C]) Len() int { return len(v.values) }

type evaluator[C comparable] struct {
	*scheme[C]
	key    PublicKey[C]
	bulk   Bulk[C] // nil if key has none
	public []byte
	keyID  *keyID
	zero   C
}

// forRanges calls work on ranges that together make [0, n). They are short, so that
// the cores share them and ctx can stop them, unless the key works in bulk.
func (e *evaluator[C]) forRanges(ctx context.Context, n int, work func(lo, hi int) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if e.bulk != nil {
		return work(0, n)
	}
	const size = 64
	return par.For(ctx, (n+size-1)/size, func(i int) error { return work(i*size, min(n, (i+1)*size)) })
}

// open returns the values of a vector that was made under e's key.
func (e *evaluator[C]) open(c he.Ciphertext) ([]C, error) {
	v, ok := c.(*vector[C])
	if !ok || v.keyID != *e.keyID {
		return nil, hecheck.ErrForeign
	}
	return v.values, nil
}

func (e *evaluator[C]) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	if err := hecheck.Load(e.scheme, f, data, n); err != nil {
		return nil, err
	}
	values, err := e.decode(f, data, n)
	if err != nil {
		return nil, err
	}
	if keyID(data) != *e.keyID {
		return nil, fmt.Errorf("%w: made for another key", he.ErrMalformed)
	}
	return &vector[C]{*e.keyID, values}, nil
}

func (e *evaluator[C]) Constant(values []uint32) (he.Ciphertext, error) {
	if err := e.field.Values(values); err != nil {
		return nil, err
	}
	out := make([]C, len(values))
	last, c := uint32(0), e.zero
	for i, m := range values {
		if m != last {
			last, c = m, e.key.Constant(m)
		}
		out[i] = c
	}
	return &vector[C]{*e.keyID, out}, nil
}

func (e *evaluator[C]) Seal(ctx context.Context, f he.Form, v he.Ciphertext) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := hecheck.Seal(f); err != nil {
		return nil, err
	}
	values, err := e.open(v)
	if err != nil {
		return nil, err
	}
	return e.encode(ctx, f, values)
}

func (e *evaluator[C]) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(context.Background(), a, b, e.key.Add, Bulk[C].AddAll)
}

func (e *evaluator[C]) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	sub := func(x, y C) C { return e.key.Add(x, e.key.Scale(y, uint32(e.field)-1)) }
	return e.combine(context.Background(), a, b, sub, Bulk[C].SubAll)
}

func (e *evaluator[C]) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return e.combine(ctx, a, b, e.key.Mul, Bulk[C].MulAll)
}

// combine checks two operands, and applies one to each position or all in bulk.
func (e *evaluator[C]) combine(
	ctx context.Context, a, b he.Ciphertext, one func(x, y C) C, all func(bulk Bulk[C], out, x, y []C),
) (he.Ciphertext, error) {
	x, err := e.open(a)
	if err != nil {
		return nil, err
	}
	y, err := e.open(b)
	if err != nil {
		return nil, err
	}
	if err := hecheck.SameLen(a, b); err != nil {
		return nil, err
	}
	out := make([]C, len(x))
	if e.bulk != nil {
		all(e.bulk, out, x, y)
		return &vector[C]{*e.keyID, out}, nil
	}
	err = e.forRanges(ctx, len(out), func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			out[i] = one(x[i], y[i])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &vector[C]{*e.keyID, out}, nil
}

func (e *evaluator[C]) Swap(v he.Ciphertext) (he.Ciphertext, error) {
	values, err := e.open(v)
	if err != nil {
		return nil, err
	}
	half := len(values) / 2
	return &vector[C]{*e.keyID, slices.Concat(values[half:], values[:half])}, nil
}

func (e *evaluator[C]) NewTable(ctx context.Context, v he.Ciphertext) (he.Table, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if _, err := e.open(v); err != nil {
		return nil, err
	}
	return v, nil
}

func (e *evaluator[C]) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	results := make([]he.Ciphertext, len(reads))
	for k, r := range reads {
		values, err := e.read(ctx, r)
		if err != nil {
			return nil, err
		}
		results[k] = &vector[C]{*e.keyID, values}
	}
	return results, nil
}

func (e *evaluator[C]) read(ctx context.Context, r he.Read) ([]C, error) {
	table, err := e.open(r.Table)
	if err != nil {
		return nil, err
	}
	if err := e.field.Read(r); err != nil {
		return nil, err
	}
	out, zero := make([]C, len(r.Index)), e.zero
	for i, index := range r.Index {
		if index == he.None {
			out[i] = zero
		} else {
			out[i] = table[index]
		}
	}
	return out, e.forRanges(ctx, len(r.Weight), func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			out[i] = e.key.Scale(out[i], r.Weight[i])
		}
		return nil
	})
}

package clear

import (
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

type evaluator struct {
	scheme scheme
	tag    tag
}

// open returns the values of a vector that was made under e's key.
func (e *evaluator) open(c he.Ciphertext) ([]uint32, error) {
	v, ok := c.(*vector)
	if !ok || v.tag != e.tag {
		return nil, hecheck.ErrForeign
	}
	return v.values, nil
}

func (e *evaluator) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	if err := hecheck.Load(e.scheme, f, data, n); err != nil {
		return nil, err
	}
	v, err := decode(data)
	if err != nil {
		return nil, err
	}
	if v.tag != e.tag {
		return nil, fmt.Errorf("%w: made for another key", he.ErrMalformed)
	}
	return v, nil
}

func (e *evaluator) Constant(values []uint32) (he.Ciphertext, error) {
	if err := hecheck.Values(values); err != nil {
		return nil, err
	}
	return &vector{e.tag, slices.Clone(values)}, nil
}

func (e *evaluator) Seal(ctx context.Context, f he.Form, v he.Ciphertext) ([]byte, error) {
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
	return (&vector{e.tag, values}).encode(), nil
}

func (e *evaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(a, b, func(out, x, y []uint32) {
		for i := range out {
			out[i] = (x[i] + y[i]) % modulus
		}
	})
}

func (e *evaluator) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(a, b, func(out, x, y []uint32) {
		for i := range out {
			out[i] = (x[i] + modulus - y[i]) % modulus
		}
	})
}

func (e *evaluator) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return e.combine(a, b, func(out, x, y []uint32) {
		for i := range out {
			out[i] = mul(x[i], y[i])
		}
	})
}

func mul(x, y uint32) uint32 { return uint32(uint64(x) * uint64(y) % modulus) }

// combine checks two operands and returns the vector that fill makes of them.
func (e *evaluator) combine(a, b he.Ciphertext, fill func(out, x, y []uint32)) (he.Ciphertext, error) {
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
	out := make([]uint32, len(x))
	fill(out, x, y)
	return &vector{e.tag, out}, nil
}

func (e *evaluator) Swap(v he.Ciphertext) (he.Ciphertext, error) {
	values, err := e.open(v)
	if err != nil {
		return nil, err
	}
	half := len(values) / 2
	return &vector{e.tag, slices.Concat(values[half:], values[:half])}, nil
}

func (e *evaluator) NewTable(ctx context.Context, v he.Ciphertext) (he.Table, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if _, err := e.open(v); err != nil {
		return nil, err
	}
	return v, nil
}

func (e *evaluator) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	results := make([]he.Ciphertext, len(reads))
	for k, r := range reads {
		table, err := e.open(r.Table)
		if err != nil {
			return nil, err
		}
		if err := hecheck.Read(r); err != nil {
			return nil, err
		}
		out := make([]uint32, len(r.Index))
		for i, index := range r.Index {
			if index != he.None {
				out[i] = table[index]
			}
		}
		for i, w := range r.Weight {
			out[i] = mul(out[i], w)
		}
		results[k] = &vector{e.tag, out}
	}
	return results, nil
}

func (e *evaluator) NewAccumulator() he.Accumulator {
	c := e.scheme.circuit
	return &accumulator{eval: e, circuit: c, matrix: make([]uint32, c.Rows*c.Buckets)}
}

package hekit

import (
	"context"

	"github.com/pprc-go/pprc/he"
)

// encode returns the key's ID and then each value.
func (e *evaluator[C]) encode(ctx context.Context, f he.Form, values []C) ([]byte, error) {
	data := make([]byte, e.Size(f, len(values)))
	copy(data, e.keyID[:])
	body, size := data[keyIDSize:], e.scalar.ValueSize(f)
	err := e.forRanges(ctx, len(values), func(lo, hi int) (err error) {
		if e.bulk != nil {
			return e.bulk.EncodeAll(f, body[lo*size:hi*size], values[lo:hi])
		}
		for i := lo; i < hi && err == nil; i++ {
			err = e.key.Encode(f, body[i*size:][:size:size], values[i])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return data, nil
}

// decode returns the n values in data. The caller checks its size and that ID.
func (e *evaluator[C]) decode(f he.Form, data []byte, n int) ([]C, error) {
	values := make([]C, n)
	body, size := data[keyIDSize:], e.scalar.ValueSize(f)
	err := e.forRanges(context.Background(), n, func(lo, hi int) (err error) {
		if e.bulk != nil {
			return e.bulk.DecodeAll(f, values[lo:hi], body[lo*size:hi*size])
		}
		for i := lo; i < hi && err == nil; i++ {
			values[i], err = e.key.Decode(f, body[i*size:][:size:size])
		}
		return err
	})
	if err != nil {
		return nil, malformed(err)
	}
	return values, nil
}

package hekit

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

type packedVector[C any] struct {
	layout
	keyID keyID
	page  []C
}

// openPacked returns a vector that was made under a key.
func openPacked[C any](c he.Ciphertext, key keyID) (*packedVector[C], error) {
	v, ok := c.(*packedVector[C])
	if !ok || v.keyID != key {
		return nil, hecheck.ErrForeign
	}
	return v, nil
}

type packedEvaluator[C any] struct {
	*packedScheme[C]
	key   PackedPublicKey[C]
	keyID keyID
}

var (
	_ he.ShareSealer = (*packedEvaluator[int])(nil)
	_ he.Blender     = (*packedEvaluator[int])(nil)
)

// vector returns a vector of n values, whose pages it has made on all cores.
func (e *packedEvaluator[C]) vector(ctx context.Context, n int, makePage func(l layout, page int) (C, error)) (he.Ciphertext, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l := layoutOf(n, e.width)
	pages, err := par.Map(ctx, l.pages, func(page int) (C, error) { return makePage(l, page) })
	if err != nil {
		return nil, err
	}
	return &packedVector[C]{l, e.keyID, pages}, nil
}

func (e *packedEvaluator[C]) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	if err := hecheck.Load(e.packedScheme, f, data, n); err != nil {
		return nil, err
	}
	v, err := e.vector(context.Background(), n, func(_ layout, page int) (C, error) { return e.key.Load(f, e.pageBytes(f, data, page)) })
	if err != nil {
		return nil, malformed(err)
	}
	return v, nil
}

func (e *packedEvaluator[C]) Constant(values []uint32) (he.Ciphertext, error) {
	if err := e.field.Values(values); err != nil {
		return nil, err
	}
	return e.vector(context.Background(), len(values), func(l layout, page int) (C, error) {
		return e.key.Constant(l.slots(values, page)), nil
	})
}

func (e *packedEvaluator[C]) Seal(ctx context.Context, f he.Form, v he.Ciphertext) ([]byte, error) {
	if err := hecheck.Seal(f); err != nil {
		return nil, err
	}
	return e.seal(ctx, f, v, 1)
}

func (e *packedEvaluator[C]) SealShare(ctx context.Context, v he.Ciphertext, shares int) ([]byte, error) {
	if shares < 1 || shares > e.circuit.Shares {
		return nil, he.ErrBudget
	}
	return e.seal(ctx, he.Share, v, shares)
}

func (e *packedEvaluator[C]) seal(ctx context.Context, f he.Form, c he.Ciphertext, shares int) ([]byte, error) {
	v, err := openPacked[C](c, e.keyID)
	if err != nil {
		return nil, err
	}
	pages, err := par.Map(ctx, v.pages, func(page int) ([]byte, error) { return e.key.Seal(f, v.page[page], shares) })
	return slices.Concat(pages...), err
}

func (e *packedEvaluator[C]) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(context.Background(), a, b, e.key.Add)
}

func (e *packedEvaluator[C]) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(context.Background(), a, b, e.key.Sub)
}

func (e *packedEvaluator[C]) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(ctx, a, b, e.key.Mul)
}

func (e *packedEvaluator[C]) Swap(v he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(context.Background(), v, v, func(c, _ C) C { return e.key.Swap(c) })
}

// combine checks two operands, and applies op to each pair of pages.
func (e *packedEvaluator[C]) combine(ctx context.Context, a, b he.Ciphertext, op func(x, y C) C) (he.Ciphertext, error) {
	x, err := openPacked[C](a, e.keyID)
	if err != nil {
		return nil, err
	}
	y, err := openPacked[C](b, e.keyID)
	if err != nil {
		return nil, err
	}
	if err := hecheck.SameLen(a, b); err != nil {
		return nil, err
	}
	return e.vector(ctx, x.Len(), func(_ layout, page int) (C, error) { return op(x.page[page], y.page[page]), nil })
}

// A total is a sum of ciphertexts that starts with none, so that no work goes into a zero.
type total[C any] struct {
	key     PackedPublicKey[C]
	value   C
	started bool
}

func (t *total[C]) add(c C) {
	if t.started {
		c = t.key.Add(t.value, c)
	}
	t.value, t.started = c, true
}

func (t *total[C]) rotate(n int) {
	if t.started && n > 0 {
		t.value = t.key.Rotate(t.value, n)
	}
}

// result returns the sum, for lanes of a width.
func (t *total[C]) result(width int) C {
	if !t.started {
		return t.key.Constant(make([]uint32, 2*width))
	}
	return t.value
}

// addRotations returns the sum of c's rotations by every multiple of step below end. Both are
// powers of two.
func (e *packedEvaluator[C]) addRotations(c C, step, end int) C {
	for n := step; n < end; n *= 2 {
		c = e.key.Add(c, e.key.Rotate(c, n))
	}
	return c
}

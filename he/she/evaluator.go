package she

import (
	"context"
	"fmt"
	"math/big"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

type evaluator struct {
	*publicKey
	mod      *modulus
	residues func() *residueSystem
}

func (s *scheme) NewEvaluator(publicKey []byte) (he.Evaluator, error) {
	k, err := s.parseKey(publicKey)
	if err != nil {
		return nil, err
	}
	return k.evaluator(), nil
}

func (k *publicKey) evaluator() *evaluator {
	return &evaluator{
		publicKey: k,
		mod:       newModulus(k.n),
		residues:  sync.OnceValue(func() *residueSystem { return newResidueSystem(k.n) }),
	}
}

func (e *evaluator) own(c he.Ciphertext) (*vector, error) {
	v, ok := c.(*vector)
	if !ok || v == nil || v.key != e.id {
		return nil, hecheck.ErrForeign
	}
	return v, nil
}

// open returns the values of c and the bound on their noise. It computes c if
// that is a pending product.
func (e *evaluator) open(ctx context.Context, c he.Ciphertext) (column, *big.Int, error) {
	v, err := e.own(c)
	if err != nil {
		return column{}, nil, err
	}
	if v.by == nil {
		return v.column, v.bound, ctx.Err()
	}
	if done := v.product.Load(); done != nil {
		return *done, v.bound, ctx.Err()
	}
	out, err := e.multiply(ctx, pairUp(v.index, v.by, true), v.dictionary, v.dictionary)
	if err == nil {
		v.product.Store(&out)
	}
	return out, v.bound, err
}

// operands opens a and b, and checks the bound that grow derives from theirs.
func (e *evaluator) operands(ctx context.Context, a, b he.Ciphertext, grow func(z, x, y *big.Int) *big.Int) (x, y column, bound *big.Int, err error) {
	x, boundX, err := e.open(ctx, a)
	if err != nil {
		return x, y, nil, err
	}
	y, boundY, err := e.open(ctx, b)
	if err != nil {
		return x, y, nil, err
	}
	if err := hecheck.SameLen(a, b); err != nil {
		return x, y, nil, err
	}
	bound = grow(new(big.Int), boundX, boundY)
	return x, y, bound, within(bound, e.resultBound)
}

func within(bound, limit *big.Int) error {
	if bound.Cmp(limit) > 0 {
		return he.ErrBudget
	}
	return nil
}

func (e *evaluator) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	if err := hecheck.Load(e.scheme, f, data, n); err != nil {
		return nil, err
	}
	values, ok := e.parseVector(f, data, n)
	if !ok {
		return nil, fmt.Errorf("%w: the vector is damaged, or of another form or key", he.ErrMalformed)
	}
	bound := e.freshBound
	if f == he.Share {
		bound = e.shareBound
	}
	return &vector{key: e.id, bound: bound, shares: f == he.Share, column: newColumn(values)}, nil
}

func (e *evaluator) Constant(values []uint32) (he.Ciphertext, error) {
	if err := hecheck.Values(values); err != nil {
		return nil, err
	}
	c := column{&dictionary{[]*big.Int{new(big.Int)}}, make([]int32, len(values))}
	places := map[uint32]int32{0: 0}
	for i, m := range values {
		if _, ok := places[m]; !ok {
			places[m] = int32(len(c.values))
			c.values = append(c.values, big.NewInt(int64(m)))
		}
		c.index[i] = places[m]
	}
	return &vector{key: e.id, bound: plainModulus, column: c}, nil
}

func (e *evaluator) Seal(ctx context.Context, f he.Form, v he.Ciphertext) ([]byte, error) {
	if err := hecheck.Seal(f); err != nil {
		return nil, err
	}
	c, bound, err := e.open(ctx, v)
	if err != nil {
		return nil, err
	}
	limit := e.localBound
	if f == he.Result || isShares(v) {
		limit = e.resultBound
	}
	if err := within(bound, limit); err != nil {
		return nil, err
	}
	data := make([]byte, e.Size(f, len(c.index)))
	err = forEach(ctx, len(c.index), func(i int, s *scratch) {
		s.x.Set(c.at(i))
		for _, zero := range e.zeros {
			s.x.Add(&s.x, s.y.Mul(zero, randomBits(e.blindBits(f))))
		}
		if f == he.Result {
			s.x.Add(&s.x, s.y.Mul(plainModulus, randomBits(e.floodSize)))
		}
		e.mod.reduce(&s.x, s).FillBytes(e.field(data, i))
	})
	if err != nil {
		return nil, err
	}
	putChecksum(e.label(f), data)
	return data, nil
}

func (e *evaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(a, b, (*big.Int).Add)
}

func (e *evaluator) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.combine(a, b, (*big.Int).Sub)
}

// combine applies op, which adds or subtracts, modulo N.
func (e *evaluator) combine(a, b he.Ciphertext, op func(z, x, y *big.Int) *big.Int) (he.Ciphertext, error) {
	ctx := context.Background()
	x, y, bound, err := e.operands(ctx, a, b, (*big.Int).Add)
	if err != nil {
		return nil, err
	}
	out, err := pairUp(x.index, y.index, false).apply(ctx, func(i, j int32, s *scratch) *big.Int {
		z := op(&s.x, x.values[i], y.values[j])
		if z.Sign() < 0 {
			z.Add(z, e.n)
		} else if z.Cmp(e.n) >= 0 {
			z.Sub(z, e.n)
		}
		return z
	})
	if err != nil {
		return nil, err
	}
	return &vector{key: e.id, bound: bound, shares: isShares(a) && isShares(b), column: out}, nil
}

func isShares(c he.Ciphertext) bool {
	v, ok := c.(*vector)
	return ok && v.shares
}

// Mul leaves a product within one dictionary pending. Such a product, of a
// vector and its Swap, is the last before an accumulator, which has cheaper
// ways to sum it. Any other is computed now, while ctx can stop it.
func (e *evaluator) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	x, y, bound, err := e.operands(ctx, a, b, (*big.Int).Mul)
	if err != nil {
		return nil, err
	}
	if x.dictionary == y.dictionary {
		return &vector{key: e.id, bound: bound, column: x, by: y.index}, nil
	}
	out, err := e.multiply(ctx, pairUp(x.index, y.index, false), x.dictionary, y.dictionary)
	if err != nil {
		return nil, err
	}
	return &vector{key: e.id, bound: bound, column: out}, nil
}

func (e *evaluator) multiply(ctx context.Context, p pairing, x, y *dictionary) (column, error) {
	return p.apply(ctx, func(i, j int32, s *scratch) *big.Int {
		return e.mod.reduce(s.x.Mul(x.values[i], y.values[j]), s)
	})
}

func (e *evaluator) Swap(c he.Ciphertext) (he.Ciphertext, error) {
	v, err := e.own(c)
	if err != nil {
		return nil, err
	}
	out := &vector{key: e.id, bound: v.bound, column: v.column}
	if done := v.product.Load(); done != nil {
		out.column = *done
	} else if v.by != nil {
		out.by = swapHalves(v.by)
	}
	out.index = swapHalves(out.index)
	return out, nil
}

func swapHalves(index []int32) []int32 {
	return slices.Concat(index[len(index)/2:], index[:len(index)/2])
}

// A table is a vector that is not a pending product.
type table struct{ *vector }

func (e *evaluator) NewTable(ctx context.Context, v he.Ciphertext) (he.Table, error) {
	c, bound, err := e.open(ctx, v)
	if err != nil {
		return nil, err
	}
	return table{&vector{key: e.id, bound: bound, column: c}}, nil
}

func (e *evaluator) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	return par.Map(ctx, len(reads), func(i int) (he.Ciphertext, error) { return e.read(ctx, reads[i]) })
}

func (e *evaluator) read(ctx context.Context, r he.Read) (he.Ciphertext, error) {
	t, ok := r.Table.(table)
	if !ok || t.key != e.id {
		return nil, hecheck.ErrForeign
	}
	if err := hecheck.Read(r); err != nil {
		return nil, err
	}
	index := make([]int32, len(r.Index))
	for i, j := range r.Index {
		if j != he.None {
			index[i] = t.index[j]
		}
	}
	if r.Weight == nil {
		return &vector{key: e.id, bound: t.bound, column: column{t.dictionary, index}}, nil
	}
	bound := times(t.bound, hecheck.Modulus)
	if err := within(bound, e.resultBound); err != nil {
		return nil, err
	}
	weights := make([]int32, len(index))
	for i, w := range r.Weight {
		weights[i] = int32(w)
	}
	out, err := pairUp(index, weights, false).apply(ctx, func(i, w int32, s *scratch) *big.Int {
		return e.mod.reduce(s.x.Mul(t.values[i], s.y.SetInt64(int64(w))), s)
	})
	if err != nil {
		return nil, err
	}
	return &vector{key: e.id, bound: bound, column: out}, nil
}

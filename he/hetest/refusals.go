package hetest

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// failure returns the error of a call with two results.
func failure[T any](_ T, err error) error { return err }

func (s *suite) overspent(t *testing.T) {
	t.Run("Depth", func(t *testing.T) {
		r := s.rig(t, general)
		r.overspend(8, 1, r.times, func(a, b he.Ciphertext) (he.Ciphertext, error) {
			return r.eval.Mul(t.Context(), a, b)
		})
	})
	t.Run("Terms", func(t *testing.T) {
		r := s.rig(t, narrow)
		r.overspend(400, 50, r.plus, r.eval.Add)
	})
}

// overspend applies op to a vector and itself again and again, until the backend
// reports ErrBudget. It checks the values once in every stride steps.
func (r *rig) overspend(steps, stride int, plain func(x, y uint32) uint32, op func(a, b he.Ciphertext) (he.Ciphertext, error)) {
	v := r.input(r.random(32))
	for step := 1; step <= steps; step++ {
		c, err := op(v.Ciphertext, v.Ciphertext)
		if errors.Is(err, he.ErrBudget) {
			return
		}
		v = r.expect(zip(v.want, v.want, plain), c, err)
		if step%stride != 0 {
			continue
		}
		result, err := r.eval.Seal(r.t.Context(), he.Result, c)
		if errors.Is(err, he.ErrBudget) {
			return
		}
		require.NoError(r.t, err)
		r.checkResult(result, v.want)
	}
}

func (s *suite) malformedBytes(t *testing.T) {
	r := s.rig(t, general)
	v := r.input(r.random(6))
	for _, test := range []struct {
		name  string
		good  []byte
		parse func([]byte) error
	}{
		{"Key", r.key.PublicKey(), func(b []byte) error { return failure(r.scheme.NewEvaluator(b)) }},
		{"Input", r.encrypt(v.want), func(b []byte) error { return failure(r.eval.Load(he.Input, b, 6)) }},
		{"Share", r.seal(he.Share, v), func(b []byte) error { return failure(r.eval.Load(he.Share, b, 6)) }},
		{"Result", r.seal(he.Result, v), func(b []byte) error { return failure(r.key.Decrypt(b, 6)) }},
	} {
		t.Run(test.name, func(t *testing.T) {
			n := len(test.good)
			for _, bad := range [][]byte{nil, test.good[:1], test.good[:n/2], test.good[:n-1], append(slices.Clone(test.good), 0)} {
				require.ErrorIs(t, test.parse(bad), he.ErrMalformed, "%d bytes of %d", len(bad), n)
			}

			// Damage that keeps the size may be another valid message.
			flipped := slices.Clone(test.good)
			flipped[n/2] ^= 0x80
			for _, bad := range [][]byte{flipped, make([]byte, n), bytes.Repeat([]byte{0xff}, n)} {
				if err := test.parse(bad); err != nil && !errors.Is(err, he.ErrDecrypt) {
					require.ErrorIs(t, err, he.ErrMalformed)
				}
			}
		})
	}
}

func (s *suite) wrongKey(t *testing.T) {
	r, other := s.rig(t, narrow), s.rigWithKey(t, keyName{narrow, 1})
	require.False(t, bytes.Equal(r.key.PublicKey(), other.key.PublicKey()), "two keys are equal")
	for _, pair := range [][2]*rig{{r, other}, {other, r}} {
		maker, reader := pair[0], pair[1]
		result := maker.seal(he.Result, maker.input(maker.random(32)))
		require.ErrorIs(t, failure(reader.key.Decrypt(result, 32)), he.ErrDecrypt)
	}
}

func (s *suite) restoreKey(t *testing.T) {
	r, other := s.rig(t, narrow), s.rigWithKey(t, keyName{narrow, 1})
	secret, public := r.key.Secret(), r.key.PublicKey()
	restored := *r.keyed
	var err error
	restored.key, err = r.scheme.RestoreKey(secret, public)
	require.NoError(t, err)
	require.True(t, bytes.Equal(public, restored.key.PublicKey()))
	for _, wrong := range [][2][]byte{{other.key.Secret(), public}, {secret[1:], public}, {secret, public[1:]}, {make([]byte, len(secret)), public}, {}} {
		require.ErrorIs(t, failure(r.scheme.RestoreKey(wrong[0], wrong[1])), he.ErrMalformed)
	}
	r.keyed = &restored
	r.check(r.input(r.random(32)))
}

// foreignOperand is a ciphertext, a table and a batch that no backend made.
type foreignOperand int

func (a foreignOperand) Len() int { return int(a) }

func (a foreignOperand) Positions() (record, group []int32) {
	return make([]int32, a), make([]int32, a)
}

// oneRecord returns valid arguments for an Add to an accumulator of one row.
func (r *rig) oneRecord() (he.Accumulator, he.Batch, he.Ciphertext, [][]uint32) {
	acc := r.eval.NewAccumulator()
	batch := r.plan(acc, []he.Group{{Bucket: 1, Records: 1}})[0]
	records, _ := batch.Positions()
	ones := slices.Repeat([]uint32{1}, 2*len(records))
	return acc, batch, r.input(ones).Ciphertext, [][]uint32{ones[:len(records)]}
}

func (s *suite) foreignOperands(t *testing.T) {
	r, other := s.rig(t, narrow), s.rigWithKey(t, keyName{narrow, 1})
	ctx, e := t.Context(), r.eval
	acc, batch, good, weights := r.oneRecord()
	theirs := other.input(make([]uint32, good.Len())).Ciphertext
	for name, bad := range map[string]he.Ciphertext{"nil": nil, "another backend": foreignOperand(good.Len()), "another key": theirs} {
		for _, pair := range [][2]he.Ciphertext{{good, bad}, {bad, good}} {
			assert.Error(t, failure(e.Add(pair[0], pair[1])), name)
			assert.Error(t, failure(e.Sub(pair[0], pair[1])), name)
			assert.Error(t, failure(e.Mul(ctx, pair[0], pair[1])), name)
		}
		assert.Error(t, failure(e.Swap(bad)), name)
		assert.Error(t, failure(e.Seal(ctx, he.Result, bad)), name)
		assert.Error(t, failure(e.NewTable(ctx, bad)), name)
		assert.Error(t, acc.Add(ctx, batch, bad, weights), name)
	}
	for _, bad := range []he.Table{nil, foreignOperand(2), other.table(other.input(other.random(2))).Table} {
		assert.Error(t, failure(e.LookUp(ctx, he.Read{Table: bad, Index: []int32{0, 1}})), "table %T", bad)
	}
	for _, bad := range []he.Batch{nil, foreignOperand(good.Len() / 2)} {
		assert.Error(t, acc.Add(ctx, bad, good, weights), "batch %T", bad)
	}

	// Another evaluator of the same key is not foreign.
	twin, err := r.scheme.NewEvaluator(r.key.PublicKey())
	require.NoError(t, err)
	v := r.input(r.random(6))
	sum, err := twin.Add(v.Ciphertext, v.Ciphertext)
	r.check(r.expect(zip(v.want, v.want, r.plus), sum, err))
}

func (s *suite) badArguments(t *testing.T) {
	r := s.rig(t, general)
	ctx, e := t.Context(), r.eval
	for _, values := range [][]uint32{nil, {1}, {1, 2, 3}, {0, r.modulus}} {
		assert.Error(t, failure(r.key.Encrypt(values)), "%v", values)
		assert.Error(t, failure(e.Constant(values)), "%v", values)
	}

	a, b := r.input(r.random(6)), r.input(r.random(8))
	assert.Error(t, failure(e.Add(a.Ciphertext, b.Ciphertext)))
	assert.Error(t, failure(e.Sub(a.Ciphertext, b.Ciphertext)))
	assert.Error(t, failure(e.Mul(ctx, a.Ciphertext, b.Ciphertext)))

	input, result := r.encrypt(a.want), r.seal(he.Result, a)
	for _, n := range []int{-2, 0, 5, he.MaxLen + 2} {
		assert.Error(t, failure(e.Load(he.Input, input, n)), "length %d", n)
		assert.Error(t, failure(r.key.Decrypt(result, n)), "length %d", n)
	}
	assert.Error(t, failure(e.Load(0, input, 6)))
	assert.Error(t, failure(e.Load(he.Result, result, 6)))
	assert.Error(t, failure(e.Seal(ctx, 0, a.Ciphertext)))
	assert.Error(t, failure(e.Seal(ctx, he.Input, a.Ciphertext)))

	tab := r.table(a).Table
	for i, bad := range []he.Read{
		{Table: tab},
		{Table: tab, Index: []int32{0}},
		{Table: tab, Index: []int32{0, 6}},
		{Table: tab, Index: []int32{-2, 0}},
		{Table: tab, Index: []int32{0, 1}, Weight: []uint32{1}},
		{Table: tab, Index: []int32{0, 1}, Weight: []uint32{1, r.modulus}},
	} {
		assert.Error(t, failure(e.LookUp(ctx, bad)), "read %d", i)
	}

	for _, bad := range []he.Group{{Bucket: -1, Records: 1}, {Bucket: int32(general.Buckets), Records: 1}, {}} {
		assert.Error(t, failure(e.NewAccumulator().Plan([]he.Group{bad})), "%+v", bad)
	}
	acc, batch, v, weights := r.oneRecord()
	row := weights[0]
	for i, bad := range [][][]uint32{nil, {row, row}, {row[1:]}, {slices.Repeat([]uint32{r.modulus}, len(row))}} {
		assert.Error(t, acc.Add(ctx, batch, v, bad), "weights %d", i)
	}
	assert.Error(t, acc.Add(ctx, batch, r.input(make([]uint32, v.Len()+2)).Ciphertext, weights))
}

func (s *suite) cancelled(t *testing.T) {
	r := s.rig(t, general)
	v := r.input(r.random(6))
	acc, batch, ones, weights := r.oneRecord()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for name, err := range map[string]error{
		"GenerateKey":     failure(r.scheme.GenerateKey(ctx)),
		"Mul":             failure(r.eval.Mul(ctx, v.Ciphertext, v.Ciphertext)),
		"Seal":            failure(r.eval.Seal(ctx, he.Result, v.Ciphertext)),
		"NewTable":        failure(r.eval.NewTable(ctx, v.Ciphertext)),
		"LookUp":          failure(r.eval.LookUp(ctx, he.Read{Table: r.table(v).Table, Index: []int32{1, 3}})),
		"Accumulator.Add": acc.Add(ctx, batch, ones, weights),
		"Accumulator.Sum": failure(acc.Sum(ctx)),
	} {
		assert.ErrorIs(t, err, context.Canceled, name)
	}
}

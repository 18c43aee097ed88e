package hekit_test

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
	"github.com/pprc-go/pprc/he/hetest"
)

const largestPrime = 1<<31 - 1

// A levelled scheme has what clear lacks: the largest modulus, a pointer for a
// ciphertext, a size for each form, a budget, and bytes that only one key parses.
type levelled struct {
	modulus uint32
	depth   int
	name    string
	onAdd   func()
}

type value struct {
	m     uint64
	depth int
}

func (levelled) Traits() he.Traits { return he.Traits{Name: "levelled", Warning: "for tests"} }

func (s levelled) New(c he.Circuit) (he.Scheme, error) {
	s.depth = c.Depth
	return hekit.New(c, s)
}

func (s levelled) Info() he.Info         { return he.Info{Modulus: s.modulus, Parameters: "-", Security: "-"} }
func (levelled) KeySize() int            { return 20 }
func (levelled) ValueSize(f he.Form) int { return 12 + int(f) }

func (s levelled) GenerateKey(context.Context) (secret, public []byte, err error) {
	name := []byte(rand.Text()[:s.KeySize()])
	return name, name, nil
}

func (s levelled) ParsePublicKey(public []byte) (hekit.PublicKey[*value], error) {
	s.name = string(public[:8])
	return s, nil
}

func (s levelled) ParseSecretKey(secret, public []byte) (hekit.SecretKey[*value], error) {
	if !slices.Equal(secret, public) {
		return nil, errors.New("another secret")
	}
	return s, nil
}

func (levelled) Encrypt(m uint32) *value          { return &value{m: uint64(m)} }
func (levelled) Constant(m uint32) *value         { return &value{m: uint64(m)} }
func (levelled) Decrypt(c *value) (uint32, error) { return uint32(c.m), nil }

func (s levelled) Add(a, b *value) *value {
	if s.onAdd != nil {
		s.onAdd()
	}
	return &value{(a.m + b.m) % largestPrime, max(a.depth, b.depth)}
}

func (levelled) Mul(a, b *value) *value {
	return &value{a.m * b.m % largestPrime, max(a.depth, b.depth) + 1}
}

func (levelled) Scale(c *value, k uint32) *value {
	return &value{c.m * uint64(k) % largestPrime, c.depth}
}

func (s levelled) Encode(_ he.Form, dst []byte, c *value) error {
	if c.depth > s.depth {
		return he.ErrBudget
	}
	binary.BigEndian.PutUint32(dst, uint32(c.m))
	copy(dst[4:], s.name)
	return nil
}

func (s levelled) Decode(_ he.Form, src []byte) (*value, error) {
	if string(src[4:12]) != s.name {
		return nil, errors.New("another name")
	}
	return s.Constant(binary.BigEndian.Uint32(src) % largestPrime), nil
}

func TestConformance(t *testing.T) { hetest.Run(t, levelled{modulus: largestPrime}) }

func TestBadModulus(t *testing.T) {
	for _, modulus := range []uint32{0, 65537, 1031 * 1031, 1<<32 - 5} {
		_, err := levelled{modulus: modulus}.New(he.Circuit{})
		require.ErrorContains(t, err, "is not a prime between", modulus)
	}
}

func TestNoSumAfterHalfAnAdd(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	scheme, err := levelled{modulus: largestPrime, onAdd: cancel}.New(he.Circuit{})
	require.NoError(t, err)
	eval, err := scheme.NewEvaluator(make([]byte, scheme.KeySize()))
	require.NoError(t, err)
	acc := eval.NewAccumulator()
	plan, err := acc.Plan([]he.Group{{Records: 2}})
	require.NoError(t, err)
	ones, err := eval.Constant([]uint32{1, 1, 1, 1})
	require.NoError(t, err)
	require.ErrorIs(t, acc.Add(ctx, plan[0], ones, [][]uint32{{1, 1}}), context.Canceled)
	_, err = acc.Sum(t.Context())
	require.ErrorIs(t, err, context.Canceled)
}

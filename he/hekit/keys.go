package hekit

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const keyIDSize = 16

// A keyID names a public key.
type keyID [keyIDSize]byte

// keyIDOf hashes a key. One that has the size of a keyID is its own, and is not copied.
func keyIDOf(public []byte) *keyID {
	if len(public) == keyIDSize {
		return (*keyID)(public)
	}
	sum := sha256.Sum256(public)
	return (*keyID)(sum[:])
}

func malformed(cause error) error { return fmt.Errorf("%w: %w", he.ErrMalformed, cause) }

type scheme[C comparable] struct {
	scalar  Scheme[C]
	circuit he.Circuit
	field   hecheck.Field
}

func (s *scheme[C]) Info() he.Info { return s.scalar.Info() }

func (s *scheme[C]) KeySize() int { return s.scalar.KeySize() }

func (s *scheme[C]) Size(f he.Form, n int) int { return keyIDSize + n*s.scalar.ValueSize(f) }

func (s *scheme[C]) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	secret, public, err := s.scalar.GenerateKey(ctx)
	if err != nil {
		return nil, err
	}
	return s.RestoreKey(secret, public)
}

func (s *scheme[C]) RestoreKey(secret, public []byte) (he.SecretKey, error) {
	if len(public) != s.KeySize() {
		return nil, fmt.Errorf("%w: not the secret of this key", he.ErrMalformed)
	}
	eval, err := s.evaluator(public)
	if err != nil {
		return nil, err
	}
	k := &secretKey[C]{eval: eval, secret: slices.Clone(secret)}
	k.key, err = s.scalar.ParseSecretKey(k.secret, eval.public)
	if err != nil {
		return nil, malformed(err)
	}
	return k, nil
}

func (s *scheme[C]) NewEvaluator(public []byte) (he.Evaluator, error) {
	if len(public) != s.KeySize() {
		return nil, fmt.Errorf("%w: key of %d bytes where %d are expected", he.ErrMalformed, len(public), s.KeySize())
	}
	eval, err := s.evaluator(public)
	if err != nil {
		return nil, err
	}
	return eval, nil
}

// evaluator parses a public key whose size has been checked.
func (s *scheme[C]) evaluator(public []byte) (*evaluator[C], error) {
	public = slices.Clone(public)
	key, err := s.scalar.ParsePublicKey(public)
	if err != nil {
		return nil, malformed(err)
	}
	bulk, _ := key.(Bulk[C])
	return &evaluator[C]{
		scheme: s, key: key, bulk: bulk, public: public, keyID: keyIDOf(public), zero: key.Constant(0),
	}, nil
}

type secretKey[C comparable] struct {
	eval   *evaluator[C]
	key    SecretKey[C]
	secret []byte
}

func (k *secretKey[C]) PublicKey() []byte { return k.eval.public }

func (k *secretKey[C]) Secret() []byte { return slices.Clone(k.secret) }

func (k *secretKey[C]) Encrypt(values []uint32) ([]byte, error) {
	if err := k.eval.field.Values(values); err != nil {
		return nil, err
	}
	ctx := context.Background()
	out := make([]C, len(values))
	err := k.eval.forRanges(ctx, len(out), func(lo, hi int) error {
		for i := lo; i < hi; i++ {
			out[i] = k.key.Encrypt(values[i])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return k.eval.encode(ctx, he.Input, out)
}

func (k *secretKey[C]) Decrypt(result []byte, n int) ([]uint32, error) {
	if err := hecheck.Size(k.eval.scheme, he.Result, result, n); err != nil {
		return nil, err
	}
	values, err := k.eval.decode(he.Result, result, n)
	switch foreign := keyID(result) != *k.eval.keyID; {
	case foreign && err != nil:
		// Either garbage, or a result that only its own key can parse. The error
		// matches both sentinels, and has the text of the first.
		return nil, fmt.Errorf("%w%.0w", err, he.ErrDecrypt)
	case foreign:
		return nil, he.ErrDecrypt
	case err != nil:
		return nil, err
	}
	out := make([]uint32, n)
	err = k.eval.forRanges(context.Background(), n, func(lo, hi int) (err error) {
		for i := lo; i < hi && err == nil; i++ {
			out[i], err = k.key.Decrypt(values[i])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return out, nil
}

package hekit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

type packedScheme[C any] struct {
	geometry
	inner PackedScheme[C]
	field hecheck.Field
}

func (s *packedScheme[C]) Info() he.Info { return s.inner.Info() }

func (s *packedScheme[C]) KeySize() int { return s.inner.KeySize() }

func (s *packedScheme[C]) Size(f he.Form, n int) int {
	return layoutOf(n, s.width).pages * s.inner.CiphertextSize(f)
}

// pageBytes returns one ciphertext of a serialized vector whose size has been checked.
func (s *packedScheme[C]) pageBytes(f he.Form, data []byte, page int) []byte {
	size := s.inner.CiphertextSize(f)
	return data[page*size:][:size:size]
}

func (s *packedScheme[C]) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	secret, public, err := s.inner.GenerateKey(ctx)
	if err != nil {
		return nil, err
	}
	return s.RestoreKey(secret, public)
}

func (s *packedScheme[C]) RestoreKey(secret, public []byte) (he.SecretKey, error) {
	if len(public) != s.KeySize() {
		return nil, fmt.Errorf("%w: not the secret of this key", he.ErrMalformed)
	}
	secret, public = slices.Clone(secret), slices.Clone(public)
	key, err := s.inner.ParseSecretKey(secret, public)
	if err != nil {
		return nil, malformed(err)
	}
	return &packedSecretKey[C]{s, key, *keyIDOf(public), secret, public}, nil
}

func (s *packedScheme[C]) NewEvaluator(public []byte) (he.Evaluator, error) {
	if len(public) != s.KeySize() {
		return nil, fmt.Errorf("%w: key of %d bytes where %d are expected", he.ErrMalformed, len(public), s.KeySize())
	}
	key, err := s.inner.ParsePublicKey(public)
	if err != nil {
		return nil, malformed(err)
	}
	return &packedEvaluator[C]{s, key, *keyIDOf(public)}, nil
}

type packedSecretKey[C any] struct {
	*packedScheme[C]
	key            PackedSecretKey[C]
	keyID          keyID
	secret, public []byte
}

var _ he.NoiseMeter = (*packedSecretKey[int])(nil)

func (k *packedSecretKey[C]) PublicKey() []byte { return k.public }

func (k *packedSecretKey[C]) Secret() []byte { return slices.Clone(k.secret) }

func (k *packedSecretKey[C]) Encrypt(values []uint32) ([]byte, error) {
	if err := k.field.Values(values); err != nil {
		return nil, err
	}
	l := layoutOf(len(values), k.width)
	pages, err := par.Map(context.Background(), l.pages, func(page int) ([]byte, error) { return k.key.Encrypt(l.slots(values, page)) })
	return slices.Concat(pages...), err
}

func (k *packedSecretKey[C]) Decrypt(result []byte, n int) ([]uint32, error) {
	if err := hecheck.Size(k.packedScheme, he.Result, result, n); err != nil {
		return nil, err
	}
	l, values := layoutOf(n, k.width), make([]uint32, n)
	for page := range l.pages {
		slots, err := k.key.Decrypt(k.pageBytes(he.Result, result, page))
		if err != nil {
			return nil, err
		}
		for slot, element := range l.elements(page) {
			values[element] = slots[slot]
		}
	}
	return values, nil
}

// Noise reports the page that is nearest to failing.
func (k *packedSecretKey[C]) Noise(c he.Ciphertext) (bits, room float64, err error) {
	v, err := openPacked[C](c, k.keyID)
	if err != nil {
		return 0, 0, err
	}
	room = math.Inf(1)
	for _, page := range v.page {
		if b, r := k.key.Noise(page); r-b < room-bits {
			bits, room = b, r
		}
	}
	return bits, room, nil
}

// Package clear is a backend that encrypts nothing. It gives the answers of a
// real backend at the speed of plain arithmetic, for tests and for measuring
// accuracy, and it is the shortest example of how to write one.
package clear

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const (
	modulus   = hecheck.Modulus
	tagSize   = 16
	valueSize = 4
)

// Backend is the [he.Backend] without encryption.
type Backend struct{}

// Traits describes the backend. It claims to be packed so that protocols treat
// it as they treat BFV.
func (Backend) Traits() he.Traits {
	return he.Traits{
		Name:    "clear",
		Warning: "nothing is encrypted: whoever sees a message can read it",
		Packed:  true,
	}
}

// New returns a scheme for any valid circuit.
func (Backend) New(c he.Circuit) (he.Scheme, error) {
	c, err := c.Normalize()
	if err != nil {
		return nil, err
	}
	return scheme{c}, nil
}

type scheme struct{ circuit he.Circuit }

func (scheme) Info() he.Info {
	return he.Info{
		Modulus:    modulus,
		Parameters: fmt.Sprintf("plain integers modulo %d", modulus),
		Security:   "none",
	}
}

func (scheme) KeySize() int { return tagSize }

func (scheme) Size(_ he.Form, n int) int { return tagSize + valueSize*n }

func (s scheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	key := &secretKey{scheme: s}
	if _, err := rand.Read(key.tag[:]); err != nil {
		return nil, err
	}
	return key, nil
}

func (s scheme) RestoreKey(secret, publicKey []byte) (he.SecretKey, error) {
	if len(secret) != tagSize || !slices.Equal(secret, publicKey) {
		return nil, fmt.Errorf("%w: not the secret of this key", he.ErrMalformed)
	}
	return &secretKey{s, tag(secret)}, nil
}

func (s scheme) NewEvaluator(publicKey []byte) (he.Evaluator, error) {
	if len(publicKey) != tagSize {
		return nil, fmt.Errorf("%w: key of %d bytes where %d are expected", he.ErrMalformed, len(publicKey), tagSize)
	}
	return &evaluator{s, tag(publicKey)}, nil
}

// A tag stands in for a key. Every vector carries one, so that mixing up keys
// fails here as it does under encryption.
type tag [tagSize]byte

type secretKey struct {
	scheme scheme
	tag    tag
}

func (k *secretKey) PublicKey() []byte { return k.tag[:] }

func (k *secretKey) Secret() []byte { return slices.Clone(k.tag[:]) }

func (k *secretKey) Encrypt(values []uint32) ([]byte, error) {
	if err := hecheck.Values(values); err != nil {
		return nil, err
	}
	return (&vector{k.tag, values}).encode(), nil
}

func (k *secretKey) Decrypt(result []byte, n int) ([]uint32, error) {
	if err := hecheck.Size(k.scheme, he.Result, result, n); err != nil {
		return nil, err
	}
	v, err := decode(result)
	if err != nil {
		return nil, err
	}
	if v.tag != k.tag {
		return nil, he.ErrDecrypt
	}
	return v.values, nil
}

// A vector is both the ciphertext and the table of this backend.
type vector struct {
	tag    tag
	values []uint32
}

func (v *vector) Len() int { return len(v.values) }

// encode returns the tag and then each value in little-endian order.
func (v *vector) encode() []byte {
	data := slices.Grow(slices.Clone(v.tag[:]), valueSize*len(v.values))
	for _, x := range v.values {
		data = binary.LittleEndian.AppendUint32(data, x)
	}
	return data
}

// decode undoes encode, for data whose size has been checked.
func decode(data []byte) (*vector, error) {
	values := make([]uint32, (len(data)-tagSize)/valueSize)
	for i := range values {
		values[i] = binary.LittleEndian.Uint32(data[tagSize+valueSize*i:])
		if values[i] >= modulus {
			return nil, fmt.Errorf("%w: a value is not below the modulus", he.ErrMalformed)
		}
	}
	return &vector{tag(data), values}, nil
}

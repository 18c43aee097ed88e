// Package clear is a backend that encrypts nothing. It gives the answers of a
// real backend at the speed of plain arithmetic, for tests and for measuring
// accuracy.
package clear

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const (
	modulus   = hecheck.Modulus
	keySize   = 16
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
func (Backend) New(c he.Circuit) (he.Scheme, error) { return hekit.New(c, scheme{}) }

type scheme struct{}

func (scheme) Info() he.Info {
	return he.Info{
		Modulus:    modulus,
		Parameters: fmt.Sprintf("plain integers modulo %d", modulus),
		Security:   "none",
	}
}

func (scheme) KeySize() int { return keySize }

func (scheme) ValueSize(he.Form) int { return valueSize }

// GenerateKey returns random bytes that stand in for both keys, so that mixing
// up keys fails here as it does under encryption.
func (scheme) GenerateKey(context.Context) (secret, public []byte, err error) {
	name := make([]byte, keySize)
	_, err = rand.Read(name)
	return name, name, err
}

func (scheme) ParsePublicKey([]byte) (hekit.PublicKey[uint32], error) { return &key{}, nil }

func (scheme) ParseSecretKey(secret, public []byte) (hekit.SecretKey[uint32], error) {
	if !slices.Equal(secret, public) {
		return nil, errors.New("not the secret of this key")
	}
	return &key{}, nil
}

// Package hekit makes a backend of a scheme that works on a ciphertext type C of
// your own. It supplies vectors, the checks of arguments and sizes, look-ups,
// batches and the accumulator.
//
// If a ciphertext holds one value, implement [Scheme], [PublicKey] and [SecretKey],
// and call [New] from the New method of your [he.Backend]. The program in
// examples/backend does so. The kit starts each serialized vector with a 16-byte
// ID of its public key, and refuses one that was made for another key.
//
// If a ciphertext holds many values, in slots that can be rotated, implement
// [PackedScheme], [PackedPublicKey] and [PackedSecretKey], and call [NewPacked].
// Package he/stock does so.
//
// # What is left to the scheme
//
// The kit adds no security. It neither re-randomises nor floods what it seals,
// so unless [PublicKey.Encode] or [PackedPublicKey.Seal] does, the key owner may
// learn how a result was computed, and from that the holders' records. Such a
// backend must say so in [he.Traits.Warning].
//
// The ID of a key is no checksum, and does not reveal damage. The kit implements
// neither [he.ResidueCodec] nor [he.SealingBounder], so a backend that does not add
// them, and sets no Warning, is reported as lacking the protections that they give.
//
// The kit knows nothing of noise. A scheme that has any must refuse a circuit
// that is too large with [he.ErrCircuit], keep a bound on the noise in C, and
// return [he.ErrBudget] from Encode or Seal once a computation has outgrown its circuit.
//
// # Contract
//
// Every method is called from several goroutines. A C is immutable and is copied
// freely, so make a large one a pointer. Two that are == must be the same
// ciphertext. Plaintexts and constants are below the modulus.
package hekit

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// A Scheme has fixed parameters, and makes and parses keys. The kit reports any
// error of a Parse method as [he.ErrMalformed].
type Scheme[C comparable] interface {
	// Info describes the parameters.
	Info() he.Info
	// KeySize is the length in bytes of every public key.
	KeySize() int
	// ValueSize is the length in bytes of every ciphertext in form f.
	ValueSize(f he.Form) int
	// GenerateKey returns the bytes of a key drawn from crypto/rand.
	GenerateKey(ctx context.Context) (secret, public []byte, err error)
	// ParsePublicKey parses KeySize bytes, which may be hostile.
	ParsePublicKey(public []byte) (PublicKey[C], error)
	// ParseSecretKey fails unless secret, which may have any length, belongs to
	// public, which ParsePublicKey has accepted.
	ParseSecretKey(secret, public []byte) (SecretKey[C], error)
}

// A SecretKey encrypts and decrypts single values.
type SecretKey[C comparable] interface {
	// Encrypt returns a fresh ciphertext of m.
	Encrypt(m uint32) C
	// Decrypt returns the value of c, or [he.ErrDecrypt] if c is damaged.
	Decrypt(c C) (uint32, error)
}

// A PublicKey computes on ciphertexts and serializes them.
type PublicKey[C comparable] interface {
	// Constant returns m as a ciphertext, which need not hide it.
	Constant(m uint32) C
	// Add returns a + b.
	Add(a, b C) C
	// Mul returns a · b.
	Mul(a, b C) C
	// Scale returns k · c. The kit subtracts with k = modulus - 1, so a scheme
	// with noise should take a k above half the modulus as negative.
	Scale(c C, k uint32) C
	// Encode fills dst, which has ValueSize(f) bytes, with c. In the forms Share
	// and Result it should first hide how c was computed, as [he.Evaluator.Seal]
	// describes. It returns [he.ErrBudget] if c has too much noise for f.
	Encode(f he.Form, dst []byte, c C) error
	// Decode parses ValueSize(f) bytes, which may be hostile, and does not keep
	// them. The kit reports any error as [he.ErrMalformed].
	Decode(f he.Form, src []byte) (C, error)
}

// Bulk is an optional interface of a [PublicKey] whose operations cost about as
// little as calling them. Each method does its operation at every position of
// vectors of one length. Without Bulk, the kit spreads single operations over
// the cores.
type Bulk[C comparable] interface {
	AddAll(out, a, b []C)
	SubAll(out, a, b []C)
	MulAll(out, a, b []C)
	EncodeAll(f he.Form, dst []byte, values []C) error
	DecodeAll(f he.Form, out []C, src []byte) error
}

// New returns s as a scheme on vectors, for the circuit c. It returns
// [he.ErrCircuit] if c is invalid. To derive the parameters of s from c, call
// [he.Circuit.Normalize] first.
func New[C comparable](c he.Circuit, s Scheme[C]) (he.Scheme, error) {
	c, err := c.Normalize()
	if err != nil {
		return nil, err
	}
	field, err := fieldOf(s.Info())
	if err != nil {
		return nil, err
	}
	return &scheme[C]{scalar: s, circuit: c, field: field}, nil
}

func fieldOf(info he.Info) (hecheck.Field, error) {
	t := info.Modulus
	if t <= 1<<20 || t >= 1<<31 || !isPrime(t) {
		return 0, fmt.Errorf("hekit: the modulus %d is not a prime between 2^20 and 2^31", t)
	}
	return hecheck.Field(t), nil
}

// isPrime tries every divisor, which at this size is quicker than math/big.
func isPrime(n uint32) bool {
	for d := uint32(2); d*d <= n; d++ {
		if n%d == 0 {
			return false
		}
	}
	return true
}

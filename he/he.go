// Package he is the homomorphic encryption that the protocols are written on.
// It knows nothing of ranges or sketches.
//
// A [Backend] turns the description of a computation, a [Circuit], into a
// [Scheme] with parameters that fit it. A Scheme has two sides. The [SecretKey]
// encrypts and decrypts. The [Evaluator] adds and multiplies; it is built from
// public bytes, so whoever computes cannot decrypt.
//
// # Vectors
//
// A [Ciphertext] is an encrypted vector of integers modulo the prime
// [Info.Modulus]. Its length is even and positive, and it has two halves. A
// packed backend keeps each half in a row of slots, so work that stays within
// a half is cheaper than work that crosses over.
//
// # Optional interfaces
//
// A backend works without any of these. A type that wraps another backend's
// Scheme or Evaluator by embedding the interface hides them, and must forward
// each one that it is to keep.
//
//   - [ResidueCodec], [SealingBounder] and [ShareSealer] protect the parties.
//   - [BucketLimiter] and [PlanChecker] state how many records fit.
//   - [BundleSizer], [BundleEncrypter], [BundleLoader], [Blender], [ProductSummer]
//     and [Releaser] save time, bytes and memory. Callers reach them through
//     functions such as [LookUpBlend], which work on any backend.
//   - [Configurable] lets people choose parameters.
//   - [KernelNamer] and [NoiseMeter] serve reports of measurements.
//
// # Contract
//
// Every method is safe for concurrent use and leaves its arguments unchanged.
// Bad arguments and bad bytes give an error, never a panic. A computation that
// outgrows its Circuit gives the right answer or [ErrBudget], never a wrong
// one. Package hetest checks all of this.
package he

import (
	"context"
	"errors"
)

var (
	// ErrCircuit reports a Circuit that is invalid or too large for a backend.
	ErrCircuit = errors.New("circuit does not fit")
	// ErrBudget reports a computation that outgrew its Circuit.
	ErrBudget = errors.New("noise budget exhausted")
	// ErrMalformed reports bytes that are not the key or ciphertext expected.
	ErrMalformed = errors.New("malformed key or ciphertext")
	// ErrDecrypt reports a well-formed result that is damaged or was made for
	// another key.
	ErrDecrypt = errors.New("result is damaged or was made for another key")
)

// A Backend is a family of schemes, such as BFV.
type Backend interface {
	// Traits describes the backend.
	Traits() Traits
	// New derives parameters for c, or refuses it with ErrCircuit. Equal
	// circuits give equal parameters, so parties never exchange any.
	New(c Circuit) (Scheme, error)
}

// Traits is what holds for every scheme of a backend.
type Traits struct {
	// Name is the short name by which people choose the backend.
	Name string
	// Warning says in one line why the backend does not protect its
	// plaintexts. It is empty for a secure backend.
	Warning string
	// Packed is true if a vector costs about as much as a single value, and a
	// table costs as much as one whose halves are the next power of two. In a bundle
	// they need only be a multiple of 8, and of a quarter of that power for the longest.
	Packed bool
}

// Info describes the parameters of a Scheme.
type Info struct {
	// Modulus is the plaintext modulus, a prime between 2^20 and 2^31.
	Modulus uint32
	// Parameters lists the sizes in one line, for people.
	Parameters string
	// Security states the level of security in one line, for people.
	Security string
	// SecurityBits is the level of security that the parameters reach, such as 128, or 0 if
	// they reach none.
	SecurityBits int
	// Warning says in one line why these parameters, for this circuit, protect less than they
	// should. It makes the backend insecure, as [Traits.Warning] does, which it does not repeat.
	Warning string
}

// A Form is a serialized shape of a ciphertext.
type Form int

const (
	// Input goes from the key owner to an evaluator.
	Input Form = iota + 1
	// Share goes from one evaluator to another, which may add up
	// Circuit.Shares of them. A sum of shares may be passed on as a share, and
	// then counts as all of them. One from [SealShare] counts as several.
	Share
	// Result goes from an evaluator to the key owner.
	Result
)

// A Scheme is a backend with its parameters fixed. The package documentation lists the
// optional interfaces that it may implement too.
type Scheme interface {
	// Info describes the parameters.
	Info() Info
	// KeySize is the length in bytes of every public key.
	KeySize() int
	// Size is the length in bytes of every vector of n values in form f.
	Size(f Form, n int) int
	// GenerateKey returns a secret key drawn from crypto/rand.
	GenerateKey(ctx context.Context) (SecretKey, error)
	// RestoreKey is the inverse of [SecretKey.Secret] and [SecretKey.PublicKey].
	// It returns ErrMalformed if the two do not belong together.
	RestoreKey(secret, publicKey []byte) (SecretKey, error)
	// NewEvaluator parses the bytes of [SecretKey.PublicKey].
	NewEvaluator(publicKey []byte) (Evaluator, error)
}

// A SecretKey is the side of a Scheme that sees plaintexts.
type SecretKey interface {
	// PublicKey returns all that an Evaluator needs. Do not modify it.
	PublicKey() []byte
	// Secret returns the rest of the key, for its owner to store.
	Secret() []byte
	// Encrypt returns values, each below the modulus, in form Input.
	Encrypt(values []uint32) ([]byte, error)
	// Decrypt opens a vector of n values in form Result. It returns ErrDecrypt
	// if the result was made for another key or its noise has overflowed.
	Decrypt(result []byte, n int) ([]uint32, error)
}

// A Ciphertext is an immutable encrypted vector. It is valid only with
// evaluators of the key that it was made under.
type Ciphertext interface {
	// Len is the number of values.
	Len() int
}

// An Evaluator is the side of a Scheme that computes. Operations on two vectors
// work value by value, and need equal lengths.
type Evaluator interface {
	// Load parses a vector of n values in form Input or Share.
	Load(f Form, data []byte, n int) (Ciphertext, error)
	// Constant returns values as a Ciphertext. It hides them only once sealed.
	Constant(values []uint32) (Ciphertext, error)
	// Seal serializes v in form Share or Result, fit to leave its maker. Either
	// is re-randomised. A Result tells even the key owner only its values and
	// how many shares went into it, and nothing of how they were computed.
	Seal(ctx context.Context, f Form, v Ciphertext) ([]byte, error)

	// Add returns a + b.
	Add(a, b Ciphertext) (Ciphertext, error)
	// Sub returns a - b.
	Sub(a, b Ciphertext) (Ciphertext, error)
	// Mul returns a · b.
	Mul(ctx context.Context, a, b Ciphertext) (Ciphertext, error)
	// Swap returns v with its halves exchanged.
	Swap(v Ciphertext) (Ciphertext, error)

	// NewTable prepares v for any number of look-ups.
	NewTable(ctx context.Context, v Ciphertext) (Table, error)
	// LookUp returns one vector for each read. Reads made in one call may
	// share work.
	LookUp(ctx context.Context, reads ...Read) ([]Ciphertext, error)

	// NewAccumulator returns a zero matrix of the Circuit's Rows and Buckets.
	NewAccumulator() Accumulator
}

// A Table is a vector that is ready for look-ups.
type Table interface {
	// Len is the number of values.
	Len() int
}

// None marks an unused position in a [Read] or a [Batch].
const None = -1

// A Read asks for out[i] = Weight[i] · Table[Index[i]]. Index and Weight are in
// the clear, and known only to the evaluator.
type Read struct {
	Table Table
	// Index has the length of the output. None gives 0.
	Index []int32
	// Weight is nil for all ones.
	Weight []uint32
}

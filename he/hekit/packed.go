package hekit

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/he"
)

// A PackedScheme has fixed parameters, and makes and parses keys. Each of its ciphertexts holds
// two lanes of Width slots. A slice of slots has the first lane and then the second. The kit
// reports any error of a Parse method as [he.ErrMalformed].
type PackedScheme[C any] interface {
	// Info describes the parameters.
	Info() he.Info
	// Width is the number of slots in a lane, a power of two.
	Width() int
	// KeySize is the length in bytes of every public key.
	KeySize() int
	// CiphertextSize is the length in bytes of every ciphertext in form f.
	CiphertextSize(f he.Form) int
	// GenerateKey returns the bytes of a key drawn from crypto/rand.
	GenerateKey(ctx context.Context) (secret, public []byte, err error)
	// ParsePublicKey parses KeySize bytes, which may be hostile, and does not keep them.
	ParsePublicKey(public []byte) (PackedPublicKey[C], error)
	// ParseSecretKey fails unless secret, which may have any length, belongs to public, which
	// has KeySize bytes.
	ParseSecretKey(secret, public []byte) (PackedSecretKey[C], error)
}

// A PackedSecretKey encrypts and decrypts the slots of one ciphertext.
type PackedSecretKey[C any] interface {
	// Encrypt returns a fresh ciphertext in form Input.
	Encrypt(slots []uint32) ([]byte, error)
	// Decrypt opens a ciphertext in form Result, which has the right size but may be hostile. It
	// returns [he.ErrMalformed], or [he.ErrDecrypt] for one that is damaged or of another key.
	Decrypt(result []byte) (slots []uint32, err error)
	// Noise does the work of [he.NoiseMeter] for one ciphertext.
	Noise(c C) (bits, room float64)
}

// A PackedPublicKey computes on ciphertexts, slot by slot, and serializes them.
type PackedPublicKey[C any] interface {
	// Constant returns slots as a ciphertext, which need not hide them.
	Constant(slots []uint32) C
	// Add returns a + b.
	Add(a, b C) C
	// Sub returns a - b.
	Sub(a, b C) C
	// Mul returns a · b.
	Mul(a, b C) C
	// Dot returns Σ c[i] · plain[i], for at least one ciphertext and as many plaintexts.
	Dot(c []C, plain [][]uint32) C
	// Rotate moves the value in slot i + n of each lane to slot i, cyclically, for any n from 1
	// to below the width. The commonest are 1 and 16.
	Rotate(c C, n int) C
	// Swap exchanges the lanes.
	Swap(c C) C
	// Seal returns c in form Share or Result, as [he.Evaluator.Seal] describes, or else
	// [he.ErrBudget]. A share counts as so many of the circuit's; see [he.SealShare].
	Seal(f he.Form, c C, shares int) ([]byte, error)
	// Load parses a ciphertext in form Input or Share, which has the right size but may be
	// hostile, and does not keep the bytes. The kit reports any error as [he.ErrMalformed].
	Load(f he.Form, data []byte) (C, error)
}

// Packed is what [NewPacked] returns. Embed it in a struct to add further optional interfaces of
// a scheme. A serialized vector is its ciphertexts, one after another, and nothing else.
type Packed interface {
	he.Scheme
	he.BucketLimiter
	he.PlanChecker
}

// NewPacked returns s as a scheme on vectors, for the circuit c. It returns [he.ErrCircuit] if
// [PackedTerms] does. The backend should set [he.Traits.Packed], and s should be [Protected].
func NewPacked[C any](c he.Circuit, s PackedScheme[C]) (Packed, error) {
	g, err := newGeometry(c, s.Width())
	if err != nil {
		return nil, err
	}
	field, err := fieldOf(s.Info())
	if err != nil {
		return nil, err
	}
	scheme := &packedScheme[C]{g, s, field}
	if protected, ok := s.(Protected); ok {
		return protectedScheme[C]{scheme, protected}, nil
	}
	return scheme, nil
}

// Terms bounds how many products by a plaintext the kit adds into one ciphertext, at each step of
// a circuit. A scheme needs these to choose parameters with room for the noise.
type Terms struct {
	// LookUp is for one read of the longest table.
	LookUp int
	// Accumulator is for one pass over as many records as the kit takes.
	Accumulator int
	// Shuffle is for a read of the sum of the shares.
	Shuffle int
}

// PackedTerms returns the Terms of c on lanes of a width. It returns [he.ErrCircuit] if c is
// invalid, or if a table or the accumulator would take too many ciphertexts.
func PackedTerms(c he.Circuit, width int) (Terms, error) {
	g, err := newGeometry(c, width)
	if err != nil {
		return Terms{}, err
	}
	// A read has a product for each rotation of each page and of its swap, but none without a slot.
	read := func(l layout) int { return 2 * min(l.pages*l.period, width) }
	return Terms{read(layoutOf(g.circuit.Table, width)), maxLoad * g.depth(), read(g.matrix)}, nil
}

// Limits on the ciphertexts that a holder keeps in memory.
const (
	// maxTablePages bounds a table, which keeps babySteps rotations of each page.
	maxTablePages = 64
	// maxPartialSums bounds an accumulator.
	maxPartialSums = 1024
)

// A geometry is a normalized circuit on lanes of a width.
type geometry struct {
	circuit he.Circuit
	width   int
	// matrix is the layout of an accumulator's sum.
	matrix layout
	// columns is the distance between the slots that the records of one bucket may take.
	columns int
}

func newGeometry(c he.Circuit, width int) (geometry, error) {
	c, err := c.Normalize()
	if err != nil {
		return geometry{}, err
	}
	if width < 1 || width != ceilPowerOfTwo(width) {
		return geometry{}, fmt.Errorf("hekit: the width %d is not a power of two", width)
	}
	matrix := layoutOf(c.Rows*c.Buckets, width)
	g := geometry{c, width, matrix, min(matrix.period, ceilPowerOfTwo(c.Buckets))}
	longest := c.Table
	if c.Shuffle {
		longest = max(longest, matrix.Len())
	}
	if most := maxTablePages * 2 * width; longest > most {
		return g, fmt.Errorf("%w: a table of %d values, where these ciphertexts allow %d", he.ErrCircuit, longest, most)
	}
	if sums := matrix.pages * g.distances(); sums > maxPartialSums {
		return g, fmt.Errorf("%w: %d rows of %d buckets take %d ciphertexts at a holder, and the limit is %d",
			he.ErrCircuit, c.Rows, c.Buckets, sums, maxPartialSums)
	}
	return g, nil
}

// depth is the number of slots of a column.
func (g geometry) depth() int { return g.width / g.columns }

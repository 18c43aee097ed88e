// Package hecheck validates the arguments of the he interfaces, so that every
// backend refuses the same things in the same words. No error quotes a value.
package hecheck

import (
	"errors"
	"fmt"
	"math"

	"github.com/pprc-go/pprc/he"
)

// Modulus is the plaintext modulus of the built-in backends. It is the least
// prime above 2^20 that is 1 modulo 2^17, which BFV needs for its slots.
const Modulus = 1179649

// ErrForeign reports an operand that another backend or key made.
var ErrForeign = errors.New("operand belongs to another backend or key")

// Len checks the length of a vector.
func Len(n int) error {
	if n <= 0 || n%2 != 0 || n > he.MaxLen {
		return fmt.Errorf("vector length %d is not an even number from 2 to %d", n, he.MaxLen)
	}
	return nil
}

// A Field is a plaintext modulus. It has the checks that depend on one.
type Field uint32

// Values is [Field.Values] for the built-in modulus.
func Values(values []uint32) error { return Field(Modulus).Values(values) }

// Read is [Field.Read] for the built-in modulus.
func Read(r he.Read) error { return Field(Modulus).Read(r) }

// Add is [Field.Add] for the built-in modulus.
func Add(c he.Circuit, n int, v he.Ciphertext, weights [][]uint32) error {
	return Field(Modulus).Add(c, n, v, weights)
}

// Values checks a plaintext vector.
func (t Field) Values(values []uint32) error {
	if err := Len(len(values)); err != nil {
		return err
	}
	return t.reduced(values)
}

func (t Field) reduced(values []uint32) error {
	for _, v := range values {
		if v >= uint32(t) {
			return errors.New("a value is not below the plaintext modulus")
		}
	}
	return nil
}

// SameLen checks the operands of Add, Sub and Mul.
func SameLen(a, b he.Ciphertext) error {
	if a.Len() != b.Len() {
		return fmt.Errorf("vector lengths %d and %d differ", a.Len(), b.Len())
	}
	return nil
}

// Size checks that data has the size of n values in form f.
func Size(s he.Scheme, f he.Form, data []byte, n int) error {
	if err := Len(n); err != nil {
		return err
	}
	if want := s.Size(f, n); len(data) != want {
		return fmt.Errorf("%w: %d bytes where %d are expected", he.ErrMalformed, len(data), want)
	}
	return nil
}

// Load checks the arguments of Evaluator.Load.
func Load(s he.Scheme, f he.Form, data []byte, n int) error {
	if f != he.Input && f != he.Share {
		return errors.New("only an input or a share can be loaded")
	}
	return Size(s, f, data, n)
}

// Seal checks the form given to Evaluator.Seal.
func Seal(f he.Form) error {
	if f != he.Share && f != he.Result {
		return errors.New("only a share or a result can be sealed")
	}
	return nil
}

// Read checks a read whose Table is known not to be nil.
func (t Field) Read(r he.Read) error {
	if err := Len(len(r.Index)); err != nil {
		return err
	}
	size := int32(r.Table.Len())
	for _, i := range r.Index {
		if i < he.None || i >= size {
			return errors.New("a look-up index is outside its table")
		}
	}
	if r.Weight != nil && len(r.Weight) != len(r.Index) {
		return fmt.Errorf("%d weights for %d indices", len(r.Weight), len(r.Index))
	}
	return t.reduced(r.Weight)
}

// Groups checks the argument of Accumulator.Plan and counts its records.
func Groups(c he.Circuit, groups []he.Group) (records int, err error) {
	total := int64(0)
	for _, g := range groups {
		if g.Bucket < 0 || int(g.Bucket) >= c.Buckets || g.Records < 1 {
			return 0, errors.New("a group is empty or its bucket is outside the accumulator")
		}
		total += int64(g.Records)
	}
	if total > math.MaxInt32 {
		return 0, fmt.Errorf("more than %d records in one plan", math.MaxInt32)
	}
	return int(total), nil
}

// Add checks the arguments of Accumulator.Add for a batch of n positions.
func (t Field) Add(c he.Circuit, n int, v he.Ciphertext, weights [][]uint32) error {
	if v.Len() != 2*n {
		return fmt.Errorf("vector of length %d for a batch of %d positions", v.Len(), n)
	}
	if len(weights) != c.Rows {
		return fmt.Errorf("%d rows of weights for an accumulator of %d", len(weights), c.Rows)
	}
	for _, row := range weights {
		if len(row) != n {
			return fmt.Errorf("%d weights for a batch of %d positions", len(row), n)
		}
		if err := t.reduced(row); err != nil {
			return err
		}
	}
	return nil
}

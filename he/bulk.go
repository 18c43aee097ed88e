package he

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
)

// The functions of this file do work in bulk. Each is written on the methods that
// every backend has. A backend that can do better implements the interface of
// optional.go that has a method of the function's name, which is then called instead.

// BundleSize is the length in bytes of a bundle of tables of these lengths.
func BundleSize(s Scheme, lengths []int) (size int) {
	if own, ok := s.(BundleSizer); ok {
		return own.BundleSize(lengths)
	}
	for _, n := range lengths {
		size += s.Size(Input, n)
	}
	return size
}

// EncryptBundle encrypts tables together, each of at most Circuit.Table values. BFV puts
// several in one ciphertext.
func EncryptBundle(ctx context.Context, s Scheme, key SecretKey, tables [][]uint32) ([]byte, error) {
	if own, ok := s.(BundleEncrypter); ok {
		return own.EncryptBundle(ctx, key, tables)
	}
	each, err := par.Map(ctx, len(tables), func(i int) ([]byte, error) { return key.Encrypt(tables[i]) })
	return slices.Concat(each...), err
}

// LoadBundle parses what EncryptBundle returned for tables of these lengths, and
// prepares each for look-ups of about so many values in all.
func LoadBundle(ctx context.Context, s Scheme, e Evaluator, data []byte, lengths []int, values int) ([]Table, error) {
	if size := BundleSize(s, lengths); len(data) != size {
		return nil, fmt.Errorf("%w: a bundle of %d bytes where %d are expected", ErrMalformed, len(data), size)
	}
	if own, ok := s.(BundleLoader); ok {
		return own.LoadBundle(ctx, e, data, lengths, values)
	}
	return par.Map(ctx, len(lengths), func(i int) (Table, error) {
		v, err := e.Load(Input, data[BundleSize(s, lengths[:i]):][:s.Size(Input, lengths[i])], lengths[i])
		if err != nil {
			return nil, err
		}
		return e.NewTable(ctx, v)
	})
}

// A Blend asks for out[i] = Plain[i] + Σₖ Weight[k][i] · table[Index[k][i]]: the sum
// of some [Read]s of one table, and of a vector in the clear.
type Blend struct {
	// Index has one to Circuit.Blend lists, each of the length of the output.
	Index [][]int32
	// Weight has a list for each of Index, which is nil for all ones.
	Weight [][]uint32
	// Plain is nil for all zeros.
	Plain []uint32
}

// LookUpBlend returns b in each of some tables, which have one length. They share
// what work they can.
func LookUpBlend(ctx context.Context, e Evaluator, b Blend, tables ...Table) ([]Ciphertext, error) {
	switch {
	case len(b.Index) == 0 || len(b.Weight) != len(b.Index):
		return nil, fmt.Errorf("a blend of %d lists of indices and %d of weights", len(b.Index), len(b.Weight))
	case slices.ContainsFunc(b.Index, func(index []int32) bool { return len(index) != len(b.Index[0]) }),
		b.Plain != nil && len(b.Plain) != len(b.Index[0]):
		return nil, errors.New("the lists of a blend differ in length")
	}
	if own, ok := e.(Blender); ok {
		return own.LookUpBlend(ctx, b, tables...)
	}
	var plain []Ciphertext
	if b.Plain != nil {
		v, err := e.Constant(b.Plain)
		if err != nil {
			return nil, err
		}
		plain = append(plain, v)
	}
	return par.Map(ctx, len(tables), func(t int) (Ciphertext, error) {
		reads := make([]Read, len(b.Index))
		for k := range reads {
			reads[k] = Read{tables[t], b.Index[k], b.Weight[k]}
		}
		terms, err := e.LookUp(ctx, reads...)
		if err != nil {
			return nil, err
		}
		return sum(e, append(terms, plain...))
	})
}

// SumProducts returns Σ a[i] · b[i], for at least one pair. The result counts as so
// many of Circuit.Passes. BFV rescales and relinearises once, and its noise bound
// assumes that no vector, nor one made from it by additions, is in two of the pairs.
func SumProducts(ctx context.Context, e Evaluator, a, b []Ciphertext) (Ciphertext, error) {
	if len(a) == 0 || len(a) != len(b) {
		return nil, fmt.Errorf("a sum of products of %d and %d vectors", len(a), len(b))
	}
	if own, ok := e.(ProductSummer); ok {
		return own.SumProducts(ctx, a, b)
	}
	terms, err := par.Map(ctx, len(a), func(i int) (Ciphertext, error) { return e.Mul(ctx, a[i], b[i]) })
	if err != nil {
		return nil, err
	}
	return sum(e, terms)
}

func sum(e Evaluator, terms []Ciphertext) (total Ciphertext, err error) {
	total = terms[0]
	for _, term := range terms[1:] {
		total, err = e.Add(total, term)
		if err != nil {
			return nil, err
		}
	}
	return total, nil
}

// Release says that some vectors or tables will not be used again, nor any table made from
// those vectors. The backend can then reuse the memory of each that is a [Releaser].
func Release[T interface{ Len() int }](done ...T) {
	for _, one := range done {
		if own, ok := Ciphertext(one).(Releaser); ok {
			own.Release()
		}
	}
}

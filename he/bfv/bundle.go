package bfv

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A short table repeats along its lanes, and so is a polynomial in a power of X. If J
// times its period is at most a lane, that is a power of X^J. So J tables fit one
// plaintext, as Σ Xʲ·Tⱼ.
//
// Let σ rotate by 1/J of a lane. It leaves each Tⱼ as it is, and multiplies X by a
// monomial ζ of order J. The J rotations σᵏ of the ciphertext are thus the Fourier
// transform of the Xʲ·Tⱼ, and the inverse transform takes only products by monomials,
// which add no noise.

// maxPacking bounds J, as the noise of the J − 1 rotations grows in proportion to it.
const maxPacking = 32

// packing returns J for a circuit.
func packing(c he.Circuit) int {
	return min(1<<bits.Len(uint(max(c.Bundle, 1)-1)), maxPacking, width/layoutOf(c.Table).period)
}

// packSize is the length of the encryption of up to J tables.
func (s *scheme) packSize(lengths []int) int { return s.Size(he.Input, slices.Max(lengths)) }

// BundleSize is called by [he.BundleSize].
func (s *scheme) BundleSize(lengths []int) (size int) {
	for pack := range slices.Chunk(lengths, packing(s.circuit)) {
		size += s.packSize(pack)
	}
	return size
}

func (s *scheme) checkBundle(lengths []int) error {
	for _, n := range lengths {
		if err := hecheck.Len(n); err != nil {
			return err
		}
		if n > s.circuit.Table {
			return fmt.Errorf("%w: a bundle has a table of %d values, where %d are allowed", he.ErrBudget, n, s.circuit.Table)
		}
	}
	return nil
}

// EncryptBundle is called by [he.EncryptBundle].
func (s *scheme) EncryptBundle(ctx context.Context, of he.SecretKey, tables [][]uint32) ([]byte, error) {
	key, ok := of.(*secretKey)
	if !ok || key == nil || key.circuit != s.circuit {
		return nil, hecheck.ErrForeign
	}
	for _, values := range tables {
		if err := errors.Join(hecheck.Values(values), s.checkBundle([]int{len(values)})); err != nil {
			return nil, err
		}
	}
	packs := slices.Collect(slices.Chunk(tables, packing(s.circuit)))
	each, err := par.Map(ctx, len(packs), func(i int) ([]byte, error) {
		if packing(s.circuit) == 1 {
			return key.Encrypt(packs[i][0])
		}
		plain := s.pack(packs[i])
		defer plain.release()
		return key.encryptPlain(plain)
	})
	return slices.Concat(each...), err
}

// pack returns Σ Xʲ·Tⱼ / J.
func (s *scheme) pack(tables [][]uint32) *row {
	f, stride := field.New(plainModulus), packing(s.circuit)
	inverse, plain, one := f.Inverse(uint32(stride)), borrowRow(), borrowRow()
	defer one.release()
	clear(plain[:])
	for j, values := range tables {
		scaled := make([]uint32, len(values))
		for i, v := range values {
			scaled[i] = f.Mul(v, inverse)
		}
		s.encode(one, scaled, layoutOf(len(values)), 0)
		for i := 0; i < degree; i += stride {
			plain[i+j] = one[i]
		}
	}
	return plain
}

// LoadBundle is called by [he.LoadBundle], which has checked the size of data.
func (s *scheme) LoadBundle(ctx context.Context, eval he.Evaluator, data []byte, lengths []int) ([]he.Table, error) {
	e, ok := eval.(*evaluator)
	if !ok || e == nil || e.circuit != s.circuit {
		return nil, hecheck.ErrForeign
	}
	if err := s.checkBundle(lengths); err != nil {
		return nil, err
	}
	var vectors []*vector
	for pack := range slices.Chunk(lengths, packing(s.circuit)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		loaded, err := e.Load(he.Input, data[:s.packSize(pack)], slices.Max(pack))
		if err != nil {
			return nil, err
		}
		vectors, data = append(vectors, e.unpack(loaded.(*vector), pack)...), data[s.packSize(pack):]
	}
	return par.Map(ctx, len(vectors), func(i int) (he.Table, error) {
		return e.newTable(ctx, vectors[i], e.step(middleKey))
	})
}

// unpack returns the tables of these lengths in v, and takes v over.
func (e *evaluator) unpack(v *vector, lengths []int) []*vector {
	count := packing(e.circuit)
	if count == 1 {
		return []*vector{v}
	}
	rotations := v.pages
	for len(rotations) < count {
		rotations = append(rotations, e.engine.permute(rotations[len(rotations)-1], packKey)...)
	}
	// After each round, parts[j] is the transform of the tables whose numbers are j
	// modulo len(parts), with the first of them no longer multiplied by a power of X.
	zeta, parts := int(e.galoisElement(packKey)-1), [][]page{rotations}
	for stride := 1; stride < count; stride *= 2 {
		half := count / stride / 2
		for j := range stride {
			parts = append(parts, parts[j][half:])
		}
		par.Each(half, func(k int) {
			differences, turned := make([]page, stride), make([]page, stride)
			for j := range stride {
				even, odd := parts[j][k], parts[stride+j][k]
				differences[j] = borrowPage(even.level())
				e.apply((*kernel.Modulus).Sub, differences[j], even, odd)
				e.addTo(even, odd)
				odd.release()
			}
			twiddle := e.monomial(-stride * (k*zeta + 1))
			defer twiddle.release()
			e.mulAdd(turned, e.top(), []term{{twiddle, differences}})
			for j := range stride {
				parts[stride+j][k] = turned[j]
				differences[j].release()
			}
		})
	}
	vectors := make([]*vector, len(lengths))
	for j, n := range lengths {
		vectors[j] = &vector{layout: layoutOf(n), owner: e.owner, pages: parts[j][:1], noise: e.unpacked(count)}
	}
	return vectors
}

// monomial returns the plaintext X^power.
func (r *rings) monomial(power int) *row {
	plain := borrowRow()
	clear(plain[:])
	if plain[power&(degree-1)] = 1; power&degree != 0 {
		plain[power&(degree-1)] = plainModulus - 1
	}
	r.t.Import(plain[:], plain[:])
	return plain
}

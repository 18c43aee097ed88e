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

// A short page T of a table repeats along its lanes, and so is a polynomial in a power
// of X. If J times its period is at most a lane, that is a power of X^J. So J pages fit
// one plaintext, as Σ Xʲ·Tⱼ. The user divides them by J.
//
// Let σ rotate by 1/J of a lane. It leaves each Tⱼ as it is, and multiplies X by a
// monomial ζ of order J. The J rotations σᵏ of the ciphertext are thus the Fourier
// transform of the Xʲ·Tⱼ, and the inverse transform takes only products by monomials,
// which add no noise.

// maxPacking bounds J, as the noise of the J − 1 rotations grows in proportion to it.
const maxPacking = 32

// bundled returns the layout of a table of n values in a bundle. The longest has up to
// four pages, so that a length need not be a power of two.
func (b *budget) bundled(n int) layout {
	return pagedLayout(n, max(8, layoutOf(b.circuit.Table).period/4))
}

// packing returns J.
func (b *budget) packing() int {
	all := b.bundled(max(b.circuit.Bundle, 2))
	return min(1<<bits.Len(uint(all.pages-1)), maxPacking, width/all.period)
}

func (b *budget) pagesOf(lengths []int) (pages int) {
	for _, n := range lengths {
		pages += b.bundled(n).pages
	}
	return pages
}

// BundleSize is called by [he.BundleSize].
func (s *scheme) BundleSize(lengths []int) int {
	return ceilDiv(s.pagesOf(lengths), s.packing()) * s.pageSize(he.Input)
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
	var pages []*row
	f := field.New(plainModulus)
	share := f.Inverse(uint32(s.packing()))
	for _, values := range tables {
		if err := errors.Join(hecheck.Values(values), s.checkBundle([]int{len(values)})); err != nil {
			return nil, err
		}
		scaled, l := make([]uint32, len(values)), s.bundled(len(values))
		for i, v := range values {
			scaled[i] = f.Mul(v, share)
		}
		for page := range l.pages {
			pages = append(pages, borrowRow())
			defer pages[len(pages)-1].release()
			s.encode(pages[len(pages)-1], scaled, l, page)
		}
	}
	packs := slices.Collect(slices.Chunk(pages, s.packing()))
	each, err := par.Map(ctx, len(packs), func(i int) ([]byte, error) {
		sum := packs[i][0]
		for j, plain := range packs[i] {
			for at := 0; at < degree; at += s.packing() {
				sum[at+j] = plain[at]
			}
		}
		return key.encryptPlain(sum)
	})
	return slices.Concat(each...), err
}

// LoadBundle is called by [he.LoadBundle], which has checked the size of data.
func (s *scheme) LoadBundle(ctx context.Context, eval he.Evaluator, data []byte, lengths []int, values int) ([]he.Table, error) {
	e, ok := eval.(*evaluator)
	if !ok || e == nil || e.circuit != s.circuit {
		return nil, hecheck.ErrForeign
	}
	if err := s.checkBundle(lengths); err != nil {
		return nil, err
	}
	packs, err := par.Map(ctx, len(data)/s.pageSize(he.Input), func(i int) ([]page, error) {
		p, err := s.readPage(he.Input, data[i*s.pageSize(he.Input):])
		if err != nil {
			return nil, err
		}
		return e.unpack(p), nil
	})
	if err != nil {
		return nil, err
	}
	pages := slices.Concat(packs...)
	steps, sparse := e.bundleSteps(lengths, values)
	return par.Map(ctx, len(lengths), func(i int) (he.Table, error) {
		v := &vector{layout: s.bundled(lengths[i]), owner: e.owner, noise: e.unpacked(s.packing())}
		v.pages = pages[s.pagesOf(lengths[:i]):][:v.layout.pages]
		t, err := e.newTable(ctx, v, steps, sparse)
		t.own = v.pages
		return t, err
	})
}

// maxKept bounds the rotations that a bundle keeps in order to save giant steps.
const maxKept = 128

// bundleSteps returns the baby steps that take the fewest rotations in all. Each page pays
// for those once, and each table for the giant steps in every look-up.
func (e *evaluator) bundleSteps(lengths []int, values int) (steps int, sparse bool) {
	period, middle, pages := e.bundled(2).period, e.step(middleKey), e.pagesOf(lengths)
	cost := func(steps int) int { return pages*(steps-1) + ceilDiv(values, degree)*len(lengths)*(period/steps-1) }
	steps = min(middle, period)
	if few := period / steps; cost(few) < cost(steps) {
		steps, sparse = few, true
	}
	if pages*period <= maxKept && cost(period) <= cost(steps) {
		return period, false
	}
	// Where only the short key serves, all rotations are made whichever are kept. But fresh
	// memory for one costs about as much as making it, so it may pay to keep fewer.
	for period <= middle && steps > 1 && cost(steps/2) < cost(steps) {
		steps, sparse = steps/2, true
	}
	return steps, sparse
}

// unpack returns the J pages in p, and takes p over.
func (e *evaluator) unpack(p page) []page {
	rotations := []page{p}
	for len(rotations) < e.packing() {
		rotations = append(rotations, e.engine.permute(rotations[len(rotations)-1], e.packKey())...)
	}
	// Each round halves the transforms: into those of the even pages and of the odd ones, whose
	// first is then no longer multiplied by a power of X.
	count, zeta := len(rotations), int(e.galoisElement(packKey)-1)
	var twiddles []*row
	for half := count / 2; half > 0; half /= 2 {
		for k := range half {
			twiddles = append(twiddles, e.monomial(-count/2/half*(k*zeta+1)))
			defer twiddles[len(twiddles)-1].release()
		}
	}
	par.Each(e.top()+1, func(i int) { e.butterflies(i, rotations, twiddles) })
	pages := make([]page, count)
	for j := range pages {
		pages[j] = rotations[bits.Reverse(uint(j))>>(bits.LeadingZeros(uint(count))+1)]
	}
	return pages
}

// butterflies makes all rounds modulo prime i, in place. It goes block by block, so that the
// pages come from memory once.
func (e *evaluator) butterflies(i int, pages []page, twiddles []*row) {
	q, lifted, scratch := e.qs[i], borrowPoly(len(twiddles)), borrowRow()
	defer lifted.release()
	defer scratch.release()
	for n, twiddle := range twiddles {
		q.lift(lifted[n], twiddle[:], e.t)
	}
	factor, difference := make(poly, 1), []kernel.Pair{{scratch[:kernel.Block], scratch[kernel.Block:][:kernel.Block]}}
	for at := 0; at < degree; at += kernel.Block {
		for half := len(pages) / 2; half > 0; half /= 2 {
			for n := range pages {
				if n&half != 0 {
					continue
				}
				even, odd := blockOf(pages[n].at(i), at), blockOf(pages[n+half].at(i), at)
				for part := range even {
					q.Sub(difference[0][part], even[part], odd[part])
					q.Add(even[part], even[part], odd[part])
				}
				factor[0] = lifted[len(pages)-2*half+n%half][at:][:kernel.Block]
				q.MulSum(odd, factor, difference)
			}
		}
	}
}

// monomial returns the plaintext X^power.
func (r *rings) monomial(power int) *row {
	plain := borrowRow()
	clear(plain[:])
	plain[power&(degree-1)] = 1
	if power&degree != 0 {
		plain[power&(degree-1)] = plainModulus - 1
	}
	r.t.Import(plain[:], plain[:])
	return plain
}

package baselines

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/par"
)

// refreshDepth is the most products between two refreshes. It is the depth of
// the range test on two axes, whose parameters a deeper circuit would slow down.
const refreshDepth = 3

// A value is an encrypted vector with what is public about it.
type value struct {
	he.Ciphertext
	// depth counts the products since it was encrypted. A sum from an
	// accumulator or of shares has no depth left.
	depth int
	// The vector is scale times what is encrypted. A product by a constant
	// would take depth, whereas a refresh multiplies for free.
	scale uint32
	// shares marks a sum of loaded shares, to which only a share can be added.
	shares bool
}

// A shift moves each array of width values by a number of places, away from
// its start. The zero shift changes nothing.
type shift struct{ width, by int }

// apply returns scale times the shifted values, with fill in the vacated places.
func (s shift) apply(f field.Field, values []uint32, scale, fill uint32) []uint32 {
	out := make([]uint32, len(values))
	for i := range out {
		out[i] = fill
		if s.by == 0 || i%s.width >= s.by {
			out[i] = f.Mul(scale, values[i-s.by])
		}
	}
	return out
}

// refresh is one round trip to the user. p masks each value, the user decrypts
// it and encrypts it afresh under each shift, and p takes the masks off. The
// results are by value and then by shift, with ones in the vacated places.
func (p *party) refresh(ctx context.Context, values []value, shifts ...shift) ([]value, error) {
	p.refreshes++
	n, masks := values[0].Len(), make([][]uint32, len(values))
	masked, err := par.Map(ctx, len(values), func(i int) ([]byte, error) {
		masks[i] = p.mask(n)
		v, err := p.addPlain(ctx, values[i], masks[i])
		if err != nil {
			return nil, err
		}
		return p.eval.Seal(ctx, he.Result, v)
	})
	if err != nil {
		return nil, err
	}

	// p's own clock runs on while it waits, so the user's time is taken off it.
	before := p.report.User
	fresh, err := p.encryptAfresh(ctx, masked, values, shifts)
	p.cost.Wall -= p.report.User.Wall - before.Wall
	p.cost.CPU -= p.report.User.CPU - before.CPU
	if err != nil {
		return nil, err
	}
	for _, message := range slices.Concat(masked, fresh) {
		p.send(message)
	}

	return par.Map(ctx, len(fresh), func(i int) (value, error) {
		v, err := p.eval.Load(he.Input, fresh[i], n)
		if err != nil {
			return value{}, err
		}
		from := i / len(shifts)
		mask, err := p.eval.Constant(shifts[i%len(shifts)].apply(p.field, masks[from], values[from].scale, 0))
		if err != nil {
			return value{}, err
		}
		v, err = p.eval.Sub(v, mask)
		return value{Ciphertext: v, scale: 1}, err
	})
}

// encryptAfresh is the user's part of a refresh. It needs only the length and
// the scale of each value.
func (s *session) encryptAfresh(ctx context.Context, masked [][]byte, public []value, shifts []shift) ([][]byte, error) {
	defer s.report.User.Start()()
	fresh, err := par.Map(ctx, len(masked), func(i int) ([][]byte, error) {
		view, err := s.key.Decrypt(masked[i], public[i].Len())
		if err != nil {
			return nil, err
		}
		return par.Map(ctx, len(shifts), func(k int) ([]byte, error) {
			return s.key.Encrypt(shifts[k].apply(s.field, view, public[i].scale, 1))
		})
	})
	return slices.Concat(fresh...), err
}

// addPlain adds a plain vector to what v encrypts.
func (p *party) addPlain(ctx context.Context, v value, plain []uint32) (he.Ciphertext, error) {
	constant, err := p.eval.Constant(plain)
	if err != nil {
		return nil, err
	}
	if !v.shares {
		return p.eval.Add(v.Ciphertext, constant)
	}
	share, err := p.eval.Seal(ctx, he.Share, constant)
	if err != nil {
		return nil, err
	}
	return p.addShare(v.Ciphertext, share, v.Len())
}

// refreshIfNeeded refreshes the values, in one round trip, if any has no depth left.
func (p *party) refreshIfNeeded(ctx context.Context, values ...value) ([]value, error) {
	if !slices.ContainsFunc(values, func(v value) bool { return v.depth == refreshDepth }) {
		return values, nil
	}
	return p.refresh(ctx, values, shift{})
}

// mul multiplies two values that have depth left.
func (p *party) mul(ctx context.Context, a, b value) (value, error) {
	v, err := p.eval.Mul(ctx, a.Ciphertext, b.Ciphertext)
	return value{Ciphertext: v, depth: max(a.depth, b.depth) + 1, scale: p.field.Mul(a.scale, b.scale)}, err
}

// subtractFrom returns c − v.
func (p *party) subtractFrom(c uint32, v value) (value, error) {
	constant, err := p.eval.Constant(slices.Repeat([]uint32{p.field.Mul(c, p.field.Inverse(v.scale))}, v.Len()))
	if err != nil {
		return value{}, err
	}
	v.Ciphertext, err = p.eval.Sub(constant, v.Ciphertext)
	return v, err
}

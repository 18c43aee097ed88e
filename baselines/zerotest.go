package baselines

import (
	"context"
	"math/bits"

	"github.com/pprc-go/pprc/internal/base/par"
)

// interpolates reports whether a ZeroTest of values up to bound takes no more
// products by interpolation than by Fermat's little theorem.
func (s *session) interpolates(bound int64) bool {
	exponent := s.field.Modulus() - 1
	return bound-1 <= int64(bits.Len32(exponent)+bits.OnesCount32(exponent)-2)
}

// zeroTestScale is the scale of what zeroTest returns.
func (s *session) zeroTestScale(bound int64) uint32 {
	if !s.interpolates(bound) {
		return 1
	}
	factorial := uint32(1)
	for j := range uint32(bound) {
		factorial = s.field.Mul(factorial, j+1)
	}
	return s.field.Inverse(factorial)
}

// zeroTest maps 0 to 0, and any other value up to bound, which is positive, to 1.
func (p *party) zeroTest(ctx context.Context, v value, bound int64) (value, error) {
	fresh, err := p.refresh(ctx, []value{v}, shift{})
	if err != nil {
		return value{}, err
	}
	if p.interpolates(bound) {
		return p.interpolate(ctx, fresh[0], int(bound))
	}
	return p.power(ctx, fresh[0], p.field.Modulus()-1)
}

// interpolate returns 1 − ∏(j − x)/bound! over j = 1…bound, by a product tree.
func (p *party) interpolate(ctx context.Context, x value, bound int) (value, error) {
	factors, err := par.Map(ctx, bound, func(j int) (value, error) { return p.subtractFrom(uint32(j+1), x) })
	for err == nil && len(factors) > 1 {
		var level []value
		level, err = p.refreshIfNeeded(ctx, factors...)
		if err != nil {
			break
		}
		factors, err = par.Map(ctx, (len(level)+1)/2, func(i int) (value, error) {
			if 2*i+1 == len(level) {
				return level[2*i], nil
			}
			return p.mul(ctx, level[2*i], level[2*i+1])
		})
	}
	if err != nil {
		return value{}, err
	}
	factors[0].scale = p.zeroTestScale(int64(bound))
	return p.subtractFrom(1, factors[0])
}

// power raises a fresh x to an exponent, by squaring and multiplying.
func (p *party) power(ctx context.Context, x value, exponent uint32) (value, error) {
	if exponent == 1 {
		return x, nil
	}
	rest := exponent / 2
	if exponent%2 == 1 {
		rest = exponent - 1
	}
	v, err := p.power(ctx, x, rest)
	if err != nil {
		return value{}, err
	}
	ready, err := p.refreshIfNeeded(ctx, v)
	if err != nil {
		return value{}, err
	}
	if exponent%2 == 1 {
		return p.mul(ctx, ready[0], x)
	}
	return p.mul(ctx, ready[0], ready[0])
}

// runningProducts multiplies each value by all before it in its array. Each step
// doubles the reach, with a copy that the user shifts while refreshing it.
func (p *party) runningProducts(ctx context.Context, v value, width int) (value, error) {
	for by := 1; by < width; by *= 2 {
		shifts := []shift{{width, by}}
		if v.depth == refreshDepth {
			shifts = append(shifts, shift{})
		}
		fresh, err := p.refresh(ctx, []value{v}, shifts...)
		if err != nil {
			return value{}, err
		}
		if len(fresh) == 2 {
			v = fresh[1]
		}
		v, err = p.mul(ctx, v, fresh[0])
		if err != nil {
			return value{}, err
		}
	}
	return v, nil
}

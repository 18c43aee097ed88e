package bfv

import (
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
	"github.com/pprc-go/pprc/internal/base/setting"
)

// Backend is BFV. Its one setting is lookups, which says how a table of many values is read. With
// auto that takes two steps where the fewest primes leave room for them, and else one. With
// two-step it always takes two, which is faster but may need another prime, and so larger keys.
type Backend struct{ twoStep bool }

const twoStepValue = "two-step"

// String implements [he.Configurable].
func (backend Backend) String() string {
	if backend.twoStep {
		return "bfv(lookups=" + twoStepValue + ")"
	}
	return "bfv(lookups=" + setting.Auto + ")"
}

// With sets lookups.
func (Backend) With(name, value string) (he.Backend, error) {
	switch {
	case name != "lookups":
		return nil, setting.Unknown(name, "lookups")
	case value != setting.Auto && value != twoStepValue:
		return nil, fmt.Errorf("lookups must be %s or %s, not %q", setting.Auto, twoStepValue, value)
	}
	return Backend{twoStep: value == twoStepValue}, nil
}

// Traits describes the backend.
func (Backend) Traits() he.Traits { return he.Traits{Name: "bfv", Packed: true} }

// Kernels names the arithmetic that this processor runs: AVX-512, AVX2 or portable.
func (Backend) Kernels() string { return kernel.Name() }

// New returns the scheme with the fewest primes that can run c.
func (backend Backend) New(c he.Circuit) (he.Scheme, error) {
	c, err := normalize(c)
	if err != nil {
		return nil, err
	}
	if newGeometry(c).shifts() > maxShifts {
		return nil, fmt.Errorf("%w: bfv takes at most %d rows when the buckets are as few as %d", he.ErrCircuit, 2*maxShifts, c.Buckets)
	}
	b, err := backend.fit(c)
	if err != nil {
		return nil, err
	}
	r, err := ringsFor(b.chain)
	if err != nil {
		return nil, err
	}
	return &scheme{r, b}, nil
}

// normalize keeps the fields that Normalize would move into others. A blend has no more
// noise than one read.
func normalize(c he.Circuit) (he.Circuit, error) {
	if _, err := c.Normalize(); err != nil {
		return c, err
	}
	plain := c
	plain.Blend, plain.Wide = 0, 0
	plain, err := plain.Normalize()
	plain.Bundle, plain.Wide, plain.WideDepth = c.Bundle, c.Wide, c.WideDepth
	return plain, err
}

type scheme struct {
	*rings
	budget
}

func (s *scheme) Info() he.Info {
	return he.Info{
		Modulus:      plainModulus,
		Parameters:   fmt.Sprintf("ring %d, Q of %d and P of %d primes of %d bits, t = %d", degree, len(s.q), len(s.p), primeBits, plainModulus),
		Security:     fmt.Sprintf("128 bits: log QP = %.0f where %d is allowed; results flooded %d bits above their noise", s.params.LogQP(), maxLogQP, floodBits),
		SecurityBits: 128,
	}
}

// level returns the level, which is the number of primes less one, of a form.
func (s *scheme) level(f he.Form) int {
	switch f {
	case he.Input:
		return s.top()
	case he.Share:
		return s.shareLevel
	default:
		return 0
	}
}

func (s *scheme) Size(f he.Form, n int) int { return layoutOf(n).pages * s.pageSize(f) }

func (s *scheme) pageSize(f he.Form) int {
	poly := (s.level(f) + 1) * rowSize
	if f == he.Input {
		return seedSize + poly
	}
	return 2 * poly
}

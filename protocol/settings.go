package protocol

import (
	"fmt"
	"strconv"

	"github.com/pprc-go/pprc/internal/base/setting"
)

var (
	_ ConfigurablePredicate = Bloom{}
	_ ConfigurableSketch    = Linear{}
	_ ConfigurableSketch    = PowerSum{}
)

// With sets fp, hashes or max-side. Layout checks how they go together.
func (b Bloom) With(name, value string) (_ Predicate, err error) {
	switch name {
	case "fp":
		b.FalsePositive, err = strconv.ParseFloat(value, 64)
		if err != nil || !(b.FalsePositive > 0 && b.FalsePositive < 1) {
			err = fmt.Errorf("fp must be a number between 0 and 1, not %q", value)
		}
	case "hashes":
		b.Hashes, err = setting.Whole(name, value, 0)
	case "max-side":
		b.MaxSide, err = setting.Whole(name, value, 1)
	default:
		err = setting.Unknown(name, "fp", "hashes", "max-side")
	}
	return b, err
}

// With sets counters.
func (l Linear) With(name, value string) (_ Sketch, err error) {
	if name != "counters" {
		return nil, setting.Unknown(name, "counters")
	}
	l.Counters, err = setting.Whole(name, value, 1)
	return l, err
}

// With sets exact-up-to.
func (p PowerSum) With(name, value string) (_ Sketch, err error) {
	if name != "exact-up-to" {
		return nil, setting.Unknown(name, "exact-up-to")
	}
	p.ExactUpTo, err = setting.Whole(name, value, 1)
	return p, err
}

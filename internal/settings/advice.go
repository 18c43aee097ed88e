package settings

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/protocol"
)

// For refuses the settings that a protocol would ignore, and fills what they leave
// open from a profile. A protocol that takes only a number of counters gets the sketch
// that has them, and one that cannot take Prefix gets Digits.
func (p Plugins) For(s Settings, r protocol.Runner, profile string) (Settings, error) {
	s, err := s.Expand()
	if err != nil {
		return s, err
	}
	uses := protocol.UsesOf(r)
	for _, o := range []struct {
		name      string
		set, used bool
	}{
		{"Sketch", s.Sketch != "", uses.Sketch},
		{"ExactUpTo", s.ExactUpTo != nil, uses.Sketch},
		{"Epsilon", s.Epsilon != nil, uses.Noise},
		{"Delta", s.Delta != nil, uses.Noise},
		{"Backend", s.Backend != "", uses.Backend},
		{"Counters", s.Counters != nil, uses.Sketch || uses.Counters},
		{"Predicate", s.Predicate != "", uses.Predicate},
		{"FP", s.FP != nil, uses.Predicate},
		{"Hashes", s.Hashes != nil, uses.Predicate},
		{"MaxSide", s.MaxSide != nil, uses.Predicate},
		{"Raster", s.Raster != nil, uses.Prefix},
		{"Pixel", s.Pixel != nil, uses.Prefix},
	} {
		if o.set && !o.used {
			return s, option.Errorf("`%s` does not apply to `Protocol` %s", o.name, r.Name())
		}
	}
	if uses.Counters && !uses.Sketch {
		s.Sketch = Linear
	}
	s, err = s.WithProfile(profile)
	if err != nil || uses.Prefix {
		return s, err
	}
	s.Predicate = cmp.Or(s.Predicate, Digits)
	if p.IsPrefix(s.Predicate) {
		return s, option.Errorf("`Predicate` %s does not apply to `Protocol` %s", s.Predicate, r.Name())
	}
	return s, nil
}

// Explain adds to err the options that would avoid it under the resolved settings
// s, if there are any that a protocol with these uses can take.
func (s Settings) Explain(err error, p Plugins, uses protocol.Uses) error {
	switch {
	case errors.Is(err, protocol.ErrSketchFull) && s.Counters != nil:
		return s.explainFullCounters(p, uses)
	case errors.Is(err, protocol.ErrSketchFull) && s.ExactUpTo != nil:
		return option.Hint(err, fmt.Sprintf("raise `ExactUpTo` from %d", *s.ExactUpTo))
	case errors.Is(err, protocol.ErrTooWide) && s.MaxSide != nil:
		return option.Hint(err, fmt.Sprintf("raise `MaxSide` from %d, or use `Predicate` digits", *s.MaxSide))
	case errors.Is(err, protocol.ErrTooWide) && s.Pixel != nil:
		return option.Hint(err, "raise `Pixel` or `Raster`, or leave `Pixel` out to have it chosen")
	case errors.Is(err, protocol.ErrTooManyRecords) && s.Boxes != nil && *s.Boxes > 1:
		return option.Hint(err, "split the file into several holders, or try far fewer `Boxes`")
	case errors.Is(err, protocol.ErrTooManyRecords):
		return option.Hint(err, "split the file into several holders: a record that several have still counts once")
	case errors.Is(err, he.ErrCircuit) && p.Backend().hasSettings(s.Backend):
		return option.Hint(err, fmt.Sprintf("change the settings of `Backend` %s, or leave them out", s.Backend))
	case errors.Is(err, he.ErrCircuit) && s.Hashes != nil:
		return option.Hint(err, fmt.Sprintf("lower `Hashes` from %d, or use `Predicate` digits", *s.Hashes))
	case errors.Is(err, he.ErrCircuit):
		return option.Hint(err, "use a smaller grid (`Extent`, `Area`, `Cell`, `Step`), fewer `Boxes`, a smaller sketch, or another `Backend`")
	}
	return err
}

func (s Settings) explainFullCounters(p Plugins, uses protocol.Uses) error {
	counters := *s.Counters
	first, second := fmt.Sprintf("raise `Counters` from %d", counters), "use `Sketch` "+PowerSum
	s.Counters = new(counters + 2)
	if _, tooMany := p.Resolve(s); tooMany != nil {
		first = "ask about a smaller region"
	}
	if !uses.Sketch {
		second = "use `Protocol` " + protocol.PPRC{}.Name()
	}
	return option.Hint(fmt.Errorf("%w: none of its %d counters is zero", protocol.ErrSketchFull, counters), first+", or "+second)
}

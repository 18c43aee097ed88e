// Package settings turns the names and numbers that people choose into a
// backend and a protocol configuration. A name is that of a built-in choice or
// of a plug-in.
package settings

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/protocol"
)

// Names of the predicates, sketches and profiles.
const (
	Prefix   = "prefix"
	Digits   = "digits"
	Bloom    = "bloom"
	PowerSum = "powersum"
	Linear   = "linear"
	Paper    = "paper"
)

// Defaults. Those of Bloom and Linear are the paper's.
const (
	DefaultFP        = defaults.FP
	DefaultMaxSide   = defaults.MaxSide
	DefaultCounters  = defaults.Counters
	DefaultExactUpTo = defaults.ExactUpTo
	DefaultDelta     = 1e-9
)

// Settings are the public choices that all parties share, apart from the grid.
// An empty name or a nil number stands for the default. Backend, Predicate and Sketch
// may have settings, as [List.Find] takes them.
type Settings struct {
	Backend   string `json:"backend" toml:"backend"`
	Predicate string `json:"predicate" toml:"predicate"`
	// FP, Hashes and MaxSide apply to Bloom only.
	FP      *float64 `json:"fp,omitempty" toml:"fp,omitempty"`
	Hashes  *int     `json:"hashes,omitempty" toml:"hashes,omitempty"`
	MaxSide *int     `json:"max_side,omitempty" toml:"max-side,omitempty"`
	Sketch  string   `json:"sketch" toml:"sketch"`
	// Counters applies to Linear only, and ExactUpTo to PowerSum only.
	Counters  *int   `json:"counters,omitempty" toml:"counters,omitempty"`
	ExactUpTo *int   `json:"exact_up_to,omitempty" toml:"exact-up-to,omitempty"`
	Distinct  string `json:"distinct" toml:"distinct"`
	// IDs says how ids are compared. It stays empty for text, as in the first release.
	IDs string `json:"ids,omitempty" toml:"ids,omitempty"`
	// Boxes is 0 in a query that is a raster, of Raster pixels a side and Pixel cells
	// to the side of each.
	Boxes  *int `json:"boxes,omitempty" toml:"boxes,omitempty"`
	Raster *int `json:"raster,omitempty" toml:"raster,omitempty"`
	Pixel  *int `json:"pixel,omitempty" toml:"pixel,omitempty"`
	// Epsilon is nil for exact answers. Delta applies only with it.
	Epsilon *float64 `json:"epsilon,omitempty" toml:"epsilon,omitempty"`
	Delta   *float64 `json:"delta,omitempty" toml:"delta,omitempty"`
}

// Clone returns s with numbers of its own.
func (s Settings) Clone() Settings {
	s.FP, s.Epsilon, s.Delta = clone(s.FP), clone(s.Epsilon), clone(s.Delta)
	s.Hashes, s.MaxSide, s.Boxes = clone(s.Hashes), clone(s.MaxSide), clone(s.Boxes)
	s.Counters, s.ExactUpTo = clone(s.Counters), clone(s.ExactUpTo)
	s.Raster, s.Pixel = clone(s.Raster), clone(s.Pixel)
	return s
}

func clone[T int | float64](number *T) *T {
	if number == nil {
		return nil
	}
	return new(*number)
}

// Profiles returns the names that [Settings.WithProfile] takes.
func Profiles() []string { return []string{Paper} }

// WithProfile fills what s leaves open from a profile. The empty name changes
// nothing.
func (s Settings) WithProfile(name string) (Settings, error) {
	switch name {
	case "":
	case Paper:
		s.Predicate = cmp.Or(s.Predicate, Bloom)
		s.Sketch = cmp.Or(s.Sketch, Linear)
		s.Distinct = cmp.Or(s.Distinct, protocol.ByRecord.String())
	default:
		return Settings{}, unknown("Profile", name, Profiles())
	}
	return s, nil
}

// Resolve checks s and makes every default explicit, but for Raster and Pixel, which
// a shape chooses. Numbers that do not apply
// stay nil, and it is an error to set one. Resolving twice changes nothing.
func (p Plugins) Resolve(s Settings) (Settings, error) {
	r, err := p.resolve(s)
	if err != nil {
		return Settings{}, err
	}
	return r.Settings, nil
}

// resolved is Settings with the values that its names and numbers stand for.
type resolved struct {
	Settings
	backend he.Backend
	config  protocol.Config
}

func (p Plugins) resolve(s Settings) (*resolved, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	s, err := s.Expand()
	if err != nil {
		return nil, err
	}
	r := &resolved{Settings: s}
	if err := choose(&r.backend, &r.Backend, p.Backend().Names()[0], p.Backend()); err != nil {
		return nil, err
	}
	predicate, sketch, hashes := Digits, Linear, defaults.Hashes(r.backend.Traits().Packed)
	if r.backend.Traits().Packed {
		predicate, sketch = Prefix, PowerSum
	}
	err = cmp.Or(
		choose(&r.config.Predicate, &r.Predicate, predicate, p.Predicate()),
		choose(&r.config.Sketch, &r.Sketch, sketch, p.Sketch()),
		choose(&r.config.Distinct, &r.Distinct, protocol.ByID.String(), Distinct()),
	)
	if err != nil {
		return nil, err
	}
	bloom := scope{"Predicate", Bloom, r.Predicate}
	err = cmp.Or(
		fill(&r.FP, "FP", DefaultFP, bloom),
		fill(&r.Hashes, "Hashes", hashes, bloom),
		fill(&r.MaxSide, "MaxSide", DefaultMaxSide, bloom),
		fill(&r.Counters, "Counters", DefaultCounters, scope{"Sketch", Linear, r.Sketch}),
		fill(&r.ExactUpTo, "ExactUpTo", DefaultExactUpTo, scope{"Sketch", PowerSum, r.Sketch}),
		r.resolveSize(),
		r.resolveNoise(),
		r.resolveIDs(),
	)
	if err != nil {
		return nil, err
	}
	return r, r.configure()
}

// IDs returns the values of [Settings.IDs], with the default first.
func IDs() []string { return []string{"text", "integer", "uuid", "caseless"} }

func (r *resolved) resolveIDs() error {
	switch {
	case r.IDs == "" || r.IDs == IDs()[0]:
		r.IDs = ""
	case !slices.Contains(IDs(), r.IDs):
		return unknown("IDs", r.IDs, IDs())
	case r.Distinct == protocol.ByLocation.String():
		return option.Errorf("`IDs` does not apply to `Distinct` %s, which reads no ids", r.Distinct)
	}
	return nil
}

func (r *resolved) resolveNoise() error {
	switch {
	case r.Epsilon == nil && r.Delta != nil:
		return option.Errorf("`Delta` applies only with `Epsilon`")
	case r.Epsilon == nil:
		return nil
	case r.Delta == nil:
		r.Delta = new(DefaultDelta)
	}
	r.config.Noise = &protocol.Noise{Epsilon: *r.Epsilon, Delta: *r.Delta}
	if err := r.config.Noise.Check(); err != nil {
		// Its message starts with the name of the field at fault.
		name, rest, _ := strings.Cut(err.Error(), " ")
		return option.Errorf("`%s%s` %s", strings.ToUpper(name[:1]), name[1:], rest)
	}
	return nil
}

// choose defaults a name, finds its value, and drops from the name the settings that are defaults.
func choose[T any](value *T, name *string, byDefault string, from List[T]) (err error) {
	*value, *name, err = from.find(cmp.Or(*name, byDefault))
	return err
}

// A scope says that a number applies only when an option has the needed value.
// The zero scope always applies.
type scope struct{ option, needed, chosen string }

// fill defaults and checks a number.
func fill[T int | float64](value **T, name string, byDefault T, in scope) error {
	applies := in.needed == in.chosen
	switch {
	case *value == nil:
		if applies {
			*value = &byDefault
		}
	case !applies:
		return option.Errorf("`%s` does not apply to the %s %s: add `%s` %s", name, in.chosen, strings.ToLower(in.option), in.option, in.needed)
	}
	return positive(*value, name)
}

// positive refuses a number that is given, and is not above 0.
func positive[T int | float64](value *T, name string) error {
	if value != nil && (*value <= 0 || math.IsNaN(float64(*value))) {
		return option.Errorf("`%s` must be above 0, not %v", name, *value)
	}
	return nil
}

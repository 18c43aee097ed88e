// Package settings turns the names and numbers that people choose into a
// backend and a protocol configuration. Its errors name each setting by its
// flag.
package settings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/protocol"
)

// Names of the predicates, sketches and profiles.
const (
	Digits   = "digits"
	Bloom    = "bloom"
	PowerSum = "powersum"
	Linear   = "linear"
	Paper    = "paper"
)

// Defaults. Those of Bloom and Linear are the paper's.
const (
	DefaultFP        = 1e-4
	DefaultMaxSide   = 100
	DefaultCounters  = 2048
	DefaultExactUpTo = 15000
	DefaultDelta     = 1e-9

	packedHashes   = 3
	unpackedHashes = 7
)

// Settings are the public choices that all parties share, apart from the grid.
// An empty name or a nil number stands for the default.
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
	Boxes     *int   `json:"boxes,omitempty" toml:"boxes,omitempty"`
	// Epsilon is nil for exact answers. Delta applies only with it.
	Epsilon *float64 `json:"epsilon,omitempty" toml:"epsilon,omitempty"`
	Delta   *float64 `json:"delta,omitempty" toml:"delta,omitempty"`
}

var distincts = []protocol.Distinct{protocol.ByID, protocol.ByRecord, protocol.ByLocation}

// Predicates returns the valid values of Settings.Predicate.
func Predicates() []string { return []string{Digits, Bloom} }

// Sketches returns the valid values of Settings.Sketch.
func Sketches() []string { return []string{PowerSum, Linear} }

// Profiles returns the names that [Settings.WithProfile] takes.
func Profiles() []string { return []string{Paper} }

// Distincts returns the valid values of Settings.Distinct.
func Distincts() []string {
	names := make([]string, len(distincts))
	for i, d := range distincts {
		names[i] = d.String()
	}
	return names
}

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
		return Settings{}, unknown("profile", name, Profiles())
	}
	return s, nil
}

// Resolve checks s and makes every default explicit. Numbers that do not apply
// stay nil, and it is an error to set one. Resolving twice changes nothing.
func (s Settings) Resolve() (Settings, error) {
	s.Backend = cmp.Or(s.Backend, Backends()[0])
	backend, err := Backend(s.Backend)
	if err != nil {
		return Settings{}, err
	}
	sketch, hashes := Linear, unpackedHashes
	if backend.Traits().Packed {
		sketch, hashes = PowerSum, packedHashes
	}
	err = cmp.Or(
		choose(&s.Predicate, "predicate", Digits, Predicates()),
		choose(&s.Sketch, "sketch", sketch, Sketches()),
		choose(&s.Distinct, "distinct", protocol.ByID.String(), Distincts()),
	)
	if err != nil {
		return Settings{}, err
	}
	bloom := scope{"predicate", Bloom, s.Predicate}
	err = cmp.Or(
		fill(&s.FP, "fp", DefaultFP, bloom),
		fill(&s.Hashes, "hashes", hashes, bloom),
		fill(&s.MaxSide, "max-side", DefaultMaxSide, bloom),
		fill(&s.Counters, "counters", DefaultCounters, scope{"sketch", Linear, s.Sketch}),
		fill(&s.ExactUpTo, "exact-up-to", DefaultExactUpTo, scope{"sketch", PowerSum, s.Sketch}),
		fill(&s.Boxes, "boxes", 1, scope{}),
		s.resolveNoise(),
	)
	if err != nil {
		return Settings{}, err
	}
	if err := s.checkLimits(backend.Traits()); err != nil {
		return Settings{}, err
	}
	return s, nil
}

func (s *Settings) resolveNoise() error {
	switch {
	case s.Epsilon == nil && s.Delta != nil:
		return errors.New("--delta applies only with --epsilon")
	case s.Epsilon == nil:
		return nil
	case s.Delta == nil:
		s.Delta = new(DefaultDelta)
	}
	if err := s.noise().Check(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	return nil
}

// choose defaults and checks a name.
func choose(name *string, flag, byDefault string, valid []string) error {
	*name = cmp.Or(*name, byDefault)
	if !slices.Contains(valid, *name) {
		return unknown(flag, *name, valid)
	}
	return nil
}

func unknown(flag, name string, valid []string) error {
	return fmt.Errorf("unknown --%s %q: choose from %s", flag, name, strings.Join(valid, ", "))
}

// A scope says that a number applies only when a flag has the needed value.
// The zero scope always applies.
type scope struct{ flag, needed, chosen string }

// fill defaults and checks a number.
func fill[T int | float64](value **T, flag string, byDefault T, in scope) error {
	applies := in.needed == in.chosen
	switch {
	case *value == nil:
		if applies {
			*value = &byDefault
		}
	case !applies:
		return fmt.Errorf("--%s does not apply to the %s %s: add --%s %s", flag, in.chosen, in.flag, in.flag, in.needed)
	case **value <= 0 || math.IsNaN(float64(**value)):
		return fmt.Errorf("--%s must be above 0, not %v", flag, **value)
	}
	return nil
}

package settings

import (
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// Config resolves s into the arguments of [protocol.New], for a grid of extent
// cells along each axis.
func (s Settings) Config(extent []uint64) (he.Backend, protocol.Config, error) {
	s, err := s.Resolve()
	if err != nil {
		return nil, protocol.Config{}, err
	}
	backend, err := Backend(s.Backend)
	return backend, protocol.Config{
		Extent:    extent,
		Distinct:  distincts[slices.Index(Distincts(), s.Distinct)],
		Predicate: s.predicate(),
		Sketch:    s.sketch(),
		Boxes:     *s.Boxes,
		Noise:     s.noise(),
	}, err
}

// Protocol is [protocol.New] on the result of [Settings.Config].
func (s Settings) Protocol(extent []uint64) (*protocol.Protocol, error) {
	backend, config, err := s.Config(extent)
	if err != nil {
		return nil, err
	}
	return protocol.New(backend, config)
}

func (s Settings) predicate() protocol.Predicate {
	if s.Predicate == Bloom {
		return protocol.Bloom{FalsePositive: *s.FP, Hashes: *s.Hashes, MaxSide: *s.MaxSide}
	}
	return protocol.Digits{}
}

func (s Settings) sketch() protocol.Sketch {
	if s.Sketch == Linear {
		return protocol.Linear{Counters: *s.Counters}
	}
	return protocol.PowerSum{ExactUpTo: *s.ExactUpTo}
}

func (s Settings) noise() *protocol.Noise {
	if s.Epsilon == nil {
		return nil
	}
	return &protocol.Noise{Epsilon: *s.Epsilon, Delta: *s.Delta}
}

// checkLimits has the predicate and the sketch check their own numbers, and
// names the flags behind a refusal.
func (s Settings) checkLimits(traits he.Traits) error {
	if s.Predicate == Bloom {
		if _, err := s.predicate().Layout(1, traits); err != nil {
			return fmt.Errorf("--fp %v --hashes %d --max-side %d: %w", *s.FP, *s.Hashes, *s.MaxSide, err)
		}
	}
	if _, err := s.sketch().Shape(); err != nil {
		if s.Sketch == Linear {
			return fmt.Errorf("--counters %d: %w", *s.Counters, err)
		}
		return fmt.Errorf("--exact-up-to %d: %w", *s.ExactUpTo, err)
	}
	if *s.Boxes > protocol.MaxBoxes {
		return fmt.Errorf("--boxes must be at most %d, not %d", protocol.MaxBoxes, *s.Boxes)
	}
	return nil
}

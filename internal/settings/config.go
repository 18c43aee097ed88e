package settings

import (
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/protocol"
)

// Config resolves s into the arguments of [protocol.New], for a grid of extent
// cells along each axis.
func (p Plugins) Config(s Settings, extent []uint64) (he.Backend, protocol.Config, error) {
	r, err := p.resolve(s)
	if err != nil {
		return nil, protocol.Config{}, err
	}
	r.config.Extent = extent
	return r.backend, r.config, nil
}

// New is [protocol.New] on the result of [Plugins.Config].
func (p Plugins) New(s Settings, extent []uint64) (*protocol.Protocol, error) {
	backend, config, err := p.Config(s, extent)
	if err != nil {
		return nil, err
	}
	return protocol.New(backend, config)
}

// configure gives the numbers to the predicate and the sketch, which check them,
// and names the options behind a refusal.
func (r *resolved) configure() error {
	c := &r.config
	if r.Predicate == Bloom {
		c.Predicate = protocol.Bloom{FalsePositive: *r.FP, Hashes: *r.Hashes, MaxSide: *r.MaxSide}
		if _, err := c.Predicate.Layout(1, r.backend.Traits()); err != nil {
			return option.Errorf("`FP` %v `Hashes` %d `MaxSide` %d: %w", *r.FP, *r.Hashes, *r.MaxSide, err)
		}
	}
	switch r.Sketch {
	case Linear:
		c.Sketch = protocol.Linear{Counters: *r.Counters}
		if _, err := c.Sketch.Shape(); err != nil {
			return option.Errorf("`Counters` %d: %w", *r.Counters, err)
		}
	case PowerSum:
		c.Sketch = protocol.PowerSum{ExactUpTo: *r.ExactUpTo}
		if _, err := c.Sketch.Shape(); err != nil {
			return option.Errorf("`ExactUpTo` %d: %w", *r.ExactUpTo, err)
		}
	}
	c.Boxes = *r.Boxes
	return nil
}

package protocol

import (
	"errors"
	"fmt"
)

// A Selection is the secret part of a question. A record counts if it lies in one of Boxes
// and, for each k, Sets[k] is true at its cell on axis Config.Sets[k].
type Selection struct {
	// Boxes have every axis, those of Config.Sets too.
	Boxes []Box
	// Sets has a list for each of Config.Sets, with an entry for every cell of that axis.
	// If Sets is empty, the boxes alone decide.
	Sets [][]bool
}

func (c Config) checkSets() error {
	if len(c.Sets) > 0 && !HasOwnLabels(c.Predicate) {
		return fmt.Errorf("sets need the prefix predicate, not %s", c.Predicate)
	}
	for k, axis := range c.Sets {
		switch {
		case axis < 0 || axis >= len(c.Extent):
			return fmt.Errorf("a set is on the axis with index %d, but the grid has %d axes", axis, len(c.Extent))
		case k > 0 && axis <= c.Sets[k-1]:
			return errors.New("the axes of the sets must be in rising order")
		case c.Raster != nil && axis < c.Raster.Axes:
			return fmt.Errorf("axis %d cannot have both a set and a raster", axis+1)
		}
	}
	return nil
}

// newRange checks s, and clips it to the grid. No error quotes it.
func (p *Protocol) newRange(s Selection) (*Range, error) {
	c := p.config
	if len(s.Sets) > 0 && len(s.Sets) != len(c.Sets) {
		return nil, fmt.Errorf("%d sets, where the settings have %d", len(s.Sets), len(c.Sets))
	}
	sets := make([][]bool, len(c.Extent))
	for k, set := range s.Sets {
		axis := c.Sets[k]
		if uint64(len(set)) != c.Extent[axis] {
			return nil, fmt.Errorf("the set on axis %d has %d entries for %d cells", axis+1, len(set), c.Extent[axis])
		}
		sets[axis] = set
	}
	spans, err := p.labelling.spans(s.Boxes)
	if err != nil {
		return nil, err
	}
	return &Range{perAxis: p.perAxis, spans: spans, sets: sets}, nil
}

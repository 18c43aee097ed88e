package protocol

import (
	"errors"
	"fmt"
	"slices"
)

// An Interval is the cells Lo to Hi of one axis, both included.
type Interval struct {
	Lo, Hi uint32
	// Wrap allows Lo above Hi: the interval then runs to the end of the axis
	// and on from 0, as longitudes do at the antimeridian.
	Wrap bool
}

// A Box has one Interval for each axis.
type Box []Interval

// A grid has the axes that a range is clipped to.
type grid struct {
	// axes has an even length, and the first real of them are those of the Config. An odd one
	// out is paired with an axis of one cell, on which every record is in range.
	axes []Axis
	real int
}

// nowhere returns the spans of an empty box.
func (g grid) nowhere() []Span { return slices.Repeat([]Span{{Empty: true}}, len(g.axes)) }

// clip checks a box and returns its part within the grid. No error quotes it.
func (g grid) clip(box Box) ([]Span, error) {
	if len(box) != g.real {
		return nil, fmt.Errorf("the range has %d axes and the grid has %d", len(box), g.real)
	}
	spans := make([]Span, len(g.axes))
	for i, in := range box {
		axis, last := g.axes[i], uint32(g.axes[i].Extent-1)
		side := uint64(in.Hi-in.Lo) + 1
		spans[i] = Span{Lo: in.Lo, Hi: min(in.Hi, last)}
		switch {
		case in.Lo > in.Hi && !in.Wrap:
			return nil, fmt.Errorf("the range is reversed on axis %d: its low end is above its high end", i+1)
		case in.Lo > in.Hi:
			if in.Lo > last {
				spans[i].Lo = 0
			}
			side = spans[i].len(axis.Extent)
		case in.Lo > last:
			spans[i] = Span{Empty: true}
		}
		if axis.MaxSide != 0 && side > axis.MaxSide {
			return nil, fmt.Errorf("%w of %d cells on axis %d", ErrTooWide, axis.MaxSide, i+1)
		}
	}
	return spans, nil
}

// ErrTooWide reports a range with a side above the Predicate's limit.
var ErrTooWide = errors.New("the range is wider than the maximum side")

func errTooManyBoxes(boxes, allowed int) error {
	return fmt.Errorf("%d boxes, where the settings allow %d", boxes, allowed)
}

// clipShared clips boxes that must be the same on the shared axes. It leaves
// out those that are empty.
func (g grid) clipShared(boxes []Box, shared []int) (all [][]Span, _ error) {
	for _, box := range boxes {
		spans, err := g.clip(box)
		switch {
		case err != nil:
			return nil, err
		case slices.ContainsFunc(spans, func(s Span) bool { return s.Empty }):
		case len(all) > 0 && slices.ContainsFunc(shared, func(axis int) bool { return spans[axis] != all[0][axis] }):
			return nil, errors.New("the boxes differ on an axis that they must share")
		default:
			all = append(all, spans)
		}
	}
	return all, nil
}

// box returns one of the clipped boxes, or an empty one if there are not so many.
func (g grid) box(boxes [][]Span, i int) []Span {
	if i < len(boxes) {
		return boxes[i]
	}
	return g.nowhere()
}

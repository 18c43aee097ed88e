package protocol

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A prefixTest is the tester of Prefix. A record's label is
//
//	(the sum, over the boxes, of the label of own) · the label of shared
//
// Under a Raster, the record's pixel stands in place of the sum, and the window is
// among the shared axes.
type prefixTest struct {
	clipper
	own, shared factoring
	// canvas is nil without a Raster.
	canvas *canvas
	// boxes go perPass at a time, which bounds the tables in a holder's memory.
	// Axes from firstShared on are the same in all of them.
	boxes, perPass, firstShared int
}

// passPlaces bounds the places of the tables of one pass. A packed backend keeps about
// a megabyte for every second one.
const passPlaces = 512

func newPrefixTest(c Config, clip clipper, packed bool) (*prefixTest, error) {
	t := &prefixTest{clipper: clip, boxes: c.Boxes, perPass: 1, firstShared: len(c.Extent) - c.SharedAxes}
	var axes []testedAxis
	for axis, extent := range c.Extent {
		axes = append(axes, testedAxis{axis, extent})
	}
	if c.Raster == nil {
		t.factorBoxes(axes, packed)
		return t, nil
	}
	var err error
	if t.canvas, err = newCanvas(*c.Raster, c.Extent); err != nil {
		return nil, err
	}
	t.firstShared = c.Raster.Axes
	rest := slices.Clone(axes[t.firstShared:])
	for axis, a := range t.canvas.axes {
		if a.windowed() {
			rest = append(rest, testedAxis{axis, a.steps()})
		}
	}
	t.choose([]factoring{nil}, factorings(rest, packed), packed, math.MaxInt)
	return t, nil
}

// factorBoxes tests the shared axes by themselves, if that is cheaper.
func (t *prefixTest) factorBoxes(axes []testedAxis, packed bool) {
	cost := t.choose(factorings(axes, packed), []factoring{nil}, packed, math.MaxInt)
	if t.boxes > 1 && t.firstShared < len(axes) {
		t.choose(factorings(axes[:t.firstShared], packed), factorings(axes[t.firstShared:], packed), packed, cost)
	}
	places := 0
	for _, p := range t.own {
		places += p.half
	}
	for t.perPass < t.boxes && 2*t.perPass*places <= passPlaces {
		t.perPass *= 2
	}
	t.perPass = min(t.perPass, t.boxes)
}

// choose takes the cheapest pair of factorings if it costs less than least, and
// returns the cost of what t then has.
func (t *prefixTest) choose(owns, shareds []factoring, packed bool, least int) int {
	for _, own := range owns {
		for _, shared := range shareds {
			trial := prefixTest{own: own, shared: shared, canvas: t.canvas}
			cost := t.boxes*own.cost(packed) + shared.cost(packed)
			if t.canvas != nil {
				cost += wideCost
			}
			if cost = atDepth(cost, trial.depth()); cost < least {
				t.own, t.shared, least = own, shared, cost
			}
		}
	}
	return least
}

// String has all that the parties must choose alike.
func (t *prefixTest) String() string { return fmt.Sprint(t.own, t.shared, t.perPass, t.firstShared) }

func (t *prefixTest) depth() int {
	if t.shared == nil {
		return t.own.depth()
	}
	return max(t.own.depth(), t.shared.depth()) + 1
}

func (t *prefixTest) circuit() he.Circuit {
	c := he.Circuit{Depth: t.depth(), Degree: 2 * (len(t.own) + len(t.shared))}
	for _, n := range t.lengths(0) {
		c.Bundle += n
	}
	for _, p := range slices.Concat(t.own, t.shared) {
		c.Table, c.Blend = max(c.Table, 2*p.half), max(c.Blend, p.factors[0].reads(), p.factors[1].reads())
	}
	if t.canvas != nil {
		c.Wide, c.Degree = t.canvas.pixels(), c.Degree+1
	}
	return c
}

func (t *prefixTest) passes() int { return (t.boxes + t.perPass - 1) / t.perPass }

// boxesIn returns the number of boxes in a pass.
func (t *prefixTest) boxesIn(pass int) int { return min(t.perPass, t.boxes-pass*t.perPass) }

// pairs returns the pair of each table of a pass: the shared ones, and then those of
// each box.
func (t *prefixTest) pairs(pass int) []pair {
	return slices.Concat(t.shared, slices.Repeat(t.own, t.boxesIn(pass)))
}

func (t *prefixTest) lengths(pass int) (lengths []int) {
	for _, p := range t.pairs(pass) {
		lengths = append(lengths, 2*p.half)
	}
	return lengths
}

// offset returns where a pass starts in a query. Each has a bundle, and the raster
// follows the last.
func (t *prefixTest) offset(scheme he.Scheme, pass int) (size int) {
	for before := range pass {
		size += he.BundleSize(scheme, t.lengths(before))
	}
	return size
}

func (t *prefixTest) size(scheme he.Scheme) int {
	size := t.offset(scheme, t.passes())
	if t.canvas != nil {
		size += scheme.Size(he.Input, t.canvas.pixels())
	}
	return size
}

// spans leaves out the boxes that are empty.
func (t *prefixTest) spans(boxes []Box) (all [][]Span, err error) {
	if t.canvas == nil && len(boxes) > t.boxes {
		return nil, errTooManyBoxes(len(boxes), t.boxes)
	}
	for _, box := range boxes {
		spans, err := t.clip(box)
		switch {
		case err != nil:
			return nil, err
		case slices.ContainsFunc(spans, func(s Span) bool { return s.Empty }):
		case len(all) > 0 && !slices.Equal(spans[t.firstShared:], all[0][t.firstShared:]):
			return nil, errors.New("the boxes differ on an axis that they must share")
		default:
			all = append(all, spans)
		}
	}
	if t.canvas != nil {
		_, err = t.canvas.windows(all)
	}
	return all, err
}

func (t *prefixTest) encrypt(ctx context.Context, p *Protocol, key he.SecretKey, r *Range) ([]byte, error) {
	random, err := p.stream()
	if err != nil {
		return nil, err
	}
	a := newAlgebra(p.scheme.Info().Modulus)
	boxes := append(slices.Clone(r.spans), slices.Repeat([][]Span{t.nowhere()}, t.boxes)...)
	shared := boxes[0]
	if t.canvas != nil {
		windows, err := t.canvas.windows(r.spans)
		if err != nil {
			return nil, err
		}
		shared = slices.Concat(windows, shared[len(windows):])
	}
	var message []byte
	for pass := range t.passes() {
		var tables [][]uint32
		for i, pair := range t.pairs(pass) {
			spans, table := shared, make([]uint32, 2*pair.half)
			if i >= len(t.shared) {
				spans = boxes[pass*t.perPass+(i-len(t.shared))/len(t.own)]
			}
			for half, f := range pair.factors {
				f.encode(table[half*pair.half:], a, spans[f.axis], random)
			}
			tables = append(tables, table)
		}
		bundle, err := he.EncryptBundle(ctx, p.scheme, key, tables)
		if err != nil {
			return nil, err
		}
		message = append(message, bundle...)
	}
	if t.canvas == nil {
		return message, nil
	}
	picture, err := key.Encrypt(t.canvas.draw(r.spans))
	return append(message, picture...), err
}

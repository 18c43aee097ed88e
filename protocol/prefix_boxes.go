package protocol

import (
	"context"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// prefixBoxes is the labelling of Prefix for a range of boxes. A record's label is
//
//	(the sum, over the boxes, of the label of own) · the label of shared
//
// The tables of a pass are those of shared, and then those of own for each of its boxes.
type prefixBoxes struct {
	grid
	own, shared factoring
	// boxes go perPass at a time, which bounds the tables in a holder's memory.
	// Axes from firstShared on are the same in all of them.
	boxes, perPass, firstShared int
}

// passPlaces bounds the places of the tables of one pass. A packed backend keeps about
// a megabyte for every second one.
const passPlaces = 512

// newPrefixBoxes tests the shared axes by themselves only if that is cheaper.
func newPrefixBoxes(c Config, g grid, packed bool) *prefixBoxes {
	t := &prefixBoxes{grid: g, boxes: c.Boxes, perPass: 1, firstShared: g.real - c.SharedAxes}
	axes := g.tested()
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
	return t
}

// choose takes the cheapest pair of factorings if it costs less than least, and
// returns the cost of what t then has.
func (t *prefixBoxes) choose(owns, shareds []factoring, packed bool, least int) int {
	for _, own := range owns {
		for _, shared := range shareds {
			cost := atDepth(t.boxes*own.cost(packed)+shared.cost(packed), shared.depthTimes(own.depth()))
			if cost < least {
				t.own, t.shared, least = own, shared, cost
			}
		}
	}
	return least
}

func (t *prefixBoxes) choices() string {
	return prefixChoices(t.own, t.shared, t.perPass, t.firstShared, nil)
}

func (t *prefixBoxes) circuit() he.Circuit {
	c := t.pairs(0).circuit()
	c.Depth, c.Degree = t.shared.depthTimes(t.own.depth()), 2*(len(t.own)+len(t.shared))
	return c
}

// pairs returns the pair of each table of the pass that starts at a box.
func (t *prefixBoxes) pairs(first int) factoring {
	return slices.Concat(t.shared, slices.Repeat(t.own, min(t.perPass, t.boxes-first)))
}

func (t *prefixBoxes) passes() (all []tableSet[int]) {
	for first := 0; first < t.boxes; first += t.perPass {
		all = append(all, tableSet[int]{bundled: t.pairs(first).lengths()})
	}
	return all
}

func (t *prefixBoxes) spans(boxes []Box) ([][]Span, error) {
	if len(boxes) > t.boxes {
		return nil, errTooManyBoxes(len(boxes), t.boxes)
	}
	return t.clipShared(boxes, t.firstShared)
}

func (t *prefixBoxes) encode(_ context.Context, r *Range, e encoding) (all []tableSet[[]uint32], _ error) {
	random, err := e.newRandom()
	if err != nil {
		return nil, err
	}
	a := newAlgebra(e.modulus)
	for first := 0; first < t.boxes; first += t.perPass {
		tables := t.shared.encode(a, t.box(r.spans, 0), random)
		for i := first; i < min(first+t.perPass, t.boxes); i++ {
			tables = append(tables, t.own.encode(a, t.box(r.spans, i), random)...)
		}
		all = append(all, tableSet[[]uint32]{bundled: tables})
	}
	return all, nil
}

func (t *prefixBoxes) clauses(b batch) []clause {
	on, tables := b.coordinates(), b.tables.bundled
	clauses := []clause{t.own.clause(b, on, tables[len(t.shared):])}
	if t.shared != nil {
		clauses = append(clauses, t.shared.clause(b, on, tables[:len(t.shared)]))
	}
	return clauses
}

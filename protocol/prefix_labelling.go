package protocol

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// prefixLabelling is the labelling of Prefix. A record's label is
//
//	(the sum, over the boxes, of the label of own) · the label of shared · its entries of wide
//
// where one or two of the three may be missing. The bundled tables of a pass are those of
// shared, and then those of own for each of its boxes. Its separate table is the wide one.
type prefixLabelling struct {
	grid
	// With a raster there is no own. Then shared tests the axes that are not drawn, and the
	// window on those that are.
	own, shared factoring
	wide        wideTable
	// canvas is nil without a raster.
	canvas *canvas
	// boxes go perPass at a time, which bounds the tables in a holder's memory.
	boxes, perPass int
	// sharedAxes are the same in all boxes: those from firstShared on, and those with sets.
	sharedAxes  []int
	firstShared int
}

func (t *prefixLabelling) choices() string {
	var raster *Raster
	if t.canvas != nil {
		raster = &t.canvas.Raster
	}
	return fmt.Sprintf("|%v %v %d %d|%v%s", t.own, t.shared, t.perPass, t.firstShared, raster, t.wide.choices())
}

func (t *prefixLabelling) circuit() he.Circuit {
	c := t.pairs(0).circuit()
	c.Degree, c.Wide = 2*(len(t.own)+len(t.shared))+len(t.wide.regions), t.wide.size
	c.Depth = t.depth()
	if after := t.wide.depth() + min(len(t.own), 1) + min(len(t.shared), 1); len(t.wide.regions) > 1 || c.Wide > 0 && after > 1 {
		c.WideDepth = after
	}
	return c
}

// depth follows the order in which [labelRecords] multiplies the clauses.
func (t *prefixLabelling) depth() int {
	switch {
	case t.wide.size > 0:
		return t.own.depthTimes(t.shared.depthTimes(t.wide.depth()))
	case len(t.shared) > 0:
		return t.own.depthTimes(t.shared.depth())
	}
	return t.own.depth()
}

// pairs returns the pair of each bundled table of the pass that starts at a box.
func (t *prefixLabelling) pairs(first int) factoring {
	return slices.Concat(t.shared, slices.Repeat(t.own, min(t.perPass, t.boxes-first)))
}

func (t *prefixLabelling) passes() (all []tableSet[int]) {
	for first := 0; first < t.boxes; first += t.perPass {
		all = append(all, tableSet[int]{t.pairs(first).lengths(), t.wide.lengths()})
	}
	return all
}

func (t *prefixLabelling) spans(boxes []Box) ([][]Span, error) {
	if t.canvas == nil && len(boxes) > t.boxes {
		return nil, errTooManyBoxes(len(boxes), t.boxes)
	}
	all, err := t.clipShared(boxes, t.sharedAxes)
	if err == nil && t.canvas != nil {
		_, err = t.canvas.windows(all)
	}
	return all, err
}

func (t *prefixLabelling) encode(_ context.Context, r *Range, e encoding) (all []tableSet[[]uint32], _ error) {
	random, err := e.newRandom()
	if err != nil {
		return nil, err
	}
	a, common := newAlgebra(e.modulus), filter{t.box(r.spans, 0), r.sets}
	if t.canvas != nil {
		windows, err := t.canvas.windows(r.spans)
		if err != nil {
			return nil, err
		}
		common.spans = slices.Concat(windows, common.spans[len(windows):])
	}
	wide := t.wide.encode(r.spans, common)
	for first := 0; first < t.boxes; first += t.perPass {
		tables := t.shared.encode(a, common, random)
		for i := first; i < min(first+t.perPass, t.boxes); i++ {
			tables = append(tables, t.own.encode(a, filter{t.box(r.spans, i), r.sets}, random)...)
		}
		all = append(all, tableSet[[]uint32]{tables, wide})
	}
	return all, nil
}

// sortKey goes by the longest table: the pages of a long set, or else the entries of a top level.
func (t *prefixLabelling) sortKey() *sortKey {
	for _, r := range t.wide.regions {
		if r.canvas == nil && r.size > widePage {
			page := func(cell []uint32) int {
				return (t.wide.place(r, int(cell[r.axis])) % (t.wide.size / 2)) / (widePage / 2)
			}
			return &sortKey{t.wide.size / widePage, page}
		}
	}
	for _, p := range t.pairs(0) {
		if f := p.factors[0]; f.kind == topLevel && p.half >= minSortedHalf && slices.Contains(t.sharedAxes, f.axis) {
			values := uint32(cmp.Or(f.part, f.radix))
			return &sortKey{int(values), func(cell []uint32) int { return int(cell[f.axis] / uint32(f.unit) % values) }}
		}
	}
	return nil
}

// minSortedHalf is the shortest table that a packed backend always cuts into several pages.
const minSortedHalf = 16

func (t *prefixLabelling) clauses(b batch) (clauses []clause) {
	on, tables := b.coordinates(), b.tables.bundled
	if t.canvas != nil {
		// On a drawn axis, what is tested is the step of the window.
		for axis, a := range t.canvas.axes {
			for i, cell := range on.axes[axis] {
				on.axes[axis][i] = uint32(a.column(cell) / a.step())
			}
		}
	}
	if len(t.own) > 0 {
		clauses = append(clauses, t.own.clause(b, on, tables[len(t.shared):]))
	}
	if len(t.shared) > 0 {
		clauses = append(clauses, t.shared.clause(b, on, tables[:len(t.shared)]))
	}
	if t.wide.size > 0 {
		clauses = append(clauses, t.wide.clause(b))
	}
	return clauses
}

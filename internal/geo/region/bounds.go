package region

import (
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// boundShape returns at most m.Boxes boxes inside s, or around it.
func boundShape(g *grid.Geo, s shape, m Method) (*Cover, error) {
	l := latticeOf(g)
	lines := boundLines(g, s, m.Boxes)
	c := l.canvas(lines)
	marked := c.blank()
	marked.paint(s, m.Fit)

	// One marked tile left out of Around, or one other taken into Inside, costs more
	// than all the rest can gain.
	gains, all := table[float64](c), 0.0
	for y, row := range gains {
		for x := range row {
			row[x] = float64(c.columns[x].hi-c.columns[x].lo) * zone(c.rows[y].from, c.rows[y].to)
			all += row[x]
		}
	}
	for y, row := range gains {
		for x := range row {
			switch {
			case m.Fit == Inside && !marked.chosen[y][x]:
				row[x] = -2 * all
			case m.Fit == Around && marked.chosen[y][x]:
				row[x] = 2 * all
			case m.Fit == Around:
				row[x] = -row[x]
			}
		}
	}
	var boxes []rect
	if len(gains) > 0 {
		boxes = bestStrips(gains, m.Boxes, lines).best()
	}
	return c.holding(boxes).cover(g, s, boxes, c.overlap(s)), nil
}

// boundLines returns where boxes may start or end, numbered as in a stripe: evenly
// over the shape's part on the grid, round its pieces, and beside its corners.
func boundLines(g *grid.Geo, s shape, limit int) (lines [2][]int64) {
	l := latticeOf(g)
	parts := l.meetings(l.reach(bound(s)), window(g))
	if parts == nil {
		return lines
	}
	all := parts[0].union(parts[len(parts)-1])
	var pieces []piece
	for _, b := range s.pieces() {
		for _, cells := range l.meetings(all, l.reach(b)) {
			pieces = append(pieces, piece{b, cells})
		}
	}
	if pieces == nil {
		return lines
	}
	groups := newGroup(pieces).divide(min(limit, 32))
	for axis := range 2 {
		lines[axis] = []int64{all.lo[axis], all.hi[axis]}
		total := 0.0
		for _, group := range groups {
			total += math.Sqrt(group.cells.size())
		}
		for _, group := range groups {
			lo, hi := group.cells.lo[axis], group.cells.hi[axis]
			n := 1 + int64(float64(max(128, min(limit, 192)))*math.Sqrt(group.cells.size())/total)
			for i := range n + 1 {
				lines[axis] = append(lines[axis], lo+(hi-lo)*i/n)
			}
		}
		for _, corner := range s.corners()[:min(len(s.corners()), 32)] {
			for _, cells := range l.meetings(all, l.reach(corner.Bound())) {
				lines[axis] = append(lines[axis], cells.lo[axis], cells.hi[axis])
			}
		}
		// A shape that fills the grid to its edge may still end just beyond it.
		lines[axis] = append(lines[axis], all.lo[axis]+1, all.hi[axis]-1)
		slices.Sort(lines[axis])
		lines[axis] = slices.Compact(lines[axis])
	}
	return lines
}

// canvas returns the stripes between ascending lines.
func (l lattice) canvas(lines [2][]int64) canvas {
	var stripes [2][]stripe
	for axis := range 2 {
		for i := 1; i < len(lines[axis]); i++ {
			stripes[axis] = append(stripes[axis], l.stripe(axis, lines[axis][i-1], lines[axis][i]))
		}
	}
	return canvas{stripes[0], stripes[1]}
}

// holding returns the picture of boxes whose edges are lines of c.
func (c canvas) holding(boxes []rect) picture {
	p := c.blank()
	for _, box := range boxes {
		for y, row := range c.rows {
			if !box.holds(box.lo[0], row.lo) {
				continue
			}
			for x, column := range c.columns {
				p.chosen[y][x] = p.chosen[y][x] || box.holds(column.lo, row.lo)
			}
		}
	}
	return p
}

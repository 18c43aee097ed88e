package region

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// ShapeBoxes is the default number of boxes for a Circle or a Polygon.
const ShapeBoxes = 16

// A shape is a region that boxes can only approximate. Its longitudes run on
// past 180 rather than wrap.
type shape interface {
	// pieces returns bounds that together hold the shape.
	pieces() []orb.Bound
	// corners returns points where the outline turns, the weightiest first.
	corners() []orb.Point
	// scan yields, by index into the ascending lats, the shape's disjoint spans
	// from west to east. It may leave out those that miss the window.
	scan(window orb.Bound, lats []float64) iter.Seq2[int, []span]
	// sweep yields spans by index into the ascending rows. For Around they hold all of
	// the shape in the row. For Inside the shape fills them from south to north.
	sweep(rows []stripe, fit Fit) iter.Seq2[int, []span]
	// separate returns the parts that do not hang together.
	separate() []shape
	// cores returns shapes within this one, with few edges through its interior.
	cores() []shape
}

func bound(s shape) orb.Bound {
	pieces := s.pieces()
	b := pieces[0]
	for _, piece := range pieces {
		b = b.Union(piece)
	}
	return b
}

// A span is a stretch of one parallel.
type span struct{ west, east float64 }

// A rect is the cells between two lines of the lattice on each axis.
type rect struct{ lo, hi [2]int64 }

func (r rect) size() float64 { return float64(r.hi[0]-r.lo[0]) * float64(r.hi[1]-r.lo[1]) }

func (r rect) union(s rect) rect {
	for axis := range 2 {
		r.lo[axis], r.hi[axis] = min(r.lo[axis], s.lo[axis]), max(r.hi[axis], s.hi[axis])
	}
	return r
}

// A lattice is the number of columns and rows on Earth. Unlike grid.Geo it has
// no column for the antimeridian, and its columns run on past it.
type lattice [2]int64

func latticeOf(g *grid.Geo) lattice { return lattice{g.Columns, g.Rows} }

var fullTurn = [2]float64{360, 180}

func (l lattice) degrees(axis int, line int64) float64 {
	return float64(2*line-l[axis]) * (fullTurn[axis] / 2) / float64(l[axis])
}

func (l lattice) line(axis int, degrees float64) float64 {
	return (degrees/fullTurn[axis] + 0.5) * float64(l[axis])
}

// around returns the cells that b touches, going round the Earth at most once.
func (l lattice) around(b orb.Bound) (r rect) {
	for axis := range 2 {
		r.lo[axis] = int64(math.Floor(l.line(axis, b.Min[axis])))
		r.hi[axis] = min(int64(math.Ceil(l.line(axis, b.Max[axis]))), r.lo[axis]+l[axis])
	}
	return r
}

// runs returns r in the numbering of grid.Geo. The antimeridian goes with the
// column east of it.
func (l lattice) runs(r rect) (columns, rows grid.Run) {
	columns = grid.Run{First: (r.lo[0]%l[0] + l[0]) % l[0], Count: r.hi[0] - r.lo[0]}
	if columns.First == 0 || columns.First+columns.Count > l[0] {
		columns.Count++
	}
	if columns.First > 0 {
		columns.First++
	}
	return columns, grid.Run{First: r.lo[1], Count: r.hi[1] - r.lo[1]}
}

// A group is some pieces of a shape whose cells no other piece touches.
type group struct {
	pieces []piece
	piece  // the union of pieces
	// halves are set if the group was split along a gap.
	halves []*group
}

type piece struct {
	bound orb.Bound
	cells rect
}

func newGroup(pieces []piece) *group {
	g := &group{pieces: pieces, piece: pieces[0]}
	for _, p := range pieces {
		g.piece = piece{g.bound.Union(p.bound), g.cells.union(p.cells)}
	}
	return g
}

// split returns the halves on both sides of the gap that leaves out the most
// cells, and how many. It returns no halves if no straight line parts g.
func (g *group) split() (halves []*group, saved float64) {
	saved = -1
	for axis := range 2 {
		pieces := slices.SortedFunc(slices.Values(g.pieces), func(a, b piece) int {
			return cmp.Compare(a.cells.lo[axis], b.cells.lo[axis])
		})
		after := make([]rect, len(pieces))
		for i, p := range slices.Backward(pieces) {
			after[i] = p.cells
			if i+1 < len(pieces) {
				after[i] = p.cells.union(after[i+1])
			}
		}
		before, cut := pieces[0].cells, 0
		for i := 1; i < len(pieces); i++ {
			s := g.cells.size() - before.size() - after[i].size()
			if before.hi[axis] <= after[i].lo[axis] && s > saved {
				saved, cut = s, i
			}
			before = before.union(pieces[i].cells)
		}
		if cut > 0 {
			halves = []*group{newGroup(pieces[:cut]), newGroup(pieces[cut:])}
		}
	}
	return halves, saved
}

// divide splits g, widest gaps first, into at most limit groups.
func (g *group) divide(limit int) []*group {
	type option struct {
		whole  *group
		halves []*group
		saved  float64
	}
	consider := func(g *group) option {
		halves, saved := g.split()
		return option{g, halves, saved}
	}
	options := []option{consider(g)}
	for len(options) < limit && options[0].halves != nil {
		best := options[0]
		best.whole.halves = best.halves
		options = append(options[1:], consider(best.halves[0]), consider(best.halves[1]))
		slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(b.saved, a.saved) })
	}
	leaves := make([]*group, len(options))
	for i, o := range options {
		leaves[i] = o.whole
	}
	return leaves
}

var errNoArea = errors.New("the polygon encloses no area")

// A fitter chooses the boxes for one shape.
type fitter struct {
	shape   shape
	lattice lattice
	limit   int
	// lines is about how many places on each axis a box may start or end at.
	lines int
	// excess is the cost of area outside the shape; area inside it gains 1.
	excess float64
}

func coverShape(space grid.Space, s shape, m Method) (*Cover, error) {
	switch {
	case space.Geo == nil:
		return nil, errNotGeographic
	case len(s.pieces()) == 0:
		return nil, errNoArea
	case m.Boxes == 0:
		return drawShape(space, s, m)
	case m.Fit != Nearest:
		return boundShape(space.Geo, s, m)
	}
	return fitShape(space, s, m.Boxes)
}

// fitShape returns the boxes with the least area error.
func fitShape(space grid.Space, s shape, limit int) (*Cover, error) {
	f := fitter{shape: s, lattice: latticeOf(space.Geo), limit: limit, excess: 1}
	var pieces []piece
	for _, b := range s.pieces() {
		if cells := f.lattice.around(b); cells.size() > 0 {
			pieces = append(pieces, piece{b, cells})
		}
	}
	if pieces == nil {
		return nil, errNoArea
	}
	all := newGroup(pieces)
	leaves := all.divide(limit)
	// Each group costs the cube of lines, so this keeps the total level.
	f.lines = int(max(160, 2*min(float64(limit), 128)) / math.Cbrt(float64(len(leaves))))
	options := f.fit(all)
	boxes := options.best()
	area, common := f.measure(leaves, boxes)
	if !(area > 0) {
		return nil, errNoArea
	}
	if len(boxes) == 0 {
		// The shape is too small or thin to fill half of any box. Counting
		// nothing would have the least error and no use, so hold all of it.
		f.excess = 1e-3 * area / f.area(all.cells)
		options = f.fit(all)
		boxes = options.best()
		area, common = f.measure(leaves, boxes)
	}
	if len(boxes) == 0 {
		return nil, errNoArea
	}
	if len(s.separate()) > 1 {
		boxes = f.keepParts(space.Geo, options, area)
		area, common = f.measure(leaves, boxes)
	}
	var c Cover
	c.Dropped = len(f.missed(space.Geo, boxes))
	wrong := area - 2*common
	for _, box := range boxes {
		wrong += f.area(box)
		columns, rows := f.lattice.runs(box)
		c.add(space.Geo, columns, rows)
	}
	c.AreaError = rounded(wrong / area)
	return &c, nil
}

// fit returns the best plans for g: as a whole, or shared between its halves.
func (f *fitter) fit(g *group) plans {
	lines := [2][]int64{f.candidates(g, 0), f.candidates(g, 1)}
	gains := f.overlap(g, lines, 4*f.lines)
	for y, row := range gains {
		for x, inside := range row {
			cell := rect{[2]int64{lines[0][x], lines[1][y]}, [2]int64{lines[0][x+1], lines[1][y+1]}}
			row[x] = inside - f.excess*(f.area(cell)-inside)
		}
	}
	best := bestStrips(gains, f.limit, lines)
	if g.halves != nil {
		best.improve(share(f.fit(g.halves[0]), f.fit(g.halves[1])))
	}
	return best
}

package region

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// TargetError is the area error at which a raster is fine enough.
const TargetError = 0.03

// OpenSides are the sides among which a raster chooses.
var OpenSides = []int{128, 256, size.MaxSide}

// NewRaster returns the raster of a side and pixel on a geographic grid.
func NewRaster(space grid.Space, side, pixel int) protocol.Raster {
	r := protocol.Raster{Axes: 2, Side: side, Pixel: uint32(pixel)}
	if g := space.Geo; g != nil {
		// A shape that touches both ends of a narrower grid is wider than that
		// grid, and gets a raster that holds it whole.
		columns, _ := g.Window()
		r.Round = 2*columns.Count > g.Columns
	}
	return r
}

// A painter draws one shape as a raster.
type painter struct {
	space   grid.Space
	lattice lattice
	shape   shape
}

func drawShape(space grid.Space, s shape, m Method) (*Cover, error) {
	p := painter{space, latticeOf(space.Geo), s}
	raster, err := p.choose(m)
	if err != nil {
		return nil, err
	}
	canvas, err := p.pixels(raster)
	if err != nil {
		return nil, err
	}
	overlap := canvas.overlap(s)
	drawn := canvas.blank()
	if m.Fit == Nearest {
		drawn.paintNearest(s, overlap)
	} else {
		drawn.paint(s, m.Fit)
	}
	c := drawn.cover(space.Geo, s, drawn.boxes(), overlap)
	c.Raster = &raster
	return c, nil
}

// OneRaster returns m with a side and a pixel that hold each of some shapes. The side is
// the smallest at which none has coarser pixels than it would choose, or else the largest.
func OneRaster(space grid.Space, shapes []*Polygon, m Method) (Method, error) {
	if space.Geo == nil {
		return m, errNotGeographic
	}
	painters, finest := make([]painter, len(shapes)), uint32(size.MaxPixel)
	for i, s := range shapes {
		painters[i] = painter{space, latticeOf(space.Geo), s}
		own, err := painters[i].choose(m)
		if err != nil {
			return m, err
		}
		finest = min(finest, own.Pixel)
	}
	var r protocol.Raster
	for _, side := range m.sides() {
		r = NewRaster(space, side, 1)
		for _, p := range painters {
			r = p.fit(r)
		}
		if r.Pixel <= finest {
			break
		}
	}
	m.Side, m.Pixel = r.Side, cmp.Or(m.Pixel, int(r.Pixel))
	return m, nil
}

func (m Method) sides() []int {
	if m.Side != 0 {
		return []int{m.Side}
	}
	return OpenSides
}

// fit returns r with pixels just large enough to hold the shape.
func (p painter) fit(r protocol.Raster) protocol.Raster {
	for r.Pixel < size.MaxPixel && !p.fitsAnywhere(r) {
		r.Pixel *= 2
	}
	return r
}

// paintNearest chooses the tiles that s fills over half of. A part too small or thin
// for that gets all that it touches.
func (p picture) paintNearest(s shape, overlap [][]float64) {
	for y, row := range overlap {
		for x, inside := range row {
			p.chosen[y][x] = inside > 0 && 2*inside > p.area(tile{x, y})
			if x > 0 && p.columns[x].from == p.columns[x].to { // the antimeridian alone
				p.chosen[y][x] = p.chosen[y][x-1] && p.columns[x-1].hi == p.columns[x].lo
			}
		}
		if len(row) > 1 && p.columns[0].from == p.columns[0].to {
			p.chosen[y][0] = p.chosen[y][1] && p.columns[0].hi == p.columns[1].lo
		}
	}
	for _, part := range p.missed(s) {
		p.paint(part, Around)
	}
}

// choose returns the smallest raster that is fine enough, or else the finest. Holders
// see the choice, so it must not depend on where the shape lies on the grid.
func (p painter) choose(m Method) (protocol.Raster, error) {
	sides := m.sides()
	best, least := NewRaster(p.space, slices.Max(sides), m.Pixel), math.Inf(1)
	for _, side := range sides {
		r := NewRaster(p.space, side, max(m.Pixel, 1))
		if m.Pixel == 0 {
			r = p.fit(r)
		}
		// A long straight side fares well or badly by how it lies among the pixels.
		wrong := 0.0
		for _, shift := range []float64{0.2, 0.45, 0.7} {
			e, err := p.trialError(r.Pixel, shift)
			if err != nil {
				return r, err
			}
			wrong = max(wrong, e)
		}
		if wrong < least && p.fitsAnywhere(r) {
			best, least = r, wrong
		}
		if least <= TargetError {
			break
		}
	}
	return best, nil
}

// size returns the shape's width or height in cells.
func (p painter) size(axis int) float64 {
	b := bound(p.shape)
	return (b.Max[axis] - b.Min[axis]) / fullTurn[axis] * float64(p.lattice[axis])
}

// fitsAnywhere reports whether r would hold the shape however it lay among the pixels.
func (p painter) fitsAnywhere(r protocol.Raster) bool {
	for axis, extent := range p.space.Extent()[:2] {
		cells := math.Ceil(p.size(axis)+0.01) + 1 // the fraction is more than the slack
		if axis == 0 {
			cells++ // the antimeridian
		}
		pixels := math.Ceil((cells-1)/float64(r.Pixel)) + 1
		if axis == 0 && r.Round {
			pixels++ // the last may be narrow
		}
		if pixels > float64(r.Reach(axis, extent)) {
			return false
		}
	}
	return true
}

// trialError returns the area error of the whole shape on pixels that are laid out from
// its own corner, not the grid's, shifted by a share of their side.
func (p painter) trialError(pixel uint32, shift float64) (float64, error) {
	// A shape larger than the grid may span any number of pixels. It is measured on
	// larger ones, as the error grows in proportion.
	scale := max(max(p.size(0), p.size(1))/float64(pixel)/size.MaxSide, 1)
	b := bound(p.shape)
	var stripes [2][]stripe
	for axis := range 2 {
		step := scale * float64(pixel) * fullTurn[axis] / float64(p.lattice[axis])
		from, end := b.Min[axis]-shift*step, 90.0
		if axis == 0 {
			end = from + 360
		} else {
			from = max(from, -90)
		}
		for ; from < min(b.Max[axis], end); from += step {
			stripes[axis] = append(stripes[axis], stripe{from: from, to: min(from+step, end)})
		}
	}
	drawn := canvas{stripes[0], stripes[1]}.blank()
	overlap := drawn.overlap(p.shape)
	drawn.paintNearest(p.shape, overlap)
	area, wrong := drawn.compare(overlap)
	if !(area > 0) {
		return 0, errNoArea
	}
	return wrong / area / scale, nil
}

// pixels returns those of the grid that the shape's bound touches.
func (p painter) pixels(r protocol.Raster) (canvas, error) {
	all, pixel := window(p.space.Geo), int64(r.Pixel)
	parts := p.lattice.meetings(all, p.lattice.reach(bound(p.shape)))
	var stripes [2][]stripe
	for axis := range 2 {
		origin, extent := all.lo[axis], all.hi[axis]-all.lo[axis]
		reach := int64(r.Reach(axis, uint64(extent)))
		if axis == 0 && len(parts) > 1 && !r.Round && reach < protocol.MaxExtent {
			return canvas{}, tooWide(r)
		}
		next := origin
		for _, part := range parts {
			for next = max(next, part.lo[axis]-(part.lo[axis]-origin)%pixel); next < part.hi[axis]; next += pixel {
				if int64(len(stripes[axis])) == reach {
					return canvas{}, tooWide(r)
				}
				stripes[axis] = append(stripes[axis], p.lattice.stripe(axis, next, min(next+pixel, all.hi[axis])))
			}
		}
	}
	return canvas{stripes[0], stripes[1]}, nil
}

func tooWide(r protocol.Raster) error {
	return fmt.Errorf("%w: the shape does not fit a raster of side %d with pixels of %d cells",
		protocol.ErrTooWide, r.Side, r.Pixel)
}

// cover describes p, whose chosen tiles make up the boxes, as a cover of s.
func (p picture) cover(g *grid.Geo, s shape, boxes []rect, overlap [][]float64) *Cover {
	var c Cover
	for _, box := range boxes {
		turn := g.Columns + 1
		c.add(g, grid.Run{First: (box.lo[0]%turn + turn) % turn, Count: box.hi[0] - box.lo[0]},
			grid.Run{First: box.lo[1], Count: box.hi[1] - box.lo[1]})
	}
	l := latticeOf(g)
	whole, onGrid := l.reach(bound(s)), 0.0
	for _, part := range l.meetings(whole, window(g)) {
		onGrid += part.size()
	}
	c.Clipped = onGrid < whole.size()*(1-1e-12)
	c.Dropped = len(p.missed(s))
	switch area, wrong := p.compare(overlap); {
	case area > 0:
		c.AreaError = rounded(wrong / area)
	case len(boxes) > 0: // the shape only grazes the grid
		c.AreaError = new(1.0)
	default:
		c.AreaError = new(0.0)
	}
	return &c
}

package region

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// slack is a margin in degrees, about 0.01 mm, that outweighs all rounding.
const slack = 1e-10

// A stripe is the columns or rows from lo up to hi, and the degrees that they span.
// They are numbered as in grid.Geo, except that columns run on round the Earth.
type stripe struct {
	lo, hi   int64
	from, to float64
}

func (l lattice) stripe(axis int, lo, hi int64) stripe {
	edge := func(i int64) float64 {
		if axis == 0 { // leave out the antimeridian's columns, which have no width
			i -= int64(math.Ceil(float64(i) / float64(l[0]+1)))
		}
		return l.degrees(axis, i)
	}
	return stripe{lo, hi, edge(lo), edge(hi)}
}

// reach returns cells, numbered as in a stripe, that hold every point of b.
func (l lattice) reach(b orb.Bound) (r rect) {
	b = b.Pad(2 * slack)
	column := func(lon float64) int64 {
		line := math.Floor(l.line(0, lon))
		return int64(line) + int64(math.Floor(line/float64(l[0]))) + 1
	}
	r.lo[0] = column(b.Min[0])
	r.hi[0] = min(column(b.Max[0])+1, r.lo[0]+l[0]+1)
	r.lo[1] = max(int64(l.line(1, b.Min[1])), 0)
	r.hi[1] = min(int64(l.line(1, b.Max[1]))+1, l[1])
	return r
}

// window returns the grid's cells, numbered as in a stripe.
func window(g *grid.Geo) rect { return cellsOf(g.Window()) }

func cellsOf(columns, rows grid.Run) rect {
	return rect{[2]int64{columns.First, rows.First}, [2]int64{columns.First + columns.Count, rows.First + rows.Count}}
}

// meetings returns the parts of r, from west to east, that lie in other or in a copy of
// it some whole turns away. Both are numbered as in a stripe.
func (l lattice) meetings(r, other rect) (parts []rect) {
	for turn := int64(-3); turn <= 3; turn++ {
		part, shift := r, [2]int64{turn * (l[0] + 1)}
		for axis := range 2 {
			part.lo[axis] = max(r.lo[axis], other.lo[axis]+shift[axis])
			part.hi[axis] = min(r.hi[axis], other.hi[axis]+shift[axis])
		}
		if part.lo[0] < part.hi[0] && part.lo[1] < part.hi[1] {
			parts = append(parts, part)
		}
	}
	return parts
}

// A canvas is ascending columns and rows, which cross in tiles.
type canvas struct{ columns, rows []stripe }

// A tile is a column and a row of a canvas, by index.
type tile struct{ x, y int }

func (c canvas) area(t tile) float64 {
	return (c.columns[t.x].to - c.columns[t.x].from) * zone(c.rows[t.y].from, c.rows[t.y].to)
}

// table returns a zero for each tile, by row and column.
func table[T bool | float64](c canvas) [][]T {
	rows := make([][]T, len(c.rows))
	for y := range rows {
		rows[y] = make([]T, len(c.columns))
	}
	return rows
}

// touching returns the indices from first up to end of the stripes that meet from..to.
func touching(stripes []stripe, from, to float64) (first, end int) {
	first = sort.Search(len(stripes), func(i int) bool { return stripes[i].to >= from })
	return first, max(first, sort.Search(len(stripes), func(i int) bool { return stripes[i].from > to }))
}

// union sorts spans and joins those that meet, in place.
func union(spans []span) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.west, b.west) })
	joined := spans[:0]
	for _, s := range spans {
		if last := len(joined) - 1; last >= 0 && s.west <= joined[last].east {
			joined[last].east = max(joined[last].east, s.east)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// fold returns the union of the spans, moved by whole turns to wherever they meet c.
func (c canvas) fold(spans []span) (folded []span) {
	if len(c.columns) == 0 {
		return nil
	}
	west, east := c.columns[0].from, c.columns[len(c.columns)-1].to
	for _, s := range spans {
		for turn := math.Ceil((west - s.east) / 360); s.west+360*turn <= east; turn++ {
			folded = append(folded, span{s.west + 360*turn, s.east + 360*turn})
		}
	}
	return union(folded)
}

// tiles yields every tile that s touches for Around, and for Inside only tiles that
// s fills. It may yield a tile twice.
func (c canvas) tiles(s shape, fit Fit) iter.Seq[tile] {
	return func(yield func(tile) bool) {
		b := bound(s).Pad(slack)
		bottom, top := touching(c.rows, b.Bottom(), b.Top())
		for y, spans := range s.sweep(c.rows[bottom:top], fit) {
			for _, sp := range c.fold(spans) {
				for x, end := touching(c.columns, sp.west, sp.east); x < end; x++ {
					filled := sp.west <= c.columns[x].from && c.columns[x].to <= sp.east
					if (fit == Around || filled) && !yield(tile{x, bottom + y}) {
						return
					}
				}
			}
		}
	}
}

// overlap returns the area of s in each tile. It integrates over a few slices to a
// row, cut also at corners.
func (c canvas) overlap(s shape) [][]float64 {
	areas, b := table[float64](c), bound(s)
	if len(c.rows) == 0 {
		return areas
	}
	south, north := max(b.Bottom(), c.rows[0].from), min(b.Top(), c.rows[len(c.rows)-1].to)
	n := max(4*len(c.rows), 256)
	cuts := []float64{north}
	for i := range n {
		cuts = append(cuts, south+(north-south)*float64(i)/float64(n))
	}
	for _, row := range c.rows {
		cuts = append(cuts, row.from)
	}
	for _, corner := range s.corners()[:min(len(s.corners()), n)] {
		cuts = append(cuts, corner[1])
	}
	cuts, middles := slicesAt(slices.DeleteFunc(cuts, func(lat float64) bool { return lat < south || lat > north }))
	for i, spans := range s.scan(b, middles) {
		y, _ := touching(c.rows, middles[i], middles[i])
		weight := zone(cuts[i], cuts[i+1])
		for _, sp := range c.fold(spans) {
			for x, end := touching(c.columns, sp.west, sp.east); x < end; x++ {
				areas[y][x] += weight * (min(sp.east, c.columns[x].to) - max(sp.west, c.columns[x].from))
			}
		}
	}
	return areas
}

// A picture is a choice of tiles.
type picture struct {
	canvas
	chosen [][]bool
}

func (c canvas) blank() picture { return picture{c, table[bool](c)} }

func (p picture) paint(s shape, fit Fit) {
	shapes := []shape{s}
	if fit == Inside {
		shapes = s.cores()
	}
	for _, s := range shapes {
		for t := range p.tiles(s, fit) {
			p.chosen[t.y][t.x] = true
		}
	}
}

// misses reports whether s touches the canvas but no chosen tile.
func (p picture) misses(s shape) (missed bool) {
	for t := range p.tiles(s, Around) {
		if p.chosen[t.y][t.x] {
			return false
		}
		missed = true
	}
	return missed
}

// missed returns the separate parts of s that p misses.
func (p picture) missed(s shape) []shape {
	return slices.DeleteFunc(slices.Clone(s.separate()), func(part shape) bool { return !p.misses(part) })
}

// compare returns a shape's area on the canvas, and the area that is in only one of
// the shape and p, given its overlap with each tile.
func (p picture) compare(overlap [][]float64) (area, wrong float64) {
	for y, row := range overlap {
		height := zone(p.rows[y].from, p.rows[y].to)
		for x, inside := range row {
			area += inside
			if p.chosen[y][x] {
				inside = (p.columns[x].to-p.columns[x].from)*height - inside
			}
			wrong += inside
		}
	}
	return area, wrong
}

// boxes returns the chosen tiles as runs along rows, with equal runs in neighbouring
// rows joined. They are numbered as in a stripe.
func (p picture) boxes() (boxes []rect) {
	latest := map[[2]int64]int{} // the northernmost box between two columns
	for y, row := range p.chosen {
		for x := 0; x < len(row); x++ {
			if !row[x] {
				continue
			}
			west := p.columns[x].lo
			for x+1 < len(row) && row[x+1] && p.columns[x+1].lo == p.columns[x].hi {
				x++
			}
			ends := [2]int64{west, p.columns[x].hi}
			if i, ok := latest[ends]; ok && boxes[i].hi[1] == p.rows[y].lo {
				boxes[i].hi[1] = p.rows[y].hi
				continue
			}
			latest[ends] = len(boxes)
			boxes = append(boxes, rect{[2]int64{west, p.rows[y].lo}, [2]int64{ends[1], p.rows[y].hi}})
		}
	}
	return boxes
}

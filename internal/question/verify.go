package question

import (
	"math"
	"sort"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/protocol"
)

// A Verifier says in plaintext where a record counts. It shares no logic with the protocol, nor with
// the way in which holders number a table's rows, and so can check both. The record has its values as
// they were read, and its cell in every column.
//
// count is called with each row that has the record: with the number of each of the row's covers that
// holds it, and with the next number if the true region and ranges do.
type Verifier func(values []float64, cell []uint32, count func(row, cover int))

// Verifier returns that of p. It is safe for concurrent use.
func (p *Plan) Verifier() Verifier {
	v, inRanges := newView(p.Setup.Grid, p.Size), p.rangesTest()
	trees, contains := make([][]*boxTree, len(p.wholes)), make([]func(lon, lat float64) bool, len(p.wholes))
	for place, covers := range p.wholes {
		for _, cover := range covers {
			trees[place] = append(trees[place], newBoxTree(cover.Boxes, 0))
		}
		contains[place] = region.Contains(p.regionOf(place))
	}
	// Zones, a Range and no region at all are their cells exactly.
	cells := newBoxTree(p.places[0][0].Boxes, 0)
	finders := make([]func([]float64, []uint32) (int, bool), len(p.Dimensions))
	for i, d := range p.Dimensions {
		finders[i] = p.finder(d)
	}
	return func(values []float64, cell []uint32, count func(row, cover int)) {
		var placed [defaults.MaxColumns]uint32
		if !p.inSets(cell, p.Setup.Grid.Spatial()) || !v.place(placed[:], cell) {
			return
		}
		for place := range trees {
			row, found := 0, true
			for i, d := range p.Dimensions {
				value, ok := place, true
				if d.By != ByFeature {
					value, ok = finders[i](values, cell)
				}
				row, found = row*len(d.Values)+value, found && ok
			}
			if !found {
				return
			}
			for cover, tree := range trees[place] {
				if tree.holds(placed[:]) {
					count(row, cover)
				}
			}
			if in := contains[place]; inRanges(values) && (in == nil && cells.holds(placed[:]) || in != nil && in(values[0], values[1])) {
				count(row, len(trees[place]))
			}
		}
	}
}

// inSets tests the cells of the grid's Axes, which start at first.
func (p *Plan) inSets(cell []uint32, first int) bool {
	for i, passes := range p.filters.sets {
		if c := int(cell[first+i]); c >= len(passes) || !passes[c] {
			return false
		}
	}
	return true
}

// rangesTest tests values against the ranges as they were asked, before they were fitted to cells.
func (p *Plan) rangesTest() func(values []float64) bool {
	space, bounds := p.Setup.Grid, map[int][2]float64{}
	for _, b := range p.filters.ranges {
		i := space.Find(b.Column)
		lo, hi, _ := space.Axes[i].Bounds(space.TimeZone, b.Lo, b.Hi) // The plan has covered them.
		bounds[space.RowCoordinates()+i] = [2]float64{lo, hi}
	}
	return func(values []float64) bool {
		for i, b := range bounds {
			if !(b[0] <= values[i] && values[i] <= b[1]) {
				return false
			}
		}
		return true
	}
}

// finder returns a function that gives a record the index of its value in d.
func (p *Plan) finder(d Dimension) func(values []float64, cell []uint32) (int, bool) {
	space := p.Setup.Grid
	if d.By == BySlice {
		starts := make([]float64, len(d.Values))
		for i, v := range d.Values {
			starts[i], _, _ = space.Axes[d.axis].Bounds(space.TimeZone, v.between.Lo, "")
		}
		return func(values []float64, _ []uint32) (int, bool) {
			v := values[space.RowCoordinates()+d.axis]
			return max(sort.Search(len(starts), func(i int) bool { return starts[i] > v })-1, 0), !math.IsNaN(v)
		}
	}
	index := map[[2]int]int{}
	for i, v := range d.Values {
		if d.By == ByTile {
			index[v.tile] = i
		} else {
			index[[2]int{v.digit}] = i
		}
	}
	return func(_ []float64, cell []uint32) (int, bool) {
		at := [2]int{int(cell[d.key.Column])}
		if d.By == ByTile {
			at = [2]int{int(cell[0]) / d.key.Tile, int(cell[1]) / d.key.Tile}
		}
		i, ok := index[at]
		return i, ok
	}
}

// CountViews returns in plaintext, for each row and each of its covers, the distinct identities in the
// holders' views of a table. Unlike a Verifier it allows for a limit on the rows of an id.
func (p *Plan) CountViews(views []*protocol.Dataset) (counts []int64) {
	type pair struct {
		row uint32
		id  protocol.Identity
	}
	var tables []protocol.TableEstimate
	for _, cover := range p.wholes[0] {
		tree, seen := newBoxTree(cover.Boxes, 0), map[pair]bool{}
		rows := make([]protocol.Estimate, p.Size.Table.Rows())
		for _, records := range views {
			for id, cell := range records.All() {
				if !seen[pair{cell[0], id}] && p.inSets(cell, 1+p.View().Spatial()) && tree.holds(cell[1:]) {
					seen[pair{cell[0], id}] = true
					rows[cell[0]].Count++
				}
			}
		}
		tables = append(tables, protocol.TableEstimate{Rows: rows})
	}
	for _, e := range p.ByRow(tables) {
		counts = append(counts, e.Count)
	}
	return counts
}

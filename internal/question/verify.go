package question

import (
	"math"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// A Test says in plaintext whether a record counts. The record has its values as they were read,
// and its cell in every column. Tests share no logic with the protocol, and so can check it.
type Test func(values []float64, cell []uint32) bool

// Tests returns, for each query, a test of the cells that it counts.
func (p *Plan) Tests() (tests []Test) {
	v := newView(p.Setup.Grid, p.Size)
	for _, r := range p.Rows {
		for _, cover := range r.Covers {
			tree := newBoxTree(cover.Boxes, 0)
			tests = append(tests, func(_ []float64, cell []uint32) bool {
				var placed [defaults.MaxColumns]uint32
				return p.inSets(cell) && v.place(placed[:], cell) && tree.holds(placed[:])
			})
		}
	}
	return tests
}

func (p *Plan) inSets(cell []uint32) bool {
	for i, passes := range p.filters.sets {
		if c := int(cell[p.Setup.Grid.Spatial()+i]); c >= len(passes) || !passes[c] {
			return false
		}
	}
	return true
}

// TrueTests returns, for each row, a test of the region and the ranges as they were asked, before
// they were fitted to cells.
func (p *Plan) TrueTests() (tests []Test) {
	space := p.Setup.Grid
	inRegion := p.regionTest(p.Question.Region)
	for _, r := range p.Rows {
		if r.region != nil {
			inRegion = p.regionTest(r.region)
		}
		type bounds struct {
			value  int
			lo, hi float64
		}
		var ranges []bounds
		for _, b := range r.between {
			i := space.Find(b.Column)
			lo, hi, _ := space.Axes[i].Bounds(space.TimeZone, b.Lo, b.Hi) // The row has a cover of them.
			ranges = append(ranges, bounds{space.RowCoordinates() + i, lo, hi})
		}
		inRegion := inRegion
		tests = append(tests, func(values []float64, cell []uint32) bool {
			for _, b := range ranges {
				if v := values[b.value]; v < b.lo || v > b.hi || math.IsNaN(v) {
					return false
				}
			}
			return p.inSets(cell) && inRegion(values, cell)
		})
	}
	return tests
}

func (p *Plan) regionTest(r region.Region) Test {
	if contains := region.Contains(r); contains != nil {
		return func(values []float64, _ []uint32) bool { return contains(values[0], values[1]) }
	}
	// Zones, a Range and no region at all are their cells exactly.
	v := newView(p.Setup.Grid, p.Size)
	cover, _ := region.New(p.View(), r, nil, region.Method{Size: p.Size}) // The plan has covered it.
	tree := newBoxTree(cover.Boxes, 0)
	return func(_ []float64, cell []uint32) bool {
		var placed [defaults.MaxColumns]uint32
		return v.place(placed[:], cell) && tree.holds(placed[:])
	}
}

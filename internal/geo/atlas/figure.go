package atlas

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// regionDot is the size, in units, below which a shape on its own is too small to see or to point at.
const regionDot = 14

// A figure is a map, laid out.
type figure struct {
	Height     int
	Base, Rows []area
	// Border is the width of the outlines of areas, in pixels.
	Border float64
	// These are path data. Grid is the edge of a grid of cells.
	Asked, Counted, Graticule, Grid string
	Names, Ticks                    []label
	Scale                           scaleBar
	Classes                         classes
	Pending                         bool
}

// An area is a zone or a row on a map.
type area struct {
	tip
	Path, Fill string
	// Stop is the place in the order of the Tab key, which follows the table. The link to the table is the first.
	Stop  int
	shape orb.MultiPolygon
	size  float64
}

// newFigure returns nil if there is nothing to put on a map.
func newFigure(p Page) (*figure, error) {
	var rows []Row
	if p.Kind == Places {
		rows = p.Rows
	}
	subject, err := p.subject(rows)
	if err != nil || len(subject) == 0 {
		return nil, err
	}
	// A region needs some surroundings to be known by. Rows are their own.
	margin := 0.1
	if p.Kind == Places {
		margin = 0.05
	}
	v := fit(subject, margin, p.Cells == nil)
	f := &figure{Height: v.height, Scale: v.scaleBar(), Classes: classify(rows), Counted: v.union(p.Counted)}
	f.Asked = pathData(v.layer([]orb.MultiPolygon{p.Asked}, regionDot)[0])
	if p.Cells != nil {
		grid := orb.Bound{Max: orb.Point{float64(p.Cells[0]), float64(p.Cells[1])}}
		f.Grid = pathData(v.clip(orb.MultiPolygon{grid.ToPolygon()}))
	}
	f.graticule(v, p.Cells)

	isRow := make(map[string]bool, len(rows))
	for i, r := range rows {
		isRow[r.Name] = true
		a := area{tip: newEntry(r).tip(), shape: r.Shape, Fill: "url(#pending)", Stop: i + 2}
		if !r.Pending {
			a.Fill = f.Classes.fill(r.Count)
		}
		f.Rows, f.Pending = append(f.Rows, a), f.Pending || r.Pending
	}
	for _, z := range p.Base {
		if !isRow[z.Name] {
			f.Base = append(f.Base, area{tip: tip{Name: z.Name}, shape: z.Shape})
		}
	}
	f.Base, f.Rows = v.draw(f.Base), v.draw(f.Rows)
	all := slices.Concat(f.Rows, f.Base)
	f.Names = nameAreas(all, v.frame())
	f.Border = math.Round(min(0.7, 20/math.Sqrt(float64(len(all)+1)))*100) / 100
	return f, nil
}

// subject lists the bounds of all that must be in view. It also checks every coordinate of the page.
func (p Page) subject(rows []Row) ([]orb.Bound, error) {
	limit, valid := 3600.0, true
	if p.Cells != nil {
		limit = math.MaxUint64
	}
	wild := func(q orb.Point) bool { return !(math.Abs(q[0]) <= limit && math.Abs(q[1]) <= limit) }
	bounds := func(shape orb.MultiPolygon) (all []orb.Bound) {
		for _, polygon := range shape {
			for i, ring := range polygon {
				valid = valid && !slices.ContainsFunc(ring, wild)
				if i == 0 && len(ring) > 0 {
					all = append(all, ring.Bound())
				}
			}
		}
		return all
	}
	parts := bounds(p.Asked)
	for _, b := range p.Counted {
		valid = valid && !wild(b.Min) && !wild(b.Max) && !b.IsEmpty()
		parts = append(parts, b)
	}
	for _, r := range rows {
		parts = append(parts, bounds(r.Shape)...)
	}
	for _, z := range p.Base {
		bounds(z.Shape)
	}
	if !valid {
		return nil, errors.New("atlas: a shape has a coordinate out of range")
	}
	return parts, nil
}

// draw gives the areas their paths, and drops those out of view. Small ones come last, so as to lie on top.
func (v view) draw(areas []area) []area {
	shapes := make([]orb.MultiPolygon, len(areas))
	for i, a := range areas {
		shapes[i] = a.shape
	}
	// The more areas there are, the less room there is to enlarge the small ones.
	dot := min(max(width/8/math.Sqrt(float64(len(areas))), 2), regionDot)
	for i, shape := range v.layer(shapes, dot) {
		areas[i].shape, areas[i].Path, areas[i].size = shape, pathData(shape), planar.Area(shape)
	}
	areas = slices.DeleteFunc(areas, func(a area) bool { return a.Path == "" })
	slices.SortStableFunc(areas, func(a, b area) int { return cmp.Compare(b.size, a.size) })
	return areas
}

package atlas

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// regionDot is the size, in units, below which a shape on its own is too small to see or to point at.
const regionDot = 14

// firstStop is the place of the first row in the order of the Tab key. The link to the table comes before it.
const firstStop = 2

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
	// Heat says that the rows are tiles. Shades then have their colours. Rows are clear, and are there only if they are
	// few enough to point at.
	Heat   bool
	Shades []shade
	// Borders are those of the whole Base, as path data.
	Borders string
	// Panels, if there are any, are drawn in place of the one map.
	Panels []smallMap
}

// An area is a zone or a row on a map.
type area struct {
	tip
	Path, Fill string
	// Stop is the place in the order of the Tab key, which follows the table.
	Stop  int
	shape orb.MultiPolygon
	size  float64
}

// newFigure maps the rows of a, if it has any, or else the region. It returns nil if there is nothing to put on a map.
func newFigure(p Page, a arrangement) (*figure, error) {
	var rows []Row
	if a.panels != nil {
		rows, p.Asked = a.panels[0].rows[0], nil
	}
	subject, err := p.subject(rows)
	if err != nil || len(subject) == 0 {
		return nil, err
	}
	// A region needs some surroundings to be known by. Rows are their own.
	margin := 0.1
	if rows != nil {
		margin = 0.05
	}
	v, all := fit(subject, margin, p.Cells == nil), a.rows()
	f := &figure{Height: v.height, Scale: v.scaleBar(), Classes: classify(all), Counted: v.union(p.Counted)}
	f.Heat, f.Pending = a.main.Kind == Tiles, slices.ContainsFunc(all, isPending)
	f.Asked = pathData(v.layer([]orb.MultiPolygon{p.Asked}, regionDot)[0])
	if p.Cells != nil {
		grid := orb.Bound{Max: orb.Point{float64(p.Cells[0]), float64(p.Cells[1])}}
		f.Grid = pathData(v.clip(orb.MultiPolygon{grid.ToPolygon()}))
	}
	f.graticule(v, p.Cells)

	f.drawAreas(v, p.Base, a, rows)
	if rows != nil && len(p.Keys) > 1 {
		f.drawPanels(v, a)
	} else if f.Heat {
		f.drawTiles(v, rows)
	}
	return f, nil
}

// drawAreas draws and names the zones, and the rows unless they are tiles.
func (f *figure) drawAreas(v view, base []Zone, a arrangement, rows []Row) {
	isRow := map[string]bool{}
	for i := 0; !f.Heat && i < len(rows); i++ {
		r := rows[i]
		isRow[a.main.Values[i]] = true
		f.Rows = append(f.Rows, area{tip: newEntry(r).tip(), shape: r.Shape, Fill: f.fillOf(r), Stop: firstStop + i})
	}
	for _, z := range base {
		if !isRow[z.Name] {
			f.Base = append(f.Base, area{tip: tip{Name: z.Name}, shape: z.Shape})
		}
	}
	f.Base, f.Rows = v.draw(f.Base), v.draw(f.Rows)
	all := slices.Concat(f.Rows, f.Base)
	f.Names = nameAreas(all, v.frame())
	f.Border = math.Round(min(0.7, 20/math.Sqrt(float64(len(all)+1)))*100) / 100
	var borders strings.Builder
	for _, z := range f.Base {
		borders.WriteString(z.Path)
	}
	f.Borders = borders.String()
}

func (f *figure) drawTiles(v view, rows []Row) {
	f.Shades = f.shadeTiles(v, rows)
	for i := 0; len(rows) <= mostListed && i < len(rows); i++ {
		f.Rows = append(f.Rows, area{tip: newEntry(rows[i]).tip(), Path: tilePath(v.tileBoxes(rows[i])), Fill: "none", Stop: firstStop + i})
	}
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

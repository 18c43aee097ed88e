package region

import "github.com/pprc-go/pprc/internal/geo/grid"

// MaxGrowth is the most Growth that is reported. A box with no area has it.
const MaxGrowth = 1000

// A BBox is a box in degrees. It grows to whole cells.
type BBox grid.Area

// ParseBBox reads W,S,E,N. West above east crosses the antimeridian.
func ParseBBox(text string) (BBox, error) {
	area, err := grid.ParseArea(text)
	return BBox(area), err
}

// Validate refuses degrees out of range and reversed latitudes.
func (b BBox) Validate() error { return grid.Area(b).Validate() }

// IsShape is false.
func (BBox) IsShape() bool { return false }

func (b BBox) cover(space grid.Space, m Method) (*Cover, error) {
	if space.Geo == nil {
		return nil, errNotGeographic
	}
	var c Cover
	columns, rows := space.Geo.Grow(grid.Area(b))
	if m.Fit == Inside {
		columns, rows = b.shrink(space.Geo, columns, rows)
		if columns.Count <= 0 || rows.Count <= 0 {
			return &c, nil
		}
	}
	c.add(space.Geo, columns, rows)
	a := c.areas[0]
	if b.West == 180 && b.East == 180 { // keep the user's name for the antimeridian
		a.West, a.East = 180, 180
	}
	c.BBox = &[4]float64{a.West, a.South, a.East, a.North}
	c.Growth = MaxGrowth
	if b.area() > 0 {
		c.Growth = *rounded(min(BBox(a).area()/b.area()-1, MaxGrowth))
	}
	return &c, nil
}

func (b BBox) area() float64 {
	width := b.East - b.West
	if width < 0 {
		width += 360
	}
	return width * zone(b.South, b.North)
}

// shrink takes from the cells that b touches those that stick out of it.
func (b BBox) shrink(g *grid.Geo, columns, rows grid.Run) (_, _ grid.Run) {
	corner := func(lon, lat float64) (column int64, cell grid.Area) {
		x, y := g.Grow(grid.Area{West: lon, South: lat, East: lon, North: lat})
		return x.First, g.Edges(x, y)
	}
	first, low := corner(b.West, b.South)
	last, high := corner(b.East, b.North)
	// Column 0 is the antimeridian, which has no width to stick out with. A box that
	// goes round to the column it began in loses that column once.
	if first != 0 && low.West < b.West {
		columns = grid.Run{First: (first + 1) % (g.Columns + 1), Count: columns.Count - 1}
	}
	if last != 0 && high.East > b.East && (first != last || b.West <= b.East) {
		columns.Count--
	}
	if low.South < b.South {
		rows = grid.Run{First: rows.First + 1, Count: rows.Count - 1}
	}
	if high.North > b.North {
		rows.Count--
	}
	return columns, rows
}

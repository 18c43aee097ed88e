package grid

import (
	"fmt"
	"math"

	"github.com/pprc-go/pprc/protocol"
)

const (
	// EarthRadius is the radius in metres of the sphere that lengths are on.
	EarthRadius = 6371008.8
	// DefaultCell is the side of a cell in metres when none is stated.
	DefaultCell = 20.0

	minCell, maxCell = 0.01, 5e6
	minColumns       = 4
	equator          = 2 * math.Pi * EarthRadius
)

// A Geo is a geographic grid: the cells that touch Area, out of a lattice that
// spans the Earth. Its axes are longitude, then latitude.
//
// The lattice's column 0 is the antimeridian alone, so that a box may end at
// 180 or start at -180 without spilling over. Columns 1 to Columns divide the
// rest evenly. Rows count from the south pole, and the last holds the north
// pole. A cell holds its west and south edges.
type Geo struct {
	Area Area `json:"area" toml:"area"`
	// Metres is the side of a cell that was asked for.
	Metres float64 `json:"cell_metres" toml:"cell_metres"`
	// Columns and Rows divide 360 degrees of longitude and 180 of latitude.
	// They follow from Area and Metres.
	Columns int64 `json:"world_columns" toml:"world_columns"`
	Rows    int64 `json:"world_rows" toml:"world_rows"`
}

// NewGeo returns the grid whose cells are about square, of the given side, at
// the area's middle latitude, or at the equator if the area spans it.
func NewGeo(area Area, metres float64) (*Geo, error) {
	if err := area.Validate(); err != nil {
		return nil, err
	}
	if !(metres >= minCell && metres <= maxCell) {
		return nil, fmt.Errorf("a cell is 1 cm to 5000 km wide, not %v m", metres)
	}
	var middle float64
	if area.South > 0 || area.North < 0 {
		middle = (area.South + area.North) / 2
	}
	around := equator / metres
	return &Geo{
		Area:    area,
		Metres:  metres,
		Columns: max(int64(math.Round(around*cosine(middle))), minColumns),
		Rows:    int64(math.Round(around / 2)),
	}, nil
}

// cosine sums the Taylor series for an angle within 90 degrees. Unlike
// math.Cos it rounds alike everywhere: the conversions forbid fused operations.
func cosine(degrees float64) float64 {
	x := float64(degrees * (math.Pi / 180))
	sum := 1.0
	for n := 24.0; n > 0; n -= 2 {
		sum = 1 - float64(float64(x*x)*sum)/float64(n*(n-1))
	}
	return sum
}

func (g *Geo) validate() error {
	want, err := NewGeo(g.Area, g.Metres)
	if err != nil {
		return err
	}
	if *g != *want {
		return fmt.Errorf("this area in cells of %v m has world_columns %d and world_rows %d, not %d and %d",
			g.Metres, want.Columns, want.Rows, g.Columns, g.Rows)
	}
	return nil
}

// A Run is Count columns or rows of the lattice, from First. Columns go on
// from 0 after the last.
type Run struct{ First, Count int64 }

// edge returns the i-th of the lines that cut -half to half into n parts. Its
// one rounding is the division of two exact integers.
func edge(i, n, half int64) float64 { return float64((2*i-n)*half) / float64(n) }

func (g *Geo) west(column int64) float64 {
	switch column {
	case 0:
		return -180
	case 1:
		return math.Nextafter(-180, 0)
	}
	return edge(column-1, g.Columns, 180)
}

func (g *Geo) south(row int64) float64 { return edge(row, g.Rows, 90) }

func (g *Geo) column(lon float64) int64 {
	if lon == 180 {
		return 0
	}
	return search(lon, (lon+180)/360*float64(g.Columns)+1, g.Columns+1, g.west)
}

func (g *Geo) row(lat float64) int64 {
	return search(lat, (lat+90)/180*float64(g.Rows), g.Rows, g.south)
}

// eastward returns how many columns lie from one up to another.
func (g *Geo) eastward(from, to int64) int64 {
	if to < from {
		to += g.Columns + 1
	}
	return to - from
}

// Grow returns the cells of the lattice that a valid area touches.
func (g *Geo) Grow(a Area) (columns, rows Run) {
	first, last := g.column(a.West), g.column(a.East)
	columns = Run{first, g.eastward(first, last) + 1}
	if first == last && (a.East-a.West == 360 || first != 0 && a.West > a.East) {
		columns.Count = g.Columns + 1
	}
	rows.First = g.row(a.South)
	rows.Count = g.row(a.North) - rows.First + 1
	return columns, rows
}

// Window returns the cells of the lattice that make up the grid.
func (g *Geo) Window() (columns, rows Run) { return g.Grow(g.Area) }

// Edges returns the area that contains just the points of the given cells.
func (g *Geo) Edges(columns, rows Run) Area {
	below := func(v float64) float64 { return math.Nextafter(v, math.Inf(-1)) }
	a := World()
	a.South = g.south(rows.First)
	if end := rows.First + rows.Count; end < g.Rows {
		a.North = below(g.south(end))
	}
	if columns.Count <= g.Columns {
		a.West = g.west(columns.First)
		if last := (columns.First + columns.Count - 1) % (g.Columns + 1); last != 0 || columns.Count == 1 {
			a.East = below(g.west(last + 1))
		}
	}
	return a
}

// Cell returns a point's cell of the grid. It is false outside the Area.
func (g *Geo) Cell(lon, lat float64) (x, y uint32, ok bool) {
	if !g.Area.Contains(lon, lat) {
		return 0, 0, false
	}
	return uint32(g.eastward(g.column(g.Area.West), g.column(lon))), uint32(g.row(lat) - g.row(g.Area.South)), true
}

// Clip returns the grid's part of the given cells. It is false if there is none.
func (g *Geo) Clip(columns, rows Run) (protocol.Box, bool) {
	wide, tall := g.Window()
	bottom := max(rows.First-tall.First, 0)
	top := min(rows.First+rows.Count-tall.First, tall.Count) - 1
	left := g.eastward(wide.First, columns.First)
	right := left + columns.Count - 1
	again := right - (g.Columns + 1) // where the run ends after going round
	switch {
	case bottom > top, left >= wide.Count && again < 0:
		return nil, false
	case columns.Count > g.Columns:
		left, right = 0, wide.Count-1
	case left >= wide.Count:
		left, right = 0, again
	case again >= 0:
		right = again
	}
	return protocol.Box{
		{Lo: uint32(left), Hi: uint32(min(right, wide.Count-1)), Wrap: left > right},
		{Lo: uint32(bottom), Hi: uint32(top)},
	}, true
}

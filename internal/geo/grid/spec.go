package grid

import "github.com/pprc-go/pprc/internal/geo/zones"

// A Spec is what the user has stated of a Space. The rest is found from the records.
type Spec struct {
	// Plain is the number of plain axes. Degrees asks for a longitude and a latitude instead. With
	// neither, records need no place.
	Plain   int
	Degrees bool
	// Extent, if not nil, is the size of each plain axis.
	Extent []uint64
	// Area, if not nil, is that of the geographic grid.
	Area *Area
	// Metres is the side of its cells. Zero means DefaultCell.
	Metres float64
	// Axes are as [Values.Axis] takes them. A List has the Values that the question names.
	Axes     []Axis
	TimeZone *TimeZone
	// Zones, if not nil, are what is counted. There is then a geographic grid only if
	// Area states one, or records are distinct by their cells.
	Zones *zones.Map
	// Both asks for a geographic grid beside the Zones in any case.
	Both bool
	// Extended is that of the Space.
	Extended bool
}

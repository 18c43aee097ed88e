package grid

// A Column maps a holder's row to a cell of one axis. Coordinates, zones, numbers, times, their
// parts and listed values are all columns. A row that has no value in one is given the cell numbered Cells.
type Column struct {
	Name  string
	Kind  Kind
	Cells uint64
}

// The kinds of column that say where a record is. No Axis has them.
const (
	Coordinate Kind = "coordinate"
	Zone       Kind = "zone"
)

// Columns returns all that a record has, in order: its coordinates, its zone, and then Axes.
// An invalid Axis has no cells.
func (s Space) Columns() (columns []Column) {
	for i, cells := range s.Cells {
		columns = append(columns, Column{"xyzw"[i : i+1], Coordinate, cells})
	}
	if s.Geo != nil {
		wide, tall := s.Geo.Window()
		columns = append(columns, Column{"lon", Coordinate, uint64(wide.Count)}, Column{"lat", Coordinate, uint64(tall.Count)})
	}
	if s.Zones != nil {
		columns = append(columns, Column{"zone", Zone, uint64(s.Zones.Len())})
	}
	for i, axis := range s.Axes {
		cells := uint64(axis.setCells())
		if !axis.Kind.IsSet() {
			scale, _ := s.Scale(i)
			cells = scale.Extent()
		}
		columns = append(columns, Column{axis.Column, axis.Kind, cells})
	}
	if columns == nil { // The protocol needs an axis, even to count everything.
		return []Column{{Kind: Coordinate, Cells: 1}}
	}
	return columns
}

// Extent returns the number of cells that a query tests in each column, for protocol.Config.
func (s Space) Extent() (extent []uint64) {
	for _, column := range s.Columns() {
		if s.Extended && column.Kind != Coordinate {
			column.Cells++
		}
		extent = append(extent, column.Cells)
	}
	return extent
}

// Coordinates returns the number of columns that are coordinates.
func (s Space) Coordinates() int {
	if s.Geo != nil {
		return 2
	}
	return len(s.Cells)
}

// Spatial returns the number of columns that come before Axes.
func (s Space) Spatial() int {
	if s.Zones != nil {
		return s.Coordinates() + 1
	}
	return s.Coordinates()
}

// Place returns how many of the first columns make a record's place, where records are distinct
// by that: its coordinates, or its zone if it has none.
func (s Space) Place() int {
	if s.Coordinates() > 0 {
		return s.Coordinates()
	}
	return s.Spatial()
}

// View returns the part of s that one query tests: either the zone or the coordinates, and Axes.
func (s Space) View(byZone bool) Space {
	if byZone {
		s.Geo = nil
	} else {
		s.Zones = nil
	}
	return s
}

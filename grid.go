package pprc

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// A Grid is the public cells on which records are placed. What it leaves open is
// taken from the records.
type Grid struct {
	// Area is that of a grid in degrees. Nil means the smallest that holds the
	// records.
	Area *BBox
	// Cell is the side of its cells in metres. Zero means 20.
	Cell float64
	// Extent is the number of cells on each axis of a [Range], or one number for
	// all. Nil means the smallest that holds the records.
	Extent []uint64
	// Step has the size of the cells of a [Between] column, such as "1h", "1mo" or "0.5".
	// A column without one has cells as fine as its values.
	Step map[string]string
	// TimeZone is the IANA name of a zone, such as "America/New_York". Times with no offset,
	// in records and in a [Between], are then local, and so are days, weeks, months and the
	// parts of a time. Empty means UTC.
	TimeZone string
	// Zones are those that [In] and [EachZone] count. Beside another Region they are
	// only the base of its map.
	Zones *Zones
}

// spec returns the grid that suits q.
func (g Grid) spec(q *question.Question, distinct protocol.Distinct) (grid.Spec, error) {
	zone, err := grid.LoadTimeZone(g.TimeZone)
	if err != nil {
		return grid.Spec{}, err
	}
	return q.Spec(grid.Spec{Extent: g.Extent, Area: (*grid.Area)(g.Area), Metres: g.Cell, TimeZone: zone}, g.Step, distinct)
}

// explain adds the option to change to an error about a record outside the grid.
func (g Grid) explain(err error) error {
	switch fault, ok := errors.AsType[*records.Error](err); {
	case !ok || fault.Hint != "" || !errors.Is(err, records.ErrOutside):
	case g.Area != nil:
		return option.Hint(err, "widen `Area`, leave it out to take it from the files, or add `SkipInvalid`")
	case g.Extent != nil:
		return option.Hint(err, "raise `Extent`, leave it out to take it from the files, or add `SkipInvalid`")
	}
	return err
}

// Zones are public, named areas. Holders place their records in them by their true
// coordinates, each in at most one, so a count of zones has no error of cell or shape.
type Zones struct{ all *zones.Map }

// ReadZones reads up to 65,536 zones from the features of a GeoJSON file. zoneName is the
// property that names them, or "" to have it detected. Features with one name are one zone.
//
// A feature with no name is left out, and so is a zone whose geometry has a fault. Every count of
// zones then has a warning, and one that names such a zone is refused. The same goes for a zone with
// no area, unless records name their zones by [Record.Zone] or by a column.
func ReadZones(geoJSON io.Reader, zoneName string) (*Zones, error) {
	all, err := zones.Read(geoJSON, zoneName)
	if err != nil {
		return nil, typed(err)
	}
	return &Zones{all}, nil
}

// Names returns the names of the zones, in the order of a table's rows. It lacks those that were left out.
func (z *Zones) Names() []string {
	var names []string
	for i := 0; z.internal() != nil && i < z.all.Len(); i++ {
		names = append(names, z.all.Name(i))
	}
	return names
}

// forHolders returns the zones in which the holders' records can be. That is nil if z is.
func (z *Zones) forHolders(holders []Holder, f Format) (*zones.Map, error) {
	isZoneRole := func(column string) bool {
		role, _, _ := strings.Cut(column, "=")
		return strings.EqualFold(strings.TrimSpace(role), "zone")
	}
	hasCodes := func(h Holder) bool {
		return slices.ContainsFunc(h.records, func(r Record) bool { return r.Zone != "" })
	}
	if z.internal() == nil || slices.ContainsFunc(strings.Split(f.Columns, ","), isZoneRole) || slices.ContainsFunc(holders, hasCodes) {
		return z.internal(), nil
	}
	return z.all.ForCoordinates()
}

func (z *Zones) internal() *zones.Map {
	if z == nil {
		return nil
	}
	return z.all
}

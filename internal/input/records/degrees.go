package records

import (
	"math"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// Causes that, when most rows have them, are faults of the whole file.
const (
	causeSwapped   = "latitude and longitude look swapped"
	causeProjected = "the coordinates look projected, not like degrees"
	causeNotDegree = "x and y look like grid cells or projected coordinates, not like degrees"
)

const (
	reproject = "convert the file to longitude and latitude in WGS 84 (EPSG:4326)"
	unswap    = "correct the file, or name the columns the other way round with `Columns` lat=COLUMN,lon=COLUMN"
)

func (l *layout) parseDegrees(cells []table.Cell, r *Record) *Error {
	var lon, lat float64
	var ok bool
	if l.point != table.None {
		if lon, lat, ok = cells[l.point].Point(); !ok {
			return badCell("the geometry", "a point", cells[l.point])
		}
	} else if lat, ok = cells[l.coordinates[1]].Float(); !ok {
		return badCell("the latitude", "a number", cells[l.coordinates[1]])
	} else if lon, ok = cells[l.coordinates[0]].Float(); !ok {
		return badCell("the longitude", "a number", cells[l.coordinates[0]])
	}
	return l.setDegrees(lon, lat, r)
}

func (l *layout) setDegrees(lon, lat float64, r *Record) *Error {
	r.Values[0], r.Values[1] = lon, lat
	if math.Abs(lon) <= 180 && math.Abs(lat) <= 90 {
		return nil
	}
	fault := &Error{Detail: describePoint(lon, lat)}
	switch far := max(math.Abs(lon), math.Abs(lat)) > 1000; {
	case l.planar && (far || isCell(lon) && isCell(lat)):
		fault.Cause, fault.Hint = causeNotDegree, "count grid cells with `Range`, or "+reproject
	case far:
		fault.Cause, fault.Hint = causeProjected, reproject
	case grid.CheckPoint(lat, lon) == nil:
		fault.Cause, fault.Hint = causeSwapped, l.unswap()
	case math.Abs(lat) > 90:
		fault.Cause = "the latitude is not from -90 to 90"
	default:
		fault.Cause = "the longitude is not from -180 to 180"
	}
	return fault
}

func (l *layout) unswap() string {
	switch {
	case l.fixed:
		return ""
	case l.point != table.None:
		return "a point has its longitude first"
	}
	return unswap
}

func describePoint(lon, lat float64) string {
	return "latitude " + grid.Number.Format(lat) + ", longitude " + grid.Number.Format(lon)
}

package records

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// findPlace takes the column of a zone's code, if one is stated and the file has it, and
// degrees where they are needed or may be.
func (d *detector) findPlace() *Error {
	column, noCode := d.stated(roleZone)
	if column == table.None {
		if fault := d.findDegrees(); noCode == nil || fault == nil || d.hasDegrees() {
			return fault
		}
		return noCode
	}
	d.zone, d.source = column, codeAlone
	if d.codesSuffice || !d.hasDegrees() && !d.columns.has(roleLat, roleLon, rolePoint, "x", "y") {
		return nil
	}
	d.source = codeAndCoordinates
	return d.findDegrees()
}

func parseCode(cell table.Cell) (string, *Error) {
	if cell.Kind() == table.Other || cell.Kind() == table.Point {
		return "", badCell("the zone's code", "text or a number", cell)
	}
	return normalise(cell.Text()), nil
}

// checkSource refuses a code alone where it is of no use, or a record is known by its cell.
func (s *scan) checkSource(r *Record) *Error {
	if r.source != codeAlone || s.space.Coordinates() == 0 {
		return nil
	}
	switch {
	case s.space.Zones == nil && !s.Columns.has(roleZone):
		return &Error{Cause: "the record has a zone and no place, but the region is not of zones"}
	case s.Distinct != protocol.ByID:
		return &Error{Cause: fmt.Sprintf("the record has only a zone's code, and `Distinct` %s needs its cell", s.Distinct)}
	}
	return nil
}

// placeInZone fills in the cell of r's zone. A code rules over coordinates. unit and line say where r is.
func (s *scan) placeInZone(r *Record, unit string, line int) {
	all, zone, found := s.space.Zones, 0, false
	switch {
	case all == nil:
		return
	case r.source == coordinates:
		zone, found = all.Locate(r.Values[0], r.Values[1])
	default:
		zone, found = all.Code(r.code)
		if !found && !isNull(r.code) {
			s.report.Unknown.Rows++
			if s.report.Unknown.Rows == 1 {
				s.report.Unknown.First = Error{
					File: s.path, Part: s.part, Unit: unit, Line: line,
					Cause: "no zone has the row's code", Detail: fmt.Sprintf("%.40q", r.code),
				}
			}
		}
	}
	if !found {
		zone = all.Len()
		s.report.Unzoned++
	}
	r.Cell[s.space.Coordinates()] = uint32(zone)
}

// checkCodes refuses a file whose codes are mostly unknown: they are of another kind than
// the zones' names, and the few that match do so by chance.
func (s *scan) checkCodes() error {
	known := s.report.Records - s.report.Unzoned
	if s.report.Unknown.Rows <= known {
		return nil
	}
	fault := s.report.Unknown.First
	fault.Cause = "most rows have a code that no zone has"
	fault.Hint = fmt.Sprintf("the zones have names such as %.40q; `ZoneName` chooses the property that names them",
		s.space.Zones.Name(0))
	return &fault
}

package records

import (
	"fmt"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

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

// isNull reports whether text is how some program writes a missing value.
func isNull(text string) bool {
	switch text {
	case "", "NA", "N/A", "n/a", "#N/A", "<NA>", `\N`,
		"NULL", "Null", "null", "(null)", "NaN", "nan", "None", "undefined":
		return true
	}
	return false
}

// normalise trims spaces, invisible ones and NUL padding too, and composes
// accents.
func normalise(id string) string {
	for i := range len(id) {
		if id[i] >= utf8.RuneSelf || id[i] == 0 {
			return norm.NFC.String(strings.TrimFunc(id, func(r rune) bool {
				return unicode.IsSpace(r) || r == 0 || r == '\u200b' || r == '\u2060' || r == '\ufeff'
			}))
		}
	}
	return id
}

func badCell(what, expected string, cell table.Cell) *Error {
	if cell.Kind() == table.Null {
		return &Error{Cause: what + " is empty"}
	}
	return &Error{Cause: what + " is not " + expected, Detail: fmt.Sprintf("%.40q", cell.Text())}
}

// parse fills in the ID and Values of r.
func (l *layout) parse(cells []table.Cell, r *Record) (fault *Error) {
	switch r.source = l.source; {
	case l.source == codeAlone:
	case l.geo:
		fault = l.parseDegrees(cells, r)
	default:
		fault = l.parseCells(cells, r)
	}
	if fault == nil && l.source != coordinates {
		r.code, fault = parseCode(cells[l.zone])
	}
	if fault == nil && l.needID {
		r.ID, fault = parseID(cells[l.id])
	}
	for i := 0; i < len(l.axes) && fault == nil; i++ {
		r.Values[l.spatial+i], fault = parseValue(l.axes[i], cells[l.attributes[i]])
	}
	return fault
}

func parseID(cell table.Cell) (string, *Error) {
	if cell.Kind() == table.Other || cell.Kind() == table.Point {
		return "", badCell("the id", "text or a number", cell)
	}
	return checkID(cell.Text())
}

func checkID(text string) (string, *Error) {
	id := normalise(text)
	switch {
	case id == "":
		return "", &Error{Cause: "the id is empty"}
	case isNull(id):
		return "", &Error{Cause: "the id is null", Detail: fmt.Sprintf("%q", id)}
	}
	return id, nil
}

func isCell(v float64) bool { return v >= 0 && v <= math.MaxUint32 && v == math.Trunc(v) }

func (l *layout) parseCells(cells []table.Cell, r *Record) *Error {
	for axis, column := range l.coordinates {
		v, ok := cells[column].Float()
		if !ok || !isCell(v) {
			fault := badCell(axisRoles[axis], "a whole number of cells from 0 to 4294967295", cells[column])
			if ok && math.Abs(v) <= 180 {
				fault.Hint = "`Range` counts grid cells; " + useDegrees
			}
			return fault
		}
		r.Values[axis] = v
	}
	return nil
}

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

func parseValue(axis grid.Axis, cell table.Cell) (float64, *Error) {
	if axis.Kind == grid.Number {
		v, ok := cell.Float()
		if !ok {
			fault := badCell(axis.Column, "a number", cell)
			if _, err := grid.Time.Parse(cell.Text()); err == nil {
				fault.Hint = "the column holds times, so write the ends of its range as times, " +
					"such as 2026-03-01..2026-03-07"
			}
			return 0, fault
		}
		return v, nil
	}
	if t, ok := cell.Time(); ok {
		return grid.FromTime(t), nil
	}
	if cell.Kind() == table.Null {
		return 0, badCell(axis.Column, "a time", cell)
	}
	v, err := grid.Time.Parse(cell.Text())
	if err != nil {
		return 0, &Error{Cause: axis.Column + " is unreadable or ambiguous", Detail: err.Error()}
	}
	return v, nil
}

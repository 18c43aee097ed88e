package records

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

const causeSwapped = "latitude and longitude look swapped"

const (
	reproject = "convert the file to longitude and latitude in WGS 84 (EPSG:4326)"
	unswap    = "correct the file, or name the columns the other way round with `Columns` lat=COLUMN,lon=COLUMN"
	fromNMEA  = "write NMEA's 4807.038 as 48 07.038 N, or as decimal degrees, 48 + 7.038/60"
	unpair    = "put them in two columns, or write a WKT point, POINT (LONGITUDE LATITUDE)"
)

func (l *layout) parseDegrees(cells []table.Cell, r *Record) *Error {
	lon, lat, fault := l.readDegrees(cells)
	if fault != nil {
		return fault
	}
	if isFarEast(lon, lat) && !l.planar {
		eastward, fault := l.runsEastward()
		if fault != nil {
			return fault
		}
		if eastward {
			lon = westOf(lon)
		}
	}
	return l.setDegrees(lon, lat, r)
}

// readDegrees returns a row's coordinates, whatever their size.
func (l *layout) readDegrees(cells []table.Cell) (lon, lat float64, fault *Error) {
	if l.point == table.None {
		lat, fault = l.readAngle(cells, l.coordinates[1], "the latitude", "NS")
		if fault == nil {
			lon, fault = l.readAngle(cells, l.coordinates[0], "the longitude", "EW")
		}
		return lon, lat, fault
	}
	point := cells[l.point].AsPoint()
	lon, lat, ok := point.Point()
	if ok {
		return lon, lat, checkCRS(point.CRS())
	}
	fault = badCell("the geometry", "a point", cells[l.point])
	if isPair(cells[l.point]) {
		fault.Cause, fault.Hint = "latitude and longitude are in one column, in an unknown order", unpair
		fault.kind = notDegrees
	}
	return 0, 0, fault
}

func (l *layout) readAngle(cells []table.Cell, column int, what, hemispheres string) (float64, *Error) {
	cell := cells[column]
	if v, ok := cell.Float(); ok {
		return v / l.perDegree[column], nil
	}
	// Among decimal commas 47.123 may be thousands, but not as degrees.
	if cell.Kind() == table.Text && !l.planar && l.perDegree[column] == 1 {
		if v, ok := (table.Cell{}).WithText(cell.Text()).Float(); ok {
			return v, nil
		}
	}
	v, hemisphere, ok := parseAngle(cell.Text())
	switch {
	case !ok && nmeaForm.MatchString(cell.Text()):
		fault := badCell(what, "in degrees, but looks like NMEA's degrees and minutes", cell)
		fault.Hint, fault.kind = fromNMEA, notDegrees
		return 0, fault
	case !ok:
		return 0, badCell(what, "a number", cell)
	case !strings.Contains(hemispheres, hemisphere):
		return 0, &Error{
			Cause: causeSwapped, Detail: fmt.Sprintf("%s is %.40q", what, cell.Text()), Hint: unswap, kind: mirrored,
		}
	case hemisphere == "W" && v < -180:
		return 0, badCell(what, "from -180 to 180", cell)
	}
	return v, nil
}

var nmeaForm = regexp.MustCompile(`^\d{2,3}[0-5]\d\.\d+[, ]*[NSEW]$`)

// isMinutes reports whether v could be an angle of up to limit degrees as NMEA writes it, DDMM.MMM.
func isMinutes(v, limit float64) bool {
	return math.Abs(v) <= 100*limit && math.Mod(math.Abs(v), 100) < 60
}

var pairForm = regexp.MustCompile(
	`^[(\[]? *[+-]?\d{1,3}\.\d+°? *[NSEW]?(?: *[,;] *| +)[+-]?\d{1,3}\.\d+°? *[NSEW]? *[)\]]?$`)

// isPair reports whether a cell is like "50.5, 10.5".
func isPair(cell table.Cell) bool {
	return cell.Kind() == table.Text && pairForm.MatchString(cell.Text())
}

var scaledName = regexp.MustCompile(`(?i)(?:lat|lon|lng|long|itude|[_ .])e([567])$`)

// findScales returns, for each column, how many of its units make a degree: 1, or 10⁷ under
// a name such as latitudeE7, unless the first rows show that it was divided already.
func (d *detector) findScales() []float64 {
	scales := slices.Repeat([]float64{1}, d.Width)
	for column, name := range d.Columns {
		m := scaledName.FindStringSubmatch(name)
		if m == nil {
			continue
		}
		largest := 0.0
		for _, row := range d.sample(column) {
			if v, ok := row[column].Float(); ok {
				largest = max(largest, math.Abs(v))
			}
		}
		if largest == 0 || largest > 360 {
			scales[column] = math.Pow10(int(m[1][0] - '0'))
		}
	}
	return scales
}

func inDegrees(lon, lat float64) bool { return math.Abs(lon) <= 180 && math.Abs(lat) <= 90 }

func isWhole(lon, lat float64) bool { return lon == math.Trunc(lon) && lat == math.Trunc(lat) }

func (l *layout) setDegrees(lon, lat float64, r *Record) *Error {
	r.Values[0], r.Values[1] = lon, lat
	if inDegrees(lon, lat) {
		return nil
	}
	// No projection of the Earth in metres goes much past its half circumference.
	const mostMetres = 2.1e7
	const semicircle = 180.0 / (1 << 31) // in degrees
	fault := &Error{Detail: describePoint(lon, lat), kind: notDegrees}
	switch size := max(math.Abs(lon), math.Abs(lat)); {
	case l.planar && (size > 1000 || isCell(lon) && isCell(lat)):
		fault.Cause = "x and y look like grid cells or projected coordinates, not like degrees"
		fault.Hint = "count grid cells with `Range`, or " + reproject
	case size > mostMetres && isWhole(lon, lat) && inDegrees(lon*semicircle, lat*semicircle):
		fault.Cause = "the coordinates look projected, or like degrees times 10^7 or 10^6, or like Garmin's semicircles"
		fault.Hint = "multiply semicircles, such as the position_lat of a FIT file, by 180/2^31; divide scaled degrees, " +
			"or call the columns latitudeE7 and longitudeE7, or latitudeE6 and longitudeE6"
	case size > 1000 && !isWhole(lon, lat) && isMinutes(lon, 180) && isMinutes(lat, 90):
		fault.Cause = "the coordinates look projected, or like NMEA's degrees and minutes"
		fault.Hint = fromNMEA + "; if they are projected, " + reproject
	case size > 1000:
		fault.Cause, fault.Hint = "the coordinates look projected, not like degrees", reproject
	case grid.CheckPoint(lat, lon) == nil || isFarEast(lat, lon):
		fault.Cause, fault.Hint, fault.kind = causeSwapped, l.unswap(), mirrored
	case math.Abs(lat) > 90:
		fault.Cause, fault.kind = "the latitude is not from -90 to 90", ofRow
	default:
		fault.Cause, fault.kind = "the longitude is not from -180 to 180", ofRow
		if isFarEast(lon, lat) && !l.fixed {
			fault.Hint = "longitudes from 0 to 360 are read in columns called lat and lon, " +
				"if none is negative and nine rows in ten are degrees"
		}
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

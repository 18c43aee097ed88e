package records

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

// isFarEast reports whether a point is one on Earth only if longitudes run from 0 to 360.
func isFarEast(lon, lat float64) bool { return lon > 180 && lon <= 360 && math.Abs(lat) <= 90 }

// westOf takes 360 from a longitude as a decimal, so that 349.9 is in the cell of -10.1.
func westOf(lon float64) float64 {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(lon, 'f', -1, 64), ".")
	west, _ := strconv.ParseFloat(strconv.FormatFloat(lon-360, 'f', len(fraction), 64), 64)
	return west
}

// runsEastward reports whether the longitudes run from 0 to 360. A negative one shows that
// they do not, and so do many rows that are no degrees either way, as in a swapped or
// projected file. Whole numbers are grid cells unless their column is called a longitude.
func (l *layout) runsEastward() (bool, *Error) {
	w, column := l.facts, l.point
	if column == table.None {
		column = l.coordinates[0]
	}
	if eastward, known := w.eastward[column]; known {
		return eastward, nil
	}
	var rows, impossible int64
	var negative, fractions bool
	fault := w.rescan(func(cells []table.Cell) {
		lon, lat, fault := l.readDegrees(cells)
		if fault != nil {
			return
		}
		rows++
		if inDegrees(lon, lat) || isFarEast(lon, lat) {
			negative, fractions = negative || lon < 0, fractions || !isWhole(lon, lat)
		} else {
			impossible++
		}
	})
	if fault != nil {
		return false, fault
	}
	named := slices.Contains(header{w.reader.Info()}.named(roleLon, false), column)
	eastward := !negative && 10*impossible <= rows && (named || fractions)
	w.eastward[column] = eastward
	return eastward, nil
}

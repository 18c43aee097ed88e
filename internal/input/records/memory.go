package records

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A Row is a record that a program has in memory, as pprc.Record describes it.
type Row struct {
	ID         string
	Lat, Lon   float64
	Cell       []uint32
	Zone       string
	Time       time.Time
	Values     map[string]float64
	Categories map[string]string
}

// memory is rows for a Source that is no file.
func (s *scan) memory(ctx context.Context, source Source, want schema) error {
	l, line := &layout{schema: want, ids: s.idSpelling(), point: table.None, fixed: true}, 0
	var record Record
	for row := range source.Rows {
		line++
		if line%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := s.take(l, &record, l.convert(row, &record), "record", line); err != nil {
			return err
		}
	}
	return s.checkMajority()
}

// convert is parse for a Row.
func (l *layout) convert(row Row, r *Record) (fault *Error) {
	r.source, r.code = coordinates, row.Zone
	switch {
	case l.spatial == 0:
	case row.Zone != "":
		r.source = codeAlone
	case l.geo && row.Cell != nil:
		return &Error{
			Cause: "the record has grid cells, but the region is in degrees",
			Hint:  "count grid cells with `Range`",
		}
	case l.geo && (math.IsNaN(row.Lat) || math.IsNaN(row.Lon)):
		return &Error{Cause: "the latitude or the longitude is not a number"}
	case l.geo:
		fault = l.setDegrees(row.Lon, row.Lat, r)
	case len(row.Cell) != l.spatial:
		return &Error{
			Cause: fmt.Sprintf("the record's Cell does not have the %d axes of `Range`", l.spatial),
			Hint:  useDegrees,
		}
	}
	for axis, cell := range row.Cell[:min(len(row.Cell), l.spatial)] {
		r.Values[axis] = float64(cell)
	}
	if fault == nil && l.needID {
		r.ID, fault = l.ids.check(strings.TrimSpace(row.ID))
	}
	for i := 0; i < len(l.axes) && fault == nil; i++ {
		fault = l.convertValue(i, row, r)
	}
	return fault
}

// convertValue is parseValue for a Row.
func (l *layout) convertValue(i int, row Row, r *Record) (fault *Error) {
	axis, value := &l.axes[i], &r.Values[l.spatial+i]
	*value, r.written[i] = math.NaN(), noTime
	name := axis.Column
	if axis.Kind.IsPart() {
		name, _, _ = grid.PartOf(name)
	}
	number, isNumber := row.Values[name]
	switch year := row.Time.UTC().Year(); {
	case axis.Kind == grid.List && isNumber && !math.IsNaN(number):
		*value, fault = l.lists[i].value(grid.Number.Format(number))
	case axis.Kind == grid.List:
		*value, fault = l.lists[i].value(row.Categories[name])
	case axis.Kind == grid.Number && math.IsInf(number, 0):
		fault = &Error{Cause: "the record has no finite number in " + name}
	case axis.Kind == grid.Number:
		if isNumber {
			*value = number + 0 // never -0
		}
	case !strings.EqualFold(name, "time") || year < 1 || year > 9999:
		fault = &Error{Cause: "the record has no time in " + name, Hint: `a record's Time is the column "time"`}
	case !row.Time.IsZero():
		_, seconds := row.Time.Zone()
		offset := 1000 * float64(seconds)
		l.setTime(i, grid.Moment{Clock: grid.FromTime(row.Time) + offset, Offset: offset}, r)
	}
	return fault
}

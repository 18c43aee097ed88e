package federation

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

const (
	// spareYears of offsets are stored on each side of the time axes, so that an end can be moved by hand.
	spareYears = 5
	// These years are stored for a part of a time whose column has no axis to bound it.
	firstOpenYear, lastOpenYear = 1900, 2100
)

// SetTimeZone gives f the zone with an IANA name, and its offsets over f's axes. "" stands for none.
func (f *File) SetTimeZone(name string) error {
	zone, err := grid.LoadTimeZone(name)
	if zone == nil {
		return err
	}
	first, last, err := yearsOf(f.Grid)
	if err == nil {
		f.Grid.TimeZone = zone.During(first-spareYears, last+spareYears)
	}
	return err
}

// yearsOf returns the first and the last year in which the axes need offsets.
func yearsOf(space grid.Space) (first, last int, _ error) {
	var years []int
	for _, axis := range space.Axes {
		source, _, _ := grid.PartOf(axis.Column)
		if i := space.Find(source); axis.Kind.IsPart() && (i < 0 || space.Axes[i].Kind != grid.Time) {
			years = append(years, firstOpenYear, lastOpenYear)
		}
		if axis.Kind != grid.Time {
			continue
		}
		for _, end := range []string{axis.Low, axis.High} {
			m, err := grid.ParseMoment(end)
			if err != nil {
				return 0, 0, fmt.Errorf("column %q: %w", axis.Column, err)
			}
			years = append(years, time.UnixMilli(int64(m.Clock)).UTC().Year())
		}
	}
	switch {
	case years == nil:
		return 0, 0, option.Errorf("`TimeZone` needs an `Axis` of times, or of a part of a time")
	case slices.Max(years) > grid.LastZoneYear:
		return 0, 0, fmt.Errorf("with a time zone, an axis ends by the year %d", grid.LastZoneYear)
	}
	return slices.Min(years), slices.Max(years), nil
}

// checkOffsets refuses a time zone whose stored offsets do not reach over the axes.
func (f *File) checkOffsets() error {
	zone := f.Grid.TimeZone
	if zone == nil {
		return nil
	}
	first, last, err := yearsOf(f.Grid)
	switch {
	case err != nil:
		return err
	case len(zone.Offsets) == 0:
		err = errors.New("the time zone has no offsets")
	case first < zone.FirstYear || last > zone.LastYear:
		err = fmt.Errorf("the time zone has offsets for the years %d to %d, and the axes need %d to %d", zone.FirstYear, zone.LastYear, first, last)
	default:
		return nil
	}
	return option.Hint(err, "run 'pprc upgrade' on one copy to add them, give that file to every member, and restart the services")
}

// OffsetsWarning returns a warning if this program knows other offsets for the time zone than the
// file has, as after a change of the law, and else "". The file's are used in either case.
func (f *File) OffsetsWarning() string {
	stored := f.Grid.TimeZone
	if stored == nil {
		return ""
	}
	known, err := grid.LoadTimeZone(stored.Name)
	if err != nil {
		return "" // The zone is newer than this program.
	}
	first, last, _ := yearsOf(f.Grid) // The file has been checked.
	if slices.Equal(known.During(first, last).Offsets, stored.During(first, last).Offsets) {
		return ""
	}
	return fmt.Sprintf("this program knows other offsets for %s than the federation file, whose own are used. If the zone's rules "+
		"have changed, the keeper deletes the line of offsets, runs 'pprc upgrade' and hands out the file", stored.Name)
}

// TimeWarnings says where the times that a holder has for an axis, written in those forms, do not suit it.
func (f *File) TimeWarnings(column string, forms grid.TimeForms) (warnings []string) {
	const remedy = ", as the federation has no time zone: its keeper can name one with `TimeZone`"
	axis := f.Grid.Axes[f.Grid.Find(column)]
	warn := func(format string) { warnings = append(warnings, fmt.Sprintf(format, column)) }
	switch {
	case f.Grid.TimeZone != nil:
	case forms.Local > 0:
		warn("%s has times with no offset, which are taken to be in UTC" + remedy)
	case forms.Offset > 0 && axis.Kind.IsPart():
		warn("times have offsets, and %s is taken in UTC" + remedy)
	}
	step, _ := axis.Kind.ParseStep(axis.Step) // An axis of times has a valid step.
	switch {
	case forms.Dates == 0:
	case axis.Kind == grid.Hour:
		warn("some times are plain dates, so their %s is blank")
	case axis.Kind == grid.Time && step < float64(24*time.Hour/time.Millisecond):
		warn("%s has steps of less than a day, and its plain dates count at midnight")
	}
	return warnings
}

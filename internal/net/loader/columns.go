package loader

import (
	"fmt"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/records"
)

// logColumns logs how many values of each column are blank or not listed, and how times were read.
func (l *Loader) logColumns(report records.Report) {
	for _, c := range report.Columns {
		if c.Blank > 0 {
			l.Log.Info("blank values fail any filter on their column", "column", c.Column, "blank", c.Blank)
		}
		if c.Other > 0 {
			l.Log.Warn(`values that the federation does not list count as "other"`, "column", c.Column, "other", c.Other)
		}
	}
	for _, style := range report.TimeStyles {
		l.Log.Info("reading times", "style", style)
	}
	for _, warning := range TimeWarnings(l.File.Grid, report.Columns) {
		l.Log.Warn("times may not be counted as they were meant", "cause", warning)
	}
}

// TimeWarnings says where the times of some columns do not suit a federation's grid. It quotes none of them.
func TimeWarnings(space grid.Space, columns []records.ColumnReport) (warnings []string) {
	const remedy = ", as the federation has no time zone: its keeper can name one with `TimeZone`"
	for _, c := range columns {
		axis := space.Axes[space.Find(c.Column)]
		warn := func(format string) { warnings = append(warnings, fmt.Sprintf(format, c.Column)) }
		switch {
		case space.TimeZone != nil:
		case c.Times.Local > 0:
			warn("%s has times with no offset, which are taken to be in UTC" + remedy)
		case c.Times.Offset > 0 && axis.Kind.IsPart():
			warn("times have offsets, and %s is taken in UTC" + remedy)
		}
		step, _ := axis.Kind.ParseStep(axis.Step) // The grid is valid.
		switch {
		case c.Times.Dates == 0:
		case axis.Kind == grid.Hour:
			warn("some times are plain dates, so their %s is blank")
		case axis.Kind == grid.Time && step < float64(24*time.Hour/time.Millisecond):
			warn("%s has steps of less than a day, and its plain dates count at midnight")
		}
	}
	return warnings
}

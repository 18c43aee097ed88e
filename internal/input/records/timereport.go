package records

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A timeColumn is what has been seen of the times of a column.
type timeColumn struct {
	// typed and text say what its cells were, and local that some had no offset.
	typed, text, local bool
	// dayFirst and monthFirst say in which orders dates such as 01/02/2026 were read.
	dayFirst, monthFirst bool
	shortYears           bool
	// compact is set if digits were read as a date such as 20260301, with no look at other rows.
	compact bool
	unix    grid.UnixColumn
	// noTimeOfDay is set if the column of times of day that is joined to this one has a blank.
	noTimeOfDay bool
	// formLost is set if a part of a split has the column's times as ids have them.
	formLost bool
}

// timeColumn returns the entry of a column. It is valid until another column's is asked for.
func (w *fileWideFacts) timeColumn(column int) *timeColumn {
	for len(w.times) <= column {
		w.times = append(w.times, timeColumn{})
	}
	return &w.times[column]
}

// add takes in a cell that was read in the style.
func (c *timeColumn) add(style grid.TimeStyle, cell table.Cell) {
	c.text = c.text || cell.Kind() == table.Text
	c.shortYears = style.ShortYears
	if style.Column.Unit != 0 {
		c.unix = style.Column
	}
}

func (c *timeColumn) addOrder(order grid.DateOrder) {
	c.dayFirst = c.dayFirst || order == grid.DayFirst
	c.monthFirst = c.monthFirst || order == grid.MonthFirst
}

var shortYears = fmt.Sprintf("two-digit years are read as %d to %d", grid.FirstShortYear, grid.FirstShortYear+99)

// styles says how the column was read, where its text left a choice.
func (c *timeColumn) styles() (styles []string) {
	switch {
	case c.dayFirst && c.monthFirst:
		styles = append(styles, "some dates have the day first, and some the month")
	case c.dayFirst:
		styles = append(styles, "dates are read with the day before the month")
	case c.monthFirst:
		styles = append(styles, "dates are read with the month before the day")
	}
	if c.shortYears {
		styles = append(styles, shortYears)
	}
	if c.unix.Unit != 0 {
		styles = append(styles, "numbers are read as Unix "+c.unix.Unit.String())
	}
	return styles
}

// doubts returns the reasons to think that the column was misread. They quote no record.
func (c *timeColumn) doubts(info table.Info, hasTimeZone bool) (doubts []string) {
	if c.shortYears {
		doubts = append(doubts, shortYears)
	}
	if c.unix.Doubtful {
		doubts = append(doubts, fmt.Sprintf("the Unix times do not clearly share one unit. Most are read as %s, and any "+
			"of a very different size in the unit that suits it: to be sure, write them as 2026-03-01T14:30:00Z", c.unix.Unit))
	}
	if c.typed && c.text && info.Format == table.XLSX {
		doubts = append(doubts, "some cells are dates and some are text. A spreadsheet leaves a column so when it takes "+
			"days for months, and its dates then have day and month swapped: check them against their source")
	}
	if c.local && !hasTimeZone && !isUTC(info.TimeZone) {
		doubts = append(doubts, fmt.Sprintf("times with no offset are read as UTC, but the database connection is in "+
			"%.60s: if they are local times, give `TimeZone`", info.TimeZone))
	}
	if c.noTimeOfDay {
		doubts = append(doubts, "some dates have a blank time of day beside them, and are read as plain dates")
	}
	if c.formLost {
		doubts = append(doubts, "its times are part of the id, so the parts do not keep whether they have an offset: "+
			"to filter by them in local time, copy them to another column first")
	}
	return doubts
}

// isUTC reports whether a database's time zone is UTC under any of its names, or is unknown.
func isUTC(zone string) bool {
	names := []string{"", "UTC", "UTC0", "UCT", "GMT", "GMT0", "GMT+0", "GMT-0", "GREENWICH", "UNIVERSAL", "ZULU", "<+00>-00"}
	return slices.Contains(names, strings.TrimPrefix(strings.ToUpper(zone), "ETC/"))
}

// reportTimes adds how the times of a file were read by l, which may be nil.
func (s *scan) reportTimes(l *layout, info table.Info) {
	if l == nil {
		return
	}
	for column, seen := range l.facts.times {
		name := header{info}.describe(column)
		for _, style := range seen.styles() {
			s.report.TimeStyles = append(s.report.TimeStyles, name+": "+style)
		}
		for _, doubt := range seen.doubts(info, l.timeZone != nil) {
			s.report.doubts = append(s.report.doubts, s.path+": "+name+": "+doubt)
		}
	}
}

package question

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// AsAsked reports whether what is counted for a row is, as near as matters, what was asked.
func (p *Plan) AsAsked(r Row) bool {
	c := r.Covers[0]
	grown := c.Growth > notableError || slices.ContainsFunc(c.Between, hasGrown)
	// If the grown cells hold nothing, neither does what was asked.
	empty := len(c.Boxes) == 0 || p.emptySet() != ""
	return p.Size.Table.RowsPerID == 0 && !p.Question.Bounds && !p.Question.isShape() && (!grown || empty) && p.hasBorders(r)
}

func hasGrown(b region.Counted) bool { return b.Growth > notableGrowth }

// growthWarnings has one for each range that has grown to whole steps, in any row.
func (p *Plan) growthWarnings() (warnings []string) {
	if p.Question.Bounds {
		return nil
	}
	advice := "`Bounds` gives an interval that holds the true count"
	if p.Setup.Own {
		advice = "a finer `Step` comes closer; " + advice
	}
	for _, asked := range p.filters.ranges {
		var most region.Counted
		for _, r := range p.Rows {
			for _, b := range r.Covers[0].Between {
				if b.Column == p.Setup.Grid.Axes[p.Setup.Grid.Find(asked.Column)].Column && b.Growth > most.Growth {
					most = b
				}
			}
		}
		of := "its length"
		if i := p.Setup.Grid.Find(asked.Column); p.Setup.Grid.Axes[i].Coarse && (asked.Lo == "" || asked.Hi == "") && p.sliceStep(i) == "" {
			of = "a step"
		}
		if hasGrown(most) {
			warnings = append(warnings, fmt.Sprintf("the range of %s grew to whole steps of %s %s, so the count is not exact. "+
				"It was counted %s. Ask for whole steps; %s", most.Column, most.Step, byHowMuch(most.Growth, of),
				describeEnds(most), advice))
		}
	}
	return warnings
}

func byHowMuch(growth float64, of string) string {
	if growth >= region.MaxGrowth {
		return fmt.Sprintf("to over %d times %s", region.MaxGrowth, of)
	}
	return fmt.Sprintf("by %.1f%% of %s", 100*growth, of)
}

func describeEnds(b region.Counted) string {
	to := "to before " + b.Before
	if b.To != "" || b.Before == "" {
		to = "to " + cmp.Or(b.To, "its last value")
	}
	return "from " + cmp.Or(b.From, "its first value") + " " + to
}

// TimeDoubt returns a warning if, for want of a time zone, times may not be compared as they were
// meant, and else "". written has the forms of the records' times on each axis, where those are known.
func (p *Plan) TimeDoubt(written []grid.TimeForms) string {
	space := p.Setup.Grid
	if space.TimeZone != nil {
		return ""
	}
	remedy := "name the zone with `TimeZone`, such as America/New_York"
	if !p.Setup.Own {
		remedy = "the federation has no `TimeZone`"
	}
	for i, axis := range space.Axes {
		var files, ends grid.TimeForms
		if i < len(written) {
			files = written[i]
		}
		var offsets []float64
		for _, b := range p.filters.ranges {
			if space.Find(b.Column) == i && axis.Kind == grid.Time && !axis.Dates {
				ends, offsets = formsOfEnds(b)
			}
		}
		var doubt string
		switch unzoned := files.Local + files.Dates; {
		case axis.Dates || axis.Kind.IsPart() && files.OnlyDates():
		case files.Local > 0 && files.UTC > 0, unzoned > 0 && files.Offset > 0:
			doubt = "some times in " + axis.Column + " have an offset, and those with none are taken to be in UTC"
		case unzoned > 0 && ends.Offset > 0:
			doubt = "the range of " + axis.Column + " has an offset, and the records' times, which have none, are taken to be in UTC"
		case ends.Local+ends.Dates > 0 && files.Offset+ends.Offset > 0:
			doubt = "times in " + axis.Column + " have offsets, and an end of the range that has none is taken to be in UTC"
		case axis.Kind.IsPart() && files.Offset > 0:
			doubt = "times have offsets, and " + axis.Column + " is taken in UTC"
		case p.sliceStep(i) != "" && ends == grid.TimeForms{} && offsets == nil && files.Offset > 0:
			doubt = "times have offsets, and the rows of " + axis.Column + " are cut in UTC"
		case len(offsets) == 2 && offsets[0] != offsets[1] && p.sliceStep(i) != "":
			doubt = "the ends of the range of " + axis.Column + " have different offsets, and its rows do not follow the change of the clocks"
		case ends.Offset > 0 && grid.Months(p.sliceStep(i)) > 0:
			doubt = "the range of " + axis.Column + " has an offset, and its rows are the months of UTC"
		}
		if doubt != "" {
			return doubt + ", so the count is not exact: " + remedy
		}
	}
	return ""
}

// formsOfEnds says how the ends of a range of times are written, and gives the offsets that they have.
// A date as the high end does not count after an offset, which it takes.
func formsOfEnds(b region.Between) (forms grid.TimeForms, offsets []float64) {
	for _, end := range []string{b.Lo, b.Hi} {
		switch m, err := grid.ParseMoment(end); {
		case err != nil, m.Form == grid.Date && offsets != nil:
		case m.Form != grid.Absolute:
			forms.Local++
		default:
			offsets = append(offsets, m.Offset)
			if m.Offset != 0 {
				forms.Offset++
			}
		}
	}
	return forms, offsets
}

// sliceStep returns the step at which rows cut the axis with that index, or "".
func (p *Plan) sliceStep(i int) string {
	for _, kind := range p.Question.kinds {
		if kind.by == BySlice && p.Setup.Grid.Find(kind.column) == i {
			return kind.step
		}
	}
	return ""
}

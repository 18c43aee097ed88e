package question

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

const (
	// notableGrowth is the share of its area or its length by which a BBox or a range may grow without a word.
	notableGrowth = 0.01
	// namesShown is the most zones or values that a sentence lists.
	namesShown = 8
)

// Notes are sentences that say what is counted, and how.
func (p *Plan) Notes() (lines words.Sentences) {
	form, counted := "boxes", p.Whole.Report
	if p.Size.IsRaster() {
		form = "a raster"
	}
	switch in := p.In(); {
	case len(in) > namesShown:
		lines.Say("Counted %d zones: %s and others.", len(in), words.Printable(strings.Join(in[:namesShown], "; ")))
	case len(in) > 0:
		lines.Say("Counted %s: %s.", words.Plural(len(in), "zone"), words.Printable(strings.Join(in, "; ")))
	case p.Question.Bounds:
	case p.Question.Has(ByFeature):
		lines.Say("Each shape was counted as %s. The intervals do not allow for its area error.", form)
	case counted.AreaError != nil:
		lines.Say("The shape was counted as %s, with an area error of %.1f%%. The interval does not allow for that.",
			form, 100**counted.AreaError)
	case counted.Growth > notableError:
		lines.Say("The box grew to whole cells, %s. So the count is not exact.", byHowMuch(counted.Growth, "its area"))
	case counted.Growth > notableGrowth:
		lines.Say("The box grew to whole cells, %s.", byHowMuch(counted.Growth, "its area"))
	}
	if p.Question.isShape() && !p.Question.Bounds {
		lines.Say("Records may crowd along the border, so the count can be further off than the area: %s.", p.surerWays())
	}
	if q := p.Question; q.hasEveryZone() && q.zones.LeftOut() != nil {
		lacking := q.zones.LeftOut()
		lines.Say("The table lacks %s, which had to be left out: %s.", words.Plural(len(lacking), "zone"), names.QuoteSome(lacking))
	}
	for _, b := range counted.Between {
		lines.Say("Counted %s %s, in steps of %s.", b.Column, describeEnds(b), b.Step)
	}
	local := false
	for _, w := range p.Kept() {
		values := strings.Join(w.Values[:min(len(w.Values), namesShown)], "; ")
		if len(w.Values) > namesShown {
			values += fmt.Sprintf(" and %d more", len(w.Values)-namesShown)
		}
		lines.Say("Counted %s %s: %s.", w.Column, map[bool]string{false: "in", true: "other than"}[w.Not], words.Printable(values))
		local = local || p.Setup.Grid.Axes[p.Setup.Grid.Find(w.Column)].Kind.IsPart()
	}
	for _, d := range p.Dimensions {
		if d.By == ByValue || d.By == BySlice {
			kind := p.Setup.Grid.Axes[d.axis].Kind
			local = local || kind.IsPart() || kind == grid.Time && p.Setup.Grid.TimeZone != nil
		}
	}
	if zone := p.Setup.Grid.TimeZone; local || zone != nil && slices.ContainsFunc(p.filters.ranges, p.isTime) {
		lines.Say("Times are those of %s.", zone)
	}
	return lines
}

// surerWays names what to use where the error of a shape's cells matters.
func (p *Plan) surerWays() string {
	const bounds = "`Bounds` gives an interval that holds the true count, and "
	switch {
	case p.Setup.Own:
		return bounds + "`Zones` are counted by their true borders"
	case p.Setup.Grid.Zones != nil:
		return bounds + "`In` counts the federation's zones by their true borders"
	}
	return bounds + "a federation with zones counts them by their true borders"
}

func (p *Plan) isTime(b region.Between) bool {
	return p.Setup.Grid.Axes[p.Setup.Grid.Find(b.Column)].Kind == grid.Time
}

// In returns the names of the zones that make up the region of every row.
func (p *Plan) In() (names []string) {
	q := p.Question
	for i := 0; !q.Has(ByZone) && i < len(q.chosen); i++ {
		names = append(names, q.zones.Name(q.chosen[i]))
	}
	return names
}

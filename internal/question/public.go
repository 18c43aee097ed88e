package question

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// Queries returns how many are sent.
func (p *Plan) Queries() int {
	switch {
	case p.IsEmpty():
		return 0
	case p.OnePass():
		return len(p.Rows[0].Covers)
	}
	return len(p.Rows) * len(p.Rows[0].Covers)
}

// Answers returns the price of all the queries, as a number of single counts.
func (p *Plan) Answers() int { return p.Queries() * p.Size.Table.Answers() }

// MeanError returns about how far the noise moves a count, on average.
func (p *Plan) MeanError() float64 {
	noise, err := p.Setup.Noise(p.Size.Table)
	if err != nil || noise.Mean == 0 || p.IsEmpty() {
		return 0
	}
	return noise.MeanError()
}

// Learned says in sentences all that the holders and the aggregator learn of the question.
func (p *Plan) Learned() (lines words.Sentences) {
	if p.IsEmpty() {
		return words.Sentences{"Nothing, as no query is sent."}
	}
	queries := "one query"
	if p.Queries() > 1 {
		queries = fmt.Sprint(p.Queries(), " queries")
	}
	switch z := p.Size; {
	case z.IsRaster():
		lines.Say("That you send %s, with a shape of at most about %.0f m across, but not where it is.",
			queries, float64(z.Side*z.Pixel)*p.Setup.Grid.Geo.Metres)
	case z.Zones:
		lines.Say("That you send %s, with a choice of zones, but not which or how many a query has.", queries)
	case p.Setup.Grid.Coordinates() > 0:
		hidden := "where or how large"
		if slices.ContainsFunc(p.Dimensions, func(d Dimension) bool { return d.window }) {
			hidden = "where"
		}
		lines.Say("That you send %s, with a region of at most %s, but not %s.",
			queries, strings.Replace(words.Plural(z.Boxes, "box"), "boxs", "boxes", 1), hidden)
	default:
		lines.Say("That you send %s.", queries)
	}
	if t := p.Size.Table; p.OnePass() {
		var kinds []string
		for _, d := range p.Dimensions {
			kinds = append(kinds, p.describeKey(d))
		}
		lines.Say("That you ask for a table of %s, by %s.", words.Plural(t.Rows(), "row"), strings.Join(kinds, " and by "))
		for _, d := range p.Dimensions {
			if d.window {
				lines.Say("How wide and how tall the region is, to within a cell or two, since the rows are the cells around it.")
			} else if d.By == BySlice {
				lines.Say("How long the range of %s is, from the number of slices, but not at which slice it starts.", d.Heading)
			}
		}
		lines.Say("That its sketch is exact up to %d pairs of a row and an id.", t.Pairs)
		if t.Spend > 0 {
			lines.Say("That its price is epsilon %g.", p.Setup.Price(p.Answers()))
		}
		if t.RowsPerID > 0 {
			lines.Say("That each holder is to count an id in at most %s.", words.Plural(t.RowsPerID, "row"))
		}
	}
	if !p.OnePass() && len(p.Rows) > 1 {
		lines.Say("How many rows the table has, from the number of queries, but not what the rows are.")
	}
	if len(p.Setup.Grid.Axes) > 0 {
		lines.Say("Nothing else about the filters, since every query tests every column of the grid.")
	}
	return lines
}

func (p *Plan) describeKey(d Dimension) string {
	switch key := d.key; d.By {
	case BySlice:
		return fmt.Sprintf("%s (%s of %s, in step with %s)", d.Heading, words.Plural(key.Count, "slice"), key.Step, key.Origin)
	case ByTile:
		return fmt.Sprintf("%s (%d by %d, of %g m)", d.Heading, key.Across, key.Count/key.Across, float64(key.Tile)*p.Setup.Grid.Geo.Metres)
	case ByValue:
		if p.Setup.Grid.Axes[d.axis].Kind == grid.List {
			return d.Heading + " (all its values)"
		}
	}
	return fmt.Sprintf("%s (all %d)", d.Heading, d.key.Count)
}

// TableNotes say how the noise and the counts of a table are to be read.
func (p *Plan) TableNotes() (lines words.Sentences) {
	t := p.Size.Table
	if t.RowsPerID > 0 {
		lines.Say("Each holder counts an id in at most %s, those where it has the most records before any filter. "+
			"Records that the query cannot tell apart are one, and ties are broken evenly. So rows may be far lower than the true counts, and the intervals do not allow for that.", words.Plural(t.RowsPerID, "row"))
	}
	if p.Setup.Settings.Epsilon != nil && p.Setup.reach(t) > 0 {
		lines.Say("The noise is for the table as a whole, at epsilon %g, and moves a row by about %.3g on average.",
			p.Setup.Price(p.Answers()), p.MeanError())
	}
	return lines
}

package atlas

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A stroke tells one line from the others, by its dashes as well as by its colour.
type stroke struct{ Colour, Dashes string }

// strokes have the colours of Okabe and Ito, which are safe for the colour-blind.
var strokes = [...]stroke{
	{"#0072b2", "none"}, {"#d55e00", "8 5"}, {"#009e73", "1 4"}, {"#1c2530", "10 4 1 4"},
	{"#cc79a7", "4 4"}, {"#e69f00", "16 5"}, {"#56b4e9", "6 4 1 4 1 4"},
}

// A series is one of several lines in a chart. Line and Band are path data.
type series struct {
	stroke
	Name, Line, Band string
}

// drawLines draws a line for each list of rows, which breaks where a row is pending.
func (c *chart) drawLines(names []string, lists [][]Row, y func(int64) int) {
	w := width / float64(len(lists[0]))
	for s, rows := range lists {
		var line, band strings.Builder
		for i, r := range rows {
			mid := (float64(i) + 0.5) * w
			switch {
			case r.Pending:
				continue
			case i == 0 || rows[i-1].Pending:
				// The short stroke is a dot if no row follows.
				fmt.Fprintf(&line, "M%.1f %dh.1", mid, y(r.Count))
			default:
				fmt.Fprintf(&line, "L%.1f %d", mid, y(r.Count))
			}
			if half := min(w/2, 12); !r.Exact {
				band.WriteString(rectangle(mid-half, mid+half, y(r.High), y(r.Low)))
			}
		}
		c.Series = append(c.Series, series{strokes[s], names[s], line.String(), band.String()})
	}
}

// splitColumn shares the column between left and right among its rows, so that each has the part nearest its count.
func splitColumn(rows []Row, left, right float64, y func(int64) int) (parts []column) {
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(b.Count, a.Count) })
	top := 0
	for i, r := range rows {
		bottom := chartHeight
		if i+1 < len(rows) {
			bottom = (y(r.Count) + y(rows[i+1].Count)) / 2
		}
		parts, top = append(parts, column{newEntry(r).tip(), rectangle(left, right, top, bottom)}), bottom
	}
	return parts
}

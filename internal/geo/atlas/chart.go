package atlas

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	chartHeight = 900
	// mostBars is the most rows that are drawn as bars with whiskers. More make a line in a band.
	mostBars = 60
)

// A chart shows rows side by side, on an axis that includes zero.
type chart struct {
	// Title is that of one chart among several.
	Title  string
	Height int
	// Dense says that there are too many columns for bars.
	Dense bool
	// Gutter is the room for the numbers on the left, in pixels.
	Gutter int
	// These are path data.
	Rules, Zero, Bars, Whiskers, Line, Band, Pending string
	// Series take the place of Bars or Line if there are several.
	Series  []series
	Ticks   []label
	Columns []column
}

// A column is the part of a chart that answers for one row.
type column struct {
	tip
	Path string
}

// newCharts returns a chart for each panel, all on one scale.
func newCharts(a arrangement) (charts []*chart) {
	all := a.rows()
	frame := chart{Height: chartHeight, Dense: len(a.main.Values) > mostBars}
	y := frame.axis(all)
	var names []label
	w := width / float64(len(a.main.Values))
	for i, name := range a.main.Values {
		names = append(names, label{X: round((float64(i) + 0.5) * w), Y: chartHeight, Text: shorten(name, 16)})
	}
	frame.Ticks = append(frame.Ticks, spaceOut(names)...)
	for _, p := range a.panels {
		c := frame
		c.Title = p.title
		if a.series.Values != nil {
			c.drawLines(a.series.Values, p.rows, y)
		} else {
			c.drawColumns(p.rows[0], y)
		}
		var pending strings.Builder
		for i := range a.main.Values {
			var rows []Row
			for _, list := range p.rows {
				rows = append(rows, list[i])
			}
			left, right := float64(i)*w, float64(i+1)*w
			if slices.ContainsFunc(rows, isPending) {
				pending.WriteString(rectangle(left, right, 0, chartHeight))
			}
			if len(all) <= mostListed {
				c.Columns = append(c.Columns, splitColumn(rows, left, right, y)...)
			}
		}
		c.Pending = pending.String()
		charts = append(charts, &c)
	}
	return charts
}

func (c *chart) drawColumns(rows []Row, y func(int64) int) {
	var bars, whiskers, line, band strings.Builder
	w := width / float64(len(rows))
	for i, r := range rows {
		left := float64(i) * w
		mid := left + w/2
		switch {
		case r.Pending:
		case !c.Dense:
			half := min(0.36*w, 120)
			bars.WriteString(rectangle(mid-half, mid+half, y(r.Count), y(0)))
			if serif := min(half/2, 20); !r.Exact {
				fmt.Fprintf(&whiskers, "M%.1f %dV%dm%.1f 0h%.1fM%.1f %[2]dh%.1[5]f",
					mid, y(r.Low), y(r.High), -serif, 2*serif, mid-serif)
			}
		default:
			if i == 0 || rows[i-1].Pending {
				fmt.Fprintf(&line, "M%.2f %d", left, y(r.Count))
			}
			fmt.Fprintf(&line, "V%dH%.2f", y(r.Count), left+w)
			if !r.Exact {
				band.WriteString(rectangle(left, left+w, y(r.High), y(r.Low)))
			}
		}
	}
	c.Bars, c.Whiskers, c.Line, c.Band = bars.String(), whiskers.String(), line.String(), band.String()
}

func isPending(r Row) bool { return r.Pending }

// countRange returns a range that holds 0, 1, and every count with its interval.
func countRange(rows []Row) (low, high float64) {
	high = 1
	for _, r := range rows {
		if r.Exact {
			r.Low, r.High = r.Count, r.Count
		}
		if !r.Pending {
			low, high = min(low, float64(min(r.Low, r.Count))), max(high, float64(max(r.High, r.Count)))
		}
	}
	return low, high
}

// axis draws the rules and their numbers, and returns the function from a count to its height.
func (c *chart) axis(rows []Row) func(int64) int {
	low, high := countRange(rows)
	step := roundStep(max(1, (high-low)/6))
	high = math.Ceil(high/step) * step
	y := func(n int64) int { return round((high - float64(n)) / (high - low) * chartHeight) }
	for _, x := range multiples(step, low, high) {
		n := int64(x)
		text := brief(n, step)
		c.Rules += fmt.Sprintf("M0 %dH%d", y(n), width)
		c.Ticks = append(c.Ticks, label{Y: y(n), Class: "beside", Text: text})
		c.Gutter = max(c.Gutter, round((textEms(text)+0.6)*labelPx))
	}
	c.Zero = fmt.Sprintf("M0 %dH%d", y(0), width)
	return y
}

// brief spells a multiple of a large step without its last zeros, such as 250k.
func brief(n int64, step float64) string {
	suffix := ""
	for _, next := range []string{"k", "M", "bn"} {
		if n != 0 && step >= 1000 {
			n, step, suffix = n/1000, step/1000, next
		}
	}
	return number(n) + suffix
}

func rectangle(left, right float64, top, bottom int) string {
	return fmt.Sprintf("M%.2f %dH%.2fV%dH%.2[1]fz", left, top, right, bottom)
}

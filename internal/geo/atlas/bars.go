package atlas

import "fmt"

// A barList shows categories beneath each other, so that each has room for its name.
type barList struct {
	Title string
	Bars  []bar
}

// A bar is one row of a barList. Zero, Bar and Whisker are path data.
type bar struct {
	entry
	Label              string
	Zero, Bar, Whisker string
}

// newBarLists returns a list for each panel, all on one scale and with the same categories. The note says which
// categories those are, if there are too many.
func newBarLists(a arrangement) (lists []barList, note string) {
	values := indices(len(a.main.Values))
	if len(values) > mostBars {
		note = fmt.Sprintf("Only %d of the %s values of %s are drawn: those with the highest counts.",
			mostBars, number(int64(len(values))), a.main.Heading)
		values = highest(values, mostBars, func(i int) int64 {
			var rows []Row
			for _, p := range a.panels {
				rows = append(rows, p.rows[0][i])
			}
			return peak(rows...)
		})
	}
	low, high := countRange(a.rows())
	x := func(n int64) float64 { return (float64(n) - low) / (high - low) * width }
	for _, p := range a.panels {
		list := barList{Title: p.title}
		for _, i := range values {
			r := p.rows[0][i]
			b := bar{entry: newEntry(r), Label: a.main.Values[i], Zero: fmt.Sprintf("M%.0f 0v24", x(0))}
			if !r.Pending {
				b.Bar = rectangle(x(0), x(r.Count), 4, 20)
			}
			if b.Interval != "" {
				b.Whisker = fmt.Sprintf("M%.0f 8v8m0 -4H%.0fm0 -4v8", x(r.Low), x(r.High))
			}
			list.Bars = append(list.Bars, b)
		}
		lists = append(lists, list)
	}
	return lists, note
}

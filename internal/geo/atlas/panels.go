package atlas

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// mostPanels is the most small multiples on a page.
const mostPanels = 48

// An arrangement says which key of a table is drawn in which way.
type arrangement struct {
	// main is the key of the areas, the columns or the bars, and series is that of the lines. Every combination of
	// the other keys' values has a panel.
	main, series Key
	panels       []panel
	// omitted says, if there are too many panels, which are drawn.
	omitted string
}

// A panel is the rows of one drawing.
type panel struct {
	title string
	// rows has a list for each line, or else one list, with a row for each value of the main key.
	rows [][]Row
}

// chooseKeys returns the indices of the main key, and of the key of the lines or -1. It prefers maps, unless they
// would be too many and charts would not.
func (p Page) chooseKeys() (main, series int) {
	size := func(k int) int { return len(p.Keys[k].Values) }
	longest := func(suits func(k int) bool) int {
		best := -1
		for k := range p.Keys {
			if suits(k) && (best < 0 || size(k) > size(best)) {
				best = k
			}
		}
		return best
	}
	place, along := PlaceKey(p.Keys), longest(func(k int) bool { return p.Keys[k].Kind == Slices })
	switch {
	case place >= 0 && (along < 0 || len(p.Rows) <= mostPanels*size(place)):
		return place, -1
	case along < 0:
		return longest(func(int) bool { return true }), -1
	}
	series = longest(func(k int) bool { return k != along && size(k) <= len(strokes) })
	charts := len(p.Rows) / size(along)
	if series >= 0 {
		charts /= size(series)
	}
	if place >= 0 && charts > mostPanels {
		return place, -1
	}
	return along, series
}

// arrange deals the rows of a table out to panels.
func (p Page) arrange() (a arrangement) {
	main, series := p.chooseKeys()
	a.main = p.Keys[main]
	if series >= 0 {
		a.series = p.Keys[series]
	}
	for i, row := range p.Rows {
		var names []string
		at, line := 0, 0
		for k, value := range p.valuesOf(i) {
			key := p.Keys[k]
			if k == series {
				line = value
			} else if k != main {
				at, names = at*len(key.Values)+value, append(names, key.Heading+": "+key.Values[value])
			}
		}
		if at == len(a.panels) {
			a.panels = append(a.panels, panel{strings.Join(names, ", "), make([][]Row, max(len(a.series.Values), 1))})
		}
		a.panels[at].rows[line] = append(a.panels[at].rows[line], row)
	}
	if n := len(a.panels); n > mostPanels {
		a.panels = highest(a.panels, mostPanels, func(p panel) int64 { return peak(slices.Concat(p.rows...)...) })
		a.omitted = fmt.Sprintf("Only %d of the %s drawings are shown: those with the highest counts.", mostPanels, number(int64(n)))
	}
	return a
}

// valuesOf returns the index of a row's value in each key.
func (p Page) valuesOf(row int) []int {
	values := make([]int, len(p.Keys))
	for k, key := range slices.Backward(p.Keys) {
		values[k], row = row%len(key.Values), row/len(key.Values)
	}
	return values
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// rows returns those of all the panels.
func (a arrangement) rows() (all []Row) {
	for _, p := range a.panels {
		all = append(all, slices.Concat(p.rows...)...)
	}
	return all
}

// peak is the highest count. A pending row is below any count.
func peak(rows ...Row) int64 {
	most := int64(math.MinInt64)
	for _, r := range rows {
		if !r.Pending {
			most = max(most, r.Count)
		}
	}
	return most
}

// highest keeps the n items that score most, in their order.
func highest[T any](items []T, n int, score func(T) int64) (kept []T) {
	order, scores := indices(len(items)), make([]int64, len(items))
	for i, item := range items {
		scores[i] = score(item)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	for _, i := range slices.Sorted(slices.Values(order[:min(n, len(order))])) {
		kept = append(kept, items[i])
	}
	return kept
}

package atlas

import (
	"math"
	"slices"
	"sort"
)

// palette is ColorBrewer's YlGnBu (Cynthia Brewer), which darkens at each step and is safe for the colour-blind.
var palette = [...]string{"#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"}

// firstDark is the first colour of the palette that needs white text.
const firstDark = 5

// A class is the counts that share a colour: those from low up to the low of the next class.
type class struct {
	low         int64
	Fill, Label string
}

type classes []class

// classify gives each count a class of its own if they are few. Otherwise it takes equal steps, unless most counts
// would then share a colour.
func classify(rows []Row) classes {
	var counts []int64
	for _, r := range rows {
		if !r.Pending {
			counts = append(counts, r.Count)
		}
	}
	slices.Sort(counts)
	distinct := slices.Compact(slices.Clone(counts))
	lows, few := distinct, len(distinct) <= len(palette)
	if !few {
		lows = equalSteps(distinct)
		if hasDominantClass(lows, counts) {
			lows = quantiles(counts)
		}
	}
	all := make(classes, len(lows))
	for i, low := range lows {
		high := counts[len(counts)-1]
		if i+1 < len(lows) {
			high = lows[i+1] - 1
		}
		all[i] = class{low, palette[len(palette)/2], span(low, high)}
		if few || low == high {
			all[i].Label = number(low)
		}
		if len(lows) > 1 {
			all[i].Fill = palette[i*(len(palette)-1)/(len(lows)-1)]
		}
	}
	return all
}

func (c classes) fill(count int64) string {
	return c[sort.Search(len(c), func(i int) bool { return c[i].low > count })-1].Fill
}

// equalSteps has no break at or below zero, since a negative count is noise on a small one.
func equalSteps(sorted []int64) []int64 {
	lows := []int64{sorted[0]}
	low, high := float64(max(sorted[0], 0)), float64(sorted[len(sorted)-1])
	for _, x := range multiples(roundStep(max(1, (high-low)/float64(len(palette)-1))), low+1, high) {
		lows = append(lows, int64(x))
	}
	return lows
}

// hasDominantClass says whether one class has more than half of the counts.
func hasDominantClass(lows, sorted []int64) bool {
	end := len(sorted)
	for _, low := range slices.Backward(lows) {
		start, _ := slices.BinarySearch(sorted, low)
		if 2*(end-start) > len(sorted) {
			return true
		}
		end = start
	}
	return false
}

// quantiles give each class an equal share of the counts that are left, at breaks rounded to two digits if that leaves
// no class empty. Equal counts stay together, and negative ones stay with zero.
func quantiles(sorted []int64) []int64 {
	lows := []int64{sorted[0]}
	for left := len(palette); left > 1; left-- {
		last := max(sorted[max(len(sorted)/left-1, 0)], 0)
		next := sort.Search(len(sorted), func(i int) bool { return sorted[i] > last })
		if next == len(sorted) {
			break
		}
		x := sorted[next]
		unit := int64(math.Pow10(max(0, int(math.Log10(float64(x)))-1)))
		for x/unit*unit <= max(sorted[0], 0) {
			unit /= 10
		}
		lows = append(lows, x/unit*unit)
		next, _ = slices.BinarySearch(sorted, x/unit*unit)
		sorted = sorted[next:]
	}
	return lows
}

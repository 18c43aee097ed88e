package region

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A Slice is a part of a Between. Its Name is the value at which it starts.
type Slice struct {
	Name string
	Between
}

// Slices cuts b at every step from its low end, or for steps of months at the start of each, so
// that each value is in one slice. An open end is that of the axis with that index. No cut may
// fall inside a cell of it.
func (b Between) Slices(space grid.Space, i int, step string) ([]Slice, error) {
	axis, zone := space.Axes[i], space.TimeZone
	cells, err := space.Scale(i)
	if err != nil {
		return nil, err
	}
	lo, hi, err := axis.Bounds(zone, b.Lo, b.Hi)
	if err != nil {
		return nil, err
	}
	if length, _ := grid.Time.ParseStep(step); axis.Dates && grid.Months(step) == 0 && math.Mod(length, day) != 0 {
		return nil, fmt.Errorf("%s has only dates, so a row takes whole days", axis.Column)
	}
	if b.Hi == "" {
		hi = cells.High()
	}
	cuts := grid.Axis{Column: axis.Column, Kind: axis.Kind, Low: zone.Format(axis.Kind, lo), Step: step}
	if b.Lo == "" {
		least := grid.Values{Kind: axis.Kind, Zone: zone}
		least.Add(cells.Edge(0))
		cuts, err = least.Axis(grid.Axis{Column: axis.Column, Step: step})
		if err != nil {
			return nil, err
		}
	}
	cuts.High = zone.Format(axis.Kind, hi)
	scale, err := cuts.Scale(zone)
	if err != nil {
		return nil, err
	}
	if scale.Extent() > defaults.MaxRows {
		return nil, fmt.Errorf("steps of %s make %d rows, and a table may have %d", step, scale.Extent(), defaults.MaxRows)
	}
	var slices []Slice
	var dates []string
	for i := range int64(scale.Extent()) {
		start, next := scale.Edge(i), scale.Edge(i+1)
		if start == next { // The clocks skipped the whole step.
			continue
		}
		name := zone.Format(axis.Kind, start)
		if in, ok := cells.Between(start, start); i > 0 && ok && !axis.Exact && cells.Edge(int64(in.Lo)) != start {
			return nil, fmt.Errorf("a row would start at %s, inside one of the grid's steps of %s", name, axis.Step)
		}
		first, last := max(start, lo), min(axis.Kind.Before(next), hi)
		slices = append(slices, Slice{name, Between{b.Column, zone.Format(axis.Kind, first), zone.Format(axis.Kind, last)}})
		if date, ok := strings.CutSuffix(axis.Kind.Format(zone.StartOf(start)), midnight); ok {
			dates = append(dates, date)
		}
	}
	for i := 0; len(dates) == len(slices) && i < len(slices); i++ {
		slices[i].Name = dates[i]
		if grid.Months(step) > 0 {
			slices[i].Name = strings.TrimSuffix(dates[i], "-01")
		}
	}
	return slices, nil
}

// SliceOrigins returns the values from which public slices of the axis with that index may start:
// a multiple of the step, the start of the axis, and for weeks a Monday.
func SliceOrigins(space grid.Space, i int, step string) (origins []string) {
	axis, zone := space.Axes[i], space.TimeZone
	cells, _ := space.Scale(i)
	least := grid.Values{Kind: axis.Kind, Zone: zone}
	least.Add(cells.Edge(0))
	if multiple, err := least.Axis(grid.Axis{Column: axis.Column, Step: step}); err == nil {
		origins = append(origins, multiple.Low)
		// With no time zone, the multiples of a week are Thursdays.
		if length, _ := axis.Kind.ParseStep(step); axis.Kind == grid.Time && zone == nil && math.Mod(length, 7*day) == 0 {
			thursday, _ := axis.Kind.Parse(multiple.Low)
			origins = slices.Insert(origins, 0, axis.Kind.Format(thursday-3*day))
		}
	}
	return slices.Compact(append(origins, zone.Format(axis.Kind, cells.Edge(0))))
}

const (
	midnight = "T00:00:00Z"
	day      = 24 * 60 * 60 * 1000
)

// CoarsestStep returns a step for a time axis that loses nothing of b's slices, since
// every cut lies on it. It is "" if no usual one will do.
func (b Between) CoarsestStep(zone *grid.TimeZone, slice string) string {
	lo, hi, err := grid.Axis{Kind: grid.Time}.Bounds(zone, b.Lo, b.Hi)
	length, errSlice := grid.Time.ParseStep(slice)
	if err != nil || errSlice != nil || b.Kind() != grid.Time || b.Lo == "" || b.Hi == "" {
		return ""
	}
	first, end := zone.StartOf(lo), zone.StartOf(math.Floor(hi)+1)
	for _, step := range []string{"1d", "1h", "1m"} {
		span, _ := grid.Time.ParseStep(step)
		// Clocks that change by half an hour would put later cuts inside an hour.
		if step == "1h" && !zone.KeepsHours() {
			continue
		}
		if math.Mod(first, span) == 0 && (math.Mod(length, span) == 0 || grid.Months(slice) > 0) && hi != math.Floor(hi) && math.Mod(end, span) == 0 {
			return step
		}
	}
	return ""
}

package region

import (
	"fmt"
	"math"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// MaxSlices is the most that a range is cut into: over a year of hours.
const MaxSlices = 10_000

// A Slice is a part of a Between. Its Name is the value at which it starts.
type Slice struct {
	Name string
	Between
}

// Slices cuts b at every step from its low end, so that each value is in one slice. An
// open end is that of the column's axis. No cut may fall inside a cell of it.
func (b Between) Slices(axis grid.Axis, step string) ([]Slice, error) {
	cells, err := axis.Scale()
	if err != nil {
		return nil, err
	}
	cuts := grid.Axis{Column: axis.Column, Kind: axis.Kind, Low: b.Lo, High: b.Hi, Step: step}
	if b.Lo == "" {
		least := grid.Values{Kind: axis.Kind}
		least.Add(cells.Edge(0))
		from, err := least.Axis(axis.Column, step)
		if err != nil {
			return nil, err
		}
		cuts.Low = from.Low
	}
	if b.Hi == "" {
		cuts.High = axis.High
	}
	scale, err := cuts.Scale()
	if err != nil {
		return nil, err
	}
	if scale.Extent() > MaxSlices {
		return nil, fmt.Errorf("steps of %s make %d rows, and a table may have %d", step, scale.Extent(), MaxSlices)
	}
	slices, days := make([]Slice, scale.Extent()), true
	for i := range slices {
		start, next := scale.Edge(int64(i)), scale.Edge(int64(i+1))
		from := axis.Kind.Format(start)
		if in, ok := cells.Between(start, start); i > 0 && ok && !axis.Exact && cells.Edge(int64(in.Lo)) != start {
			return nil, fmt.Errorf("a row would start at %s, inside one of the grid's steps of %s", from, axis.Step)
		}
		slices[i] = Slice{from, Between{b.Column, from, axis.Kind.Format(axis.Kind.Before(next))}}
		days = days && strings.HasSuffix(from, midnight)
	}
	slices[len(slices)-1].Hi = cuts.High
	for i := 0; days && i < len(slices); i++ {
		slices[i].Name = strings.TrimSuffix(slices[i].Name, midnight)
	}
	return slices, nil
}

const midnight = "T00:00:00Z"

// CoarsestStep returns a step for a time axis that loses nothing of b's slices, since
// every cut lies on it. It is "" if no usual one will do.
func (b Between) CoarsestStep(slice string) string {
	lo, hi, err := b.bounds(grid.Time)
	length, errSlice := grid.Time.ParseStep(slice)
	if err != nil || errSlice != nil || b.Kind() != grid.Time {
		return ""
	}
	for _, step := range []string{"1d", "1h", "1m"} {
		span, _ := grid.Time.ParseStep(step)
		if math.Mod(lo, span) == 0 && math.Mod(length, span) == 0 && hi == grid.Time.Before(span*math.Ceil(hi/span)) {
			return step
		}
	}
	return ""
}

package region

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// A Between keeps the records whose value in Column is from Lo to Hi, both
// included. An empty end is open. The ends are read as the column's axis says.
type Between struct {
	Column, Lo, Hi string
}

// Counted says which values of a column are counted: From, and those above it
// and below Before. An end is empty if it is open, and the axis does not know the values there.
type Counted struct {
	Column string `json:"column"`
	From   string `json:"from"`
	Before string `json:"before"`
	Step   string `json:"step"`
	// To is set if the greatest value that is counted is an edge of a step.
	To string `json:"to,omitempty"`
	// Growth is the length that the range gained, over its own, up to MaxGrowth.
	Growth float64 `json:"growth,omitempty"`
}

// ParseBetween reads COLUMN=LO..HI, where one end may be left out.
func ParseBetween(text string) (Between, error) {
	column, ends := assignment(text)
	lo, hi, ok := strings.Cut(ends, "..")
	b := Between{column, strings.TrimSpace(lo), strings.TrimSpace(hi)}
	if !ok || column == "" || b.Lo+b.Hi == "" || strings.Contains(ends, "...") {
		return Between{}, errors.New("expected COLUMN=LO..HI, such as speed=50.. or time=2026-03-01..2026-03-07")
	}
	return b, b.Validate()
}

// Validate refuses a Between that lacks a column or both ends, or is reversed.
func (b Between) Validate() error {
	if b.Column == "" || b.Lo+b.Hi == "" {
		return errors.New("a range needs a column and at least one end")
	}
	if b.Kind().IsPart() {
		_, err := b.Cells(b.Kind())
		// A file may have a column of numbers whose name only ends like a part of a time.
		if _, _, notNumbers := (grid.Axis{Kind: grid.Number}).Bounds(nil, b.Lo, b.Hi); notNumbers == nil {
			return nil
		}
		return err
	}
	// Whether ends in different forms are reversed depends on the time zone, and shows on the grid.
	axis := grid.Axis{Kind: b.Kind()}
	_, _, errLo := axis.Bounds(nil, b.Lo, "")
	_, _, errHi := axis.Bounds(nil, "", b.Hi)
	lo, _ := grid.ParseMoment(b.Lo)
	hi, _ := grid.ParseMoment(b.Hi)
	if err := cmp.Or(errLo, errHi); err != nil || axis.Kind == grid.Time && (lo.Form == grid.Absolute) != (hi.Form == grid.Absolute) {
		return err
	}
	_, _, err := axis.Bounds(nil, b.Lo, b.Hi)
	return err
}

// Cells returns those of a range over a part of a time, in order. It wraps, so the hours 22..5
// are the night.
func (b Between) Cells(part grid.Kind) (cells []int, err error) {
	n := len(grid.Axis{Kind: part}.CellNames())
	ends := [2]int{0, n - 1}
	for i, text := range [2]string{b.Lo, b.Hi} {
		if text != "" && err == nil {
			ends[i], err = part.ParsePart(text)
		}
	}
	if err != nil {
		return nil, err
	}
	for i := range (ends[1]-ends[0]+n)%n + 1 {
		cells = append(cells, (ends[0]+i)%n)
	}
	return cells, nil
}

// ParseStep reads COLUMN=STEP. The step is for grid.Values.Axis, which checks
// it against the kind of the column.
func ParseStep(text string) (column, step string, err error) {
	column, step = assignment(text)
	_, errNumber := grid.Number.ParseStep(step)
	_, errTime := grid.Time.ParseStep(step)
	if column == "" || errNumber != nil && errTime != nil {
		return "", "", errors.New(
			"expected COLUMN=STEP, with a positive number or a span in ms, s, m, h, d, w or mo, " +
				"such as fare=0.5 or time=1h")
	}
	return column, step, nil
}

// assignment cuts at the last equals sign, since a column's name may have one.
func assignment(text string) (name, value string) {
	i := strings.LastIndexByte(text, '=')
	return strings.TrimSpace(text[:max(i, 0)]), strings.TrimSpace(text[i+1:])
}

// Kind returns what the ends say about a column that has no axis yet: it holds
// times unless both are numbers, or its name is that of a part of a time.
func (b Between) Kind() grid.Kind {
	if _, part, ok := grid.PartOf(b.Column); ok {
		return part
	}
	for _, end := range []string{b.Lo, b.Hi} {
		if _, err := grid.ParseNumber(end); err != nil && end != "" {
			return grid.Time
		}
	}
	return grid.Number
}

// Ranges are the cells that some Betweens keep on the further axes of a grid.
type Ranges struct {
	// Cells has an interval for each of the grid's Axes. Empty says that some range has none.
	Cells protocol.Box
	Empty bool

	spatial int
	counted []Counted
}

// NewRanges fits ranges to their axes, which must be of numbers or times. Any other axis is whole.
func NewRanges(space grid.Space, between []Between, fit Fit) (Ranges, error) {
	r := Ranges{Cells: whole(space.Extent()[space.Spatial():]), spatial: space.Spatial()}
	taken := make([]bool, len(r.Cells))
	for _, b := range between {
		i, err := space.Axis(b.Column)
		if err != nil {
			return r, err
		}
		if taken[i] {
			return r, fmt.Errorf("column %q has two ranges, and a count takes one", b.Column)
		}
		cells, counted, err := b.on(space, i, fit)
		if err != nil {
			return r, err
		}
		r.Cells[i], taken[i] = cells, true
		if counted == nil {
			r.Empty = true
		} else {
			r.counted = append(r.counted, *counted)
		}
	}
	return r, nil
}

// With returns the same region with other ranges on the further axes.
func (c Cover) With(r Ranges) *Cover {
	spatial := c.Boxes
	c.Boxes, c.Between = nil, r.counted
	for i := 0; i < len(spatial) && !r.Empty; i++ {
		c.Boxes = append(c.Boxes, slices.Concat(spatial[i][:r.spatial], r.Cells))
	}
	return &c
}

// on returns the cells for b on the axis with that index. What they count is nil if there are none.
func (b Between) on(space grid.Space, i int, fit Fit) (cells protocol.Interval, _ *Counted, _ error) {
	axis, zone := space.Axes[i], space.TimeZone
	scale, err := space.Scale(i)
	if err != nil {
		return cells, nil, err
	}
	lo, hi, err := axis.Bounds(zone, b.Lo, b.Hi)
	if err != nil {
		return cells, nil, fmt.Errorf("column %q: %w", b.Column, err)
	}
	cells, ok := scale.Between(lo, hi)
	if fit == Inside {
		cells, ok = scale.Within(lo, hi)
	}
	if !ok {
		return cells, nil, nil
	}
	from, before := scale.Edge(int64(cells.Lo)), scale.Edge(int64(cells.Hi)+1)
	c := &Counted{
		Column: axis.Column, From: zone.Format(axis.Kind, from), Before: zone.Format(axis.Kind, before), Step: axis.Step,
		Growth: *rounded(min(scale.Growth(lo, hi, cells), MaxGrowth)),
	}
	if last := scale.Edge(int64(cells.Hi)); last == axis.Kind.Before(before) {
		c.To = zone.Format(axis.Kind, last)
	}
	if axis.Open && b.Lo == "" {
		c.From = ""
	}
	if axis.Open && b.Hi == "" {
		c.Before = ""
	}
	return cells, c, nil
}

package region

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A Between keeps the records whose value in Column is from Lo to Hi, both
// included. An empty end is open. The ends are read as the column's axis says.
type Between struct {
	Column, Lo, Hi string
}

// Counted says which values of a column are counted: From, and those above it
// and below Before.
type Counted struct {
	Column string `json:"column"`
	From   string `json:"from"`
	Before string `json:"before"`
	Step   string `json:"step"`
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
	_, _, err := b.bounds(b.Kind())
	return err
}

// ParseStep reads COLUMN=STEP. The step is for grid.Values.Axis, which checks
// it against the kind of the column.
func ParseStep(text string) (column, step string, err error) {
	column, step = assignment(text)
	_, errNumber := grid.Number.ParseStep(step)
	_, errTime := grid.Time.ParseStep(step)
	if column == "" || errNumber != nil && errTime != nil {
		return "", "", errors.New(
			"expected COLUMN=STEP, with a positive number or a span in ms, s, m, h, d or w, " +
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
// times unless both are numbers.
func (b Between) Kind() grid.Kind {
	for _, end := range []string{b.Lo, b.Hi} {
		if _, err := grid.ParseNumber(end); err != nil && end != "" {
			return grid.Time
		}
	}
	return grid.Number
}

func (b Between) bounds(kind grid.Kind) (lo, hi float64, err error) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.Lo != "" {
		lo, err = kind.Parse(b.Lo)
	}
	if b.Hi != "" && err == nil {
		hi, err = kind.ParseHigh(b.Hi)
	}
	if err == nil && lo > hi {
		err = fmt.Errorf("%s..%s is reversed: write %[2]s..%[1]s", b.Lo, b.Hi)
	}
	return lo, hi, err
}

// Within returns the same region with other ranges on the further axes. c must have
// been made with no Between.
func (c Cover) Within(space grid.Space, between []Between, fit Fit) (*Cover, error) {
	c.Boxes = slices.Clone(c.Boxes)
	rest := whole(space.Extent()[space.Spatial():])
	taken := make([]bool, len(rest))
	for _, b := range between {
		i := space.Find(b.Column)
		if i < 0 {
			return nil, fmt.Errorf("the grid has no axis for column %q", b.Column)
		}
		if taken[i] {
			return nil, fmt.Errorf("column %q has two ranges, and a count takes one", b.Column)
		}
		taken[i] = true
		axis := space.Axes[i]
		scale, err := axis.Scale()
		if err != nil {
			return nil, err
		}
		lo, hi, err := b.bounds(axis.Kind)
		if err != nil {
			return nil, fmt.Errorf("column %q: %w", b.Column, err)
		}
		var ok bool
		if fit == Inside {
			rest[i], ok = scale.Within(lo, hi)
		} else {
			rest[i], ok = scale.Between(lo, hi)
		}
		if !ok {
			c.Boxes = nil
			continue
		}
		c.Between = append(c.Between, Counted{
			Column: axis.Column,
			From:   axis.Kind.Format(scale.Edge(int64(rest[i].Lo))),
			Before: axis.Kind.Format(scale.Edge(int64(rest[i].Hi) + 1)),
			Step:   axis.Step,
		})
	}
	for i := range c.Boxes {
		c.Boxes[i] = slices.Concat(c.Boxes[i][:space.Spatial()], rest)
	}
	return &c, nil
}

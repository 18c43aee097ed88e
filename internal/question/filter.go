package question

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// A Where keeps the records whose value in Column is one of Values, or under Not is any other.
type Where struct {
	Column string   `json:"column"`
	Values []string `json:"values"`
	Not    bool     `json:"not,omitempty"`
}

func (w Where) validate() error {
	switch {
	case w.Column == "" || len(w.Values) == 0:
		return errors.New("a filter needs a column and at least one value")
	case len(w.Values) > grid.MaxValues:
		return fmt.Errorf("a filter has at most %d values, not %d", grid.MaxValues, len(w.Values))
	case slices.ContainsFunc(w.Values, func(v string) bool { return names.Clean(v) == "" }):
		return fmt.Errorf("a value for %s is empty. A blank fails every filter on its column", w.Column)
	}
	return nil
}

// checkFilters refuses filters that are wrong on any grid.
func (q *Question) checkFilters() error {
	var seen []string
	check := func(name, column string, err error) error {
		if err != nil {
			return option.Errorf("`%s`: %w", name, err)
		}
		if slices.ContainsFunc(seen, func(other string) bool { return strings.EqualFold(other, column) }) {
			return option.Of(name, fmt.Errorf("column %q has two ranges or sets of values, and a count takes one", column))
		}
		seen = append(seen, column)
		return nil
	}
	for _, b := range q.Between {
		if err := check("Between", b.Column, b.Validate()); err != nil {
			return err
		}
	}
	for _, w := range q.Where {
		if err := check("Where", w.Column, w.validate()); err != nil {
			return err
		}
	}
	return nil
}

// filters are those of a question, on a grid.
type filters struct {
	// ranges are on the axes of numbers and times.
	ranges []region.Between
	// sets has, by their index in Axes, the cells that pass on the other axes that are narrowed.
	sets map[int][]bool
	// kept says the same by the names of the cells.
	kept []Where
}

// filtersOn finds the axis of each filter.
func (q *Question) filtersOn(space grid.Space) (f filters, _ error) {
	f.sets = map[int][]bool{}
	for _, b := range q.Between {
		i, err := space.Axis(b.Column)
		if err != nil {
			return f, option.Of("Between", err)
		}
		switch axis := space.Axes[i]; {
		case axis.Kind == grid.List:
			return f, option.Errorf("`Between` takes numbers or times, and %s has listed values: use `Where` %[1]s=A,B", axis.Column)
		case axis.Kind.IsPart():
			cells, err := b.Cells(axis.Kind)
			if err != nil {
				return f, option.Errorf("`Between` %s: %w", b.Column, err)
			}
			f.keep(space, i, cells, false)
		default:
			f.ranges = append(f.ranges, b)
		}
	}
	for _, w := range q.Where {
		i, err := space.Axis(w.Column)
		if err != nil {
			return f, option.Of("Where", err)
		}
		cells, err := w.cells(space.Axes[i])
		if err != nil {
			return f, option.Errorf("`Where` %s: %w", w.Column, err)
		}
		f.keep(space, i, cells, w.Not)
	}
	return f, nil
}

// cells returns those that w names on an axis. In a list, "other" is the values that are not listed.
func (w Where) cells(axis grid.Axis) (cells []int, err error) {
	if !axis.Kind.IsSet() {
		return nil, fmt.Errorf("the column has %ss, and no listed values: use `Between` %s=LO..HI", axis.Kind, axis.Column)
	}
	list := names.NewList("value", axis.Values)
	cells = make([]int, len(w.Values))
	for i, value := range w.Values {
		if axis.Kind.IsPart() {
			cells[i], err = axis.Kind.ParsePart(value)
		} else if _, listed := list.Code(value); !listed && !axis.Complete && strings.EqualFold(value, grid.Other) {
			cells[i] = len(axis.Values)
		} else {
			cells[i], err = list.Find(value)
		}
		if err != nil {
			return nil, err
		}
	}
	return cells, nil
}

// keep narrows axis i to some cells, or to all others. The cell for blanks never passes.
func (f *filters) keep(space grid.Space, i int, cells []int, not bool) {
	all := space.Axes[i].CellNames()
	passes, kept := make([]bool, space.Extent()[space.Spatial()+i]), Where{Column: space.Axes[i].Column, Not: not}
	for cell := range all {
		passes[cell] = not
	}
	for _, cell := range cells {
		if passes[cell] == not {
			passes[cell], kept.Values = !not, append(kept.Values, all[cell])
		}
	}
	if space.Axes[i].Complete {
		passes[len(all)-1] = false
	}
	f.sets[i], f.kept = passes, append(f.kept, kept)
}

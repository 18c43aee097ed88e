package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/grid"
	"github.com/pprc-go/pprc/internal/records"
	"github.com/pprc-go/pprc/internal/region"
)

// gridFlags are the flags that define the public grid. Each field is zero
// until its flag is given.
type gridFlags struct {
	area   *grid.Area
	metres float64
	extent []uint64
	// steps have a Column and a Step.
	steps []grid.Axis
}

func (f *gridFlags) register(cmd *cobra.Command) {
	textFlag(cmd, "area", "the grid's area, `W,S,E,N` or world (default: the smallest that holds the files)", func(text string) error {
		area, err := grid.ParseArea(text)
		f.area = &area
		return err
	}, "world")
	textFlag(cmd, "cell", fmt.Sprintf("`length` of a cell's side (default %vm)", grid.DefaultCell), func(text string) (err error) {
		f.metres, err = grid.ParseLength(text)
		return err
	})
	textFlag(cmd, "extent", "a plain grid's size in cells, `X,Y` (default: the smallest that holds the files)", func(text string) (err error) {
		f.extent, err = region.ParseExtent(text, 1)
		return err
	})
	textFlag(cmd, "step", "the size of a column's cells, `COLUMN=STEP`, such as time=1h (default: as fine as the values)", func(text string) error {
		column, step, err := region.ParseStep(text)
		f.steps = append(f.steps, grid.Axis{Column: column, Step: step})
		return err
	})
}

// plan checks the flags for a grid of that many plain axes, or a geographic one
// if plain is 0, with a further axis for each of the columns.
func (f *gridFlags) plan(plain int, columns []grid.Axis) (records.Plan, error) {
	p := records.Plan{Plain: plain, Extent: f.extent, Area: f.area, Metres: f.metres, Axes: slices.Clone(columns)}
	if len(f.extent) == 1 {
		p.Extent = slices.Repeat(f.extent, plain)
	}
	switch {
	case plain > 0 && (f.area != nil || f.metres != 0):
		return p, withHint(errors.New("--area and --cell are for degrees, but --range counts grid cells"), "use --extent, or count with --bbox, --circle or --polygon")
	case plain == 0 && f.extent != nil:
		return p, withHint(errors.New("--extent is for grid cells, but the region is in degrees"), "use --area and --cell")
	case f.extent != nil && len(p.Extent) != plain:
		return p, fmt.Errorf("--extent has %d axes and --range has %d", len(p.Extent), plain)
	}
	find := func(column string) int {
		return slices.IndexFunc(p.Axes, func(a grid.Axis) bool { return strings.EqualFold(a.Column, column) })
	}
	for i, axis := range p.Axes {
		if find(axis.Column) != i {
			return p, fmt.Errorf("column %q has two ranges, and a count takes one", axis.Column)
		}
	}
	for _, s := range f.steps {
		i := find(s.Column)
		if i < 0 {
			return p, fmt.Errorf("--step %s=%s needs --between %[1]s=LO..HI", s.Column, s.Step)
		}
		if _, err := p.Axes[i].Kind.ParseStep(s.Step); err != nil {
			return p, fmt.Errorf("--step %s: %w", s.Column, err)
		}
		p.Axes[i].Step = s.Step
	}
	return p, nil
}

// explain adds the flag to change to an error about a record outside the grid.
func (f *gridFlags) explain(err error) error {
	switch fault, ok := errors.AsType[*records.Error](err); {
	case !ok || fault.Hint != "" || !errors.Is(err, records.ErrOutside):
	case f.area != nil:
		return withHint(err, "widen --area, leave it out to take it from the files, or add --skip-invalid")
	case f.extent != nil:
		return withHint(err, "raise --extent, leave it out to take it from the files, or add --skip-invalid")
	}
	return err
}

package pprc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
)

// A Grid is the public cells on which records are placed. What it leaves open is
// taken from the records.
type Grid struct {
	// Area is that of a grid in degrees. Nil means the smallest that holds the
	// records.
	Area *BBox
	// Cell is the side of its cells in metres. Zero means 20.
	Cell float64
	// Extent is the number of cells on each axis of a [Range], or one number for
	// all. Nil means the smallest that holds the records.
	Extent []uint64
	// Step has the size of the cells of a [Between] column, such as "1h" or "0.5".
	// A column without one has cells as fine as its values.
	Step map[string]string
	// Zones are those that [In] and [EachZone] count. Beside another Region they are
	// only the base of its map.
	Zones *Zones
}

// plan checks g for that many plain axes, or for degrees if plain is 0, with a
// further axis for each Between.
func (g Grid) plan(plain int, between []region.Between) (records.Plan, error) {
	p := records.Plan{Plain: plain, Extent: g.Extent, Area: (*grid.Area)(g.Area), Metres: g.Cell}
	if len(g.Extent) == 1 {
		p.Extent = slices.Repeat(g.Extent, plain)
	}
	switch {
	case plain > 0 && (g.Area != nil || g.Cell != 0):
		return p, option.Hint(option.Errorf("`Area` and `Cell` are for degrees, but `Range` counts grid cells"),
			"use `Extent`, or count with `BBox`, `Circle` or `Polygon`")
	case plain == 0 && g.Extent != nil:
		return p, option.Hint(option.Errorf("`Extent` is for grid cells, but the region is in degrees"), "use `Area` and `Cell`")
	case g.Extent != nil && len(p.Extent) != plain:
		return p, option.Errorf("`Extent` has %d axes and `Range` has %d", len(p.Extent), plain)
	}
	if err := g.check(); err != nil {
		return p, err
	}
	var columns grid.Space
	for _, b := range between {
		if columns.Find(b.Column) >= 0 {
			return p, &OptionError{Option: "Between", err: fmt.Errorf("column %q has two ranges, and a count takes one", b.Column)}
		}
		columns.Axes = append(columns.Axes, grid.Axis{Column: b.Column, Kind: b.Kind()})
	}
	for _, column := range slices.Sorted(maps.Keys(g.Step)) {
		i, step := columns.Find(column), g.Step[column]
		if i < 0 {
			return p, option.Errorf("`Step` %s=%s needs `Between` %[1]s=LO..HI", column, step)
		}
		if _, err := columns.Axes[i].Kind.ParseStep(step); err != nil {
			return p, option.Errorf("`Step` %s: %w", column, err)
		}
		columns.Axes[i].Step = step
	}
	p.Axes = columns.Axes
	return p, nil
}

func (g Grid) check() error {
	if g.Area != nil {
		if err := grid.Area(*g.Area).Validate(); err != nil {
			return &OptionError{Option: "Area", err: err}
		}
	}
	if _, err := grid.NewGeo(grid.World(), cmp.Or(g.Cell, grid.DefaultCell)); err != nil {
		return &OptionError{Option: "Cell", err: err}
	}
	return nil
}

// explain adds the option to change to an error about a record outside the grid.
func (g Grid) explain(err error) error {
	switch fault, ok := errors.AsType[*records.Error](err); {
	case !ok || fault.Hint != "" || !errors.Is(err, records.ErrOutside):
	case g.Area != nil:
		return option.Hint(err, "widen `Area`, leave it out to take it from the files, or add `SkipInvalid`")
	case g.Extent != nil:
		return option.Hint(err, "raise `Extent`, leave it out to take it from the files, or add `SkipInvalid`")
	}
	return err
}

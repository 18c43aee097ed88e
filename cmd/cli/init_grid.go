package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

func (c *initCommand) addAxis(text string) error {
	axis, err := parseAxis(text)
	c.axes = append(c.axes, axis)
	return err
}

// parseAxis reads COLUMN=LO..HI, COLUMN=A,B, COLUMN=@FILE, or a part of a time such as COLUMN.hour.
func parseAxis(text string) (grid.Axis, error) {
	column, values, assigned := strings.Cut(text, "=")
	column, values = strings.TrimSpace(column), strings.TrimSpace(values)
	_, part, isPart := grid.PartOf(column)
	switch {
	case isPart && !assigned:
		return grid.Axis{Column: column, Kind: part}, nil
	case strings.Contains(values, "..") && !strings.HasPrefix(values, "@"):
		return parseRangeAxis(text)
	// One value that starts like a number, such as 18-65, is taken for a mistyped range.
	case column == "" || values == "" || strings.IndexAny(values, "-0123456789") == 0 && !strings.Contains(values, ","):
		return grid.Axis{}, errors.New("expected COLUMN=LO..HI, COLUMN=A,B, COLUMN=@FILE, or COLUMN.hour, .weekday or .month")
	}
	listed, err := parseValues("axis", values, nil)
	axis, seen := grid.Axis{Column: column, Kind: grid.List}, map[string]bool{}
	for _, value := range listed {
		// Every list has a cell for "other" already.
		if value := names.Clean(value); !seen[value] && !grid.IsOther(value) {
			axis.Values, seen[value] = append(axis.Values, value), true
		}
	}
	return axis, err
}

func parseRangeAxis(text string) (grid.Axis, error) {
	b, err := region.ParseBetween(text)
	if err == nil && (b.Lo == "" || b.Hi == "") {
		err = errors.New("an axis needs both ends")
	}
	// The ends alone give the kind, as a column of numbers may be named like a part of a time.
	kind := region.Between{Lo: b.Lo, Hi: b.Hi}.Kind()
	return grid.Axis{Column: b.Column, Kind: kind, Low: b.Lo, High: b.Hi}, err
}

// space returns the grid, which the flags must state in full: there are no files
// to take it from.
func (c *initCommand) space() (space grid.Space, err error) {
	g := c.grid
	space.Cells, space.Axes = g.Extent, c.axes
	if g.zones != "" {
		read := func(r io.Reader) (*zones.Map, error) { return zones.Read(r, g.zoneName) }
		space.Zones, err = readFile("zones", g.zones, "", read)
		if err != nil {
			return space, err
		}
	}
	switch {
	case g.zones == "" && g.zoneName != "":
		return space, errors.New("--zone-name needs --zones")
	case g.zones != "" && g.Extent != nil:
		return space, errors.New("--extent is for grid cells, and --zones are in degrees: choose one")
	case g.zones != "" && g.Area == nil && g.Cell != 0:
		return space, errors.New("--cell needs --area: zones have no cells")
	case g.Extent != nil && (g.Area != nil || g.Cell != 0):
		return space, errors.New("--extent is for grid cells, and --area and --cell are for degrees: choose one")
	case g.Area == nil && g.Cell != 0:
		return space, errors.New("--cell needs --area")
	case g.Extent == nil && g.Area == nil && g.zones == "" && c.axes == nil:
		return space, option.Hint(errors.New("no grid"),
			"add --area W,S,E,N for degrees, or --extent X,Y for grid cells, or --zones FILE, or for records with no place an --axis")
	case g.Area != nil:
		space.Geo, err = grid.NewGeo(grid.Area(*g.Area), cmp.Or(g.Cell, grid.DefaultCell))
		if err != nil {
			return space, err
		}
	}
	for _, column := range slices.Sorted(maps.Keys(g.Step)) {
		i := space.Find(column)
		if i < 0 || space.Axes[i].Kind.IsSet() {
			return space, fmt.Errorf("--step %s=%s needs --axis %[1]s=LO..HI", column, g.Step[column])
		}
		space.Axes[i].Step = g.Step[column]
	}
	for i, axis := range space.Axes {
		if space.Find(axis.Column) != i {
			return space, fmt.Errorf("--axis %s is given twice", axis.Column)
		}
		if _, _, isPart := grid.PartOf(axis.Column); isPart && axis.Low != "" && axis.Step == "" {
			return space, fmt.Errorf("a part of a time has all its values: write --axis %s alone", axis.Column)
		}
		if axis.Step == "" && !axis.Kind.IsSet() {
			return space, fmt.Errorf("--axis %s needs --step %[1]s=STEP", axis.Column)
		}
	}
	return space, nil
}

func describeExtent(extent []uint64) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(extent), "[]"), " ", " x ")
}

func describeGrid(space grid.Space) string {
	var parts []string
	if n := space.Coordinates(); n > 0 {
		parts = append(parts, fmt.Sprintf("on a grid of %s cells", describeExtent(space.Extent()[:n])))
	}
	if space.Zones != nil {
		parts = append(parts, "with "+words.Plural(space.Zones.Len(), "zone"))
	}
	if parts == nil {
		parts = append(parts, "with no area")
	}
	if space.Axes != nil {
		parts = append(parts, "and "+words.Plural(len(space.Axes), "column")+" that 'pprc describe' lists")
	}
	return strings.Join(parts, ", ")
}

func zoneWarnings(space grid.Space) []string {
	if space.Zones == nil {
		return nil
	}
	warnings := slices.Clone(space.Zones.Warnings())
	for i := 0; space.Geo != nil && i < space.Zones.Len(); i++ {
		for _, part := range space.Zones.Shape(i) {
			outside := func(p orb.Point) bool { return !space.Geo.Area.Contains(math.Remainder(p[0], 360), p[1]) }
			if slices.ContainsFunc(part[0], outside) {
				return append(warnings, fmt.Sprintf("zone %q reaches beyond --area, and a record out there is a bad row",
					space.Zones.Name(i)))
			}
		}
	}
	return warnings
}

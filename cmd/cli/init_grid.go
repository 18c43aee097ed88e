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

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

func (c *initCommand) addAxis(text string) error {
	b, err := region.ParseBetween(text)
	if err != nil {
		return err
	}
	if b.Lo == "" || b.Hi == "" {
		return errors.New("an axis needs both ends")
	}
	c.axes = append(c.axes, grid.Axis{Column: b.Column, Kind: b.Kind(), Low: b.Lo, High: b.Hi})
	return nil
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
	case g.Extent == nil && g.Area == nil && g.zones == "":
		return space, option.Hint(errors.New("no grid"), "add --area W,S,E,N for degrees, or --extent X,Y for grid cells, or --zones FILE")
	case g.Area != nil:
		space.Geo, err = grid.NewGeo(grid.Area(*g.Area), cmp.Or(g.Cell, grid.DefaultCell))
		if err != nil {
			return space, err
		}
	}
	for _, column := range slices.Sorted(maps.Keys(g.Step)) {
		i := space.Find(column)
		if i < 0 {
			return space, fmt.Errorf("--step %s=%s needs --axis %[1]s=LO..HI", column, g.Step[column])
		}
		space.Axes[i].Step = g.Step[column]
	}
	for i, axis := range space.Axes {
		if space.Find(axis.Column) != i {
			return space, fmt.Errorf("--axis %s is given twice", axis.Column)
		}
		if axis.Step == "" {
			return space, fmt.Errorf("--axis %s needs --step %[1]s=STEP", axis.Column)
		}
	}
	return space, space.Validate()
}

func describeGrid(space grid.Space) string {
	var parts []string
	if !space.OnlyZones() {
		extent := strings.ReplaceAll(strings.Trim(fmt.Sprint(space.View(false).Extent()), "[]"), " ", " x ")
		parts = append(parts, fmt.Sprintf("on a grid of %s cells", extent))
	}
	if space.Zones != nil {
		parts = append(parts, "with "+words.Plural(space.Zones.Len(), "zone"))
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

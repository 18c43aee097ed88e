package cli

import (
	"fmt"
	"maps"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// gridFlags are the flags that define the public grid.
type gridFlags struct {
	pprc.Grid
	// zones is the path of --zones.
	zones, zoneName string
}

func (f *gridFlags) register(cmd *cobra.Command) {
	textFlag(cmd, "area", "the grid's area, `W,S,E,N` or world (default: the smallest that holds the files)", func(text string) error {
		area, err := grid.ParseArea(text)
		f.Area = (*pprc.BBox)(&area)
		return err
	}, "world")
	textFlag(cmd, "cell", fmt.Sprintf("`length` of a cell's side (default %vm)", grid.DefaultCell), func(text string) (err error) {
		f.Cell, err = grid.ParseLength(text)
		return err
	})
	textFlag(cmd, "extent", "a plain grid's size in cells, `X,Y` (default: the smallest that holds the files)", func(text string) (err error) {
		f.Extent, err = region.ParseExtent(text, 1)
		return err
	})
	cmd.Flags().StringVar(&f.zones, "zones", "", "a public GeoJSON `file` of named polygons")
	cmd.Flags().StringVar(&f.zoneName, "zone-name", "", "the `property` that names a zone (default: detected)")
	cmd.Flags().StringVar(&f.TimeZone, "timezone", "", "the IANA `name` of the zone of local times, such as America/New_York (default: UTC)")
	complete(cmd, "timezone")
	f.Step = map[string]string{}
	textFlag(cmd, "step", "the size of a column's cells, `COLUMN=STEP`, such as time=1h (default: as fine as the values)", func(text string) error {
		column, step, err := region.ParseStep(text)
		maps.DeleteFunc(f.Step, func(earlier, _ string) bool { return strings.EqualFold(earlier, column) })
		f.Step[column] = step
		return err
	})
}

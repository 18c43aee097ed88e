package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/grid"
	"github.com/pprc-go/pprc/internal/region"
)

// regionFlags are the flags that say what to count: the user's secret.
type regionFlags struct {
	region  region.Region
	between []region.Between
	// polygon is the path that load reads region from.
	polygon string
	out     string
}

func (f *regionFlags) register(cmd *cobra.Command) {
	only := func(set func(string) error) func(string) error {
		return func(text string) error {
			if f.region != nil || f.polygon != "" {
				return errors.New("a count has one range, box, circle or polygon")
			}
			return set(text)
		}
	}
	textFlag(cmd, "bbox", "count in a box of degrees, `W,S,E,N`", only(func(text string) (err error) {
		f.region, err = region.ParseBBox(text)
		return err
	}))
	textFlag(cmd, "circle", "count in a circle, `LAT,LON,RADIUS`, such as 37.775,-122.419,1km", only(func(text string) (err error) {
		f.region, err = region.ParseCircle(text)
		return err
	}))
	cmd.Flags().Func("polygon", "count in the polygons of a GeoJSON `file`", only(func(path string) error {
		f.polygon = path
		return nil
	}))
	textFlag(cmd, "range", "count in grid cells, `X1:X2,Y1:Y2`, on one to four axes, both ends included", only(func(text string) (err error) {
		f.region, err = region.ParseRange(text)
		return err
	}))
	textFlag(cmd, "between", "also keep to a range of numbers or times, `COLUMN=LO..HI` (repeatable)", func(text string) error {
		b, err := region.ParseBetween(text)
		f.between = append(f.between, b)
		return err
	})
	cmd.Flags().StringVar(&f.out, "region-out", "", "write the boxes that are counted to a GeoJSON `file`")
}

// load completes and checks the flags. The inputs are files that --region-out
// must not replace.
func (f *regionFlags) load(inputs ...string) error {
	if f.polygon != "" {
		polygon, err := readPolygon(f.polygon)
		if err != nil {
			return fmt.Errorf("--polygon %s: %w", f.polygon, err)
		}
		f.region = polygon
	}
	if f.region == nil {
		return withHint(errors.New("no region"), "add --range X1:X2,Y1:Y2 for grid cells, or --bbox W,S,E,N, --circle LAT,LON,RADIUS or --polygon FILE")
	}
	if f.out == "" {
		return nil
	}
	if f.plainAxes() > 0 {
		return errors.New("--region-out writes degrees, and --range has none")
	}
	// A file that cannot be looked at is either new or fails when it is written.
	out, _ := os.Stat(f.out)
	for _, path := range append([]string{f.polygon}, inputs...) {
		if in, err := os.Stat(path); err == nil && out != nil && os.SameFile(in, out) {
			return fmt.Errorf("--region-out %s would overwrite the input %s", f.out, path)
		}
	}
	return nil
}

func readPolygon(path string) (*region.Polygon, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	polygon, err := region.ReadPolygon(file)
	return polygon, errors.Join(err, file.Close())
}

// plainAxes is the number of axes of --range, and 0 for a region in degrees.
func (f *regionFlags) plainAxes() int {
	cells, _ := f.region.(region.Range)
	return len(cells)
}

// cover returns at most limit boxes for the region.
func (f *regionFlags) cover(space grid.Space, limit int) (*region.Cover, error) {
	return region.New(space, f.region, f.between, limit)
}

// save obeys --region-out. The region is a secret, so a new file is private.
func (f *regionFlags) save(cover *region.Cover) error {
	if f.out == "" {
		return nil
	}
	var text bytes.Buffer
	err := cover.WriteGeoJSON(&text)
	if err == nil {
		err = os.WriteFile(f.out, text.Bytes(), 0o600)
	}
	if err != nil {
		return fmt.Errorf("--region-out: %w", err)
	}
	return nil
}

// missed returns a warning if the region cannot hold a record of the grid, or is
// a box the long way round the Earth, which is what swapped coordinates look
// like, and else "".
func (f *regionFlags) missed(space grid.Space, cover *region.Cover) string {
	if b, ok := f.region.(region.BBox); ok && b.West > b.East && b.West-b.East < 180 {
		return "--bbox has its west above its east, so it runs the long way round the Earth, across the antimeridian. " +
			"Are the two swapped? --bbox takes W,S,E,N"
	}
	for _, b := range f.between {
		i := space.Find(b.Column)
		if i >= 0 && !slices.ContainsFunc(cover.Between, func(c region.Counted) bool { return strings.EqualFold(c.Column, b.Column) }) {
			a := space.Axes[i]
			return fmt.Sprintf("--between holds no value of %s, which runs from %s to %s in steps of %s", a.Column, a.Low, a.High, a.Step)
		}
	}
	if space.Geo == nil || len(cover.Boxes) > 0 || !cover.Clipped {
		return ""
	}
	return fmt.Sprintf("the region is outside the grid's area, %s. "+
		"Are latitude and longitude swapped? --bbox takes W,S,E,N and --circle takes LAT,LON", space.Geo.Area)
}

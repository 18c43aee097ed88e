package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// regionFlags are the flags that say what to count: the user's secret.
type regionFlags struct {
	chosen pprc.Query
	// polygon and out are the paths of --polygon and --region-out.
	polygon, out string
}

func (f *regionFlags) register(cmd *cobra.Command) {
	q := &f.chosen
	only := func(set func(string) error) func(string) error {
		return func(text string) error {
			if q.Region != nil || f.polygon != "" {
				return errors.New("a count has one range, box, circle or polygon")
			}
			return set(text)
		}
	}
	textFlag(cmd, "bbox", "count in a box of degrees, `W,S,E,N`", only(func(text string) error {
		box, err := region.ParseBBox(text)
		q.Region = pprc.BBox(box)
		return err
	}))
	textFlag(cmd, "circle", "count in a circle, `LAT,LON,RADIUS`, such as 37.775,-122.419,1km", only(func(text string) error {
		circle, err := region.ParseCircle(text)
		q.Region = pprc.Circle(circle)
		return err
	}))
	cmd.Flags().Func("polygon", "count in the polygons of a GeoJSON `file`", only(func(path string) error {
		f.polygon = path
		return nil
	}))
	textFlag(cmd, "range", "count in grid cells, `X1:X2,Y1:Y2`, on one to four axes, both ends included", only(func(text string) error {
		box, err := region.ParseRange(text)
		var cells pprc.Range
		for _, in := range box {
			cells = append(cells, [2]uint32{in.Lo, in.Hi})
		}
		q.Region = cells
		return err
	}))
	textFlag(cmd, "between", "also keep to a range of numbers or times, `COLUMN=LO..HI` (repeatable)", func(text string) error {
		b, err := region.ParseBetween(text)
		q.Between = append(q.Between, pprc.Between(b))
		return err
	})
	cmd.Flags().BoolVar(&q.Bounds, "bounds", false,
		"ask twice, inside the region and around it, for an interval that holds its true count")
	cmd.Flags().StringVar(&f.out, "region-out", "", "write the boxes that are counted to a GeoJSON `file`")
}

// query completes and checks the flags. The inputs are files that --region-out
// must not replace.
func (f *regionFlags) query(inputs ...string) (q pprc.Query, err error) {
	q = f.chosen
	if f.polygon != "" {
		if q.Region, err = readPolygon(f.polygon); err != nil {
			return q, fmt.Errorf("--polygon %s: %w", f.polygon, err)
		}
	}
	if q.Region == nil {
		return q, option.Hint(errors.New("no region"), "add --range X1:X2,Y1:Y2 for grid cells, or --bbox W,S,E,N, --circle LAT,LON,RADIUS or --polygon FILE")
	}
	if f.out == "" {
		return q, nil
	}
	q.RegionOut = privateFile(f.out)
	// A file that cannot be looked at is either new or fails when it is written.
	out, _ := os.Stat(f.out)
	for _, path := range append([]string{f.polygon}, inputs...) {
		if in, err := os.Stat(path); err == nil && out != nil && os.SameFile(in, out) {
			return q, fmt.Errorf("--region-out %s would overwrite the input %s", f.out, path)
		}
	}
	return q, nil
}

func readPolygon(path string) (*pprc.Polygon, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	polygon, err := pprc.ReadPolygon(file)
	return polygon, errors.Join(err, file.Close())
}

// A privateFile is the path of a file that one Write fills. A region is a secret,
// so a new file is for its owner alone.
type privateFile string

func (path privateFile) Write(data []byte) (int, error) {
	if err := os.WriteFile(string(path), data, 0o600); err != nil {
		return 0, err
	}
	return len(data), nil
}

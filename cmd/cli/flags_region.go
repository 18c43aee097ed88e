package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/geo/geojson"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// regionFlags are the flags that say what to count: the user's secret.
type regionFlags struct {
	encoding string // of the polygon, if it is not Unicode
	chosen   pprc.Query
	// polygon and out are the paths of --polygon and --region-out.
	polygon, out string
	// in has the texts of --in, each of which may have several names.
	in []string
	// where has the texts of --where.
	where     []string
	each      string
	spend     *float64
	rowsPerID *int
	// listed returns the values that a column is known to have. It may be nil.
	listed func(column string) []string
}

var errTwoRegions = errors.New("a count has one range, box, circle or polygon, or else names from --zones")

func (f *regionFlags) register(cmd *cobra.Command) {
	q := &f.chosen
	only := func(set func(string) error) func(string) error {
		return func(text string) error {
			if q.Region != nil || f.polygon != "" || f.in != nil {
				return errTwoRegions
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
	textFlag(cmd, "in", "count in the zones of these `names`, with commas between (repeatable)", func(text string) error {
		f.in = append(f.in, text)
		if q.Region != nil || f.polygon != "" {
			return errTwoRegions
		}
		return nil
	})
	textFlag(cmd, "between", "keep to a range of numbers or times, `COLUMN=LO..HI`, or of a part such as time.hour=7..9 (repeatable)", func(text string) error {
		b, err := region.ParseBetween(text)
		q.Between = append(q.Between, pprc.Between(b))
		return err
	})
	textFlag(cmd, "where", "keep to some values, `COLUMN=A,B`, or to all others with COLUMN!=A,B; @FILE has one on each line (repeatable)",
		func(text string) error {
			f.where = append(f.where, text)
			_, _, err := cutWhere(text)
			return err
		})
	textFlag(cmd, "each", "make a table with these `rows`: zone, feature of --polygon, a listed column, a part such as time.hour, "+
		"COLUMN=STEP, or cell=LENGTH (up to three)", func(text string) error {
		if text == "" {
			return errors.New("expected zone, feature, a column, COLUMN=STEP or cell=LENGTH")
		}
		f.each = strings.TrimPrefix(f.each+","+text, ",")
		return nil
	}, string(pprc.EachZone), string(pprc.EachFeature))
	numberFlag(cmd, &f.spend, "spend", "the `epsilon` of a whole table, a multiple of one count's (default: each row has a count's noise and price)")
	cmd.Flags().Func("rows-per-id", "have each holder count an id in at most this `number` of a table's rows, which lowers the noise",
		optional(&f.rowsPerID, strconv.Atoi, "a whole number"))
	cmd.Flags().BoolVar(&q.Bounds, "bounds", false,
		"ask twice, inside the region and around it, for an interval that holds its true count")
	cmd.Flags().StringVar(&f.out, "region-out", "", "write the area that is counted to a GeoJSON `file`")
}

// has reports whether --each names a kind of row.
func (f *regionFlags) has(kind pprc.Each) bool {
	return slices.ContainsFunc(strings.Split(f.each, ","), func(text string) bool { return strings.TrimSpace(text) == string(kind) })
}

// query completes and checks the flags. featureName is the property that names the features
// of a polygon. The inputs are files that --region-out must not replace.
func (f *regionFlags) query(zones *pprc.Zones, featureName string, inputs []string) (q pprc.Query, err error) {
	q = f.chosen
	switch {
	case f.polygon != "":
		polygon, err := readFile("polygon", f.polygon, f.encoding, pprc.ReadPolygon)
		if err != nil {
			return q, err
		}
		q.Region = polygon.NamedBy(featureName)
	case f.in != nil:
		q.Region, err = splitNames("in", f.in, zones.Names())
		if err != nil {
			return q, err
		}
	}
	for _, text := range f.where {
		w, err := parseWhere(text, f.listed)
		if err != nil {
			return q, err
		}
		q.Where = append(q.Where, w)
	}
	if f.spend != nil {
		q.Spend = *f.spend
		if !(q.Spend > 0) {
			return q, errors.New("--spend must be above 0")
		}
	}
	if err := given(&q.RowsPerID, "rows-per-id", f.rowsPerID); err != nil {
		return q, err
	}
	if f.out != "" {
		q.RegionOut = privateFile(f.out)
	}
	return q, checkNotInput("region-out", f.out, inputs)
}

// checkNotInput refuses an output, if there is one, that would replace an input.
func checkNotInput(flag, output string, inputs []string) error {
	// A file that cannot be looked at is either new or fails when it is written.
	out, _ := os.Stat(output)
	for _, path := range inputs {
		if in, err := os.Stat(path); err == nil && out != nil && os.SameFile(in, out) {
			return fmt.Errorf("--%s %s would overwrite the input %s", flag, output, path)
		}
	}
	return nil
}

// readFile reads the file that a flag names.
func readFile[T any](flag, path, encoding string, read func(io.Reader) (T, error)) (value T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return value, fmt.Errorf("--%s %s: %w", flag, path, errors.Unwrap(err))
	}
	value, err = read(geojson.Encoded{Reader: file, Encoding: encoding})
	err = errors.Join(err, file.Close())
	if err != nil {
		return value, fmt.Errorf("--%s %s: %w", flag, path, err)
	}
	return value, nil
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

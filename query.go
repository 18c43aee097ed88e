package pprc

import (
	"bytes"
	"errors"
	"io"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// A Query is what to count. It is the secret of whoever asks.
type Query struct {
	// Region is nil to count everywhere, and records then need no place.
	Region Region
	// Between and Where narrow it by further columns, with at most one filter for each. A
	// record that is blank in a column fails any filter on it.
	Between []Between
	Where   []Where
	// Boxes is the number of boxes that are sent. Zero means the number that the
	// settings fix, or else 1 for a box. A circle or a polygon is then a raster, or 16
	// boxes under settings that have no rasters.
	Boxes int
	// Raster is the side of that raster in pixels, and Pixel the side of a pixel in
	// cells. Both are powers of two, and holders learn them. Zero means what the
	// settings fix, or else what suits the shape.
	Raster, Pixel int
	// Bounds asks twice, for whole cells inside the Region and around it, so that
	// [Result.Low] and [Result.High] hold the count of the Region itself. A federation
	// charges two queries.
	Bounds bool
	// ExactUpTo, Spend and RowsPerID apply to a table that is counted in one pass.
	//
	// ExactUpTo sizes its sketch, in pairs of a row and an id. Zero means at most 100,000. A table
	// that outgrows it has estimates, except that [CountEach] asks again with a larger size.
	ExactUpTo int
	// Spend is the ε of the whole table, a multiple of the settings' Epsilon, and sets its noise.
	// Under Bounds its two queries share it. With zero, each row has the noise and the price of a single count.
	Spend float64
	// RowsPerID, if not zero, has each holder count an id in at most so many rows. That lowers
	// the noise, but loses ids that are in many rows.
	RowsPerID int
	// RegionOut, if not nil, is given what will be counted, as GeoJSON in one
	// Write. If that fails, nothing is asked. Under Bounds it is the cover around.
	RegionOut io.Writer
}

// A Region is a [BBox], a [Circle], a [*Polygon] or an [In] over records in degrees, or
// a [Range] over records in grid cells.
type Region interface{ describe(*question.Question) }

// A BBox is a box in degrees, edges included. West above East crosses the
// antimeridian. As a Region it grows to whole cells of the grid.
type BBox struct{ West, South, East, North float64 }

// A Circle is the points within Radius metres of a centre.
type Circle struct{ Lat, Lon, Radius float64 }

// A Polygon is any number of polygons, with their holes.
type Polygon struct {
	parts *region.Polygon
	name  string
}

// ReadPolygon reads every Polygon and MultiPolygon of a GeoJSON geometry, Feature
// or collection. A feature whose geometry has a fault is left out, and every count
// over the Polygon then has a warning.
func ReadPolygon(geoJSON io.Reader) (*Polygon, error) {
	parts, err := region.ReadPolygon(geoJSON)
	if err != nil {
		return nil, err
	}
	return &Polygon{parts: parts}, nil
}

// NamedBy returns p with a property that names the rows of [EachFeature], in place of
// the one that would be detected.
func (p Polygon) NamedBy(property string) *Polygon { return &Polygon{p.parts, property} }

// A Range is a box of cells: the first and the last on each of one to four axes.
type Range [][2]uint32

// In is a Region of zones, by their names in [Grid.Zones] or in a federation's. Holders
// learn neither which they are nor how many.
type In []string

func (b BBox) describe(q *question.Question)   { q.Region = region.BBox(b) }
func (c Circle) describe(q *question.Question) { q.Region = region.Circle(c) }
func (in In) describe(q *question.Question)    { q.In = append([]string{}, in...) }

func (p *Polygon) describe(q *question.Question) {
	if p != nil && p.parts != nil {
		q.Region, q.FeatureName = p.parts, p.name
	}
}

func (r Range) describe(q *question.Question) {
	var cells region.Range
	for _, ends := range r {
		cells = append(cells, protocol.Interval{Lo: ends[0], Hi: ends[1]})
	}
	if cells != nil {
		q.Region = cells
	}
}

// A Between keeps the records whose value in Column is from Lo to Hi, both
// included. The ends are numbers, or times such as "2026-03-01" and
// "2026-03-01T14:30:00Z". A date stands for its whole day, and an empty end is open.
//
// A Column such as "time.hour", "time.weekday" or "time.month" is that part of a column of
// times. Its range wraps, so the hours from "22" to "5" are the night, and "mon" to "fri" is
// the working week.
type Between struct{ Column, Lo, Hi string }

// A Where keeps the records whose value in Column is one of up to 65,536 Values, or under Not
// those with any other value. Holders learn neither which they are nor how many. Letter case
// and the way in which a whole number is written do not matter.
type Where struct {
	Column string
	Values []string
	Not    bool
}

// Each says what the rows of a [Table] are. It has up to three of these, with commas between, for up
// to 65,536 rows in all:
//
//   - [EachZone] or [EachFeature];
//   - "COLUMN=STEP" for slices of numbers or times, as in "time=1d" or "time=1mo";
//   - a column of listed values, or a part of a time such as "time.hour";
//   - "cell=LENGTH" for a heat map, as in "cell=500m".
//
// Where it can be, a table is counted in one pass. The holders then learn the kinds of its rows and
// their number.
type Each string

const (
	// EachZone is every zone of an [In], or else all zones.
	EachZone Each = question.EachZone
	// EachFeature is every feature of the file of a [*Polygon].
	EachFeature Each = question.EachFeature
)

var errNoEach = &OptionError{Option: "Each", err: errors.New("a table needs to be told what its rows are")}

// question checks q as far as it can be with no grid. all may be nil.
func (q Query) question(each Each, all *zones.Map) (*question.Question, error) {
	asked := &question.Question{
		Size: size.Size{Boxes: q.Boxes, Side: q.Raster, Pixel: q.Pixel}, Bounds: q.Bounds, Each: string(each),
		ExactUpTo: q.ExactUpTo, Spend: q.Spend, RowsPerID: q.RowsPerID,
	}
	if q.Region != nil {
		q.Region.describe(asked)
		if asked.Region == nil && asked.In == nil {
			return nil, option.Of("Region", errors.New("no region: it has no polygon or no axis"))
		}
	}
	for _, w := range q.Where {
		asked.Where = append(asked.Where, question.Where(w))
	}
	for _, b := range q.Between {
		asked.Between = append(asked.Between, region.Between(b))
	}
	switch err := asked.Check(all); {
	case err != nil || q.RegionOut == nil:
		return asked, err
	case asked.Region == nil:
		return nil, option.Errorf("`RegionOut` writes a region, and there is none")
	case asked.PlainAxes() > 0:
		return nil, option.Errorf("`RegionOut` writes degrees, and `Range` has none")
	case asked.Size.Zones:
		return nil, option.Errorf("`RegionOut` does not apply to zones, which are counted as they are")
	}
	return asked, nil
}

// writeRegion gives RegionOut what will be counted.
func (q Query) writeRegion(plan *question.Plan) error {
	if q.RegionOut == nil {
		return nil
	}
	var text bytes.Buffer
	err := plan.Whole.WriteGeoJSON(&text)
	if err == nil {
		_, err = q.RegionOut.Write(text.Bytes())
	}
	if err != nil {
		return option.Errorf("`RegionOut`: %w", err)
	}
	return nil
}

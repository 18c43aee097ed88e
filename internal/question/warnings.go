package question

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

const (
	// notableError is the area error above which a count comes with a warning.
	notableError = 0.03
	// worthwhile is the most of an area error that advice may leave.
	worthwhile = 0.8
	// manyBoxes is what advice tries first: more cost much and seldom add much.
	manyBoxes = 64
)

// Warnings says where what is counted is not what was asked.
func (p *Plan) Warnings() []string {
	if missed := p.missed(); missed != "" {
		return append(p.borderWarnings(), missed)
	}
	return slices.Concat(p.borderWarnings(), p.shapeWarnings(), p.growthWarnings())
}

// borderWarnings has those of a polygon's file, and says which zones of a federation the question
// cannot count in full. A count over files has all the warnings of its zones already.
func (p *Plan) borderWarnings() (warnings []string) {
	q := p.Question
	if polygon, ok := q.Region.(*region.Polygon); ok {
		warnings = polygon.Warnings()
	}
	if p.Setup.Own {
		return warnings
	}
	if q.withoutArea != nil {
		warnings = append(warnings, zones.NoAreaWarning(q.withoutArea))
	}
	if q.hasEveryZone() {
		warnings = append(warnings, q.zones.LeftOutWarnings()...)
	}
	return warnings
}

// hasBorders reports whether every zone of a row has an area. Otherwise the row lacks the
// records that have coordinates there and no code.
func (p *Plan) hasBorders(r Row) bool {
	q := p.Question
	for k, d := range p.Dimensions {
		if d.By == ByZone {
			return q.zones.HasArea(d.Values[r.Values[k]].digit)
		}
	}
	return q.withoutArea == nil
}

func (p *Plan) shapeWarnings() []string {
	cover := p.Whole
	if p.Question.Bounds || cover.AreaError == nil {
		return nil
	}
	if p.Question.Has(ByFeature) {
		return p.featureWarnings()
	}
	var faults []string
	if *cover.AreaError > notableError {
		faults = append(faults, fmt.Sprintf("differs from the shape by %.1f%% of its area", 100**cover.AreaError))
	}
	if cover.Dropped > 0 {
		faults = append(faults, fmt.Sprintf("leaves out %s of the shape", words.Plural(cover.Dropped, "separate part")))
	}
	if faults == nil {
		return nil
	}
	advice := append(p.remedies(), "`Bounds` gives an interval that holds the true count")
	return []string{fmt.Sprintf("what is counted %s: %s",
		strings.Join(faults, " and "), strings.Join(advice, "; "))}
}

func (p *Plan) featureWarnings() []string {
	var poor []string
	for i, f := range p.Question.features {
		if c := p.places[i][0]; *c.AreaError > notableError || c.Dropped > 0 || len(c.Boxes) == 0 && c.Clipped {
			poor = append(poor, f.Name)
		}
	}
	if poor == nil {
		return nil
	}
	return []string{fmt.Sprintf("%d of %d features, such as %q, are counted with an area error above %g%%, or in part: "+
		"all rows share one size of query. As `Zones` they would have no such error; "+
		"`Bounds` gives intervals that hold the true counts", len(poor), len(p.places), poor[0], 100*notableError)}
}

// remedies tries the other ways to cover the shape that the setup allows, and names those that
// do better.
func (p *Plan) remedies() (found []string) {
	q, now, fixed := p.Question, p.Whole, p.Setup.Settings.Size()
	try := func(z size.Size, name func(*region.Cover) string) {
		other, err := region.New(p.View(), q.Region, p.filters.ranges, region.Method{Size: z})
		if err == nil && (*other.AreaError < worthwhile**now.AreaError ||
			other.Dropped < now.Dropped && *other.AreaError <= max(*now.AreaError, notableError)) {
			found = append(found, fmt.Sprintf("%s has an area error of %.1f%%", name(other), 100**other.AreaError))
		}
	}
	if boxes := min(max(4*p.Size.Boxes, manyBoxes), p.Setup.MaxBoxes); fixed.Boxes == 0 && boxes > p.Size.Boxes {
		try(size.Size{Boxes: boxes}, func(*region.Cover) string { return fmt.Sprint("`Boxes` ", boxes) })
	}
	if p.Setup.hasRasters() && q.Size.Or(fixed) != fixed {
		try(fixed, func(c *region.Cover) string {
			if p.Size.Boxes != 0 {
				return "a raster, without `Boxes`,"
			}
			return fmt.Sprintf("`Raster` %d `Pixel` %d", c.Raster.Side, c.Raster.Pixel)
		})
	}
	// Cells are the limit only if the query has room that they leave unused.
	if p.Setup.Own && (p.Size.Pixel == 1 || len(now.Boxes) < p.Size.Boxes && !now.Clipped) {
		found = append(found, "a smaller `Cell` follows the outline more closely")
	}
	return found
}

// missed returns a warning if the region cannot hold a record of the grid, or is
// a box the long way round the Earth, which is what swapped coordinates look
// like, and else "".
func (p *Plan) missed() string {
	q, space, cover := p.Question, p.View(), p.Whole
	if b, ok := q.Region.(region.BBox); ok && b.West > b.East && b.West-b.East < 180 {
		return "`BBox` has its west above its east, so it runs the long way round the Earth, across the antimeridian. " +
			"Are the two swapped? `BBox` takes W,S,E,N"
	}
	for _, b := range p.filters.ranges {
		counted := func(c region.Counted) bool { return strings.EqualFold(c.Column, b.Column) }
		if i := space.Find(b.Column); i >= 0 && !slices.ContainsFunc(cover.Between, counted) {
			a := space.Axes[i]
			return fmt.Sprintf("`Between` holds no value of %s, which runs from %s to %s in steps of %s", a.Column, a.Low, a.High, a.Step)
		}
	}
	switch {
	case p.emptySet() != "":
		return "`Where` leaves no value of " + p.emptySet()
	case len(cover.Boxes) > 0:
		return ""
	case space.Geo == nil || !cover.Clipped:
		return "the region holds no cell of the grid"
	}
	return fmt.Sprintf("the region is outside the grid's area, %s. "+
		"Are latitude and longitude swapped? `BBox` takes W,S,E,N and `Circle` takes LAT,LON", space.Geo.Area)
}

package pprc

import (
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/region"
)

const (
	// notableError is the area error above which a count comes with a warning.
	notableError = 0.03
	// worthwhile is the most of an area error that advice may leave.
	worthwhile = 0.8
	// manyBoxes is what advice tries first: more cost much and seldom add much.
	manyBoxes = 64
)

// A latitude is what whoever asks could change to cover a shape better.
type latitude struct {
	// boxes is the most that a query may have, or 0 if their number is fixed.
	boxes int
	// raster is the freest that is allowed, if any is.
	raster *region.Method
	cell   bool
}

// warnings says where what is counted is not what was asked.
func (s *survey) warnings(l latitude) []string {
	cover := s.whole
	if missed := s.missed(s.space, cover); missed != "" || s.Bounds || cover.AreaError == nil {
		return []string{missed}
	}
	if s.each == EachFeature {
		return s.featureWarnings()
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
	advice := append(s.remedies(l), "`Bounds` gives an interval that holds the true count")
	return []string{fmt.Sprintf("what is counted %s: %s",
		strings.Join(faults, " and "), strings.Join(advice, "; "))}
}

func (s *survey) featureWarnings() []string {
	var poor []string
	for _, r := range s.rows {
		if c := r.covers[0]; *c.AreaError > notableError || c.Dropped > 0 || len(c.Boxes) == 0 && c.Clipped {
			poor = append(poor, r.name)
		}
	}
	if poor == nil {
		return nil
	}
	return []string{fmt.Sprintf("%d of %d features, such as %q, are counted with an area error above %g%%, or in part: "+
		"all rows share one size of query. As `Zones` they would have no such error; "+
		"`Bounds` gives intervals that hold the true counts", len(poor), len(s.rows), poor[0], 100*notableError)}
}

// remedies tries the other ways to cover the shape, and names those that do better.
func (s *survey) remedies(l latitude) (found []string) {
	now := s.whole
	try := func(m region.Method, name func(*region.Cover) string) {
		other, err := region.New(s.space, s.region, s.between, m)
		if err == nil && (*other.AreaError < worthwhile**now.AreaError ||
			other.Dropped < now.Dropped && *other.AreaError <= max(*now.AreaError, notableError)) {
			found = append(found, fmt.Sprintf("%s has an area error of %.1f%%", name(other), 100**other.AreaError))
		}
	}
	if boxes := min(max(4*s.method.Boxes, manyBoxes), l.boxes); boxes > s.method.Boxes {
		try(region.Method{Boxes: boxes}, func(*region.Cover) string { return fmt.Sprint("`Boxes` ", boxes) })
	}
	if l.raster != nil && *l.raster != s.method {
		try(*l.raster, func(c *region.Cover) string {
			if s.method.Boxes != 0 {
				return "a raster, without `Boxes`,"
			}
			return fmt.Sprintf("`Raster` %d `Pixel` %d", c.Raster.Side, c.Raster.Pixel)
		})
	}
	// Cells are the limit only if the query has room that they leave unused.
	if l.cell && (s.size.Pixel == 1 || len(now.Boxes) < s.size.Boxes && !now.Clipped) {
		found = append(found, "a smaller `Cell` follows the outline more closely")
	}
	return found
}

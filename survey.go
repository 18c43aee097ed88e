package pprc

import (
	"cmp"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/net/size"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A survey is the covers that answer a question. Each is one query, and all have one
// size, so that one key serves them.
type survey struct {
	question
	space  grid.Space
	method region.Method
	size   size.Size
	covers []*region.Cover
}

func (q question) survey(space grid.Space, m region.Method) (*survey, error) {
	s := &survey{question: q, space: space, method: m}
	fits := []region.Fit{region.Nearest}
	if q.Bounds {
		fits = []region.Fit{region.Inside, region.Around}
	}
	for _, m.Fit = range fits {
		cover, err := region.New(space, q.region, q.between, m)
		if err != nil {
			return nil, err
		}
		s.covers, s.size = append(s.covers, cover), size.Of(cover, m)
	}
	return s, nil
}

// outer returns the only cover, or the one around the region.
func (s *survey) outer() *region.Cover { return s.covers[len(s.covers)-1] }

// ranges returns the boxes of each query.
func (s *survey) ranges() (all [][]protocol.Box) {
	for _, cover := range s.covers {
		all = append(all, cover.Boxes)
	}
	return all
}

// method says how to cover the region, where s fixes part of a query's size, and
// allows rasters or not, and at most so many boxes.
func (q question) method(s settings.Settings, rasters bool, most int) (region.Method, error) {
	boxes, drawn := cmp.Or(q.Boxes, orZero(s.Boxes)), q.Raster != 0 || q.Pixel != 0
	switch {
	case drawn && !q.region.IsShape():
		return region.Method{}, option.Errorf("`Raster` and `Pixel` apply only to `Circle` and `Polygon`")
	case drawn && boxes != 0:
		return region.Method{}, option.Errorf("`Raster` and `Pixel` do not apply where every query has %d boxes", boxes)
	case boxes != 0:
		return region.Method{Boxes: boxes}, nil
	case !q.region.IsShape():
		return region.Method{Boxes: 1}, nil
	case !rasters:
		return region.Method{Boxes: min(region.ShapeBoxes, most)}, nil
	}
	return region.Method{Side: cmp.Or(q.Raster, orZero(s.Raster)), Pixel: uint32(cmp.Or(q.Pixel, orZero(s.Pixel)))}, nil
}

// fixIn copies to s what q says of its size. The two must not disagree.
func (q Query) fixIn(s *settings.Settings) error {
	fix := func(name string, asked int, fixed **int) error {
		switch {
		case asked == 0:
		case *fixed == nil:
			*fixed = &asked
		case **fixed != asked:
			return option.Errorf("`%s` is %d in the query and %d in the settings", name, asked, **fixed)
		}
		return nil
	}
	return cmp.Or(fix("Boxes", q.Boxes, &s.Boxes), fix("Raster", q.Raster, &s.Raster), fix("Pixel", q.Pixel, &s.Pixel))
}

func orZero(number *int) int {
	if number == nil {
		return 0
	}
	return *number
}

package pprc

import (
	"cmp"
	"fmt"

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
	// space is the grid of the queries: for zones, the zoned one.
	space  grid.Space
	method region.Method
	size   size.Size
	rows   []row
	// whole stands for all rows: under Bounds, for their covers around the region.
	whole *region.Cover
}

func (q question) survey(space grid.Space, m region.Method) (_ *survey, err error) {
	if q.chosen != nil {
		space = space.Zoned()
	}
	if q.features != nil && m.Boxes == 0 {
		var shapes []*region.Polygon
		for _, f := range q.features {
			shapes = append(shapes, f.Polygon)
		}
		if m, err = region.OneRaster(space, shapes, m); err != nil {
			return nil, err
		}
	}
	s := &survey{question: q, space: space, method: m}
	if s.rows, err = q.rows(space); err != nil {
		return nil, err
	}
	fits := []region.Fit{region.Nearest}
	if q.Bounds {
		fits = []region.Fit{region.Inside, region.Around}
	}
	for _, m.Fit = range fits {
		if err := s.cover(m); err != nil {
			return nil, err
		}
	}
	s.size = size.Of(s.whole, m)
	return s, nil
}

// cover gives each row one more cover. Rows with no region of their own share one.
func (s *survey) cover(m region.Method) (err error) {
	var shared *region.Cover
	if s.rows[0].region == nil {
		if shared, err = region.New(s.space, s.region, nil, m); err != nil {
			return err
		}
	}
	covers := make([]*region.Cover, len(s.rows))
	for i, r := range s.rows {
		if shared != nil {
			covers[i], err = shared.Within(s.space, r.between, m.Fit)
		} else if covers[i], err = region.New(s.space, r.region, r.between, m); err != nil {
			err = fmt.Errorf("%s %q: %w", s.each, r.name, err)
		}
		if err != nil {
			return err
		}
		s.rows[i].covers = append(s.rows[i].covers, covers[i])
	}
	if shared == nil {
		s.whole = region.Join(covers)
		return nil
	}
	s.whole, err = shared.Within(s.space, s.between, m.Fit)
	return err
}

// ranges returns the boxes of each query.
func (s *survey) ranges() (all [][]protocol.Box) {
	for _, r := range s.rows {
		for _, cover := range r.covers {
			all = append(all, cover.Boxes)
		}
	}
	return all
}

// method says how to cover the region, where s fixes part of a query's size, and
// allows rasters or not, and at most so many boxes.
func (q question) method(s settings.Settings, rasters bool, most int) (region.Method, error) {
	boxes, drawn := cmp.Or(q.Boxes, orZero(s.Boxes)), q.Raster != 0 || q.Pixel != 0
	switch {
	case q.chosen != nil:
		return region.Method{Boxes: 1}, nil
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

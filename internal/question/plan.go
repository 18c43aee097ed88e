package question

import (
	"cmp"
	"fmt"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A Plan is the queries that answer a question. All have one size, so that one key serves them.
type Plan struct {
	Question *Question
	Setup    Setup
	Size     size.Size
	Rows     []Row
	// Whole stands for all rows: under Bounds, for their covers around the region.
	Whole *region.Cover
}

// Plan covers the region of q, which has been checked, in a way that the setup allows.
func (s Setup) Plan(q *Question) (_ *Plan, err error) {
	p := &Plan{Question: q, Setup: s}
	p.Size, err = s.SizeFor(q)
	if err != nil {
		return nil, err
	}
	m := region.Method{Size: p.Size}
	if q.features != nil && m.Boxes == 0 {
		var shapes []*region.Polygon
		for _, f := range q.features {
			shapes = append(shapes, f.Polygon)
		}
		m, err = region.OneRaster(p.View(), shapes, m)
		if err != nil {
			return nil, err
		}
	}
	p.Rows, err = q.rows(p.View())
	if err != nil {
		return nil, err
	}
	fits := []region.Fit{region.Nearest}
	if q.Bounds {
		fits = []region.Fit{region.Inside, region.Around}
	}
	for _, fit := range fits {
		m.Fit = fit
		if err := p.cover(m); err != nil {
			return nil, err
		}
	}
	if r := p.Whole.Raster; r != nil {
		p.Size = size.Size{Side: r.Side, Pixel: int(r.Pixel)}
	}
	if err := s.Allows(p.Size); err != nil {
		return nil, option.Of("Raster", err)
	}
	return p, nil
}

// SizeFor returns the size of the queries for q. That of a raster may be left for the shape to choose.
func (s Setup) SizeFor(q *Question) (size.Size, error) {
	z, shape := q.Size.Or(s.Settings.Size()), q.Region.IsShape()
	switch {
	case q.Size.Zones:
		return q.Size, nil
	case s.Grid.OnlyZones():
		return z, option.Errorf("this federation has zones and no grid: choose some with `In`, or all with `Each` zone")
	case q.Size.IsRaster() && !shape:
		return z, option.Errorf("`Raster` and `Pixel` apply only to `Circle` and `Polygon`")
	case q.Size.IsRaster() && z.Boxes != 0:
		return z, option.Errorf("`Raster` and `Pixel` do not apply where every query has %d boxes", z.Boxes)
	case q.Size.IsRaster():
		_, err := s.Plugins.Resolve(s.Settings.WithSize(q.Size))
		return z, err
	case z.Boxes == 0 && shape && s.Plugins.Rasters(s.Settings):
		return z, nil
	case shape:
		z = size.Size{Boxes: cmp.Or(z.Boxes, min(region.ShapeBoxes, s.MaxBoxes))}
	default:
		z = size.Size{Boxes: max(z.Boxes, 1)}
	}
	if err := s.Allows(z); err != nil {
		return z, option.Of("Boxes", err)
	}
	return z, nil
}

// View returns the part of the grid that the queries test.
func (p *Plan) View() grid.Space { return p.Setup.Grid.View(p.Size.Zones) }

// Settings returns those of the queries, with their size.
func (p *Plan) Settings() settings.Settings { return p.Setup.Settings.Clone().WithSize(p.Size) }

// cover gives each row one more cover. Rows with no region of their own share one.
func (p *Plan) cover(m region.Method) (err error) {
	q, space := p.Question, p.View()
	var shared *region.Cover
	if p.Rows[0].region == nil {
		shared, err = region.New(space, q.Region, nil, m)
		if err != nil {
			return err
		}
	}
	covers := make([]*region.Cover, len(p.Rows))
	for i, r := range p.Rows {
		if shared != nil {
			covers[i], err = shared.Within(space, r.between, m.Fit)
		} else {
			covers[i], err = region.New(space, r.region, r.between, m)
		}
		if err != nil && shared == nil {
			return fmt.Errorf("%s %q: %w", q.Each, r.Name, err)
		}
		if err != nil {
			return err
		}
		p.Rows[i].Covers = append(p.Rows[i].Covers, covers[i])
	}
	if shared == nil {
		p.Whole = region.Join(covers)
		return nil
	}
	p.Whole, err = shared.Within(space, q.Between, m.Fit)
	return err
}

// Ranges returns the boxes of each query.
func (p *Plan) Ranges() (all [][]protocol.Box) {
	for _, r := range p.Rows {
		for _, cover := range r.Covers {
			all = append(all, cover.Boxes)
		}
	}
	return all
}

// Tests returns, for each query, its test in plaintext of a record's cell in every column. They
// share no logic with the protocol, and so can check it.
func (p *Plan) Tests() (tests []func(cell []uint32) bool) {
	v := newView(p.Setup.Grid, p.Size)
	for _, boxes := range p.Ranges() {
		tree := newBoxTree(boxes, 0)
		tests = append(tests, func(cell []uint32) bool {
			var placed [defaults.MaxColumns]uint32
			return v.place(placed[:], cell) && tree.holds(placed[:])
		})
	}
	return tests
}

package records

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/protocol"
)

// A Plan is what the user has stated of a Space. [Files.Fit] finds the rest.
type Plan struct {
	// Plain is the number of plain axes, or 0 for longitude and latitude.
	Plain int
	// Extent, if not nil, is the size of each plain axis.
	Extent []uint64
	// Area, if not nil, is that of the geographic grid.
	Area *grid.Area
	// Metres is the side of its cells. Zero means grid.DefaultCell.
	Metres float64
	// Axes have a Column and a Kind, and may have a Step.
	Axes []grid.Axis
	// Zones, if not nil, are what is counted. There is then a geographic grid only if
	// Area states one, or records are distinct by their cells.
	Zones *zones.Map
}

// A survey is the spread of some records.
type survey struct {
	bounds grid.Bounds
	last   [protocol.MaxAxes]float64
	values [protocol.MaxAxes]grid.Values
}

func newSurvey(want schema) *survey {
	s := new(survey)
	for i, axis := range want.axes {
		s.values[i].Kind = axis.Kind
	}
	return s
}

func (s *survey) add(want schema, r *Record) {
	if want.geo && r.source != codeAlone {
		s.bounds.Add(r.Values[0], r.Values[1])
	}
	for axis, v := range r.Values[:want.spatial] {
		s.last[axis] = max(s.last[axis], v)
	}
	for i := range want.axes {
		s.values[i].Add(r.Values[want.spatial+i])
	}
}

func (s *survey) merge(other *survey) {
	s.bounds.Merge(&other.bounds)
	for i := range s.values {
		s.last[i] = max(s.last[i], other.last[i])
		s.values[i].Merge(&other.values[i])
	}
}

// Fit returns the smallest Space that follows the plan and holds the good rows.
// It reads the files, on all cores, only if the plan leaves something open.
func (f *Files) Fit(ctx context.Context, plan Plan) (space grid.Space, err error) {
	want := schema{
		geo: plan.Plain == 0, spatial: cmp.Or(plan.Plain, 2), axes: plan.Axes,
		needID: f.options.Distinct != protocol.ByLocation,
	}
	if axes := want.spatial + len(want.axes); axes > protocol.MaxAxes {
		return space, fmt.Errorf("the region and its columns make %d axes, and a grid has at most %d",
			axes, protocol.MaxAxes)
	}
	metres := cmp.Or(plan.Metres, grid.DefaultCell)
	if !want.geo {
		space.Cells = slices.Clone(plan.Extent)
	} else if plan.Area != nil {
		if space.Geo, err = grid.NewGeo(*plan.Area, metres); err != nil {
			return space, err
		}
	}
	byCell := f.options.Distinct != protocol.ByID && !f.options.Columns.has(roleZone)
	want.codesSuffice = space.Geo == nil
	stated := space.Geo != nil || space.Cells != nil || plan.Zones != nil && !byCell
	unzoned := space
	space.Zones = plan.Zones
	if stated && len(plan.Axes) == 0 {
		return space, space.Validate()
	}
	all, err := f.survey(ctx, want, placer{space: unzoned})
	switch {
	case err != nil || stated:
	case want.geo:
		area, _ := all.bounds.Area()
		space.Geo, err = grid.NewGeo(area, metres)
	default:
		for _, last := range all.last[:want.spatial] {
			space.Cells = append(space.Cells, uint64(last)+1)
		}
	}
	if err != nil {
		return space, err
	}
	for i, a := range plan.Axes {
		axis, err := all.values[i].Axis(a.Column, a.Step)
		if err != nil {
			return space, err
		}
		space.Axes = append(space.Axes, axis)
	}
	return space, space.Validate()
}

func (f *Files) survey(ctx context.Context, want schema, p placer) (*survey, error) {
	each, err := par.Map(ctx, len(f.files), func(i int) (*survey, error) {
		s := newSurvey(want)
		_, err := f.read(ctx, i, want, p, func(r *Record) error {
			s.add(want, r)
			return nil
		})
		return s, err
	})
	all := newSurvey(want)
	for _, s := range each {
		all.merge(s)
	}
	return all, err
}

// Widest returns the largest extent of that many plain axes. To save a pass,
// load on it and then take [Extent] of the datasets.
func Widest(axes int) []uint64 { return slices.Repeat([]uint64{protocol.MaxExtent}, axes) }

// Extent returns the size of the smallest grid that holds the first axes of all
// the datasets.
func Extent(datasets []*protocol.Dataset, axes int) []uint64 {
	extent := slices.Repeat([]uint64{1}, axes)
	for _, d := range datasets {
		for axis, cells := range d.Extent()[:axes] {
			extent[axis] = max(extent[axis], cells)
		}
	}
	return extent
}

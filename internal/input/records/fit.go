package records

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// An extentScan finds the spread of some records.
type extentScan struct {
	bounds grid.Bounds
	last   [protocol.MaxAxes]float64
	values [protocol.MaxAxes]grid.Values
}

func newExtentScan(want schema) *extentScan {
	s := new(extentScan)
	for i, axis := range want.axes {
		s.values[i].Kind = axis.Kind
	}
	return s
}

func (s *extentScan) add(want schema, r *Record) {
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

func (s *extentScan) merge(other *extentScan) {
	s.bounds.Merge(&other.bounds)
	for i := range s.values {
		s.last[i] = max(s.last[i], other.last[i])
		s.values[i].Merge(&other.values[i])
	}
}

// Fit returns the smallest Space that follows the spec and holds the good rows.
// It reads the files, on all cores, only if the spec leaves something open.
func (f *Files) Fit(ctx context.Context, spec grid.Spec) (space grid.Space, err error) {
	want := schema{
		geo: spec.Plain == 0, spatial: cmp.Or(spec.Plain, 2), axes: spec.Axes,
		needID: f.options.Distinct != protocol.ByLocation,
	}
	if axes := want.spatial + len(want.axes); axes > protocol.MaxAxes {
		return space, fmt.Errorf("the region and its columns make %d axes, and a grid has at most %d",
			axes, protocol.MaxAxes)
	}
	metres := cmp.Or(spec.Metres, grid.DefaultCell)
	if !want.geo {
		space.Cells = slices.Clone(spec.Extent)
	} else if spec.Area != nil {
		space.Geo, err = grid.NewGeo(*spec.Area, metres)
		if err != nil {
			return space, err
		}
	}
	byCell := f.options.Distinct != protocol.ByID && !f.options.Columns.has(roleZone)
	want.codesSuffice = space.Geo == nil
	stated := space.Geo != nil || space.Cells != nil || spec.Zones != nil && !byCell
	unzoned := space
	space.Zones = spec.Zones
	if stated && len(spec.Axes) == 0 {
		return space, space.Validate()
	}
	all, err := f.scanExtent(ctx, want, placer{space: unzoned})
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
	for i, a := range spec.Axes {
		axis, err := all.values[i].Axis(a.Column, a.Step)
		if err != nil {
			return space, err
		}
		space.Axes = append(space.Axes, axis)
	}
	return space, space.Validate()
}

func (f *Files) scanExtent(ctx context.Context, want schema, p placer) (*extentScan, error) {
	each, err := par.Map(ctx, len(f.files), func(i int) (*extentScan, error) {
		s := newExtentScan(want)
		_, err := f.read(ctx, i, want, p, func(r *Record) error {
			s.add(want, r)
			return nil
		})
		return s, err
	})
	all := newExtentScan(want)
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

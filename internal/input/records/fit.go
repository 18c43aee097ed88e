package records

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// An extentScan finds the spread of some records.
type extentScan struct {
	bounds grid.Bounds
	last   [protocol.MaxAxes]float64
	// values and lists have an entry for each axis.
	values []grid.Values
	lists  []*listScan
	report Report
}

func newExtentScan(want schema) *extentScan {
	s := new(extentScan)
	for _, axis := range want.axes {
		s.values = append(s.values, grid.Values{Kind: axis.Kind, Zone: want.timeZone})
		s.lists = append(s.lists, &listScan{axis.Column, newFixedList(axis.Values), map[string]bool{}})
	}
	return s
}

func (s *extentScan) add(want *schema, r *Record) {
	if want.geo && r.source != codeAlone {
		s.bounds.Add(r.Values[0], r.Values[1])
	}
	for axis, v := range r.Values[:want.spatial] {
		s.last[axis] = max(s.last[axis], v)
	}
	for i := range s.values {
		if v := r.Values[want.spatial+i]; !math.IsNaN(v) && !s.values[i].Kind.IsSet() {
			s.values[i].Add(v)
		}
	}
}

func (s *extentScan) merge(other *extentScan) {
	s.bounds.Merge(&other.bounds)
	s.report.mergeColumns(other.report.Columns)
	for axis, last := range other.last {
		s.last[axis] = max(s.last[axis], last)
	}
	for i := range s.values {
		s.values[i].Merge(&other.values[i])
		maps.Copy(s.lists[i].texts, other.lists[i].texts)
	}
}

// Fit returns the smallest Space that follows the spec and holds the good rows.
// It reads the files, on all cores, only if the spec leaves something open.
func (f *Files) Fit(ctx context.Context, spec grid.Spec) (space grid.Space, err error) {
	want := schema{
		geo: spec.Degrees, spatial: spec.Plain, axes: f.settleParts(ctx, spec.Axes), timeZone: spec.TimeZone,
		needID: f.options.Distinct != protocol.ByLocation,
	}
	if want.geo {
		want.spatial = 2
	}
	if axes := want.spatial + len(want.axes); axes > defaults.MaxAxes {
		return space, fmt.Errorf("the region and its columns make %d axes, and a grid has at most %d", axes, defaults.MaxAxes)
	}
	if err := f.options.Columns.CheckNames(want.axes); err != nil {
		return space, err
	}
	metres := cmp.Or(spec.Metres, grid.DefaultCell)
	space.Cells, space.TimeZone = slices.Clone(spec.Extent), spec.TimeZone
	if spec.Area != nil {
		space.Geo, err = grid.NewGeo(*spec.Area, metres)
		if err != nil {
			return space, err
		}
	}
	byCell := spec.Both || f.options.Distinct != protocol.ByID && !f.options.Columns.has(roleZone)
	want.codesSuffice = space.Geo == nil && !spec.Both
	placed := space.Coordinates() == want.spatial || spec.Zones != nil && !byCell
	unzoned := space
	space.Zones, space.Extended = spec.Zones, spec.Extended
	if placed && len(spec.Axes) == 0 {
		return space, space.Validate()
	}
	all, err := f.scanExtent(ctx, want, placer{space: unzoned})
	switch {
	case err != nil || placed:
	case want.geo:
		area, _ := all.bounds.Area()
		space.Geo, err = grid.NewGeo(area, metres)
	default:
		for _, last := range all.last[:want.spatial] {
			space.Cells = append(space.Cells, uint64(last)+1)
		}
	}
	for i := 0; i < len(want.axes) && err == nil; i++ {
		var axis grid.Axis
		axis, err = f.fitAxis(all, i, want.axes[i])
		space.Axes = append(space.Axes, axis)
	}
	if err != nil {
		return space, err
	}
	return space, space.Validate()
}

func (f *Files) fitAxis(all *extentScan, i int, want grid.Axis) (grid.Axis, error) {
	switch {
	case want.Kind.IsPart() && want.Step != "":
		return want, option.Errorf("`Step` does not apply to %s, which has a cell for each %s", want.Column, want.Kind)
	case want.Kind.IsPart():
		return grid.Axis{Column: want.Column, Kind: want.Kind}, nil
	case want.Kind == grid.List:
		axis, note, err := all.lists[i].axis(want.Values)
		if note != "" {
			f.notes = append(f.notes, note)
		}
		return axis, err
	}
	want.Dates = i < len(all.report.Columns) && all.report.Columns[i].Times.OnlyDates()
	return all.values[i].Axis(want)
}

// settleParts returns the axes, with numbers in place of a part of a time where the range is one
// of numbers and the first file has a column of that very name, such as "rent.month".
func (f *Files) settleParts(ctx context.Context, axes []grid.Axis) []grid.Axis {
	axes = slices.Clone(axes)
	for i, axis := range axes {
		numbers := grid.Axis{Kind: grid.Number}
		if _, _, err := numbers.Bounds(nil, axis.Low, axis.High); axis.Kind.IsPart() && axis.Low+axis.High != "" && err == nil &&
			f.files[0].has(ctx, f.options.Table, axis.Column) {
			axes[i].Kind = grid.Number
		}
	}
	return axes
}

// has reports whether the file has a column. One that cannot be read fails later.
func (f *file) has(ctx context.Context, o table.Options, column string) (found bool) {
	if f.Rows != nil {
		for row := range f.Rows {
			_, found = row.Values[column]
			break
		}
		return found
	}
	_ = f.use(ctx, o, func(r *table.Reader) error {
		found = header{r.Info()}.parts([]string{column}) != nil
		return nil
	})
	return found
}

func (f *Files) scanExtent(ctx context.Context, want schema, p placer) (*extentScan, error) {
	each, err := par.Map(ctx, len(f.files), func(i int) (_ *extentScan, err error) {
		s, want := newExtentScan(want), want
		for _, l := range s.lists {
			want.lists = append(want.lists, l)
		}
		s.report, err = f.read(ctx, i, want, p, func(r *Record) error {
			s.add(&want, r)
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

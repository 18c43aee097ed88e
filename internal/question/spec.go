package question

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// OwnSetup returns the setup, with no grid yet, that whoever asks q has chosen for a count in one
// process. What the settings say of a size becomes part of q.
func (q *Question) OwnSetup(plugins settings.Plugins, s settings.Settings, runner protocol.Runner, profile string) (_ Setup, err error) {
	stated := s.Size()
	agree := func(name string, asked, fixed int) error {
		if asked != 0 && fixed != 0 && asked != fixed {
			return option.Errorf("`%s` is %d in the query and %d in the settings", name, asked, fixed)
		}
		return nil
	}
	err = cmp.Or(agree("Boxes", q.Size.Boxes, stated.Boxes), agree("Raster", q.Size.Side, stated.Side),
		agree("Pixel", q.Size.Pixel, stated.Pixel))
	q.Size = q.Size.Or(stated)
	if err := cmp.Or(err, q.Size.Check()); err != nil {
		return Setup{}, err
	}
	if q.Size != stated && !q.Size.Zones {
		s = s.WithSize(q.Size)
	}
	s, err = s.Expand()
	if err != nil {
		return Setup{}, err
	}
	// For a table the number is of pairs, which may be more than a single count can be exact up to.
	if s.ExactUpTo != nil && len(q.kinds) > 0 && *s.ExactUpTo > 0 {
		q.likelyPairs, s.ExactUpTo = *s.ExactUpTo, new(min(*s.ExactUpTo, defaults.MaxExactUpTo))
	}
	s, err = plugins.For(s, runner, profile)
	if err != nil {
		return Setup{}, err
	}
	uses := protocol.UsesOf(runner)
	switch {
	case q.Size.Zones && !uses.Prefix:
		return Setup{}, option.Errorf("`Protocol` %s cannot count `Zones`", runner.Name())
	case q.Size.Zones:
		s, err = plugins.ForZones(s)
		if err != nil {
			return Setup{}, err
		}
	case uses.Sets && (q.Where != nil || q.Has(ByValue) || slices.ContainsFunc(q.Between, func(b region.Between) bool { return b.Kind().IsPart() })):
		s.Predicate = cmp.Or(s.Predicate, settings.Prefix)
	}
	s, err = plugins.Resolve(s)
	if err != nil {
		return Setup{}, err
	}
	setup := Setup{Settings: s.WithSize(size.Size{}), Plugins: plugins, MaxBoxes: size.MaxBoxes, Own: true, Sets: uses.Sets}
	if _, ours := runner.(protocol.PPRC); ours {
		setup.MaxPairs = defaults.MaxPairs
	}
	if q.Where != nil {
		if err := setup.checkSets(q.Where[0].Column); err != nil {
			return Setup{}, err
		}
	}
	_, err = setup.SizeFor(q)
	return setup, err
}

// Spec returns the grid that suits q, where none has been agreed on. stated has the user's
// Extent, Area, Metres and TimeZone, and steps the size of the cells of some columns.
func (q *Question) Spec(stated grid.Spec, steps map[string]string, distinct protocol.Distinct) (spec grid.Spec, err error) {
	spec = stated
	spec.Plain = q.PlainAxes()
	if q.Region == nil {
		spec.Plain = len(spec.Extent)
	}
	// With no region, records need a place only if they are distinct by it, or must lie on a grid.
	spec.Degrees = spec.Plain == 0 && (q.Region != nil || distinct != protocol.ByID || spec.Area != nil || q.Has(ByTile))
	if len(spec.Extent) == 1 {
		spec.Extent = slices.Repeat(spec.Extent, spec.Plain)
	}
	if q.Size.Zones || q.Has(ByZone) {
		spec.Zones, spec.Both = q.zones, !q.Size.Zones || q.Has(ByTile)
	}
	for _, kind := range q.kinds {
		// A listed column has a row for its blanks, so queries must be able to test them.
		spec.Extended = spec.Extended || kind.by == ByValue
		if kind.by == ByTile && spec.Metres == 0 {
			spec.Metres = kind.metres / math.Ceil(kind.metres/grid.DefaultCell)
		}
	}
	switch plain := spec.Plain > 0; {
	case plain && (spec.Area != nil || spec.Metres != 0):
		return spec, option.Hint(option.Errorf("`Area` and `Cell` are for degrees, but `Range` counts grid cells"),
			"use `Extent`, or count with `BBox`, `Circle` or `Polygon`")
	case plain && q.zones != nil:
		return spec, option.Errorf("`Zones` are in degrees, and `Range` counts grid cells")
	case !plain && stated.Extent != nil:
		return spec, option.Hint(option.Errorf("`Extent` is for grid cells, but the region is in degrees"), "use `Area` and `Cell`")
	case stated.Extent != nil && len(spec.Extent) != spec.Plain:
		return spec, option.Errorf("`Extent` has %d axes and `Range` has %d", len(spec.Extent), spec.Plain)
	}
	if spec.Area != nil {
		if err := spec.Area.Validate(); err != nil {
			return spec, option.Of("Area", err)
		}
	}
	if _, err := grid.NewGeo(grid.World(), cmp.Or(spec.Metres, grid.DefaultCell)); err != nil {
		return spec, option.Of("Cell", err)
	}
	spec.Axes, err = q.axes(steps, spec.TimeZone)
	return spec, err
}

// axes returns one for each column that q filters by, or divides its rows by.
func (q *Question) axes(steps map[string]string, zone *grid.TimeZone) ([]grid.Axis, error) {
	var space grid.Space
	for _, b := range q.Between {
		space.Axes = append(space.Axes, grid.Axis{Column: b.Column, Kind: b.Kind(), Low: b.Lo, High: b.Hi, Open: true})
	}
	for _, w := range q.Where {
		axis := grid.Axis{Column: w.Column, Kind: grid.List}
		for _, value := range w.Values {
			axis.Values = append(axis.Values, names.Clean(value))
		}
		if _, part, ok := grid.PartOf(w.Column); ok {
			axis = grid.Axis{Column: w.Column, Kind: part}
		}
		axis.Values = slices.Compact(slices.Sorted(slices.Values(axis.Values)))
		space.Axes = append(space.Axes, axis)
	}
	for _, kind := range q.kinds {
		if space.Find(kind.column) < 0 && (kind.by == ByValue || kind.by == BySlice) {
			space.Axes = append(space.Axes, kind.axis())
		}
	}
	for _, column := range slices.Sorted(maps.Keys(steps)) {
		i, step := space.Find(column), steps[column]
		if i < 0 || space.Axes[i].Kind == grid.List {
			return nil, option.Errorf("`Step` %s=%s needs `Between` %[1]s=LO..HI", column, step)
		}
		if _, err := space.Axes[i].Kind.ParseStep(step); err != nil {
			return nil, option.Errorf("`Step` %s: %w", column, err)
		}
		space.Axes[i].Step = step
	}
	for _, kind := range q.kinds {
		if i := indexOf(q.Between, kind.column); kind.by == BySlice && i >= 0 {
			// A long axis of seconds would cost time, and tell the slices apart no better.
			axis := &space.Axes[i]
			axis.Step = cmp.Or(axis.Step, q.Between[i].CoarsestStep(zone, kind.step))
			// With an open end, the rows reach as far as the values do.
			axis.Open = axis.Low != "" && axis.High != ""
		}
	}
	return space.Axes, nil
}

// axis returns that for a column of rows which has no filter. Each slice is then one step.
func (k rowKind) axis() grid.Axis {
	if _, part, ok := grid.PartOf(k.column); ok && k.by == ByValue {
		return grid.Axis{Column: k.column, Kind: part}
	}
	if k.by == ByValue {
		return grid.Axis{Column: k.column, Kind: grid.List}
	}
	if _, err := grid.Number.ParseStep(k.step); err == nil {
		return grid.Axis{Column: k.column, Kind: grid.Number, Step: k.step}
	}
	return grid.Axis{Column: k.column, Kind: grid.Time, Step: k.step}
}

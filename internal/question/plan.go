package question

import (
	"cmp"
	"errors"
	"math"
	"slices"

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
	// Dimensions is nil for a single count.
	Dimensions []Dimension
	Rows       []Row
	// RowByRow says why a table is not counted in one pass, if that is so.
	RowByRow string
	// Whole stands for all rows: under Bounds, for their covers around the region.
	Whole *region.Cover

	filters filters
	// places has the covers of the region, or of each of its features, before any ranges. wholes has
	// the same within the question's ranges.
	places, wholes [][]*region.Cover
}

// Plan covers the region of q, which has been checked, in a way that the setup allows. A table
// goes row by row until [Plan.ChoosePass].
func (s Setup) Plan(q *Question) (_ *Plan, err error) {
	p := &Plan{Question: q, Setup: s}
	p.Size, err = s.SizeFor(q)
	if err != nil {
		return nil, err
	}
	p.filters, err = q.filtersOn(p.View())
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
	if err := p.coverPlaces(m); err != nil {
		return nil, err
	}
	if r := p.Whole.Raster; r != nil {
		p.Size = size.Size{Side: r.Side, Pixel: int(r.Pixel)}
	}
	if err := s.Allows(p.Size); err != nil {
		return nil, option.Of("Raster", err)
	}
	for _, kind := range q.kinds {
		d, err := p.dimension(kind)
		if err != nil {
			return nil, err
		}
		p.Dimensions = append(p.Dimensions, d)
	}
	return p, p.listRows()
}

// SizeFor returns the size of the queries for q. That of a raster may be left for the shape to choose.
func (s Setup) SizeFor(q *Question) (size.Size, error) {
	z, shape := q.Size.Or(s.Settings.Size()), q.isShape()
	switch {
	case q.Size.Zones:
		return q.Size, nil
	case q.Region == nil && q.Size == size.Size{} && s.Grid.Zones != nil && s.Grid.Extended:
		// Every holder can count by zones, even one whose records have no coordinates.
		return size.Size{Zones: true}, nil
	case q.Region == nil && s.Grid.OnlyZones():
		return z, option.Errorf("this federation cannot count the records outside its zones before 'pprc upgrade': " +
			"choose zones with `In`, or all with `Each` zone")
	case q.Region != nil && !s.Own && s.Grid.Spatial() == 0:
		return z, option.Of("Region", errors.New("this federation has no area and no zones: ask with no region"))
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

// Selections returns the secret part of each query. Row by row, they are those of each row's
// covers in turn.
func (p *Plan) Selections() (all []protocol.Selection) {
	if p.OnePass() {
		return p.WholeSelections()
	}
	sets, spatial := p.sets(), p.View().Spatial()
	for _, r := range p.Rows {
		for _, cover := range p.coversOf(r, math.MaxInt) {
			boxes := cover.Boxes
			for k, d := range p.Dimensions {
				if d.By == ByValue {
					boxes = narrow(boxes, spatial+d.axis, uint32(d.Values[r.Values[k]].digit))
				}
			}
			all = append(all, p.selection(boxes, sets))
		}
	}
	return all
}

// WholeSelections returns those of the question as a whole, or of its first feature.
func (p *Plan) WholeSelections() (all []protocol.Selection) {
	for _, cover := range p.wholes[0] {
		all = append(all, p.selection(cover.Boxes, p.sets()))
	}
	return all
}

// narrow returns boxes that have one cell on an axis.
func narrow(boxes []protocol.Box, axis int, cell uint32) (narrowed []protocol.Box) {
	for _, box := range boxes {
		box = slices.Clone(box)
		box[axis] = protocol.Interval{Lo: cell, Hi: cell}
		narrowed = append(narrowed, box)
	}
	return narrowed
}

// sets returns the cells that pass on each axis that is tested against a set.
func (p *Plan) sets() (sets [][]bool) {
	view := p.View()
	for axis, column := range view.Columns() {
		if passes, narrowed := p.filters.sets[axis-view.Spatial()]; narrowed {
			sets = append(sets, passes)
		} else if p.Setup.isSet(column) {
			sets = append(sets, slices.Repeat([]bool{true}, int(view.Extent()[axis])))
		}
	}
	return sets
}

func (p *Plan) selection(boxes []protocol.Box, sets [][]bool) protocol.Selection {
	s := protocol.Selection{Boxes: boxes, Sets: sets}
	if p.Size.Zones && p.Setup.Sets && len(boxes) > 1 {
		return zonesAsSet(s)
	}
	return s
}

// zonesAsSet turns the boxes, one for each run of chosen zones, into the first set and one box.
func zonesAsSet(s protocol.Selection) protocol.Selection {
	chosen, box := make([]bool, len(s.Sets[0])), slices.Clone(s.Boxes[0])
	for _, run := range s.Boxes {
		for zone := run[0].Lo; zone <= run[0].Hi; zone++ {
			chosen[zone] = true
		}
	}
	box[0] = protocol.Interval{Hi: uint32(len(chosen) - 1)}
	return protocol.Selection{Boxes: []protocol.Box{box}, Sets: slices.Concat([][]bool{chosen}, s.Sets[1:])}
}

// IsEmpty reports whether no record could pass the question, so that nobody need be asked.
func (p *Plan) IsEmpty() bool { return len(p.Whole.Boxes) == 0 || p.emptySet() != "" }

// emptySet names a column on which no value passes, or is "".
func (p *Plan) emptySet() string {
	for i, axis := range p.Setup.Grid.Axes {
		if passes, narrowed := p.filters.sets[i]; narrowed && !slices.Contains(passes, true) {
			return axis.Column
		}
	}
	return ""
}

// Kept returns the filters on columns whose cells have names, by those names.
func (p *Plan) Kept() []Where { return p.filters.kept }

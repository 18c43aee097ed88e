package question

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/protocol"
)

// A Dimension is one kind of row on a grid. A table has a row for each combination of the Values
// of its dimensions.
type Dimension struct {
	By      By
	Heading string
	Values  []Value

	// axis is an index of the grid's Axes, for BySlice and ByValue.
	axis int
	// key is what holders are told in one pass. It is zero if they cannot be told, and secret says why.
	key    size.Key
	secret string
	// window says that the key has only the tiles around the region, and so shows its size.
	window bool
}

// A Value is one zone, feature, slice, listed value or tile.
type Value struct {
	Name string
	// digit is its number under the dimension's key, or -1 if no record can have it.
	digit int
	// region is that of a feature, or of a zone if the queries test zones.
	region region.Region
	// between is that of a slice.
	between region.Between
	// tile has the column and the row of a tile.
	tile [2]int
}

func (p *Plan) dimension(kind rowKind) (d Dimension, err error) {
	d = Dimension{By: kind.by, Heading: kind.column}
	switch kind.by {
	case ByZone:
		p.listZones(&d)
	case ByFeature:
		d.secret = "features are secret"
		for _, f := range p.Question.features {
			d.Values = append(d.Values, Value{Name: f.Name, region: f.Polygon})
		}
	case ByTile:
		err = p.listTiles(&d, kind.metres)
	default:
		d.axis, err = p.Setup.Grid.Axis(kind.column)
		if err == nil && kind.by == BySlice {
			err = p.listSlices(&d, kind)
		} else if err == nil {
			err = p.listValues(&d)
		}
	}
	if err != nil {
		return d, option.Errorf("`Each` %s: %w", kind.text, err)
	}
	return d, nil
}

func (p *Plan) listZones(d *Dimension) {
	q := p.Question
	d.key = size.Key{Column: p.Setup.Grid.Coordinates(), Count: q.zones.Len()}
	for _, zone := range q.chosen {
		d.Values = append(d.Values, Value{Name: q.zones.Name(zone), digit: zone, region: region.Zones{zone}})
	}
	for zone := 0; q.chosen == nil && zone < q.zones.Len(); zone++ {
		d.Values = append(d.Values, Value{Name: q.zones.Name(zone), digit: zone})
	}
}

// listValues has the cells that pass any filter on the axis. A list also has a row for blanks.
func (p *Plan) listValues(d *Dimension) error {
	space := p.Setup.Grid
	axis := space.Axes[d.axis]
	if !axis.Kind.IsSet() {
		return fmt.Errorf("the column has %ss: cut it into steps, as in %s=STEP", axis.Kind, axis.Column)
	}
	names := axis.CellNames()
	if axis.Kind == grid.List {
		names = append(names, "blank")
		for cell := len(axis.Values); cell < len(names); cell++ {
			if slices.ContainsFunc(axis.Values, func(v string) bool { return strings.EqualFold(v, names[cell]) }) {
				names[cell] = "(" + names[cell] + ")"
			}
		}
	}
	d.key = size.Key{Column: space.Spatial() + d.axis, Count: len(names)}
	passes, narrowed := p.filters.sets[d.axis]
	for cell, name := range names {
		if (!narrowed || passes[cell]) && (!axis.Complete || cell != len(axis.Values)) {
			d.Values = append(d.Values, Value{Name: name, digit: cell})
		}
	}
	if d.Values == nil {
		return fmt.Errorf("`Where` leaves no value of %s", axis.Column)
	}
	return nil
}

// listSlices cuts the range of the axis, or the whole axis if it has none.
func (p *Plan) listSlices(d *Dimension, kind rowKind) error {
	space := p.View()
	if space.Axes[d.axis].Kind.IsSet() {
		return fmt.Errorf("only numbers and times are cut into steps: for a row for each value, write %s alone", kind.column)
	}
	whole := region.Between{Column: kind.column}
	if i := indexOf(p.filters.ranges, kind.column); i >= 0 {
		whole = p.filters.ranges[i]
	}
	cuts, err := whole.Slices(space, d.axis, kind.step)
	if err != nil {
		return err
	}
	cells := make([]*protocol.Interval, len(cuts))
	for i, cut := range cuts {
		d.Values = append(d.Values, Value{Name: cut.Name, between: cut.Between})
		ranges, err := region.NewRanges(space, []region.Between{cut.Between}, region.Nearest)
		if err != nil {
			return err
		}
		if !ranges.Empty {
			cells[i] = &ranges.Cells[d.axis]
		}
	}
	// Holders are told of slices that start from a public origin. Whoever has chosen the whole
	// setup may as well start them with the range.
	origins := region.SliceOrigins(space, d.axis, kind.step)
	if p.Setup.Own {
		origins = append(origins, cuts[0].Lo)
	}
	for _, origin := range origins {
		if d.numberSlices(p.Setup.Grid, size.Key{Column: p.Setup.Grid.Spatial() + d.axis, Origin: origin, Step: kind.step}, cells) {
			return nil
		}
	}
	d.secret = fmt.Sprintf("these rows of %s would show holders where its range starts, as they are not whole steps from %s",
		kind.column, strings.Join(origins, " or "))
	return nil
}

// numberSlices gives d the key, if the cells of each slice have one number under it, and no other's.
func (d *Dimension) numberSlices(space grid.Space, key size.Key, cells []*protocol.Interval) bool {
	number, err := sliceNumbers(space, key)
	if err != nil {
		return false
	}
	scale, err := space.Scale(d.axis)
	if err != nil {
		return false
	}
	// The last cell of an axis may start above its high end. It then has no number, and no record
	// unless the axis is open.
	top := uint32(math.MaxUint32)
	if !space.Axes[d.axis].Open {
		top, _ = scale.Cell(scale.High())
	}
	numbers, first, last := make([]int, len(cells)), -1, -1
	for i, in := range cells {
		numbers[i] = -1
		if in == nil {
			continue
		}
		numbers[i] = number(in.Lo)
		if numbers[i] <= last || numbers[i] != number(min(in.Hi, top)) {
			return false
		}
		last = numbers[i]
		if first < 0 {
			first = last
		}
	}
	key.Count = max(last-first+1, len(cells))
	for i, n := range numbers {
		d.Values[i].digit = n % key.Count
		if n < 0 {
			d.Values[i].digit = -1
		}
	}
	d.key = key
	return true
}

// listTiles has the tiles that the region touches, from north to south and from west to east.
func (p *Plan) listTiles(d *Dimension, metres float64) error {
	space := p.Setup.Grid
	if space.Geo == nil {
		return fmt.Errorf("a heat map needs a grid with an area")
	}
	side := int(math.Round(min(metres/space.Geo.Metres, math.MaxInt32)))
	if side < 1 || math.Abs(float64(side)*space.Geo.Metres/metres-1) > 1e-6 {
		return fmt.Errorf("a heat map's cells are whole numbers of the grid's, which are %v m wide", space.Geo.Metres)
	}
	extent := space.Extent()
	across, down := (int(extent[0])+side-1)/side, (int(extent[1])+side-1)/side
	errTooMany := fmt.Errorf("the heat map would have over %d cells: ask for larger ones, or for a smaller region", defaults.MaxRows)
	touched := map[[2]int]bool{}
	for _, box := range p.tiledBoxes() {
		first, last := int(box[0].Lo)/side, int(box[0].Hi)/side
		if box[0].Wrap {
			last += across
		}
		for y := int(box[1].Lo) / side; y <= int(box[1].Hi)/side; y++ {
			for x := first; x <= last; x++ {
				touched[[2]int{x % across, y}] = true
				if len(touched) > defaults.MaxRows {
					return errTooMany
				}
			}
		}
	}
	if len(touched) == 0 {
		return fmt.Errorf("the region is outside the grid's area, %s", space.Geo.Area)
	}
	// Holders learn the number of rows. A window round the region has fewer than the whole grid, but
	// shows the region's size, so it is taken only where rows cost something. A record's zone need not
	// be where its coordinates are, so a choice of zones has no window.
	costly := p.Setup.Own || p.Setup.Settings.Epsilon != nil || len(p.Question.kinds) > 1
	d.window = !p.Size.Zones && (costly || across > defaults.MaxRows/down)
	if d.window {
		across, down = windowOf(touched, across)
	}
	if tooMany := across > defaults.MaxRows/down; tooMany && p.Size.Zones {
		return fmt.Errorf("with zones, a heat map has the cells of the whole grid, which are over %d: ask for larger ones", defaults.MaxRows)
	} else if tooMany {
		return errTooMany
	}
	d.key = size.Key{Count: across * down, Tile: side, Across: across}
	for tile := range touched {
		centre := tileBound(space.Geo, side, tile).Center()
		name := fmt.Sprintf("%.6f,%.6f", centre.Lat(), math.Remainder(centre.Lon(), 360))
		d.Values = append(d.Values, Value{Name: name, digit: tileDigit(d.key, tile[0], tile[1]), tile: tile})
	}
	slices.SortFunc(d.Values, func(a, b Value) int { return slices.Compare([]int{b.tile[1], a.tile[0]}, []int{a.tile[1], b.tile[0]}) })
	return nil
}

// windowOf returns a width and a height modulo which all the tiles differ, on a grid that is so many wide.
func windowOf(tiles map[[2]int]bool, across int) (width, height int) {
	var xs, ys []int
	for tile := range tiles {
		xs, ys = append(xs, tile[0]), append(ys, tile[1])
	}
	slices.Sort(xs)
	width, height = xs[len(xs)-1]-xs[0]+1, slices.Max(ys)-slices.Min(ys)+1
	if width < across {
		return width, height
	}
	// The region is at both ends of the grid, as across the antimeridian. What lies after its widest
	// gap must fit beside what lies before.
	before, after := 0, 0
	for i := 1; i < len(xs); i++ {
		if xs[i]-xs[i-1] > after-before {
			before, after = xs[i-1], xs[i]
		}
	}
	for width = before + 1 + across - after; width < across; width++ {
		if after%width > before && after%width+across-after <= width {
			return width, height
		}
	}
	return across, height
}

// tiledBoxes returns boxes of the grid's coordinates that hold the region.
func (p *Plan) tiledBoxes() (boxes []protocol.Box) {
	if !p.Size.Zones {
		for _, cover := range p.places[0] {
			boxes = append(boxes, cover.Boxes...)
		}
		return boxes
	}
	q, geo := p.Question, p.Setup.Grid.Geo
	areas := []grid.Area{geo.Area}
	if q.In != nil {
		areas = nil
		for _, part := range q.outline(q.Region) {
			b := part.Bound()
			areas = append(areas, grid.Area{West: math.Remainder(b.Left(), 360), South: b.Bottom(), East: math.Remainder(b.Right(), 360), North: b.Top()})
		}
	}
	for _, area := range areas {
		if box, ok := geo.Clip(geo.Grow(area)); ok {
			boxes = append(boxes, box)
		}
	}
	return boxes
}

// tileBound returns the degrees of a tile of so many cells a side. East may run on past 180.
func tileBound(g *grid.Geo, side int, tile [2]int) orb.Bound {
	columns, rows := g.Window()
	columns = grid.Run{First: (columns.First + int64(tile[0]*side)) % (g.Columns + 1), Count: min(int64(side), g.Columns)}
	rows.First += int64(tile[1] * side)
	rows.Count = min(int64(side), g.Rows-rows.First)
	return region.Outline(region.BBox(g.Edges(columns, rows))).Bound()
}

// Shape returns the outline of a zone, a feature or a tile, and nil for any other value.
func (p *Plan) Shape(d Dimension, v Value) orb.MultiPolygon {
	switch d.By {
	case ByZone:
		return p.Question.zones.Shape(v.digit)
	case ByFeature:
		return region.Outline(v.region)
	case ByTile:
		return orb.MultiPolygon{tileBound(p.Setup.Grid.Geo, d.key.Tile, v.tile).ToPolygon()}
	}
	return nil
}

package question

import (
	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/atlas"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// Page returns a map of the plan, with all but the counts and the words.
func (p *Plan) Page() atlas.Page {
	q := p.Question
	page := atlas.Page{Asked: q.outline(q.Region), Counted: p.Whole.Rectangles(), Keys: p.pageKeys()}
	if q.Region == nil && q.Has(ByTile) {
		page.Counted = nil // The tiles show it.
	}
	if cells := p.Setup.Grid.Cells; len(cells) > 0 {
		page.Cells = &[2]uint64{cells[0], cells[min(1, len(cells)-1)]}
	}
	for i := 0; q.zones != nil && i < q.zones.Len(); i++ {
		page.Base = append(page.Base, atlas.Zone{Name: q.zones.Name(i), Shape: q.zones.Shape(i)})
	}
	place, shapes := p.PlaceShapes()
	for _, r := range p.Rows {
		row := atlas.Row{Zone: atlas.Zone{Name: r.Name}, Pending: true}
		if shapes != nil {
			row.Shape = shapes[r.Values[place]]
		}
		page.Rows = append(page.Rows, row)
	}
	return page
}

// PlaceShapes returns the index of the dimension that gives rows their shapes, and the shape of each of its
// values. The shapes are nil if the table has no zones, features or tiles.
func (p *Plan) PlaceShapes() (dimension int, shapes []orb.MultiPolygon) {
	dimension = atlas.PlaceKey(p.pageKeys())
	if dimension >= 0 {
		d := p.Dimensions[dimension]
		for _, v := range d.Values {
			shapes = append(shapes, p.Shape(d, v))
		}
	}
	return dimension, shapes
}

func (p *Plan) pageKeys() (keys []atlas.Key) {
	for _, d := range p.Dimensions {
		key := atlas.Key{Heading: d.Heading, Kind: atlas.Slices}
		switch {
		case d.By == ByZone || d.By == ByFeature:
			key.Kind = atlas.Places
		case d.By == ByTile:
			key.Kind = atlas.Tiles
		case d.By == ByValue && !p.Setup.Grid.Axes[d.axis].Kind.IsPart():
			key.Kind = atlas.Categories
		}
		for _, v := range d.Values {
			key.Values = append(key.Values, v.Name)
		}
		keys = append(keys, key)
	}
	return keys
}

func (q *Question) outline(r region.Region) (shape orb.MultiPolygon) {
	chosen, ok := r.(region.Zones)
	if !ok && r != nil {
		return region.Outline(r)
	}
	for _, zone := range chosen {
		shape = append(shape, q.zones.Shape(zone)...)
	}
	return shape
}

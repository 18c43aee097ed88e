// Package region turns the region that a user asks about into the boxes of
// cells that the protocol counts, and reports what those boxes hold.
//
// A region is the user's secret: errors and reports quote it, and are for that
// user alone.
package region

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// A Region is a Range, a BBox, a Circle or a *Polygon.
type Region interface {
	// DefaultBoxes is the number of boxes to allow when the user states none.
	DefaultBoxes() int
	// Validate reports what is wrong with the region on any grid.
	Validate() error
	// cover returns at most limit boxes on the spatial axes.
	cover(space grid.Space, limit int) (*Cover, error)
}

// A Cover is what will be counted for a region.
type Cover struct {
	// Boxes are disjoint, inside the grid, and have every axis of the Space.
	// There are none if the region misses the grid.
	Boxes []protocol.Box
	Report
	// areas are the geographic boxes before they are clipped to the grid.
	areas []grid.Area
}

// A Report describes a Cover to the user. It is made to be embedded in JSON.
type Report struct {
	// BBox is W,S,E,N of a BBox grown to whole cells. A record on the grid is
	// in the cover just if it is within these bounds, which are inclusive.
	BBox *[4]float64 `json:"bbox,omitempty"`
	// AreaError is set for a Circle or Polygon. It is the area that is in only
	// one of the shape and its boxes, over the area of the shape.
	AreaError *float64 `json:"area_error,omitempty"`
	// Between has an entry for each Between that meets its axis.
	Between []Counted `json:"between,omitempty"`
	// Clipped says that part of the region, or all, is outside the grid.
	Clipped bool `json:"-"`
}

// New covers the records that are in the region and within every Between, with
// at most limit boxes. A nil region takes the spatial axes whole, and so is any
// other axis that has no Between.
func New(space grid.Space, region Region, between []Between, limit int) (*Cover, error) {
	if err := space.Validate(); err != nil {
		return nil, err
	}
	if limit < 1 || limit > protocol.MaxBoxes {
		return nil, fmt.Errorf("a query has 1 to %d boxes, not %d", protocol.MaxBoxes, limit)
	}
	if region == nil {
		region = everywhere(space)
	}
	if err := region.Validate(); err != nil {
		return nil, err
	}
	c, err := region.cover(space, limit)
	if err != nil {
		return nil, err
	}
	if err := c.restrict(space, between); err != nil {
		return nil, err
	}
	return c, nil
}

func everywhere(space grid.Space) Region {
	if space.Geo != nil {
		return BBox(space.Geo.Area)
	}
	return Range(whole(space.Cells))
}

func whole(extent []uint64) protocol.Box {
	box := make(protocol.Box, len(extent))
	for i, cells := range extent {
		box[i].Hi = uint32(cells - 1)
	}
	return box
}

var errNotGeographic = option.Errorf(
	"a region in degrees needs latitudes and longitudes, and this grid has plain cells: use `Range`")

// add takes in a box of the lattice.
func (c *Cover) add(g *grid.Geo, columns, rows grid.Run) {
	c.areas = append(c.areas, g.Edges(columns, rows))
	box, ok := g.Clip(columns, rows)
	if !ok {
		c.Clipped = true
		return
	}
	c.Boxes = append(c.Boxes, box)
	window, _ := g.Window()
	width := int64(box[0].Hi) - int64(box[0].Lo) + 1
	if box[0].Wrap {
		width += window.Count
	}
	c.Clipped = c.Clipped || width < columns.Count || int64(box[1].Hi-box[1].Lo)+1 < rows.Count
}

// A BBox is a box in degrees. It grows to whole cells.
type BBox grid.Area

// ParseBBox reads W,S,E,N. West above east crosses the antimeridian.
func ParseBBox(text string) (BBox, error) {
	area, err := grid.ParseArea(text)
	return BBox(area), err
}

// Validate refuses degrees out of range and reversed latitudes.
func (b BBox) Validate() error { return grid.Area(b).Validate() }

// DefaultBoxes is 1.
func (BBox) DefaultBoxes() int { return 1 }

func (b BBox) cover(space grid.Space, _ int) (*Cover, error) {
	if space.Geo == nil {
		return nil, errNotGeographic
	}
	var c Cover
	columns, rows := space.Geo.Grow(grid.Area(b))
	c.add(space.Geo, columns, rows)
	a := c.areas[0]
	if b.West == 180 && b.East == 180 { // keep the user's name for the antimeridian
		a.West, a.East = 180, 180
	}
	c.BBox = &[4]float64{a.West, a.South, a.East, a.North}
	return &c, nil
}

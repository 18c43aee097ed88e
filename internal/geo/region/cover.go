// Package region turns the region that a user asks about into the boxes of
// cells that the protocol counts, and reports what those boxes hold.
//
// A region is the user's secret: errors and reports quote it, and are for that
// user alone.
package region

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// A Region is a Range, a BBox, a Circle, a *Polygon or Zones.
type Region interface {
	// IsShape reports whether boxes can only approximate the region.
	IsShape() bool
	// Validate reports what is wrong with the region on any grid.
	Validate() error
	// cover returns boxes on the spatial axes.
	cover(space grid.Space, m Method) (*Cover, error)
}

// A Method says how to cover a region.
type Method struct {
	// Size has the most boxes. With none, a shape is a raster, and chooses the side and the
	// pixel that are left open.
	size.Size
	Fit Fit
}

// A Fit says which way a cover may differ from its region. All get the same raster.
type Fit int

const (
	// Nearest has the least area error on a shape. A BBox and a Between grow.
	Nearest Fit = iota
	// Inside holds no record that is outside the region. It may be empty.
	Inside
	// Around holds every record of the region.
	Around
)

// A Cover is what will be counted for a region.
type Cover struct {
	// Boxes are disjoint, inside the grid, and have every axis of the Space.
	// There are none if the region misses the grid.
	Boxes []protocol.Box
	// Raster is the one whose pixels the Boxes are, or nil.
	Raster *protocol.Raster
	Report
	// areas are the geographic boxes before they are clipped to the grid.
	areas      []grid.Area
	geographic bool
}

// A Report describes a Cover to the user. It is made to be embedded in JSON.
type Report struct {
	// BBox is W,S,E,N of a BBox grown to whole cells. A record on the grid is
	// in the cover just if it is within these bounds, which are inclusive.
	BBox *[4]float64 `json:"bbox,omitempty"`
	// Growth is the area that a BBox gained, over its own, up to MaxGrowth.
	Growth float64 `json:"bbox_growth,omitempty"`
	// AreaError is set for a Circle or Polygon. It is the area that is in only
	// one of the shape and its boxes, over the area of the shape. Only what is on the
	// grid counts, except for Nearest with a limit on boxes.
	AreaError *float64 `json:"area_error,omitempty"`
	// Dropped is the number of separate parts of a shape that are on the grid and
	// have nothing counted for them.
	Dropped int `json:"dropped_parts,omitempty"`
	// Between has an entry for each Between that meets its axis.
	Between []Counted `json:"between,omitempty"`
	// Clipped says that part of the region, or all, is outside the grid.
	Clipped bool `json:"-"`
}

// New covers, on a valid space, the records that are in the region and within every Between. A nil
// region takes the spatial axes whole, and so is any other axis that has no Between.
// A shape that does not fit a raster of the stated Pixel is protocol.ErrTooWide.
func New(space grid.Space, region Region, between []Between, m Method) (*Cover, error) {
	fit := m.Fit
	unbounded := region == nil
	if unbounded {
		region, m.Fit = everywhere(space), Around
	}
	if err := m.Check(); err != nil {
		return nil, err
	}
	if m.Boxes == 0 && !m.Zones && !region.IsShape() {
		return nil, fmt.Errorf("a query has 1 to %d boxes, not 0", size.MaxBoxes)
	}
	if err := region.Validate(); err != nil {
		return nil, err
	}
	c, err := region.cover(space, m)
	if err != nil {
		return nil, err
	}
	c.geographic = space.Geo != nil
	if unbounded {
		c.Report = Report{}
	}
	ranges, err := NewRanges(space, between, fit)
	if err != nil {
		return nil, err
	}
	return c.With(ranges), nil
}

// Join returns one cover that stands for several of one Method, to describe them
// together. Its boxes may overlap, and its AreaError is the largest.
func Join(covers []*Cover) *Cover {
	all := *covers[0]
	all.Boxes, all.areas, all.Dropped = nil, nil, 0
	for _, c := range covers {
		all.Boxes, all.areas = append(all.Boxes, c.Boxes...), append(all.areas, c.areas...)
		all.Dropped, all.Clipped = all.Dropped+c.Dropped, all.Clipped || c.Clipped
		if c.AreaError != nil && *c.AreaError > *all.AreaError {
			all.AreaError = c.AreaError
		}
	}
	return &all
}

func everywhere(space grid.Space) Region {
	if space.Geo != nil {
		return BBox(space.Geo.Area)
	}
	return everyCell{}
}

// everyCell is the whole of spatial axes that are not degrees.
type everyCell struct{}

func (everyCell) IsShape() bool   { return false }
func (everyCell) Validate() error { return nil }

func (everyCell) cover(space grid.Space, _ Method) (*Cover, error) {
	return &Cover{Boxes: []protocol.Box{whole(space.Extent()[:space.Spatial()])}}, nil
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

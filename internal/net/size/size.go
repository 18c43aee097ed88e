// Package size is what every party learns of a query's region: how many boxes it
// has, or the side and the pixel of its raster, or that it is a choice of zones.
package size

import (
	"fmt"
	"math/bits"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A Size has Boxes, or Side and Pixel, or Zones. Each has a protocol and keys of its own.
type Size struct {
	Boxes int    `json:"boxes"`
	Side  int    `json:"side,omitempty"`
	Pixel uint32 `json:"pixel,omitempty"`
	Zones bool   `json:"zones,omitempty"`
}

// Of returns the size of the query for a cover that was made by m.
func Of(cover *region.Cover, m region.Method) Size {
	if r := cover.Raster; r != nil {
		return Size{Side: r.Side, Pixel: r.Pixel}
	}
	if cover.Zoned {
		return Size{Zones: true}
	}
	return Size{Boxes: m.Boxes}
}

// IsRaster reports whether z has any part of a raster.
func (z Size) IsRaster() bool { return z.Side != 0 || z.Pixel != 0 }

func (z Size) String() string {
	if z.Zones {
		return "a choice of zones"
	}
	if z.IsRaster() {
		return fmt.Sprintf("a raster of side %d and pixel %d", z.Side, z.Pixel)
	}
	return fmt.Sprintf("%d boxes", z.Boxes)
}

// In returns s with z in place of what it says of a size.
func (z Size) In(s settings.Settings) settings.Settings {
	s.Boxes, s.Raster, s.Pixel = &z.Boxes, nil, nil
	if z.IsRaster() {
		s.Raster, s.Pixel = &z.Side, new(int(z.Pixel))
	}
	return s
}

// Config returns the arguments of [protocol.New] for queries of this size.
func (z Size) Config(p settings.Plugins, s settings.Settings, space grid.Space) (he.Backend, protocol.Config, error) {
	if z.Zones {
		return zonesConfig(p, s, space.Zoned())
	}
	backend, c, err := p.Config(z.In(s), space.Extent())
	switch {
	case err != nil:
	case z.IsRaster():
		c.Raster = new(region.NewRaster(space, z.Side, z.Pixel))
	case protocol.HasOwnLabels(c.Predicate) && z.Boxes > 1:
		c.SharedAxes = len(space.Axes)
	}
	return backend, c, err
}

// zonesConfig has the choice drawn as one row of pixels, one for each zone. Records that
// are distinct by their cells have those in their ids, as the cells are no axes here.
func zonesConfig(p settings.Plugins, s settings.Settings, zoned grid.Space) (he.Backend, protocol.Config, error) {
	backend, c, err := Size{Boxes: 1}.Config(p, s, zoned)
	side := max(1<<bits.Len64(zoned.Cells[0]-1), settings.MinRaster)
	c.Raster, c.Distinct = &protocol.Raster{Axes: 1, Side: side, Pixel: 1}, protocol.ByID
	return backend, c, err
}

// Data is a holder's records for queries of every size, as records.Holding describes them.
type Data struct{ Grid, Zoned *protocol.Dataset }

// For returns the records that queries of a size test, or nil.
func (d Data) For(z Size) *protocol.Dataset {
	if z.Zones {
		return d.Zoned
	}
	return d.Grid
}

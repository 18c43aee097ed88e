// Package size is what every party learns of a query's region: how many boxes it
// has, or the side and the pixel of its raster.
package size

import (
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A Size has Boxes, or else Side and Pixel. Each has a protocol and keys of its own.
type Size struct {
	Boxes int    `json:"boxes"`
	Side  int    `json:"side,omitempty"`
	Pixel uint32 `json:"pixel,omitempty"`
}

// Of returns the size of the query for a cover that was made by m.
func Of(cover *region.Cover, m region.Method) Size {
	if r := cover.Raster; r != nil {
		return Size{Side: r.Side, Pixel: r.Pixel}
	}
	return Size{Boxes: m.Boxes}
}

// IsRaster reports whether z has any part of a raster.
func (z Size) IsRaster() bool { return z.Side != 0 || z.Pixel != 0 }

func (z Size) String() string {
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
	backend, c, err := p.Config(z.In(s), space.Extent())
	switch _, prefix := c.Predicate.(protocol.Prefix); {
	case err != nil:
	case z.IsRaster():
		c.Raster = new(region.NewRaster(space, z.Side, z.Pixel))
	case prefix && z.Boxes > 1:
		c.SharedAxes = len(space.Axes)
	}
	return backend, c, err
}

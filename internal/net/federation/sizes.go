package federation

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/net/size"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// openSides are the sides that a raster may have where the file does not fix one.
var openSides = []int{128, 256, 512}

// Protocol returns the protocol for queries of a size, if they are allowed.
func (f *File) Protocol(z size.Size) (*protocol.Protocol, error) {
	if err := f.Allows(z); err != nil {
		return nil, err
	}
	backend, config, err := z.Config(f.Plugins, f.Settings, f.Grid)
	if err != nil {
		return nil, err
	}
	return protocol.New(backend, config)
}

// Allows refuses a size that the file rules out. z may come from another party.
func (f *File) Allows(z size.Size) error {
	switch s := f.Settings; {
	case z.Zones && (f.Grid.Zones == nil || z != size.Size{Zones: true}):
		return errors.New("a choice of zones, where this federation has none, or the query has boxes too")
	case z.Zones:
		return nil
	case f.Grid.OnlyZones():
		return fmt.Errorf("%s, where this federation has only zones", z)
	case s.Boxes != nil && z != size.Size{Boxes: *s.Boxes}:
		return fmt.Errorf("%s, where every query of this federation has %d", z, *s.Boxes)
	case !z.IsRaster() && (z.Boxes < 1 || z.Boxes > f.Policy.MaxBoxes):
		return fmt.Errorf("%s, where this federation allows 1 to %d", z, f.Policy.MaxBoxes)
	case !z.IsRaster():
		return nil
	case z.Boxes != 0:
		return errors.New("a query has a raster or boxes, not both")
	case !f.hasRasters():
		return fmt.Errorf("%s, where this federation has only boxes", z)
	case !slices.Contains(f.sides(), z.Side):
		return fmt.Errorf("%s, where this federation allows only the sides %v", z, f.sides())
	case s.Pixel != nil && int64(z.Pixel) != int64(*s.Pixel):
		return fmt.Errorf("%s, where every raster of this federation has pixel %d", z, *s.Pixel)
	}
	_, err := f.Plugins.Resolve(z.In(f.Settings))
	return err
}

func (f *File) hasRasters() bool {
	return f.Grid.Geo != nil && f.Settings.Boxes == nil && f.Plugins.Rasters(f.Settings)
}

func (f *File) sides() []int {
	if f.Settings.Raster != nil {
		return []int{*f.Settings.Raster}
	}
	return openSides
}

// Sizes returns the allowed sizes: zones, boxes from the fewest up, and then rasters.
// It leaves out the pixels beyond the first at which a raster holds the whole grid, as
// those cost the same.
func (f *File) Sizes() (all []size.Size) {
	if f.Grid.Zones != nil {
		all = append(all, size.Size{Zones: true})
	}
	if f.Grid.OnlyZones() {
		return all
	}
	if f.Settings.Boxes != nil {
		return append(all, size.Size{Boxes: *f.Settings.Boxes})
	}
	for boxes := 1; boxes <= f.Policy.MaxBoxes; boxes++ {
		all = append(all, size.Size{Boxes: boxes})
	}
	if !f.hasRasters() {
		return all
	}
	for _, side := range f.sides() {
		if f.Settings.Pixel != nil {
			all = append(all, size.Size{Side: side, Pixel: uint32(*f.Settings.Pixel)})
			continue
		}
		for pixel, whole := uint32(1), false; !whole && pixel <= settings.MaxPixel; pixel *= 2 {
			all = append(all, size.Size{Side: side, Pixel: pixel})
			r, extent := region.NewRaster(f.Grid, side, pixel), f.Grid.Extent()
			whole = min(r.Reach(0, extent[0]), r.Reach(1, extent[1])) == protocol.MaxExtent
		}
	}
	return all
}

// CheckData refuses records that some allowed query could not take. Its errors do
// not say how many there are.
func (f *File) CheckData(data size.Data) error {
	for _, z := range slices.Backward(f.Sizes()) {
		// A size that cannot run takes no records, and refuses none.
		if p, err := f.Protocol(z); err == nil && data.For(z) != nil {
			if err := p.CheckData(data.For(z)); err != nil {
				return fmt.Errorf("the federation allows %s: %w", z, err)
			}
		}
	}
	return nil
}

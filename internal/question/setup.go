package question

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A Setup is what all parties have agreed on before any question.
type Setup struct {
	Grid grid.Space
	// Settings are resolved, except that they fix only as much of a size as was agreed.
	Settings settings.Settings
	Plugins  settings.Plugins
	// MaxBoxes is the most boxes in a query.
	MaxBoxes int
	// Own says that whoever asks has chosen the setup, and could choose another.
	Own bool
}

// Allows refuses a size that the setup rules out. z may come from another party.
func (s Setup) Allows(z size.Size) error {
	switch fixed, err := s.Settings.Size(), z.Check(); {
	case err != nil:
		return err
	case z.Zones && s.Grid.Zones == nil:
		return errors.New("a choice of zones, where this federation has none")
	case z.Zones:
		return nil
	case s.Grid.OnlyZones():
		return fmt.Errorf("%s, where this federation has only zones", z)
	case fixed.Boxes != 0 && z != fixed:
		return fmt.Errorf("%s, where every query of this federation has %d", z, fixed.Boxes)
	case !z.IsRaster() && (z.Boxes < 1 || z.Boxes > s.MaxBoxes):
		return fmt.Errorf("%s, where this federation allows 1 to %d", z, s.MaxBoxes)
	case !z.IsRaster():
		return nil
	case !s.hasRasters():
		return fmt.Errorf("%s, where this federation has only boxes", z)
	case !s.Own && !slices.Contains(s.sides(), z.Side):
		return fmt.Errorf("%s, where this federation allows only the sides %v", z, s.sides())
	case z.Pixel == 0:
		return errors.New("the pixel of a raster is a power of two, not 0")
	case fixed.Pixel != 0 && z.Pixel != fixed.Pixel:
		return fmt.Errorf("%s, where every raster of this federation has pixel %d", z, fixed.Pixel)
	}
	return nil
}

func (s Setup) hasRasters() bool {
	return s.Grid.Geo != nil && s.Settings.Size().Boxes == 0 && s.Plugins.Rasters(s.Settings)
}

func (s Setup) sides() []int {
	if side := s.Settings.Size().Side; side != 0 {
		return []int{side}
	}
	return region.OpenSides
}

// Sizes returns the allowed sizes: zones, boxes from the fewest up, and then rasters.
// It leaves out the pixels beyond the first at which a raster holds the whole grid, as
// those cost the same.
func (s Setup) Sizes() (all []size.Size) {
	fixed := s.Settings.Size()
	if s.Grid.Zones != nil {
		all = append(all, size.Size{Zones: true})
	}
	for boxes := 1; boxes <= s.MaxBoxes; boxes++ {
		if z := (size.Size{Boxes: boxes}); s.Allows(z) == nil {
			all = append(all, z)
		}
	}
	if !s.hasRasters() {
		return all
	}
	for _, side := range s.sides() {
		for pixel, last := max(fixed.Pixel, 1), false; !last && pixel <= size.MaxPixel; pixel *= 2 {
			all = append(all, size.Size{Side: side, Pixel: pixel})
			r, extent := region.NewRaster(s.Grid, side, pixel), s.Grid.Extent()
			last = fixed.Pixel != 0 || min(r.Reach(0, extent[0]), r.Reach(1, extent[1])) == protocol.MaxExtent
		}
	}
	return all
}

// Protocol returns the protocol for queries of a size, if they are allowed.
func (s Setup) Protocol(z size.Size) (*protocol.Protocol, error) {
	backend, config, err := s.Config(z)
	if err != nil {
		return nil, err
	}
	return protocol.New(backend, config)
}

// Config returns the arguments of [protocol.New] for queries of a size, if they are allowed.
func (s Setup) Config(z size.Size) (he.Backend, protocol.Config, error) {
	if err := s.Allows(z); err != nil {
		return nil, protocol.Config{}, err
	}
	view := s.Grid.View(z.Zones)
	backend, c, err := s.Plugins.Config(s.Settings.WithSize(size.Size{Boxes: z.Boxes, Side: z.Side, Pixel: z.Pixel}), view.Extent())
	switch {
	case err != nil:
	case z.Zones:
		// The choice is drawn as one row of pixels, one for each zone. The axes say nothing of
		// the place by which records may be distinct, so their identities are taken as they are.
		side := max(1<<bits.Len64(c.Extent[0]-1), size.MinSide)
		c.Raster, c.Distinct = &protocol.Raster{Axes: 1, Side: side, Pixel: 1}, protocol.ByID
	case z.IsRaster():
		c.Raster = new(region.NewRaster(view, z.Side, z.Pixel))
	case protocol.HasOwnLabels(c.Predicate) && z.Boxes > 1:
		c.SharedAxes = len(view.Axes)
	}
	return backend, c, err
}

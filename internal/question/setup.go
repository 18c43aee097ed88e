package question

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/option"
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
	// MaxPairs is the largest size of a table's sketch, dummies included. With 0, tables go row by row.
	MaxPairs int
	// Holders is their number.
	Holders int
	// Sets says that queries can test secret sets. If they cannot, a choice of zones is drawn as a raster.
	Sets bool
	// Own says that whoever asks has chosen the setup, and could choose another.
	Own bool
}

// Allows refuses a size that the setup rules out. z may come from another party.
func (s Setup) Allows(z size.Size) error {
	if z.Table != (size.Table{}) {
		return cmp.Or(s.Allows(z.Region()), s.checkTable(z.Table))
	}
	switch fixed, err := s.Settings.Size(), z.Check(); {
	case err != nil:
		return err
	case z.Zones && s.Grid.Zones == nil:
		return errors.New("a choice of zones, where this federation has none")
	case z.Zones:
		return nil
	case s.Grid.OnlyZones():
		return fmt.Errorf("%s, where this federation has only zones", z)
	case s.Grid.Coordinates() == 0 && !s.Own && z != size.Size{Boxes: 1}:
		return fmt.Errorf("%s, where this federation has no area", z)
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
	if err != nil {
		return nil, c, err
	}
	for axis, column := range view.Columns() {
		if s.isSet(column) {
			c.Sets, err = append(c.Sets, axis), cmp.Or(err, s.checkSets(column.Name))
		}
	}
	if z.Zones {
		// The axes say nothing of the place by which records may be distinct, so their identities
		// are taken as they are.
		c.Distinct = protocol.ByID
	}
	switch {
	case z.Zones && !s.Sets:
		side := max(1<<bits.Len64(c.Extent[0]-1), size.MinSide)
		c.Raster = &protocol.Raster{Axes: 1, Side: side, Pixel: 1}
	case z.IsRaster():
		c.Raster = new(region.NewRaster(view, z.Side, z.Pixel))
	case protocol.HasOwnLabels(c.Predicate) && z.Boxes > 1:
		c.SharedAxes = len(view.Axes)
	}
	if z.Table != (size.Table{}) {
		err = cmp.Or(err, s.configureTable(&c, z.Table))
	}
	return backend, c, err
}

func (s Setup) isSet(c grid.Column) bool { return c.Kind.IsSet() && (s.Sets || c.Kind != grid.Zone) }

// checkSets refuses a setup in which a column cannot be tested against a secret set.
func (s Setup) checkSets(column string) error {
	switch {
	case !s.Sets:
		return option.Errorf("this `Protocol` cannot filter by %s, which needs a secret set of values", column)
	case !s.Plugins.IsPrefix(s.Settings.Predicate):
		return option.Errorf("%s needs a secret set of values, which `Predicate` %s can test and %s cannot",
			column, settings.Prefix, s.Settings.Predicate)
	}
	return nil
}

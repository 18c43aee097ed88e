package settings

import (
	"cmp"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/protocol"
)

// Size returns what s fixes of the size of a query.
func (s Settings) Size() size.Size {
	orZero := func(number *int) int { return *cmp.Or(number, new(0)) }
	return size.Size{Boxes: orZero(s.Boxes), Side: orZero(s.Raster), Pixel: orZero(s.Pixel)}
}

// WithSize returns s with z in place of what it says of a size.
func (s Settings) WithSize(z size.Size) Settings {
	orNil := func(number int) *int {
		if number == 0 {
			return nil
		}
		return &number
	}
	s.Boxes, s.Raster, s.Pixel = orNil(z.Boxes), orNil(z.Side), orNil(z.Pixel)
	if z.IsRaster() || z.Zones {
		s.Boxes = &z.Boxes
	}
	return s
}

// Rasters reports whether queries can be rasters under the resolved settings s.
func (p Plugins) Rasters(s Settings) bool {
	backend, err := p.Backend().Find(s.Backend)
	return err == nil && backend.Traits().Packed && p.IsPrefix(s.Predicate)
}

// IsPrefix reports whether a predicate is Prefix, or a plug-in that labels records as it does.
func (p Plugins) IsPrefix(name string) bool {
	predicate, err := p.Predicate().Find(name)
	return err == nil && protocol.HasOwnLabels(predicate)
}

// resolveSize gives a query one box, unless it is a raster, which has none.
func (r *resolved) resolveSize() error {
	z := r.Size()
	switch err := cmp.Or(z.Check(), positive(r.Raster, "Raster"), positive(r.Pixel, "Pixel")); {
	case err != nil:
		return err
	case !z.IsRaster():
		return fill(&r.Boxes, "Boxes", 1, scope{})
	case !r.backend.Traits().Packed:
		return option.Errorf("`%s` does not apply to the %s backend, which takes shapes as boxes", z.RasterOption(), r.Backend)
	case !protocol.HasOwnLabels(r.config.Predicate):
		return option.Errorf("`%s` does not apply to the %s predicate, only to %s", z.RasterOption(), r.Predicate, Prefix)
	}
	r.Boxes = new(0)
	return nil
}

// ForZones returns s with a predicate that can count zones.
func (p Plugins) ForZones(s Settings) (Settings, error) {
	s.Predicate = cmp.Or(s.Predicate, Prefix)
	if !p.IsPrefix(s.Predicate) {
		return s, option.Errorf("`Zones` are counted by `Predicate` %s, not by %s", Prefix, s.Predicate)
	}
	return s, nil
}

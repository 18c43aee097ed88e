package settings

import (
	"cmp"
	"math/bits"

	"github.com/pprc-go/pprc/internal/base/option"
)

// Limits of Raster and Pixel.
const (
	MinRaster = 8
	MaxRaster = 512
	MaxPixel  = 1 << 30
)

// Rasters reports whether queries can be rasters under the resolved settings s.
func (p Plugins) Rasters(s Settings) bool {
	backend, err := p.Backend().Find(s.Backend)
	return err == nil && backend.Traits().Packed && s.Predicate == Prefix
}

// resolveSize gives a query one box, unless it is a raster, which has none.
func (r *resolved) resolveSize() error {
	name := "Raster"
	switch {
	case r.Raster == nil && r.Pixel == nil:
		return fill(&r.Boxes, "Boxes", 1, scope{})
	case r.Raster == nil:
		name = "Pixel"
	}
	switch {
	case r.Boxes != nil && *r.Boxes != 0:
		return option.Errorf("`%s` does not go with `Boxes`: a query is a raster or boxes", name)
	case !r.backend.Traits().Packed:
		return option.Errorf("`%s` does not apply to the %s backend, which takes shapes as boxes", name, r.Backend)
	case r.Predicate != Prefix:
		return option.Errorf("`%s` does not apply to the %s predicate, only to %s", name, r.Predicate, Prefix)
	}
	r.Boxes = new(0)
	if err := powerOfTwo(r.Raster, "Raster", MinRaster, MaxRaster); err != nil {
		return err
	}
	return powerOfTwo(r.Pixel, "Pixel", 1, MaxPixel)
}

func powerOfTwo(value *int, name string, least, most int) error {
	if value != nil && (*value < least || *value > most || bits.OnesCount(uint(*value)) != 1) {
		return option.Errorf("`%s` must be a power of two from %d to %d, not %d", name, least, most, *value)
	}
	return nil
}

// ForZones returns s with the only predicate that can count zones.
func (s Settings) ForZones() (Settings, error) {
	if s.Predicate = cmp.Or(s.Predicate, Prefix); s.Predicate != Prefix {
		return s, option.Errorf("`Zones` are counted by `Predicate` %s, not by %s", Prefix, s.Predicate)
	}
	return s, nil
}

// Package size is what every party learns of a query: how many boxes its region has, or the side
// and the pixel of its raster, or that it is a choice of zones, and the kinds of rows of a table.
package size

import (
	"cmp"
	"fmt"
	"math/bits"

	"github.com/pprc-go/pprc/internal/base/option"
)

// Limits of a Size.
const (
	MaxBoxes = 256
	MinSide  = 8
	MaxSide  = 512
	MaxPixel = 1 << 30
)

// A Size has Boxes, or Side and Pixel, or Zones. Each has a protocol and keys of its own.
// Until a query is planned, a number that is zero is still to be chosen.
type Size struct {
	Boxes int  `json:"boxes"`
	Side  int  `json:"side,omitempty"`
	Pixel int  `json:"pixel,omitempty"`
	Zones bool `json:"zones,omitempty"`
	// Table is set if the query counts many rows.
	Table Table `json:"table,omitzero"`
}

// Region returns z without its Table.
func (z Size) Region() Size {
	z.Table = Table{}
	return z
}

// IsRaster reports whether z has any part of a raster.
func (z Size) IsRaster() bool { return z.Side != 0 || z.Pixel != 0 }

// Check refuses a size that mixes the kinds, or has a number that no query can have.
func (z Size) Check() error {
	switch {
	case z.Zones && (z.Boxes != 0 || z.IsRaster()):
		return option.Errorf("`Boxes`, `Raster` and `Pixel` do not apply to zones, which are counted as they are")
	case z.Boxes != 0 && z.IsRaster():
		return option.Errorf("`%s` does not go with `Boxes`: a query is a raster or boxes, not both", z.RasterOption())
	case z.Boxes < 0 || z.Boxes > MaxBoxes:
		return option.Errorf("`Boxes` must be from 1 to %d, not %d", MaxBoxes, z.Boxes)
	}
	return cmp.Or(powerOfTwo(z.Side, "Raster", MinSide, MaxSide), powerOfTwo(z.Pixel, "Pixel", 1, MaxPixel))
}

func powerOfTwo(value int, name string, least, most int) error {
	if value != 0 && (value < least || value > most || bits.OnesCount(uint(value)) != 1) {
		return option.Errorf("`%s` must be a power of two from %d to %d, not %d", name, least, most, value)
	}
	return nil
}

// RasterOption names the option that has made z a raster.
func (z Size) RasterOption() string {
	if z.Side == 0 {
		return "Pixel"
	}
	return "Raster"
}

// Or returns z with the numbers of other in place of those that it leaves open.
func (z Size) Or(other Size) Size {
	z.Boxes, z.Side, z.Pixel = cmp.Or(z.Boxes, other.Boxes), cmp.Or(z.Side, other.Side), cmp.Or(z.Pixel, other.Pixel)
	return z
}

func (z Size) String() string {
	if z.Zones {
		return "a choice of zones"
	}
	if z.IsRaster() {
		return fmt.Sprintf("a raster of side %d and pixel %d", z.Side, z.Pixel)
	}
	return fmt.Sprintf("%d boxes", z.Boxes)
}

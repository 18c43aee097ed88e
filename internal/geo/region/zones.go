package region

import (
	"errors"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// Zones are some cells of the first axis of a grid that has only zones, in rising order.
type Zones []int

// IsShape is false.
func (Zones) IsShape() bool { return false }

// Validate refuses an empty choice.
func (z Zones) Validate() error {
	if len(z) == 0 {
		return errors.New("no zone is chosen")
	}
	return nil
}

func (z Zones) cover(grid.Space, Method) (*Cover, error) { return z.Cover(), nil } //nolint:unparam // It implements Region.

// Cover has a box for each run of neighbours, however many that makes, and no further axes.
func (z Zones) Cover() *Cover {
	c := new(Cover)
	for i, zone := range z {
		if i > 0 && z[i-1] == zone-1 {
			c.Boxes[len(c.Boxes)-1][0].Hi++
		} else {
			c.Boxes = append(c.Boxes, protocol.Box{{Lo: uint32(zone), Hi: uint32(zone)}})
		}
	}
	return c
}

// NewZones returns the given zones in order, each once.
func NewZones(zones []int) Zones { return slices.Compact(slices.Sorted(slices.Values(zones))) }

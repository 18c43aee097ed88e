package region

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// A Range is a box of cell numbers on the plain axes of a grid.
type Range protocol.Box

// ParseRange reads LO:HI for each of one to four axes, with commas between.
func ParseRange(text string) (Range, error) {
	parts := strings.Split(text, ",")
	if len(parts) > protocol.MaxAxes {
		return nil, fmt.Errorf("expected LO:HI for 1 to %d axes, such as 587:686,857:956", protocol.MaxAxes)
	}
	var r Range
	for _, part := range parts {
		first, last, _ := strings.Cut(part, ":")
		lo, errLo := strconv.ParseUint(strings.TrimSpace(first), 10, 32)
		hi, errHi := strconv.ParseUint(strings.TrimSpace(last), 10, 32)
		if errLo != nil || errHi != nil {
			return nil, fmt.Errorf("%q is not LO:HI in whole cells from 0 to %d", part, uint64(protocol.MaxExtent-1))
		}
		r = append(r, protocol.Interval{Lo: uint32(lo), Hi: uint32(hi)})
	}
	return r, r.Validate()
}

// Validate refuses too many axes, and reversed ends.
func (r Range) Validate() error {
	if len(r) > protocol.MaxAxes {
		return fmt.Errorf("a range has 1 to %d axes, not %d", protocol.MaxAxes, len(r))
	}
	for _, in := range r {
		if in.Lo > in.Hi {
			return fmt.Errorf("%d:%d is reversed: write %[2]d:%[1]d", in.Lo, in.Hi)
		}
	}
	return nil
}

// ParseExtent reads the number of cells on each of one to four axes, with
// commas between. A single number is repeated for the given number of axes.
func ParseExtent(text string, axes int) ([]uint64, error) {
	parts := strings.Split(text, ",")
	if len(parts) == 1 {
		parts = slices.Repeat(parts, max(axes, 1))
	}
	if len(parts) > protocol.MaxAxes {
		return nil, fmt.Errorf("expected the cells on 1 to %d axes, such as 4096,4096", protocol.MaxAxes)
	}
	var extent []uint64
	for _, part := range parts {
		cells, err := strconv.ParseUint(strings.TrimSpace(part), 10, 64)
		if err != nil || cells < 1 || cells > protocol.MaxExtent {
			return nil, fmt.Errorf("%q is not a whole number of cells from 1 to %d", part, uint64(protocol.MaxExtent))
		}
		extent = append(extent, cells)
	}
	return extent, nil
}

// IsShape is false.
func (Range) IsShape() bool { return false }

func (r Range) cover(space grid.Space, _ Method) (*Cover, error) {
	if space.Geo != nil {
		return nil, option.Errorf(
			"`Range` takes cell numbers, and this grid is geographic: use `BBox`, `Circle` or `Polygon`")
	}
	if len(r) != len(space.Cells) {
		return nil, fmt.Errorf("the range has %d axes and the grid has %d", len(r), len(space.Cells))
	}
	var c Cover
	box := whole(space.Cells)
	for i, in := range r {
		if in.Lo > box[i].Hi {
			c.Clipped = true
			return &c, nil
		}
		c.Clipped = c.Clipped || in.Hi > box[i].Hi
		box[i] = protocol.Interval{Lo: in.Lo, Hi: min(in.Hi, box[i].Hi)}
	}
	c.Boxes = []protocol.Box{box}
	return &c, nil
}

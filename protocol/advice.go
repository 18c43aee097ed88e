package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/he"
)

// withWhatWouldFit adds to an he.ErrCircuit the smaller settings that the backend does take: fewer
// boxes, a smaller raster, or fewer axes. c has been normalized.
func withWhatWouldFit(err error, backend he.Backend, c Config) error {
	if !errors.Is(err, he.ErrCircuit) || c.hasFirstPlanner() {
		return err
	}
	fits := func(c Config) bool { return (&Protocol{config: c}).fit(backend) == nil }
	var ways []string
	for fewer := c; fewer.Boxes > 1; {
		fewer.Boxes /= 2
		if fits(fewer) {
			ways = append(ways, fmt.Sprintf("with boxes limited to %d", fewer.Boxes))
			break
		}
	}
	for smaller := c; smaller.Raster != nil && smaller.Raster.Side > windowSteps; {
		r := *smaller.Raster
		r.Side /= 2
		smaller.Raster = &r
		if fits(smaller) {
			ways = append(ways, fmt.Sprintf("with a raster of side %d", r.Side))
			break
		}
	}
	var dropped []string
	for fewer := c; len(fewer.Extent) > max(fewer.drawnAxes(), 1); {
		axis := fewer.dearestAxis()
		dropped = append(dropped, fmt.Sprint(fewer.Extent[axis]))
		fewer = fewer.without(axis)
		if fits(fewer) {
			noun := "axis"
			if len(dropped) > 1 {
				noun = fmt.Sprint(len(dropped), " axes")
			}
			ways = append(ways, fmt.Sprintf("without the %s of %s cells", noun, strings.Join(dropped, " and ")))
			break
		}
	}
	if ways == nil {
		return err
	}
	return fmt.Errorf("%w; it would fit %s", err, strings.Join(ways, ", or "))
}

// dearestAxis returns the longest set that needs the wide table, or else the longest axis that
// is not drawn. Of equal ones it returns the last.
func (c Config) dearestAxis() int {
	rank := func(axis int) uint64 {
		if slices.Contains(c.Sets, axis) && c.Extent[axis] > maxShortSet {
			return MaxExtent + c.Extent[axis]
		}
		return c.Extent[axis]
	}
	dearest := c.drawnAxes()
	for axis := dearest; axis < len(c.Extent); axis++ {
		if rank(axis) >= rank(dearest) {
			dearest = axis
		}
	}
	return dearest
}

// without returns c less one axis.
func (c Config) without(axis int) Config {
	if axis >= len(c.Extent)-c.SharedAxes {
		c.SharedAxes--
	}
	c.Extent = slices.Delete(slices.Clone(c.Extent), axis, axis+1)
	c.SharedAxes = min(c.SharedAxes, len(c.Extent)-1)
	c.Sets = slices.DeleteFunc(slices.Clone(c.Sets), func(a int) bool { return a == axis })
	for k := range c.Sets {
		if c.Sets[k] > axis {
			c.Sets[k]--
		}
	}
	return c
}

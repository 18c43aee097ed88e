package region

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// Outline returns a region for drawing, in closed rings. Longitudes run on past the
// antimeridian, and a Polygon has those of its file. A Range is in cells on its first
// two axes, where cell i reaches from i to i+1. Any other region has no outline.
func Outline(r Region) orb.MultiPolygon {
	switch r := r.(type) {
	case BBox:
		return orb.MultiPolygon{runOn(grid.Area(r)).ToPolygon()}
	case Circle:
		return orb.MultiPolygon{{r.ring()}}
	case *Polygon:
		parts := shapeOf(r.features).Clone()
		for _, rings := range parts {
			for i, ring := range rings {
				if ring[0] != ring[len(ring)-1] {
					rings[i] = append(ring, ring[0])
				}
			}
		}
		return parts
	case Range:
		if len(r) >= 2 {
			return orb.MultiPolygon{orb.Bound{
				Min: orb.Point{float64(r[0].Lo), float64(r[1].Lo)},
				Max: orb.Point{float64(r[0].Hi) + 1, float64(r[1].Hi) + 1},
			}.ToPolygon()}
		}
	}
	return nil
}

// Rectangles returns what a geographic cover counts, in degrees and not clipped to the
// grid. East runs on past 180.
func (c *Cover) Rectangles() []orb.Bound {
	var bounds []orb.Bound
	for _, a := range c.areas {
		bounds = append(bounds, runOn(a))
	}
	return bounds
}

func runOn(a grid.Area) orb.Bound {
	if a.West > a.East {
		a.East += 360
	}
	return orb.Bound{Min: orb.Point{a.West, a.South}, Max: orb.Point{a.East, a.North}}
}

// ring goes up the east side of the circle and down the west. Where the circle holds
// whole parallels, around a pole, the sides are the meridian opposite its centre.
func (c Circle) ring() orb.Ring {
	const steps = 128
	tall, reach := c.angle()/radian, haversine(c.angle())
	// The rim lies between these latitudes. Past a pole, it comes down the other side.
	south, north := math.Abs(c.Lat-tall+90)-90, 90-math.Abs(90-c.Lat-tall)
	var east orb.Ring // longitudes are from the centre
	for i := range steps + 1 {
		lat := south + (north-south)*haversine(math.Pi*float64(i)/steps) // closer at the ends, which curve most
		east = append(east, orb.Point{c.halfWidth(reach, lat), lat})
	}
	east[0][0] = 0
	if c.Lat-tall < -90 {
		east[0][0] = 180
		east = slices.Insert(east, 0, orb.Point{180, -90})
	}
	east[len(east)-1][0] = 0
	if c.Lat+tall > 90 {
		east[len(east)-1][0] = 180
		east = append(east, orb.Point{180, 90})
	}
	var ring orb.Ring
	for _, p := range east {
		ring = append(ring, orb.Point{c.Lon + p[0], p[1]})
	}
	for _, p := range slices.Backward(east) {
		ring = append(ring, orb.Point{c.Lon - p[0], p[1]})
	}
	return slices.Compact(append(ring, ring[0]))
}

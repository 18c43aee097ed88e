package atlas

import (
	"math"
	"slices"
	"strconv"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/planar"
	"github.com/paulmach/orb/simplify"
)

const (
	// bleed is how far outside the frame shapes are cut, so that the cut's outline does not show.
	bleed = 20
	// A layer is made coarser until it has at most layerPoints points, and ringPoints more for each ring.
	layerPoints, ringPoints = 60_000, 6
)

// layer projects, clips and simplifies shapes. One that is in view but smaller than dot becomes a diamond of that size.
func (v view) layer(shapes []orb.MultiPolygon, dot float64) []orb.MultiPolygon {
	drawn := make([]orb.MultiPolygon, len(shapes))
	for i, shape := range shapes {
		drawn[i] = v.clip(shape)
	}
	for tolerance := 0.8; ; tolerance *= 2 {
		spare := layerPoints
		for _, shape := range drawn {
			for _, polygon := range shape {
				for i, ring := range polygon {
					polygon[i] = simplifyRing(ring, tolerance)
					spare += ringPoints - len(polygon[i])
				}
			}
		}
		if spare >= 0 || tolerance > 20 {
			break
		}
	}
	for i, shape := range drawn {
		drawn[i] = enlarge(shape, dot)
	}
	return drawn
}

// clip returns a copy of what is in view of a shape, in units.
func (v view) clip(shape orb.MultiPolygon) (seen orb.MultiPolygon) {
	for _, polygon := range shape {
		if len(polygon) == 0 || len(polygon[0]) == 0 {
			continue
		}
		for _, shift := range v.shifts(polygon.Bound()) {
			var moved orb.Polygon
			for _, ring := range polygon {
				if len(ring) == 0 {
					continue
				}
				points := make(orb.Ring, len(ring), len(ring)+1)
				for i, p := range ring {
					points[i] = v.project(p, shift)
				}
				moved = append(moved, append(points, points[0]))
			}
			moved = clip.Polygon(v.frame().Pad(bleed), moved)
			if len(moved) > 0 {
				seen = append(seen, moved)
			}
		}
	}
	return seen
}

// simplifyRing simplifies a ring in place, piece by piece, as Douglas-Peucker is quadratic on a zigzag.
func simplifyRing(ring orb.Ring, tolerance float64) orb.Ring {
	if len(ring) <= ringPoints {
		return ring
	}
	line := simplify.Radial(planar.Distance, tolerance).LineString(orb.LineString(ring))
	kept := ring[:0]
	for piece := range slices.Chunk(line, 512) {
		kept = append(kept, simplify.DouglasPeucker(tolerance).LineString(piece)...)
	}
	return kept
}

// enlarge makes the parts of a shape that are too small to see into diamonds: of size dot if there is nothing else to
// see, or else specks. Diamonds that would cover each other are drawn once.
func enlarge(shape orb.MultiPolygon, dot float64) (shown orb.MultiPolygon) {
	size := func(p orb.Polygon) float64 { b := p.Bound(); return max(b.Max[0]-b.Min[0], b.Max[1]-b.Min[1]) }
	if slices.ContainsFunc(shape, func(p orb.Polygon) bool { return size(p) >= dot }) {
		dot = 2
	}
	taken := map[[2]int]bool{}
	for _, polygon := range shape {
		if size(polygon) >= dot {
			shown = append(shown, slices.DeleteFunc(polygon, func(r orb.Ring) bool { return size(orb.Polygon{r}) < 2 }))
			continue
		}
		c, r := polygon.Bound().Center(), math.Ceil(dot*0.7)
		if spot := [2]int{round(c[0] / r), round(c[1] / r)}; !taken[spot] {
			taken[spot] = true
			x, y := math.Round(c[0]), math.Round(c[1])
			shown = append(shown, orb.Polygon{{{x - r, y}, {x, y - r}, {x + r, y}, {x, y + r}, {x - r, y}}})
		}
	}
	return shown
}

// pathData spells a shape for SVG, in whole units. Holes are wound against their polygons, so that the nonzero rule
// leaves them empty and fills overlaps.
func pathData(shape orb.MultiPolygon) string {
	var d []byte
	for _, polygon := range shape {
		for i, ring := range polygon {
			if (ring.Orientation() == orb.CW) == (i == 0) {
				ring.Reverse()
			}
			x, y := round(ring[0][0]), round(ring[0][1])
			d = appendPair(append(d, 'M'), x, y)
			separator := byte('l')
			for _, p := range ring[1 : len(ring)-1] {
				if dx, dy := round(p[0])-x, round(p[1])-y; dx != 0 || dy != 0 {
					d = appendPair(append(d, separator), dx, dy)
					x, y, separator = x+dx, y+dy, ' '
				}
			}
			d = append(d, 'z')
		}
	}
	return string(d)
}

func appendPair(d []byte, x, y int) []byte {
	return strconv.AppendInt(append(strconv.AppendInt(d, int64(x), 10), ' '), int64(y), 10)
}

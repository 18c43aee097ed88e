package zones

import (
	"math"
	"math/big"

	"github.com/paulmach/orb"
)

// reach is how near to a border, in degrees, a point is on it: about a micrometre. That
// is far more than is lost when a point on a slanting edge is rounded to a float.
const reach = 1e-11

// Locate returns the zone of a point. One on a shared border is in the zone to its
// east, or to its north if the border is level. One on a border with no zone there is
// in the first zone that it touches. In an overlap the first zone wins. The answer is
// the same on every platform.
func (m *Map) Locate(lon, lat float64) (zone int, ok bool) {
	if !(math.Abs(lon) <= 360 && math.Abs(lat) <= 90) {
		return 0, false
	}
	if lon >= 180 {
		lon -= 360
	} else if lon < -180 {
		lon += 360
	}
	holder, toucher := Max, Max
	for _, x := range [...]float64{lon, lon + 360, lon - 360} {
		p := orb.Point{x, lat}
		m.parts.search(orb.Bound{Min: p, Max: p}.Pad(reach), func(part *part) {
			if part.zone >= holder {
				return
			}
			if holds, touches := part.test(p); holds {
				holder = part.zone
			} else if touches {
				toucher = min(toucher, part.zone)
			}
		})
	}
	switch {
	case holder < Max:
		return holder, true
	case toucher < Max:
		return toucher, true
	}
	return 0, false
}

// test reports whether the part holds the point a hair east of p, and far less than a
// hair north. That point is on no edge, so neighbours never both hold it, nor both miss
// it. It also reports whether p is within reach of an edge.
func (t *part) test(p orb.Point) (holds, touches bool) {
	// A ray to the east crosses a ring an odd number of times if it starts inside.
	var inShell, inHole, odd bool
	var hole int32
	for _, e := range t.slab(t.slabOf(p[1])) {
		south, north := t.ends(e)
		if south[1] > north[1] {
			south, north = north, south
		}
		if p[1] < south[1]-reach || p[1] > north[1]+reach || p[0]-reach > south[0] && p[0]-reach > north[0] {
			continue
		}
		crosses := south[1] <= p[1] && p[1] < north[1]
		if p[0]+reach >= south[0] || p[0]+reach >= north[0] {
			crosses = crosses && turn(south, north, p) == anticlockwise
			left, right := products(south, north, p)
			length := math.Abs(north[0]-south[0]) + (north[1] - south[1])
			touches = touches || math.Abs(left-right) <= reach*length
		}
		switch {
		case !crosses:
		case e.ring == 0:
			inShell = !inShell
		case e.ring == hole:
			odd = !odd
		default:
			inHole, hole, odd = inHole || odd, e.ring, true
		}
	}
	return inShell && !inHole && !odd, touches
}

const (
	anticlockwise = 1
	clockwise     = -1
)

// products returns the two terms of the cross product of b-a and c-a. The conversions
// keep a compiler from fusing a product with the subtraction that follows.
func products(a, b, c orb.Point) (left, right float64) {
	return float64((b[0] - a[0]) * (c[1] - a[1])), float64((b[1] - a[1]) * (c[0] - a[0]))
}

// turn returns which way the path a, b, c turns, or 0 if it is straight. It is exact.
func turn(a, b, c orb.Point) int {
	left, right := products(a, b, c)
	// Rounding moves the difference by under 4e-16 of the terms, unless they underflow.
	switch doubt := float64(1e-15*(math.Abs(left)+math.Abs(right))) + 1e-300; {
	case left-right > doubt:
		return anticlockwise
	case right-left > doubt:
		return clockwise
	case b == c, (b[0] == a[0] || c[1] == a[1]) && (b[1] == a[1] || c[0] == a[0]):
		return 0
	}
	const bits = 2200 // enough for a product of two differences of degrees
	minus := func(x, y float64) *big.Float {
		return new(big.Float).SetPrec(bits).Sub(big.NewFloat(x), big.NewFloat(y))
	}
	x, y := minus(b[0], a[0]), minus(b[1], a[1])
	return x.Mul(x, minus(c[1], a[1])).Cmp(y.Mul(y, minus(c[0], a[0])))
}

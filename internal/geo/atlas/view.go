package atlas

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// The height of a map lies between these shares of its width, unless the world ends first.
const flattest, tallest = 0.5, 0.8

// A view is an equirectangular projection of a window onto a drawing, true to scale along one parallel.
type view struct {
	window orb.Bound
	// kx and ky are the units to a degree, or to a cell.
	kx, ky   float64
	height   int
	globe    bool
	parallel float64
}

// fit finds the view that shows all the parts, of which there is at least one.
// The margin on each side is a share of their size.
func fit(parts []orb.Bound, margin float64, globe bool) view {
	b := parts[0]
	for _, part := range parts {
		b = b.Union(part)
	}
	v := view{globe: globe}
	squeeze, least, point := 1.0, max(4, 1e-12*max(b.Max[0], b.Max[1])), 10.0
	if globe {
		b.Min[0], b.Max[0] = shortestArc(parts)
		b.Min[1], b.Max[1] = min(max(b.Min[1], -90), 90), min(max(b.Max[1], -90), 90)
		v.parallel = b.Center()[1]
		// The least view is about a metre wide, and that of a mere point a kilometre.
		squeeze, least, point = max(math.Cos(v.parallel*math.Pi/180), 1e-4), 1e-5, 0.01
	}
	w, h := (b.Max[0]-b.Min[0])*squeeze*(1+2*margin), (b.Max[1]-b.Min[1])*(1+2*margin)
	if w == 0 && h == 0 {
		w = point
	}
	w = max(w, h/tallest, least)
	mid := b.Center()
	if globe && w >= 360*squeeze {
		w = 360 * squeeze
		if b.Min[0] >= -180 && b.Max[0] <= 180 {
			mid[0] = 0
		}
	}
	h = max(h, w*flattest)
	if globe {
		h = min(h, 180)
		mid[1] = min(max(mid[1], h/2-90), 90-h/2)
	}
	v.window = orb.Bound{
		Min: orb.Point{mid[0] - w/squeeze/2, mid[1] - h/2},
		Max: orb.Point{mid[0] + w/squeeze/2, mid[1] + h/2},
	}
	v.ky = width / w
	v.kx = v.ky * squeeze
	v.height = round(h * v.ky)
	return v
}

// shortestArc finds the shortest run of longitudes that holds all the parts: the globe less the widest gap.
// If they go nearly all the way round, it is the world as maps show it.
func shortestArc(parts []orb.Bound) (west, east float64) {
	arcs := make([][2]float64, len(parts))
	reach := math.Inf(-1)
	for i, b := range parts {
		turns := 360 * math.Floor((b.Min[0]+180)/360)
		arcs[i] = [2]float64{b.Min[0] - turns, b.Max[0] - turns}
		reach = max(reach, arcs[i][1]-360)
	}
	slices.SortFunc(arcs, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	west, east = -180, 180
	widest := 45.0
	for _, arc := range arcs {
		if gap := arc[0] - reach; gap > widest {
			widest, west, east = gap, arc[0], max(arc[0], reach+360)
		}
		reach = max(reach, arc[1])
	}
	return west, east
}

func (v view) project(p orb.Point, shift float64) orb.Point {
	return orb.Point{(p[0] + shift - v.window.Min[0]) * v.kx, (v.window.Max[1] - p[1]) * v.ky}
}

// shifts lists what to add to the longitudes of b to bring it into view. A shape that leaves a map of the world on one
// side comes back on the other, and so has two.
func (v view) shifts(b orb.Bound) []float64 {
	switch {
	case b.Max[1] < v.window.Min[1] || b.Min[1] > v.window.Max[1]:
		return nil
	case !v.globe && b.Intersects(v.window):
		return []float64{0}
	case !v.globe:
		return nil
	}
	all := multiples(360, v.window.Min[0]-b.Max[0], v.window.Max[0]-b.Min[0])
	if len(all) > 1 && b.Min[0] < b.Max[0] {
		all = slices.DeleteFunc(all, func(s float64) bool {
			return b.Max[0]+s <= v.window.Min[0] || b.Min[0]+s >= v.window.Max[0]
		})
	}
	return all
}

func (v view) frame() orb.Bound { return orb.Bound{Max: orb.Point{width, float64(v.height)}} }

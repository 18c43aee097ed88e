package zones

import (
	"cmp"
	"slices"

	"github.com/paulmach/orb"
)

const (
	// stray is the share of a ring that may lie on the wrong side of another, as rounding leaves it.
	stray = 0.01
	// stepsPerPosition is what each position of a polygon with several rings adds to the steps for nesting.
	stepsPerPosition = 50
	// noParent is the parent of a ring that lies in no other.
	noParent = -1
)

// A nester works out which rings of a polygon are shells and which are holes, for as long as it has steps left.
type nester struct{ overlapFinder }

// nestAll nests each polygon of a shape on its own, since a shape is their union. A polygon for
// which the steps run out stays as it is listed.
func (n *nester) nestAll(shape orb.MultiPolygon) (nested orb.MultiPolygon, complete bool) {
	complete = true
	for _, rings := range shape {
		parts := orb.MultiPolygon{rings}
		if len(rings) > 1 {
			if found := n.nest(rings); found != nil {
				parts = found
			} else {
				complete = false
			}
		}
		nested = append(nested, parts...)
	}
	return nested, complete
}

// nest returns the polygons that rings make, in whatever order and winding they come, or nil if the steps
// run out. A ring directly inside a shell is a hole in it, and any other ring is a shell. But where a later
// ring crosses the first one's shell, nesting has no answer, and it stays a hole as it was listed.
func (n *nester) nest(rings orb.Polygon) (parts orb.MultiPolygon) {
	alone, sizes := n.index(rings)
	parents := n.parents(alone, sizes)
	outer := 0
	for parents[outer] != noParent {
		outer = parents[outer]
	}
	for i := range rings {
		if i != outer && parents[i] == noParent && n.shared(&alone[i], &alone[outer]) >= stray*sizes[i] {
			parents[i] = outer
		}
	}
	if n.steps < 0 {
		return nil
	}
	children := make([][]int, len(rings))
	shells := []int{outer}
	for i, parent := range parents {
		if parent != noParent {
			children[parent] = append(children[parent], i)
		} else if i != outer {
			shells = append(shells, i)
		}
	}
	for next := 0; next < len(shells); next++ {
		polygon := orb.Polygon{rings[shells[next]]}
		for _, hole := range children[shells[next]] {
			polygon, shells = append(polygon, rings[hole]), append(shells, children[hole]...)
		}
		parts = append(parts, polygon)
	}
	return parts
}

// index returns each ring as a part of its own, whose zone is the ring's number, and their areas.
func (n *nester) index(rings orb.Polygon) (alone []part, sizes []float64) {
	alone, sizes, n.steps = make([]part, len(rings)), make([]float64, len(rings)), max(n.steps, 0)
	for i, ring := range rings {
		alone[i] = newPart(i, closed(orb.Polygon{ring}))
		sizes[i] = alone[i].area()
		n.steps += stepsPerPosition * len(ring)
	}
	return alone, sizes
}

// parents returns for each ring the smallest that encloses it. That one is always larger, so there is no cycle.
func (n *nester) parents(alone []part, sizes []float64) []int {
	parents, all := slices.Repeat([]int{noParent}, len(alone)), newTree(alone)
	largest := slices.Index(sizes, slices.Max(sizes))
	var around []int
	for i := 0; i < len(alone) && n.steps >= 0; i++ {
		b := alone[i].bound
		core := b.Pad(-stray * min(b.Right()-b.Left(), b.Top()-b.Bottom()))
		around = around[:0]
		all.search(core.Min.Bound(), func(other *part) {
			n.steps--
			// A ring that is listed twice does not enclose itself, however its area is rounded.
			if sizes[other.zone] > sizes[i]*(1+1e-9) && other.bound.Contains(core.Max) {
				around = append(around, other.zone)
			}
		})
		slices.SortFunc(around, func(a, b int) int { return cmp.Or(cmp.Compare(sizes[a], sizes[b]), a-b) })
		for _, other := range around {
			// Nearly every ring is a hole in the first or the largest. As it was listed as a hole, one corner settles that.
			usual := i != 0 && (other == 0 || other == largest)
			if usual && n.holdsCorner(&alone[other], &alone[i]) || n.shared(&alone[i], &alone[other]) > (1-stray)*sizes[i] {
				parents[i] = other
				break
			}
		}
	}
	return parents
}

// holdsCorner reports whether the first corner of inner is inside outer, and not on its border.
func (n *nester) holdsCorner(outer, inner *part) bool {
	corner := inner.rings[0][0]
	n.steps -= len(outer.slab(outer.slabOf(corner[1])))
	holds, touches := outer.test(corner)
	return holds && !touches
}

// shared returns the square degrees that two parts have in common.
func (n *nester) shared(a, b *part) float64 {
	if n.steps < 0 {
		return 0
	}
	return n.common(a, 0, b, meeting(a.bound, b.bound))
}

// closed returns rings that end where they start. It shares those that already do.
func closed(rings orb.Polygon) orb.Polygon {
	rings = slices.Clone(rings)
	for i, ring := range rings {
		if ring[0] != ring[len(ring)-1] {
			rings[i] = append(slices.Clip(ring), ring[0])
		}
	}
	return rings
}

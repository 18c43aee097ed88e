package zones

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// A part is a polygon of a zone. It is cut into level slabs of one height, each with
// a list of the edges within reach of it, so that a point is tested against few.
type part struct {
	bound orb.Bound
	zone  int
	rings orb.Polygon
	scale float64 // slabs for each degree
	// Slab i has edges[starts[i]:starts[i+1]], in the order of their rings.
	starts []int32
	edges  []edge
}

// An edge goes from a corner of a ring to the next.
type edge struct{ ring, corner int32 }

func newPart(zone int, rings orb.Polygon) part {
	t := part{bound: rings.Bound(), zone: zone, rings: rings}
	var edges, climb float64
	for e := range t.allEdges() {
		a, b := t.ends(e)
		edges, climb = edges+1, climb+math.Abs(b[1]-a[1])+2*reach
	}
	// With this many slabs, an edge is in three on average, or fewer.
	height := t.bound.Top() - t.bound.Bottom() + reach
	slabs := 1 + int(edges*min(2*height/climb, 0.5))
	t.scale, t.starts = float64(slabs)/height, make([]int32, slabs+1)
	for e := range t.allEdges() {
		for i, last := t.slabsOf(t.ends(e)); i <= last; i++ {
			t.starts[i+1]++
		}
	}
	for i := range slabs {
		t.starts[i+1] += t.starts[i]
	}
	t.edges = make([]edge, t.starts[slabs])
	free := slices.Clone(t.starts)
	for e := range t.allEdges() {
		for i, last := t.slabsOf(t.ends(e)); i <= last; i++ {
			t.edges[free[i]] = e
			free[i]++
		}
	}
	return t
}

func (t *part) allEdges() iter.Seq[edge] {
	return func(yield func(edge) bool) {
		for i, ring := range t.rings {
			for j := range len(ring) - 1 {
				if !yield(edge{int32(i), int32(j)}) {
					return
				}
			}
		}
	}
}

func (t *part) ends(e edge) (from, to orb.Point) {
	ring := t.rings[e.ring]
	return ring[e.corner], ring[e.corner+1]
}

// slabOf never falls as lat rises, however it rounds. So no edge is missed.
func (t *part) slabOf(lat float64) int {
	return int(min(max((lat-t.bound.Min[1])*t.scale, 0), float64(len(t.starts)-2)))
}

func (t *part) slabsOf(a, b orb.Point) (first, last int) {
	return t.slabOf(min(a[1], b[1]) - reach), t.slabOf(max(a[1], b[1]) + reach)
}

func (t *part) slab(i int) []edge { return t.edges[t.starts[i]:t.starts[i+1]] }

// A tree finds parts by their bounds. Node 0 has all the parts, and node i gives the
// first half of its own to node 2i+1 and the rest to node 2i+2.
type tree struct {
	parts  []part
	bounds []orb.Bound
}

func newTree(parts []part) tree {
	t := tree{parts: make([]part, 0, len(parts)), bounds: make([]orb.Bound, 4*len(parts))}
	order := make([]*part, len(parts))
	for i := range parts {
		order[i] = &parts[i]
	}
	t.build(0, order, -1)
	return t
}

// build fills in a node. Its parts are in order along the axis sorted.
func (t *tree) build(node int, parts []*part, sorted int) {
	if len(parts) == 1 {
		t.bounds[node], t.parts = parts[0].bound, append(t.parts, *parts[0])
		return
	}
	centres := parts[0].bound.Center().Bound()
	for _, p := range parts {
		centres = centres.Extend(p.bound.Center())
	}
	axis := 0
	if centres.Top()-centres.Bottom() > centres.Right()-centres.Left() {
		axis = 1
	}
	if axis != sorted {
		slices.SortFunc(parts, func(a, b *part) int {
			return cmp.Compare(a.bound.Min[axis]+a.bound.Max[axis], b.bound.Min[axis]+b.bound.Max[axis])
		})
	}
	t.build(2*node+1, parts[:len(parts)/2], axis)
	t.build(2*node+2, parts[len(parts)/2:], axis)
	t.bounds[node] = t.bounds[2*node+1].Union(t.bounds[2*node+2])
}

// search visits the parts whose bounds meet the window.
func (t *tree) search(window orb.Bound, visit func(*part)) {
	if t.meets(0, &window) {
		t.descend(0, t.parts, &window, visit)
	}
}

func (t *tree) meets(node int, window *orb.Bound) bool {
	b := &t.bounds[node]
	return b.Min[0] <= window.Max[0] && window.Min[0] <= b.Max[0] &&
		b.Min[1] <= window.Max[1] && window.Min[1] <= b.Max[1]
}

func (t *tree) descend(node int, parts []part, window *orb.Bound, visit func(*part)) {
	if len(parts) == 1 {
		visit(&parts[0])
		return
	}
	if t.meets(2*node+1, window) {
		t.descend(2*node+1, parts[:len(parts)/2], window, visit)
	}
	if t.meets(2*node+2, window) {
		t.descend(2*node+2, parts[len(parts)/2:], window, visit)
	}
}

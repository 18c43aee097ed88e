package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

func (p *Polygon) separate() []shape {
	if p.apart == nil {
		return []shape{p}
	}
	return p.apart
}

// cores returns each part alone, free of the edges of those that overlap it, and all
// together without the borders that they share.
func (p *Polygon) cores() []shape {
	if len(p.source) == 1 {
		return []shape{p}
	}
	cores := []shape{p.dissolved()}
	for i, part := range p.source {
		cores = append(cores, trace(orb.MultiPolygon{part}, span{p.parts[i].Left(), p.parts[i].Right()}))
	}
	return cores
}

// dissolved returns the points that are in an odd number of shells and in no hole. All
// of them are in p, and an edge that two shells share makes no difference to them.
func (p *Polygon) dissolved() *Polygon {
	ends := func(e edge) [2]orb.Point {
		if e.south[1] == e.north[1] && e.south[0] > e.north[0] {
			return [2]orb.Point{e.north, e.south}
		}
		return [2]orb.Point{e.south, e.north}
	}
	odd := map[[2]orb.Point]bool{}
	for _, e := range p.outline {
		if !p.rings[e.ring].hole && e.south != e.north {
			odd[ends(e)] = !odd[ends(e)]
		}
	}
	// Ring 0 is a shell, and stands for all of them.
	d := Polygon{parts: []orb.Bound{bound(p)}}
	for _, r := range p.rings {
		d.rings = append(d.rings, ring{hole: r.hole})
	}
	for _, e := range p.outline {
		if !p.rings[e.ring].hole {
			if !odd[ends(e)] {
				continue
			}
			odd[ends(e)], e.ring = false, 0
		}
		d.outline = append(d.outline, e)
		if e.south[1] != e.north[1] {
			d.edges = append(d.edges, e)
		}
	}
	return &d
}

// connect groups the parts that share a vertex, directly or through others.
func connect(parts orb.MultiPolygon) (groups []orb.MultiPolygon) {
	if len(parts) == 1 {
		return []orb.MultiPolygon{parts}
	}
	leader := make([]int, len(parts))
	find := func(i int) int {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	owner := map[[2]int64]int{}
	for i, part := range parts {
		leader[i] = i
		for _, points := range part {
			for _, p := range points {
				const perDegree = 1e9
				place := [2]int64{int64(math.Round((p[0]+720)*perDegree)) % (360 * perDegree), int64(p[1] * perDegree)}
				if other, ok := owner[place]; ok {
					leader[find(other)] = find(i)
				}
				owner[place] = i
			}
		}
	}
	index := map[int]int{}
	for i, part := range parts {
		if _, ok := index[find(i)]; !ok {
			index[find(i)] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[find(i)]] = append(groups[index[find(i)]], part)
	}
	return groups
}

// missed returns the separate parts on the grid that none of the boxes touches.
func (f *fitter) missed(g *grid.Geo, boxes []rect) []shape {
	all := window(g)
	lines := [2][]int64{{all.lo[0], all.hi[0]}, {all.lo[1], all.hi[1]}}
	var clipped []rect
	for _, box := range boxes {
		columns, rows := f.lattice.runs(box)
		clipped = append(clipped, f.lattice.meetings(all, cellsOf(columns, rows))...)
	}
	for axis := range 2 {
		for _, box := range clipped {
			lines[axis] = append(lines[axis], box.lo[axis], box.hi[axis])
		}
		slices.Sort(lines[axis])
		lines[axis] = slices.Compact(lines[axis])
	}
	return f.lattice.canvas(lines).holding(clipped).missed(f.shape)
}

// keepParts returns the best plan that leaves a box for each part that it misses, with
// those boxes. If none does, it is the best plan with as many as there is room for.
func (f *fitter) keepParts(g *grid.Geo, options plans, area float64) []rect {
	for n := f.limit; n >= 1; {
		boxes := options[:n+1].best()
		extra := f.partBoxes(f.missed(g, boxes), area)
		if len(boxes)+len(extra) <= f.limit {
			return f.extend(boxes, extra)
		}
		n = f.limit - len(extra)
	}
	return f.extend(options.best(), f.partBoxes(f.missed(g, options.best()), area))
}

// partBoxes returns a box for each part of a shape of that area, the largest first. A
// small part is held whole. A long thin one that fills half of no box gets none, since
// its box would count mostly what is outside the shape.
func (f *fitter) partBoxes(parts []shape, area float64) (boxes []rect) {
	for _, part := range parts {
		b := bound(part)
		if b.Right()-b.Left() > 180 { // it may lie on both sides of the frame
			b = part.pieces()[0]
		}
		switch cells := f.lattice.around(b); {
		case cells.size() == 0:
		case cells.size() <= 4 || f.area(cells) <= area/100:
			boxes = append(boxes, cells)
		default:
			alone := fitter{shape: part, lattice: f.lattice, limit: 1, lines: 16, excess: f.excess}
			boxes = append(boxes, alone.fit(newGroup([]piece{{b, cells}})).best()...)
		}
	}
	slices.SortStableFunc(boxes, func(a, b rect) int { return cmp.Compare(b.size(), a.size()) })
	return boxes
}

// extend adds the extra boxes, cut to keep all disjoint, until the limit is reached.
func (f *fitter) extend(boxes, extra []rect) []rect {
	boxes = slices.Clone(boxes)
	for _, box := range extra {
		if len(boxes) == f.limit {
			break
		}
		for _, other := range boxes {
			box = box.beside(other)
		}
		if box.size() > 0 {
			boxes = append(boxes, box)
		}
	}
	return boxes
}

// beside returns the largest part of r that is to one side of other. It may be empty.
func (r rect) beside(other rect) (best rect) {
	for axis := range 2 {
		before, after := r, r
		before.hi[axis] = max(min(r.hi[axis], other.lo[axis]), r.lo[axis])
		after.lo[axis] = min(max(r.lo[axis], other.hi[axis]), r.hi[axis])
		for _, side := range []rect{before, after} {
			if side.size() > best.size() {
				best = side
			}
		}
	}
	return best
}

package zones

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/words"
)

const (
	metresPerDegree = 111_195
	// An overlap's width is its area over the diagonal of the box that it is known to
	// be in. Below noiseWidth, in degrees, it is an error of arithmetic.
	noiseWidth = 1e-10
	// A sliver is under about a metre wide, and under this share of the smaller zone.
	sliverWidth, sliverShare = 1e-5, 0.01
	// The search ends at this many pairs of zones, or once it has taken baseSteps and
	// stepsPerEdge for each entry of a slab.
	maxPairs                = 1 << 18
	baseSteps, stepsPerEdge = 50_000_000, 15
)

// An overlap is the area that two zones have in common.
type overlap struct {
	first, second int
	area          float64 // in square metres
	width         float64 // of its widest piece, in degrees
	share         float64 // of the smaller zone
}

func (m *Map) overlapWarnings() (warnings []string) {
	all, complete := m.overlaps()
	var wide, slivers []overlap
	for _, o := range all {
		if o.width < sliverWidth && o.share < sliverShare {
			slivers = append(slivers, o)
		} else {
			wide = append(wide, o)
		}
	}
	if wide != nil {
		warnings = append(warnings, fmt.Sprintf(
			"overlaps in %s of zones, where a record counts only for the first of the two: %s",
			words.Plural(len(wide), "pair"), names.ListSome(wide, "; ", m.describe)))
	}
	if slivers != nil {
		warnings = append(warnings, fmt.Sprintf(
			"slivers, as rounded borders leave, between %s of zones; a record there counts only for the first, "+
				"and the largest is %s", words.Plural(len(slivers), "pair"), m.describe(slivers[0])))
	}
	if !complete {
		warnings = append(warnings, "the search for overlaps was cut short, as the zones are too entangled: "+
			"there may be more, and a record in one counts only for the zone that is first by name")
	}
	return warnings
}

func (m *Map) describe(o overlap) string {
	size, unit := o.area, "m²"
	if size >= 1e5 {
		size, unit = size/1e6, "km²"
	}
	amount, share := fmt.Sprintf("%.2g", size), "under 1%"
	if size >= 10 {
		amount = fmt.Sprintf("%.0f", size)
	}
	if o.share >= 0.01 {
		share = fmt.Sprintf("%.0f%%", 100*o.share)
	}
	return fmt.Sprintf("%.80q and %.80q (about %s %s, %s of the smaller)",
		m.names[o.first], m.names[o.second], amount, unit, share)
}

// overlaps lists them with the largest first, and reports whether that is all.
func (m *Map) overlaps() (all []overlap, complete bool) {
	s := overlapFinder{steps: baseSteps}
	areas := make([]float64, m.Len())
	for _, p := range m.parts.parts {
		areas[p.zone] += squareMetres(p.area(), p.bound)
		s.steps += stepsPerEdge * len(p.edges)
	}
	found := map[[2]int]overlap{}
	for i := range m.parts.parts {
		a := &m.parts.parts[i]
		for _, shift := range [...]float64{0, 360, -360} {
			moved := a.bound
			moved.Min[0], moved.Max[0] = moved.Min[0]+shift, moved.Max[0]+shift
			m.parts.search(moved, func(b *part) {
				s.steps--
				if b.zone <= a.zone || s.steps < 0 {
					return
				}
				box := meeting(moved, b.bound)
				area := s.common(a, shift, b, box)
				if width := area / math.Hypot(box.Right()-box.Left(), box.Top()-box.Bottom()); width > noiseWidth {
					o := found[[2]int{a.zone, b.zone}]
					o.area, o.width = o.area+squareMetres(area, box), max(o.width, width)
					found[[2]int{a.zone, b.zone}] = o
				}
			})
		}
		complete = s.steps >= 0 && len(found) < maxPairs
		if !complete {
			break
		}
	}
	for zones, o := range found {
		o.first, o.second = zones[0], zones[1]
		o.share = min(o.area/min(areas[o.first], areas[o.second]), 1)
		all = append(all, o)
	}
	slices.SortFunc(all, func(a, b overlap) int {
		return cmp.Or(cmp.Compare(b.area, a.area), a.first-b.first, a.second-b.second)
	})
	return all, complete
}

// meeting returns what two boxes have in common. If that is nothing, its sides are out of order.
func meeting(a, b orb.Bound) orb.Bound {
	return orb.Bound{
		Min: orb.Point{max(a.Min[0], b.Min[0]), max(a.Min[1], b.Min[1])},
		Max: orb.Point{min(a.Max[0], b.Max[0]), min(a.Max[1], b.Max[1])},
	}
}

// squareMetres converts, roughly, square degrees that are somewhere in a box.
func squareMetres(area float64, box orb.Bound) float64 {
	return area * metresPerDegree * metresPerDegree * math.Cos(box.Center()[1]*math.Pi/180)
}

// area is in square degrees.
func (t *part) area() (sum float64) {
	for e := range t.allEdges() {
		a, b := t.ends(e)
		sum += ((a[0]+b[0])/2 - t.bound.Min[0]) * (b[1] - a[1])
	}
	return math.Abs(sum)
}

// An overlapFinder measures overlaps for as long as it has steps left.
type overlapFinder struct {
	steps        int
	ours, theirs []side // scratch
}

// A side is an edge that is not level. Its sign is 1 if it runs north, and else -1.
type side struct {
	south, north orb.Point
	sign         float64
	slope        float64 // longitude over latitude
}

func (s *side) lon(lat float64) float64 { return s.south[0] + (lat-s.south[1])*s.slope }

// common returns the square degrees that a, moved east by shift, shares with b. Their
// bounds meet in box. If the steps run out it returns 0.
//
// A polygon is the sum of the strips that lie west of its sides, each with the side's
// sign. So the common area is a sum over pairs of sides, of what is west of both. That
// needs no crossing points, and borders that coincide are no special case.
func (s *overlapFinder) common(a *part, shift float64, b *part, box orb.Bound) (sum float64) {
	if box.Left() >= box.Right() || box.Bottom() >= box.Top() {
		return 0
	}
	s.ours, s.theirs = s.gather(s.ours[:0], a, shift, box), s.gather(s.theirs[:0], b, 0, box)
	// The side that starts first meets all those of the other part that start before it ends.
	for ours, theirs := s.ours, s.theirs; len(ours) > 0 && len(theirs) > 0; ours = ours[1:] {
		if theirs[0].south[1] < ours[0].south[1] {
			ours, theirs = theirs, ours
		}
		for i := 0; i < len(theirs) && theirs[i].south[1] < ours[0].north[1]; i++ {
			sum += ours[0].sign * theirs[i].sign * westOfBoth(&ours[0], &theirs[i])
			s.steps--
		}
		if s.steps < 0 {
			return 0
		}
	}
	return math.Abs(sum)
}

// gather appends the sides of a part that matter to a box, by their south ends. One that
// is west of the box does not, as the other part has nothing west of it.
func (s *overlapFinder) gather(sides []side, t *part, shift float64, box orb.Bound) []side {
	for i, last := t.slabsOf(box.Min, box.Max); i <= last; i++ {
		s.steps -= len(t.slab(i))
		start := len(sides)
		for _, e := range t.slab(i) {
			one, ok := t.side(e, shift, box)
			if ok && max(one.south[0], one.north[0]) > -reach && t.slabOf(one.south[1]) == i {
				sides = append(sides, one)
			}
		}
		slices.SortFunc(sides[start:], func(a, b side) int { return cmp.Compare(a.south[1], b.south[1]) })
	}
	return sides
}

// side returns what an edge has between the latitudes of a box, if anything. Its
// longitudes are from the west of the box, which keeps the sums small.
func (t *part) side(e edge, shift float64, box orb.Bound) (s side, ok bool) {
	s.sign = 1
	s.south, s.north = t.ends(e)
	if s.south[1] > s.north[1] {
		s.south, s.north, s.sign = s.north, s.south, -1
	}
	if s.north[1]-s.south[1] < 1e-100 || s.north[1] <= box.Min[1] || s.south[1] >= box.Max[1] {
		return s, false
	}
	s.slope = (s.north[0] - s.south[0]) / (s.north[1] - s.south[1])
	s.south[0] += shift - box.Min[0]
	s.north[0] += shift - box.Min[0]
	if s.south[1] < box.Min[1] {
		s.south = orb.Point{s.lon(box.Min[1]), box.Min[1]}
	}
	if s.north[1] > box.Max[1] {
		s.north = orb.Point{s.lon(box.Max[1]), box.Max[1]}
	}
	return s, true
}

// westOfBoth integrates the lesser longitude of two sides over the latitudes of both.
func westOfBoth(a, b *side) float64 {
	south, north := max(a.south[1], b.south[1]), min(a.north[1], b.north[1])
	a0, a1, b0, b1 := a.lon(south), a.lon(north), b.lon(south), b.lon(north)
	low, high := min(a0, b0), min(a1, b1)
	if (a0 < b0) == (a1 < b1) {
		return (low + high) / 2 * (north - south)
	}
	along := (a0 - b0) / ((a0 - b0) - (a1 - b1)) // where they cross
	middle := a0 + along*(a1-a0)
	return (along*(low+middle) + (1-along)*(middle+high)) / 2 * (north - south)
}

package region

import (
	"maps"
	"math"
	"slices"
)

// measureSlices is how finely the reported error is integrated.
const measureSlices = 4096

// zone returns the area on the sphere between two parallels, for each degree of
// longitude. Areas are only compared, so the unit does not matter.
func zone(south, north float64) float64 {
	return math.Cos((south+north)/2*radian) * math.Sin((north-south)/2*radian)
}

func (f *fitter) area(r rect) float64 {
	l := f.lattice
	return (l.degrees(0, r.hi[0]) - l.degrees(0, r.lo[0])) * zone(l.degrees(1, r.lo[1]), l.degrees(1, r.hi[1]))
}

// marks returns one coordinate of the weightiest corners in g, at most n.
func (f *fitter) marks(g *group, axis, n int) []float64 {
	found := map[float64]bool{}
	for _, p := range f.shape.corners() {
		if g.bound.Contains(p) {
			found[p[axis]] = true
			if len(found) >= n {
				break
			}
		}
	}
	return slices.Collect(maps.Keys(found))
}

// candidates returns the lines where a box may start or end: evenly spaced
// ones, which are all of them in a small group, and those nearest to corners.
func (f *fitter) candidates(g *group, axis int) []int64 {
	lo, hi, n := g.cells.lo[axis], g.cells.hi[axis], int64(f.lines)
	var lines []int64
	for i := range n + 1 {
		lines = append(lines, lo+(hi-lo)*i/n)
	}
	for _, mark := range f.marks(g, axis, max(f.lines/2, 32)) {
		lines = append(lines, min(max(int64(math.Round(f.lattice.line(axis, mark))), lo), hi))
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

// slicesAt sorts latitudes, and returns the distinct ones and those halfway between.
func slicesAt(lats []float64) (cuts, middles []float64) {
	slices.Sort(lats)
	cuts = slices.Compact(lats)
	for i := 1; i < len(cuts); i++ {
		middles = append(middles, (cuts[i-1]+cuts[i])/2)
	}
	return cuts, middles
}

// rounded returns a share as it is reported.
func rounded(share float64) *float64 { return new(math.Round(max(share, 0)*1e6) / 1e6) }

// overlap returns the shape's area in each cell between the lines, by row and
// column. It integrates over about n slices, cut also at lines and corners.
func (f *fitter) overlap(g *group, lines [2][]int64, n int) [][]float64 {
	var edges [2][]float64
	for axis := range 2 {
		for _, line := range lines[axis] {
			edges[axis] = append(edges[axis], f.lattice.degrees(axis, line))
		}
	}
	lons, lats := edges[0], edges[1]
	cuts := append(f.marks(g, 1, n), lats...)
	for i := range n + 1 {
		cuts = append(cuts, g.bound.Bottom()+(g.bound.Top()-g.bound.Bottom())*float64(i)/float64(n))
	}
	cuts, middles := slicesAt(cuts)

	areas := make([][]float64, len(lats)-1)
	for y := range areas {
		areas[y] = make([]float64, len(lons)-1)
	}
	y := 0
	for i, spans := range f.shape.scan(g.bound, middles) {
		for y+1 < len(areas) && lats[y+1] <= cuts[i] {
			y++
		}
		weight, x := zone(cuts[i], cuts[i+1]), 0
		for _, s := range spans {
			for ; x < len(areas[y]); x++ {
				areas[y][x] += weight * max(min(s.east, lons[x+1])-max(s.west, lons[x]), 0)
				if s.east < lons[x+1] {
					break
				}
			}
		}
	}
	return areas
}

// measure returns the area of the shape, and of its part within the boxes.
func (f *fitter) measure(groups []*group, boxes []rect) (area, common float64) {
	for _, g := range groups {
		var lines [2][]int64
		for axis := range 2 {
			lo, hi := g.cells.lo[axis], g.cells.hi[axis]
			all := []int64{lo, hi}
			for _, box := range boxes {
				all = append(all, min(max(box.lo[axis], lo), hi), min(max(box.hi[axis], lo), hi))
			}
			slices.Sort(all)
			lines[axis] = slices.Compact(all)
		}
		for y, row := range f.overlap(g, lines, measureSlices) {
			for x, inside := range row {
				area += inside
				if inside > 0 &&
					slices.ContainsFunc(boxes, func(r rect) bool { return r.holds(lines[0][x], lines[1][y]) }) {
					common += inside
				}
			}
		}
	}
	return area, common
}

func (r rect) holds(x, y int64) bool {
	return r.lo[0] <= x && x < r.hi[0] && r.lo[1] <= y && y < r.hi[1]
}

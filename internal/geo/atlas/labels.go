package atlas

import (
	"slices"

	"github.com/paulmach/orb"
)

// nameAreas labels the areas that have room for their names inside them.
func nameAreas(areas []area, frame orb.Bound) (labels []label) {
	for _, s := range screens {
		var taken []orb.Bound
		for _, a := range areas {
			text := shorten(a.Name, 16)
			// The guess of the width is generous, and a name may touch its border.
			box, ok := placeLabel(a.shape, frame, textEms(text)*s.em()*0.8, s.em())
			box = box.Pad(s.em() / 3)
			if ok && text != "" && !slices.ContainsFunc(taken, box.Intersects) {
				taken = append(taken, box)
				class := s.class
				if shade := slices.Index(palette[:], a.Fill); shade >= firstDark {
					class += " on-dark"
				} else if shade >= 0 {
					class += " on-pale"
				}
				c := box.Center()
				labels = append(labels, label{X: round(c[0]), Y: round(c[1]), Class: class, Text: text})
			}
		}
	}
	return labels
}

// placeLabel finds a box of w by h in a shape, near the middle of one of its parts, and clear of the latitudes on the left.
func placeLabel(shape orb.MultiPolygon, frame orb.Bound, w, h float64) (orb.Bound, bool) {
	for _, polygon := range shape {
		b := polygon.Bound()
		top, bottom := max(b.Min[1], 0)+h/2, min(b.Max[1], frame.Max[1])-h/2
		if b.Max[0]-b.Min[0] < w || bottom < top {
			continue
		}
		for _, share := range []float64{0.5, 0.35, 0.65, 0.2, 0.8} {
			y := top + share*(bottom-top)
			left, right := 4*h, frame.Max[0]-h/2
			for _, dy := range []float64{-h / 2, 0, h / 2} {
				left, right = widestRun(polygon, y+dy, left, right)
			}
			if x := (left + right) / 2; right-left >= w {
				return orb.Bound{Min: orb.Point{x - w/2, y - h/2}, Max: orb.Point{x + w/2, y + h/2}}, true
			}
		}
	}
	return orb.Bound{}, false
}

// widestRun finds the longest stretch at height y, between left and right, that is inside the polygon.
func widestRun(polygon orb.Polygon, y, left, right float64) (from, to float64) {
	var crossings []float64
	for _, ring := range polygon {
		for i, q := range ring[1:] {
			if p := ring[i]; (p[1] > y) != (q[1] > y) {
				crossings = append(crossings, p[0]+(y-p[1])/(q[1]-p[1])*(q[0]-p[0]))
			}
		}
	}
	slices.Sort(crossings)
	for i := 1; i < len(crossings); i += 2 {
		if a, b := max(crossings[i-1], left), min(crossings[i], right); b-a > to-from {
			from, to = a, b
		}
	}
	return from, to
}

package zones

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// leastWidth, in degrees, is about 0.1 mm. What is thinner everywhere has no area.
const leastWidth = 1e-9

// enclosesAny reports whether the part holds a point beside one of its edges. A formula for area would not
// do: it gives 0 for a figure of eight, and not for a ring that is traced twice, which holds no point.
// The first edge nearly always settles it. Once the steps have run out, the answer is true.
func (t *part) enclosesAny(steps *int) bool {
	const along = 0.382 // not the middle, where edges are likely to cross
	for e := range t.allEdges() {
		a, b := t.ends(e)
		east, north := b[0]-a[0], b[1]-a[1]
		length := math.Hypot(east, north)
		if length < leastWidth {
			continue
		}
		for _, aside := range [...]float64{leastWidth / length, -leastWidth / length} {
			p := orb.Point{a[0] + along*east - aside*north, a[1] + along*north + aside*east}
			if holds, _ := t.test(p); holds || *steps < 0 {
				return true
			}
			*steps -= len(t.slab(t.slabOf(p[1])))
		}
	}
	return false
}

// HaveArea reports of each feature whether it encloses anything.
func HaveArea(features []geojson.Feature) []bool {
	have, steps := make([]bool, len(features)), baseSteps
	for i, f := range features {
		have[i] = slices.ContainsFunc(f.Shape, func(rings orb.Polygon) bool {
			t := newPart(0, closed(rings))
			return t.enclosesAny(&steps)
		})
	}
	return have
}

// areas says of each zone whether it has any area, and whether it has a part that is more than a
// line and yet encloses nothing.
type areas struct{ some, emptyPart []bool }

func (m *Map) findAreas() areas {
	found, steps := areas{make([]bool, m.Len()), make([]bool, m.Len())}, baseSteps
	for _, t := range m.parts.parts {
		if t.enclosesAny(&steps) {
			found.some[t.zone] = true
		} else if shell := (part{bound: t.bound, rings: t.rings[:1]}); shell.area() > leastWidth {
			found.emptyPart[t.zone] = true
		}
	}
	return found
}

// HasArea reports whether zone i encloses anything. If not, a record can be in it only by its code.
func (m *Map) HasArea(i int) bool { return m.areas().some[i] }

// NoAreaWarning is the warning about zones that have no area.
func NoAreaWarning(zones []string) string {
	return fmt.Sprintf("no area for %s (%s): a record can be there by its code, but not by its coordinates, so such a count is not exact",
		words.Plural(len(zones), "zone"), names.QuoteSome(zones))
}

func (m *Map) areaWarnings() (warnings []string) {
	var empty, partly []string
	for i, name := range m.names {
		if !m.HasArea(i) {
			empty = append(empty, name)
		} else if m.areas().emptyPart[i] {
			partly = append(partly, name)
		}
	}
	if empty != nil {
		warnings = append(warnings, NoAreaWarning(empty))
	}
	if partly != nil {
		warnings = append(warnings, fmt.Sprintf("a polygon of %s (%s) is traced twice, and so holds no record",
			words.Plural(len(partly), "zone"), names.QuoteSome(partly)))
	}
	return warnings
}

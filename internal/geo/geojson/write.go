package geojson

import (
	"encoding/json"
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip/smartclip"
)

// Geometry returns a shape as RFC 7946 wants it: with closed rings, shells anticlockwise and holes clockwise, and cut
// at the antimeridian. It is always a MultiPolygon, so that a layer has one type, or null if the shape has no area.
func Geometry(shape orb.MultiPolygon) ([]byte, error) {
	var parts orb.MultiPolygon
	for _, polygon := range shape {
		if polygon := wind(polygon); polygon != nil {
			parts = append(parts, cutAtAntimeridian(polygon)...)
		}
	}
	if parts == nil {
		return []byte("null"), nil
	}
	return json.Marshal(struct {
		Type        string           `json:"type"`
		Coordinates orb.MultiPolygon `json:"coordinates"`
	}{"MultiPolygon", parts})
}

// wind returns a copy with its rings closed and turned the right way, and without those that are mere lines.
func wind(polygon orb.Polygon) (wound orb.Polygon) {
	for i, ring := range polygon.Clone() {
		if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
			ring = append(ring, ring[0])
		}
		if len(ring) < 4 {
			if i == 0 {
				return nil
			}
			continue
		}
		if (ring.Orientation() == orb.CW) == (i == 0) {
			ring.Reverse()
		}
		wound = append(wound, ring)
	}
	return wound
}

// cutAtAntimeridian returns the parts of a polygon, with longitudes from -180 to 180.
func cutAtAntimeridian(polygon orb.Polygon) (parts orb.MultiPolygon) {
	b := polygon.Bound()
	first, last := math.Floor((b.Left()+180)/360), math.Ceil((b.Right()-180)/360)
	for turn := first; turn <= last; turn++ {
		moved := polygon.Clone()
		for _, ring := range moved {
			for i := range ring {
				ring[i][0] -= 360 * turn
			}
		}
		if first == last {
			return orb.MultiPolygon{moved}
		}
		// The box reaches past the poles, so that only its sides cut.
		world := orb.Bound{Min: orb.Point{-180, -100}, Max: orb.Point{180, 100}}
		for _, part := range smartclip.Polygon(world, moved, orb.CCW) {
			if part := wind(part); part != nil {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

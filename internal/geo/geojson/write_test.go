package geojson

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/require"
)

func TestAGeometryIsWoundAndCutAndHoldsTheSamePoints(t *testing.T) {
	box := func(west, south, east, north float64) orb.Ring {
		return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}.ToRing()
	}
	for name, c := range map[string]struct {
		shape orb.Polygon
		parts int
	}{
		"open and clockwise":  {orb.Polygon{{{171, 0}, {171, 9}, {179, 9}, {179, 0}}, box(172, 1, 173, 2)}, 1},
		"up to the line":      {orb.Polygon{box(171, 0, 180, 9)}, 1},
		"beyond the line":     {orb.Polygon{box(180, 0, 189, 9)}, 1},
		"across in the west":  {orb.Polygon{box(-185, 0, -175, 9)}, 2},
		"holes on both sides": {orb.Polygon{box(171, 0, 189, 9), box(172, 1, 174, 3), box(178, 4, 182, 6), box(184, 1, 186, 3)}, 2},
		"corners on the line": {orb.Polygon{{{175, 4}, {180, 0}, {185, 4}, {180, 9}}}, 2},
		"an edge on the line": {orb.Polygon{{{175, 0}, {185, 0}, {185, 4}, {180, 4}, {180, 9}, {175, 9}}}, 2},
		"two arms that cross": {orb.Polygon{{{175, 0}, {185, 0}, {185, 2}, {177, 2}, {177, 6}, {185, 6}, {185, 9}, {175, 9}}}, 3},
	} {
		text, err := Geometry(orb.MultiPolygon{c.shape})
		require.NoError(t, err)
		var geometry struct{ Coordinates orb.MultiPolygon }
		require.NoError(t, json.Unmarshal(text, &geometry))
		parts := geometry.Coordinates
		require.Len(t, parts, c.parts, name)
		require.True(t, parts.Bound().Left() >= -180 && parts.Bound().Right() <= 180, name)
		for _, polygon := range parts {
			for i, ring := range polygon {
				require.True(t, ring.Closed(), name)
				require.Equal(t, i == 0, ring.Orientation() == orb.CCW, name)
			}
		}
		random := rand.New(rand.NewPCG(1, 2))
		for range 500 {
			lon, lat := 170+20*random.Float64(), 11*random.Float64()-1
			want := planar.PolygonContains(c.shape, orb.Point{lon, lat}) || planar.PolygonContains(c.shape, orb.Point{lon - 360, lat})
			require.Equal(t, want, planar.MultiPolygonContains(parts, orb.Point{math.Remainder(lon, 360), lat}), "%s: %s", name, text)
		}
	}
	text, err := Geometry(nil)
	require.NoError(t, err)
	require.Equal(t, "null", string(text))
}

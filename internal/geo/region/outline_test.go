package region

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

func TestOutlineOfCircle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []Circle{
		{40, 179, 2e6}, {80, 10, 3e6}, {-70, -100, 5e6}, {90, 0, 3e6}, {-90, 5, 12e6}, {10, 20, 15e6}, {0, 0, 3e7},
	} {
		outline := Outline(c)
		require.True(t, outline[0][0].Closed())
		for range 1000 {
			p := orb.Point{c.Lon + 360*rng.Float64() - 180, 180*rng.Float64() - 90}
			if d := geo.DistanceHaversine(p, orb.Point{c.Lon, c.Lat}) / c.Radius; d < 0.99 || d > 1.01 {
				require.Equal(t, d < 1, planar.MultiPolygonContains(outline, p), "%v %v", c, p)
			}
		}
	}
}

func TestOutlinesOfBoxes(t *testing.T) {
	box, want := BBox{West: 170, East: -170, North: 5}, orb.Bound{Min: orb.Point{170, 0}, Max: orb.Point{190, 5}}
	assert.Equal(t, want, Outline(box).Bound())
	c, err := New(geoSpace(t, grid.World(), 20), box, nil, Method{Size: size.Size{Boxes: 1}})
	require.NoError(t, err)
	require.Len(t, c.Rectangles(), 1)
	assert.InDelta(t, planar.Area(want), planar.Area(c.Rectangles()[0]), 0.1)
	assert.True(t, c.Rectangles()[0].Contains(want.Max))

	assert.Equal(t, want, Outline(Range{{Lo: 170, Hi: 189}, {Hi: 4}, {Hi: 9}}).Bound())
	assert.Nil(t, Outline(Range{{Hi: 4}}))
	assert.Nil(t, Outline(nil))
}

func TestFeatures(t *testing.T) {
	text := `{"type":"FeatureCollection","features":[{"type":"Point"}`
	for i, name := range []string{"A", "A", "", "A (2)"} {
		text += `,{"type":"Feature","properties":{"name":"` + name + `"},"geometry":` +
			`{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,` + "1234"[i:i+1] + `]]]}}`
	}
	p, err := ReadPolygon(strings.NewReader(text + "]}"))
	require.NoError(t, err)
	features, err := p.Features("")
	require.NoError(t, err)
	require.Len(t, features, 4)
	for i, name := range []string{"A", "A (3)", "feature 4", "A (2)"} {
		assert.Equal(t, name, features[i].Name)
		assert.Equal(t, orb.MultiPolygon{{{{0, 0}, {1, 0}, {0, float64(i + 1)}, {0, 0}}}}, Outline(features[i].Polygon))
	}
	_, err = p.Features("zone")
	assert.ErrorContains(t, err, "`ZoneName`")
}

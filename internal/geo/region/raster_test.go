package region

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// checked returns a cover that the protocol accepts.
func checked(t *testing.T, space grid.Space, r Region, m Method) *Cover {
	t.Helper()
	c, err := New(space, r, nil, m)
	require.NoError(t, err)
	p, err := protocol.New(clear.Backend{}, protocol.Config{
		Extent: space.Extent(), Predicate: protocol.Prefix{}, Boxes: m.Boxes, Raster: c.Raster,
	})
	require.NoError(t, err)
	require.NoError(t, p.CheckRange(c.Boxes...), "%+v on %+v by %+v", c.Raster, space.Geo, m)
	return c
}

func rectangle(w, s, e, n float64) orb.Polygon {
	return orb.Bound{Min: orb.Point{w, s}, Max: orb.Point{e, n}}.ToPolygon()
}

func inCircle(c Circle) func(orb.Point) bool {
	return func(p orb.Point) bool {
		return geo.DistanceHaversine(p, orb.Point{c.Lon, c.Lat})/orb.EarthRadius <= c.Radius/grid.EarthRadius
	}
}

func inParts(parts orb.MultiPolygon) func(orb.Point) bool {
	return func(p orb.Point) bool {
		return planar.MultiPolygonContains(parts, p) ||
			planar.MultiPolygonContains(parts, orb.Point{p[0] - 360, p[1]}) ||
			planar.MultiPolygonContains(parts, orb.Point{p[0] + 360, p[1]})
	}
}

// A trial is a shape on a grid, with points on and near its outline.
type trial struct {
	space  grid.Space
	region Region
	holds  func(orb.Point) bool
	points []orb.Point
}

func randomTrial(t *testing.T, rng *rand.Rand) (tr trial) {
	size := math.Pow(10, rng.Float64()*4-2.7)
	spread := func() float64 { return size * (2*rng.Float64() - 1) }
	lon := []float64{180, -180, 0, rng.Float64()*360 - 180}[rng.IntN(4)] + spread()/2
	lon, lat := math.Remainder(lon, 360), rng.Float64()*60-30
	var outline []orb.Point
	if rng.IntN(2) == 0 {
		lat = []float64{lat, lat, 90, size - 90, 70}[rng.IntN(5)]
		c := Circle{lat, lon, size * []float64{1e5, 1e5, 1e6}[rng.IntN(3)]}
		tr.region, tr.holds = c, inCircle(c)
		for range 150 {
			centre := orb.Point{lon, min(lat, 89.999999)}
			radius := c.Radius * orb.EarthRadius / grid.EarthRadius
			outline = append(outline, geo.PointAtBearingAndDistance(centre, rng.Float64()*360, radius))
		}
	} else {
		x, y := lon+spread(), lat+spread()
		parts := orb.MultiPolygon{
			{star(rng, lon, lat, size, 9), star(rng, lon, lat, size/math.Pow(10, 0.5+2*rng.Float64()), 4)},
			{star(rng, x, y, size/2, 7)},
			{star(rng, lon+2*spread(), lat+2*spread(), size/1e4, 3)},
			{{{lon, y}, {x, lat + size}, {x + size/1e4, lat + size}}},
			rectangle(x, y, x+size/2, y+size/3), rectangle(x+size/2, y, x+size, y+size/3),
			rectangle(x, y, x+size/2, y+size/3),
		}[:1+rng.IntN(7)]
		tr.region, tr.holds = polygonOf(t, parts...), inParts(parts)
		for _, part := range parts {
			for _, ring := range part {
				for i, a := range ring {
					b := ring[(i+1)%len(ring)]
					for _, f := range []float64{0, rng.Float64(), rng.Float64(), rng.Float64()} {
						outline = append(outline, orb.Point{a[0] + f*(b[0]-a[0]), a[1] + f*(b[1]-a[1])})
					}
				}
			}
		}
	}
	wrap := func(lon float64) float64 { return math.Remainder(lon, 360) }
	for _, p := range outline {
		for _, far := range []float64{1e-6, 1e-5, 1e-3, 0.02, 1} {
			tr.points = append(tr.points, orb.Point{wrap(p[0] + far*spread()), max(min(p[1]+far*spread(), 90), -90)})
		}
		tr.points = append(tr.points, orb.Point{180, p[1]}, orb.Point{-180, p[1]}, orb.Point{wrap(p[0]), 90})
	}
	near := func(west, east float64) grid.Area {
		south, north := max(lat-3*size*rng.Float64(), -90), min(lat+3*size*rng.Float64(), 90)
		return grid.Area{West: wrap(lon + west), South: south, East: wrap(lon + east), North: north}
	}
	areas := []grid.Area{
		grid.World(), near(size/5, -size/5), near(-3*size, 3*size), near(size/2, 0.6*size), near(size/2, 150),
		{West: 180, South: -90, East: -180 + 2*size, North: 90}, {West: 180 - size, South: -90, East: 180, North: 90},
	}
	tr.space = geoSpace(t, areas[rng.IntN(len(areas))], size*math.Pow(10, 1.5+3.5*rng.Float64()))
	return tr
}

func TestBoundsHoldTheShape(t *testing.T) {
	for seed := range 80 {
		rng := rand.New(rand.NewPCG(8, uint64(seed)))
		tr := randomTrial(t, rng)
		m := []Method{{}, {Size: size.Size{Side: 8}}, {Size: size.Size{Side: 64}}, {Size: size.Size{Side: 128}}, {Size: size.Size{Boxes: 1 + rng.IntN(16)}}}[rng.IntN(5)]
		var covers [3]*Cover
		for fit := range covers {
			m.Fit = Fit(fit)
			covers[fit] = checked(t, tr.space, tr.region, m)
			require.Equal(t, covers[Nearest].Raster, covers[fit].Raster)
		}
		require.Zero(t, covers[Around].Dropped, seed)
		require.True(t, m.Boxes > 0 || covers[Nearest].Dropped == 0, seed)
		for _, p := range tr.points {
			truth := 0
			if tr.space.Geo.Area.Contains(p[0], p[1]) && tr.holds(p) {
				truth = 1
			}
			count := func(fit Fit) int { return hits(tr.space, covers[fit], p[0], p[1]) }
			if count(Inside) > truth || truth > count(Around) || count(Around) > 1 || count(Nearest) > 1 {
				t.Fatalf("seed %d, %v: inside %d, truth %d, around %d, nearest %d",
					seed, p, count(Inside), truth, count(Around), count(Nearest))
			}
		}
	}
}

func TestBoundsOnCellEdges(t *testing.T) {
	space := geoSpace(t, grid.World(), 1000)
	l := latticeOf(space.Geo)
	at := func(x, y int64) orb.Point { return orb.Point{l.degrees(0, x), l.degrees(1, 9000+y)} }
	shell, hole := orb.Bound{Min: at(0, 0), Max: at(40, 30)}, orb.Bound{Min: at(10, 10), Max: at(11, 11)}
	p := polygonOf(t, orb.Polygon{shell.ToRing(), hole.ToRing()})
	for _, boxes := range []int{0, 4} {
		inside := checked(t, space, p, Method{Size: size.Size{Boxes: boxes}, Fit: Inside})
		around := checked(t, space, p, Method{Size: size.Size{Boxes: boxes}, Fit: Around})
		for _, corner := range []orb.Point{at(0, 0), at(40, 30), at(40, 0), {180, at(0, 30)[1]}} {
			assert.Equal(t, 1, hits(space, around, corner[0], corner[1]))
		}
		assert.Zero(t, hits(space, inside, hole.Center()[0], hole.Center()[1]))
		assert.Less(t, max(*inside.AreaError, *around.AreaError), 0.15)
	}
}

func TestBoundsAreTight(t *testing.T) {
	space := geoSpace(t, grid.World(), 20)
	var districts []orb.Polygon
	for i := range 36 {
		x, y := float64(177+i%6), float64(i/6)
		districts = append(districts, rectangle(x, y, x+1, y+1))
	}
	for name, c := range map[string]struct {
		region Region
		boxes  int
		most   float64
	}{
		"circle":     {Circle{10, 180, 50e3}, 16, 0.08},
		"drawn":      {Circle{10, 180, 50e3}, 0, 0.06},
		"neighbours": {polygonOf(t, districts...), 1, 0.01},
		"overlap":    {polygonOf(t, rectangle(0, 0, 3, 3), rectangle(1, 1, 2, 2)), 1, 0.01},
		"far apart":  {polygonOf(t, rectangle(0, 0, 0.1, 0.1), rectangle(50, 50, 50.1, 50.1)), 2, 0.01},
	} {
		for _, fit := range []Fit{Inside, Around} {
			assert.Less(t, *checked(t, space, c.region, Method{Size: size.Size{Boxes: c.boxes}, Fit: fit}).AreaError, c.most, name)
		}
	}
}

func TestRasterReportsItsError(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	world := geoSpace(t, grid.World(), 20)
	for _, c := range []Circle{{37.775, -122.419, 1000}, {0, 180, 5000}, {50, 10, 6e6}} {
		assert.Less(t, checkError(t, world, c, Method{}, bound(c), inCircle(c)), TargetError)
	}
	parts := orb.MultiPolygon{{star(rng, 179, 5, 2, 30), star(rng, 179, 5, 0.5, 5)}, {star(rng, 181, 6, 1, 9)}}
	assert.Less(t, checkError(t, world, polygonOf(t, parts...), Method{}, parts.Bound(), inParts(parts)), 0.035)

	// Only the rim of this circle is on the grid, and the error is that of the rim.
	small, huge := geoSpace(t, grid.Area{West: 10, East: 11, North: 1}, 20), Circle{-20, -10, 3.19e6}
	onGrid := func(p orb.Point) bool { return small.Geo.Area.Contains(p[0], p[1]) && inCircle(huge)(p) }
	assert.Positive(t, checkError(t, small, huge, Method{Size: size.Size{Side: 8}}, rectangle(10, 0, 11, 1).Bound(), onGrid))
}

func TestRasterHidesThePlace(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	space := geoSpace(t, grid.Area{West: 179, East: -179, North: 1}, 20)
	for radius := 1060.0; radius < 1140; radius += 8 { // about where the pixel doubles
		want := checked(t, space, Circle{0.5, 179.5, radius}, Method{}).Raster
		for _, lon := range []float64{180, 179, -179.005, 20, 179 + rng.Float64()} {
			assert.Equal(t, want, checked(t, space, Circle{rng.Float64(), lon, radius}, Method{}).Raster)
		}
	}
}

func TestRasterChoice(t *testing.T) {
	space := geoSpace(t, grid.Area{East: 1, North: 1}, 20) // 5,560 cells a side
	river := polygonOf(t, orb.Polygon{{{0.1, 0.1}, {0.9, 0.8}, {0.9, 0.81}, {0.1, 0.11}}})
	for name, c := range map[string]struct {
		region Region
		method Method
		side   int
		pixel  uint32
	}{
		"circle":      {Circle{0.5, 0.5, 1000}, Method{}, 128, 1},
		"river":       {river, Method{}, 512, 16},
		"whole grid":  {Circle{0.5, 0.5, 5e6}, Method{}, 128, 64},
		"fixed side":  {Circle{0.5, 0.5, 1000}, Method{Size: size.Size{Side: 32}}, 32, 4},
		"fixed pixel": {Circle{0.5, 0.5, 2000}, Method{Size: size.Size{Pixel: 1}}, 256, 1},
	} {
		assert.Equal(t, NewRaster(space, c.side, int(c.pixel)), *checked(t, space, c.region, c.method).Raster, name)
	}
	for _, fit := range []Fit{Nearest, Inside, Around} {
		_, err := New(space, river, nil, Method{Size: size.Size{Side: 128, Pixel: 1}, Fit: fit})
		require.ErrorIs(t, err, protocol.ErrTooWide)
	}
	require.ErrorContains(t, second(New(space, river, nil, Method{Size: size.Size{Side: 100}})), "power of two")
	require.ErrorContains(t, second(New(space, river, nil, Method{Size: size.Size{Pixel: 3}})), "power of two")

	off := checked(t, space, Circle{5, 5, 1000}, Method{})
	assert.True(t, off.Clipped && len(off.Boxes) == 0 && off.Dropped == 0)
	var out bytes.Buffer
	require.NoError(t, off.WriteGeoJSON(&out))
	assert.JSONEq(t, `{"type":"FeatureCollection","features":[]}`, out.String())
	square := checked(t, space, polygonOf(t, rectangle(0.1, 0.1, 0.2, 0.2)), Method{Fit: Around})
	assert.True(t, len(square.Boxes) == 1 && !square.Clipped)
}

func TestIslandsAreKeptOrCounted(t *testing.T) {
	space := geoSpace(t, grid.Area{West: -2, South: -2, East: 2, North: 2}, 20)
	parts := []orb.Polygon{{star(rand.New(rand.NewPCG(11, 11)), 0, 0, 1, 40)}, rectangle(2.5, 0, 2.501, 0.001)}
	islands := []orb.Point{{1.5, 0.2}, {-1.2, 1.3}, {0.9, -0.9}}
	for _, p := range islands {
		parts = append(parts, rectangle(p[0]-0.001, p[1]-0.001, p[0]+0.001, p[1]+0.001))
	}
	for boxes, dropped := range map[int]int{0: 0, 16: 0, 4: 0, 2: 3} {
		c := checked(t, space, polygonOf(t, parts...), Method{Size: size.Size{Boxes: boxes}})
		kept := 0
		for _, p := range islands {
			kept += hits(space, c, p[0], p[1])
		}
		assert.Equal(t, [2]int{dropped, len(islands) - dropped}, [2]int{c.Dropped, kept}, boxes)
		assert.Equal(t, 1, hits(space, c, 0, 0))
	}
}

func TestBBoxGrowth(t *testing.T) {
	space := geoSpace(t, grid.World(), 1000)
	cell := 360 / float64(space.Geo.Columns)
	for want, b := range map[float64]BBox{
		3:         {0.5 * cell, -0.25 * cell, 1.5 * cell, 0.25 * cell}, // the equator halves a row
		MaxGrowth: {1, 1, 1, 2},
		0:         BBox(grid.World()),
	} {
		assert.InDelta(t, want, checked(t, space, b, Method{Size: size.Size{Boxes: 1}}).Growth, 0.001)
	}
}

func TestBetweenInside(t *testing.T) {
	for text, want := range map[string][]protocol.Box{
		"time=2026-03-02..2026-03-07":             {{{Hi: 9}, {Lo: 24, Hi: 167}, {Hi: 99}}},
		"time=2026-03-01T00:01..2026-03-01T05:00": {{{Hi: 9}, {Lo: 1, Hi: 4}, {Hi: 99}}},
		"fare=0.3..0.7":                           {{{Hi: 9}, {Hi: 743}, {Lo: 3, Hi: 6}}},
		"fare=0.31..9.9":                          {{{Hi: 9}, {Hi: 743}, {Lo: 4, Hi: 99}}},
		"fare=0.31..0.45":                         nil,
	} {
		b, err := ParseBetween(text)
		require.NoError(t, err)
		c, err := New(timeSpace, nil, []Between{b}, Method{Size: size.Size{Boxes: 1}, Fit: Inside})
		require.NoError(t, err)
		assert.Equal(t, want, c.Boxes, text)
	}
}

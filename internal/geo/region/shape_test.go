package region

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// checkError covers a region, and compares the reported error with the one that
// evenly spread points in and around b find.
func checkError(t *testing.T, space grid.Space, r Region, m Method, b orb.Bound, inside func(orb.Point) bool) float64 {
	t.Helper()
	c := checked(t, space, r, m)
	wide, tall := min(1.2*(b.Right()-b.Left()), 360), (b.Top()-b.Bottom())/10
	south, north := max(b.Bottom()-tall, -90), min(b.Top()+tall, 90)
	var area, wrong float64
	const points = 50_000
	for i := range points {
		lon := math.Remainder(b.Center()[0]+wide*(math.Mod(float64(i)*math.Phi, 1)-0.5), 360)
		lat := south + (north-south)*(float64(i)+0.5)/points
		n, in := hits(space, c, lon, lat), inside(orb.Point{lon, lat})
		if n > 1 {
			t.Fatalf("boxes overlap: %v", c.Boxes)
		}
		if in {
			area += math.Cos(lat * radian)
		}
		if in != (n == 1) {
			wrong += math.Cos(lat * radian)
		}
	}
	require.InDelta(t, wrong/area, *c.AreaError, 0.005)
	return *c.AreaError
}

func TestCircles(t *testing.T) {
	circles := []Circle{{37.775, -122.419, 1000}, {0, 180, 1000}, {-17, -179.999, 1000}, {90, 0, 1000}, {-89.995, 40, 1000}, {89.98, 170, 1000}, {50, 10, 6e6}, {0, 0, 3e7}}
	rng := rand.New(rand.NewPCG(4, 4))
	for range 12 {
		circles = append(circles, Circle{rng.Float64()*170 - 85, rng.Float64()*360 - 180, 1000})
	}
	for i, c := range circles {
		area := grid.World()
		if i%2 == 0 && c.Radius == 1000 {
			area.South, area.North = max(c.Lat-0.02, -90), min(c.Lat+0.02, 90)
		}
		got := checkError(t, geoSpace(t, area, 20), c, Method{Size: size.Size{Boxes: ShapeBoxes}}, bound(c), inCircle(c))
		assert.LessOrEqual(t, got, 0.05, c)
	}
}

func TestSmallerThanACell(t *testing.T) {
	space := geoSpace(t, grid.World(), 1000)
	rng := rand.New(rand.NewPCG(5, 5))
	for i := range 100 {
		circle := Circle{rng.Float64()*180 - 90, rng.Float64()*360 - 180, math.Pow(10, rng.Float64()*5-2.5)}
		if i == 0 {
			circle = Circle{0, 180, 1}
		}
		for _, m := range []Method{{Size: size.Size{Boxes: ShapeBoxes}}, {Size: size.Size{Boxes: 1}, Fit: Around}, {}, {Fit: Around}} {
			c, err := New(space, circle, nil, m)
			require.NoError(t, err)
			require.Equal(t, 1, hits(space, c, circle.Lon, circle.Lat), circle)
		}
	}
}

func polygonOf(t testing.TB, parts ...orb.Polygon) *Polygon {
	t.Helper()
	coordinates, err := json.Marshal(parts)
	require.NoError(t, err)
	p, err := ReadPolygon(strings.NewReader(fmt.Sprintf("\ufeff"+
		`{"type":"FeatureCollection","features":[{"type":"Feature","geometry":null},{"type":"Feature","geometry":{"type":"MultiPolygon","coordinates":%s}}]}`, coordinates)))
	require.NoError(t, err)
	return p
}

// star returns a ring, of either winding, from half the radius to all of it.
func star(rng *rand.Rand, lon, lat, radius float64, corners int) (ring orb.Ring) {
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(corners))
		r := radius * (0.5 + rng.Float64()/2)
		ring = append(ring, orb.Point{lon + r*cos, lat + r*sin})
	}
	if rng.IntN(2) == 0 {
		slices.Reverse(ring)
	}
	return append(ring, ring[0])
}

func TestPolygons(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for i := range 16 {
		lon, lat, radius := []float64{0, 179.99, -100, -180}[i%4], rng.Float64()*100-50, math.Pow(10, rng.Float64()*3-2)
		var parts orb.MultiPolygon
		for range 1 + rng.IntN(4) {
			x, y := lon+radius*(3*rng.Float64()-1.5), lat+radius*(3*rng.Float64()-1.5)
			parts = append(parts, orb.Polygon{star(rng, x, y, radius, 6+rng.IntN(12)), star(rng, x, y, radius/3, 5)})
		}
		got := checkError(t, geoSpace(t, grid.World(), 20), polygonOf(t, parts...), Method{Size: size.Size{Boxes: 8 + rng.IntN(30)}}, parts.Bound(), func(p orb.Point) bool {
			return planar.MultiPolygonContains(parts, orb.Point{lon + math.Remainder(p[0]-lon, 360), p[1]})
		})
		assert.Less(t, got, 0.4)
	}
}

func TestRectilinearShapesAreExact(t *testing.T) {
	space := geoSpace(t, grid.World(), 20)
	l := lattice{space.Geo.Columns, space.Geo.Rows}
	ring := func(lines ...int64) (r orb.Ring) {
		for xy := range slices.Chunk(lines, 2) {
			r = append(r, orb.Point{l.degrees(0, xy[0]), l.degrees(1, 600_000+xy[1])})
		}
		return r
	}
	box := func(w, s, e, n int64) orb.Ring { return ring(w, s, e, s, e, n, w, n) }
	for name, c := range map[string]struct {
		boxes int
		parts []orb.Polygon
	}{
		"L":         {2, []orb.Polygon{{ring(5, 0, 90001, 0, 90001, 13, 777, 13, 777, 50003, 5, 50003)}}},
		"frame":     {4, []orb.Polygon{{box(10, 10, 9000, 7000), box(13, 1001, 8887, 6999)}}},
		"far apart": {3, []orb.Polygon{{box(10, 0, 20, 10)}, {box(900_000, 5, 900_007, 30)}, {box(15, 300_000, 27, 300_004)}}},
		"overlap":   {1, []orb.Polygon{{box(10, 0, 30, 10)}, {box(20, 0, 40, 10)}}},
		"split":     {1, []orb.Polygon{{box(l[0]-50, 0, l[0], 10)}, {box(0, 0, 70, 10)}}},
		"all round": {1, []orb.Polygon{{box(0, 0, l[0], 10)}}},
	} {
		for _, limit := range []int{c.boxes, ShapeBoxes} {
			cover, err := New(space, polygonOf(t, c.parts...), nil, Method{Size: size.Size{Boxes: limit}})
			require.NoError(t, err)
			assert.Zero(t, *cover.AreaError, name)
			assert.Len(t, cover.Boxes, c.boxes, name)
		}
	}
}

func TestStripIsOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 200 {
		gains := make([]float64, 10)
		for i := range gains {
			gains[i] = float64(rng.IntN(21) - 10)
		}
		var best [6]float64
		for chosen := range 1 << len(gains) {
			sum, boxes := 0.0, 0
			for i, gain := range gains {
				sum += gain * float64(chosen>>i&1)
				boxes += (chosen &^ (chosen << 1)) >> i & 1
			}
			best[boxes] = max(best[boxes], sum)
		}
		var s strip
		for s.load(gains); s.boxes() > 0; s.shrink() {
			require.Equal(t, best[s.boxes()], s.gain)
		}
	}
}

func TestBadPolygons(t *testing.T) {
	polygon := func(ring string) string { return `{"type":"Polygon","coordinates":[[` + ring + `]]}` }
	for cause, text := range map[string]string{
		"not GeoJSON":           "lat,lon",
		"no Polygon":            `{"type":"Point","coordinates":[1,2]}`,
		"three corners":         polygon("[0,0],[1,1]"),
		"not a position":        polygon("[0,0],[1],[1,1]"),
		"not a number":          polygon("[0,0],[1,null],[1,1]"),
		"[longitude, latitude]": polygon("[37,-122],[38,-122],[38,-121]"),
		"either way round":      polygon("[179,0],[-179,0],[-179,1]"),
		"no area":               polygon("[0,0],[1,1],[0,0]"),
		"too intricate":         polygon(strings.Repeat("[0,0],[1,1],", maxCrossings) + "[0,0]"),
		"values":                strings.Repeat(",", maxValues+1),
		"nest":                  strings.Repeat(`{"type":"Feature","geometry":`, 20) + "null" + strings.Repeat("}", 20),
	} {
		p, err := ReadPolygon(strings.NewReader(text))
		if err == nil {
			_, err = New(geoSpace(t, grid.World(), 20), p, nil, Method{Size: size.Size{Boxes: 1}})
		}
		assert.ErrorContains(t, err, cause)
	}
}

func TestRingsAreNested(t *testing.T) {
	square := func(from, to float64) orb.Ring { return orb.Ring{{from, from}, {to, from}, {to, to}, {from, to}} }
	space := geoSpace(t, grid.World(), 1000)
	c, err := New(space, polygonOf(t, orb.Polygon{square(2, 7), square(4, 5), square(0, 9), square(10, 12)}), nil, Method{})
	require.NoError(t, err)
	for at, want := range map[float64]int{1: 1, 3: 0, 4.5: 1, 9.5: 0, 11: 1} {
		assert.Equal(t, want, hits(space, c, at, at), at)
	}
}

func TestPolygonWarnings(t *testing.T) {
	feature := func(name, ring string) string {
		return `{"type":"Feature","properties":{"name":"` + name + `"},"geometry":{"type":"Polygon","coordinates":[[` + ring + `]]}}`
	}
	for ring, c := range map[string]struct {
		warning string
		kept    int
	}{
		"[0,0],[1,0],[0,1]":                   {"", 2},
		"[-180,0],[180,0],[180,1],[-180,1]":   {"", 2},
		"[110,0],[-140,0],[-140,1]":           {`long way round the Earth ("b", from longitude 110 to -140)`, 2},
		"[179,0],[-179,0],[-179,1]":           {`no record there is counted: "b" (the edge from longitude 179`, 1},
		"[0,0],[1,0],[0,1],[0,0],[1,0],[0,1]": {`"b" (the polygon encloses no area)`, 1},
	} {
		p, err := ReadPolygon(strings.NewReader(
			`{"type":"FeatureCollection","features":[` + feature("a", "[5,5],[6,5],[5,6]") + "," + feature("b", ring) + "]}"))
		require.NoError(t, err)
		assert.Len(t, p.Warnings(), min(len(c.warning), 1), ring)
		assert.Contains(t, strings.Join(p.Warnings(), ""), c.warning)
		features, err := p.Features("")
		require.NoError(t, err)
		assert.Len(t, features, c.kept, ring)
	}
}

func FuzzReadPolygon(f *testing.F) {
	f.Add(`{"type":"Polygon","coordinates":[[[20,20],[30,20],[20,30]],[[0,0],[80,0],[0,80]],[[-9,0],[-1,0],[-1,9]]]}`)
	f.Add(`{"type":"Polygon","coordinates":[[[170,0],[190,0],[190,90],[170,0]]]}`)
	f.Add(`{"type":"MultiPolygon","coordinates":[[[[-180,-90],[180,-90],[180,9],[0,1]]],[[[1,1],[2,50],[3,1]]]]}`)
	space := geoSpace(f, grid.World(), 1e6)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ReadPolygon(strings.NewReader(text))
		if err != nil {
			return
		}
		for _, m := range []Method{{}, {Fit: Inside}, {Size: size.Size{Boxes: 4}, Fit: Around}, {Size: size.Size{Boxes: 4}, Fit: Inside}} {
			if c, err := New(space, p, nil, m); err != nil {
				require.ErrorIs(t, err, errNoArea)
			} else {
				require.NoError(t, second(json.Marshal(c.Report)))
			}
		}
		c, err := New(space, p, nil, Method{Size: size.Size{Boxes: 4}})
		if err != nil {
			require.ErrorIs(t, err, errNoArea)
			return
		}
		require.True(t, len(c.Boxes) >= 1 && len(c.Boxes) <= 4 && !c.Clipped)
		require.NoError(t, second(json.Marshal(c.Report)))
	})
}

func BenchmarkCover(b *testing.B) {
	var coast orb.Ring
	for i := range 100_000 {
		a := 2 * math.Pi * float64(i) / 100_000
		r := 30 + 6*math.Sin(3*a) + 2*math.Sin(17*a) + 0.3*math.Sin(900*a)
		coast = append(coast, orb.Point{20 + r*math.Cos(a), r * math.Sin(a)})
	}
	city := geoSpace(b, grid.Area{West: -123, South: 37.5, East: -122, North: 38}, 20)
	run := func(name string, space grid.Space, r Region, limit int) {
		b.Run(fmt.Sprint(name, "/", limit), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c, err := New(space, r, nil, Method{Size: size.Size{Boxes: limit}})
				require.NoError(b, err)
				b.ReportMetric(*c.AreaError, "area_error")
			}
		})
	}
	for _, limit := range []int{0, 1, 4, 8, 16, 32, 64} {
		run("circle", city, Circle{37.775, -122.419, 1000}, limit)
	}
	for _, limit := range []int{0, 16, 256} {
		run("continent", geoSpace(b, grid.World(), 20), polygonOf(b, orb.Polygon{coast}), limit)
	}
}

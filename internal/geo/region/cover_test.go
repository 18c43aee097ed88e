package region

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

func geoSpace(t testing.TB, area grid.Area, metres float64) grid.Space {
	t.Helper()
	g, err := grid.NewGeo(area, metres)
	require.NoError(t, err)
	return grid.Space{Geo: g}
}

// hits returns how many of the cover's boxes hold a point.
func hits(space grid.Space, c *Cover, lon, lat float64) (n int) {
	x, y, ok := space.Geo.Cell(lon, lat)
	for _, box := range c.Boxes {
		inX := box[0].Lo <= x && x <= box[0].Hi
		if box[0].Wrap {
			inX = box[0].Lo <= x || x <= box[0].Hi
		}
		if ok && inX && box[1].Lo <= y && y <= box[1].Hi {
			n++
		}
	}
	return n
}

func plainTest(b [4]float64, lon, lat float64) bool {
	if b[0] > b[2] {
		return (b[0] <= lon || lon <= b[2]) && b[1] <= lat && lat <= b[3]
	}
	return b[0] <= lon && lon <= b[2] && b[1] <= lat && lat <= b[3]
}

func TestBBoxReportsWhatItCounts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	degrees := func(most float64) float64 {
		return []float64{-most, most, 10, 10.00001, (2*rng.Float64() - 1) * most}[min(rng.IntN(9), 4)]
	}
	area := func() grid.Area {
		a, b := degrees(90), degrees(90)
		return grid.Area{West: degrees(180), South: min(a, b), East: degrees(180), North: max(a, b)}
	}
	for range 5000 {
		space, asked := geoSpace(t, area(), math.Pow(10, rng.Float64()*6.5)), area()
		c, err := New(space, BBox(asked), nil, Method{Size: size.Size{Boxes: 1}})
		require.NoError(t, err)
		b := *c.BBox
		inside, err := New(space, BBox(asked), nil, Method{Size: size.Size{Boxes: 1}, Fit: Inside})
		require.NoError(t, err)
		// Inside has a point's cell just if the box holds all of that cell.
		filled := func(lon, lat float64) bool {
			cell := space.Geo.Edges(space.Geo.Grow(grid.Area{West: lon, South: lat, East: lon, North: lat}))
			gap := asked.West > asked.East && cell.West <= asked.East && asked.West <= cell.East
			return asked.Contains(cell.West, cell.South) && asked.Contains(cell.East, cell.North) && !gap
		}
		for _, lon := range []float64{b[0], b[2], math.Nextafter(b[0], -999), math.Nextafter(b[2], 999), asked.West, asked.East, degrees(180), degrees(180)} {
			for _, lat := range []float64{b[1], b[3], math.Nextafter(b[1], -999), math.Nextafter(b[3], 999), asked.South, asked.North} {
				if space.Geo.Area.Contains(lon, lat) && filled(lon, lat) != (hits(space, inside, lon, lat) == 1) {
					t.Fatalf("%v,%v inside %v on %+v: %v", lon, lat, asked, space.Geo, inside.Boxes)
				}
				want := plainTest(b, lon, lat) || math.Abs(lon) == 180 && plainTest(b, -lon, lat)
				if asked.Contains(lon, lat) && !want || (want && space.Geo.Area.Contains(lon, lat)) != (hits(space, c, lon, lat) == 1) {
					t.Fatalf("%v,%v in %v on %+v: %v, %v", lon, lat, asked, space.Geo, b, c.Boxes)
				}
			}
		}
	}
}

func TestBBoxOffTheGrid(t *testing.T) {
	space := geoSpace(t, grid.Area{West: -10, East: 10, North: 10}, 1000)
	c, err := New(space, BBox{West: 20, East: 30, North: 5}, nil, Method{Size: size.Size{Boxes: 1}})
	require.NoError(t, err)
	assert.Empty(t, c.Boxes)
	assert.True(t, c.Clipped)
	c, err = New(space, BBox{West: 5, East: -5, North: 5}, nil, Method{Size: size.Size{Boxes: 1}})
	require.NoError(t, err)
	assert.True(t, c.Boxes[0][0].Wrap)
}

func TestWriteGeoJSONSplitsAtTheAntimeridian(t *testing.T) {
	c, err := New(geoSpace(t, grid.World(), 20), BBox{West: 170, East: -170, North: 5}, nil, Method{Size: size.Size{Boxes: 1}})
	require.NoError(t, err)
	var out bytes.Buffer
	require.NoError(t, c.WriteGeoJSON(&out))
	written, err := ReadPolygon(&out)
	require.NoError(t, err)
	parts := Outline(written)
	require.Len(t, parts, 2)
	west, east := parts[0].Bound(), parts[1].Bound()
	assert.Equal(t, *c.BBox, [4]float64{west.Left(), west.Bottom(), east.Right(), east.Top()})
	assert.Equal(t, [2]float64{180, -180}, [2]float64{west.Right(), east.Left()})
}

var timeSpace = grid.Space{Cells: []uint64{10}, Axes: []grid.Axis{
	{Column: "time", Kind: grid.Time, Low: "2026-03-01", High: "2026-03-31", Step: "1h"},
	{Column: "fare", Kind: grid.Number, Low: "0", High: "9.9", Step: "0.1"},
}}

func TestBetween(t *testing.T) {
	for text, want := range map[string][]protocol.Box{
		"TIME=2026-03-02..2026-03-07": {{{Lo: 2, Hi: 9}, {Lo: 24, Hi: 167}, {Hi: 99}}},
		"time=..2026-03-01T05:30":     {{{Lo: 2, Hi: 9}, {Hi: 5}, {Hi: 99}}},
		"time=1772326800..":           {{{Lo: 2, Hi: 9}, {Lo: 1, Hi: 743}, {Hi: 99}}},
		"fare=0.3..0.7":               {{{Lo: 2, Hi: 9}, {Hi: 743}, {Lo: 3, Hi: 7}}},
		"fare=10..":                   nil,
	} {
		b, err := ParseBetween(text)
		require.NoError(t, err)
		c, err := New(timeSpace, Range{{Lo: 2, Hi: 50}}, []Between{b}, Method{Size: size.Size{Boxes: 1}})
		require.NoError(t, err)
		assert.Equal(t, want, c.Boxes, text)
	}
}

func second[T any](_ T, err error) error { return err }

func TestRefusals(t *testing.T) {
	fare := Between{"fare", "1", "2"}
	for cause, err := range map[string]error{
		"above north 1; the order":  second(ParseBBox("0,2,1,1")),
		"-90 to 90; the order is W": second(ParseBBox("37,-122,38,-121")),
		"the order is LAT,LON":      second(ParseCircle("-122,37,1km")),
		"not a length":              second(ParseCircle("37,-122,1000")),
		"write 1:2":                 second(ParseRange("2:1")),
		"1 to 4 axes":               second(ParseRange("1:2,1:2,1:2,1:2,1:2")),
		"whole number":              second(ParseExtent("0", 2)),
		"ambiguous":                 second(ParseBetween("t=01/02/2026..")),
		"write 1..2":                second(ParseBetween("t=2..1")),
		"COLUMN=LO..HI":             second(ParseBetween("t=1...5")),
		"no axis":                   second(New(timeSpace, nil, []Between{{"x", "1", ""}}, Method{Size: size.Size{Boxes: 1}})),
		"two ranges":                second(New(timeSpace, nil, []Between{fare, fare}, Method{Size: size.Size{Boxes: 1}})),
		"plain cells":               second(New(timeSpace, Circle{Radius: 1}, nil, Method{Size: size.Size{Boxes: 1}})),
		"1 to 256 boxes":            second(New(timeSpace, nil, nil, Method{Size: size.Size{Boxes: 0}})),
	} {
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzFlags(f *testing.F) {
	for _, seed := range []string{"1:2", "7", "170,0,-170,1", "90,180,1km", "0,0,1e9km", "fare=1..2", "time=..2026-03-02", "fare=0.1"} {
		f.Add(seed)
	}
	world := geoSpace(f, grid.World(), 1e6)
	f.Fuzz(func(t *testing.T, text string) {
		if r, err := ParseRange(text); err == nil {
			require.NoError(t, second(New(grid.Space{Cells: []uint64{9, 9, 9, 9}[:len(r)]}, r, nil, Method{Size: size.Size{Boxes: 1}})))
		}
		if extent, err := ParseExtent(text, 2); err == nil {
			require.NoError(t, grid.Space{Cells: extent}.Validate())
		}
		if b, err := ParseBBox(text); err == nil {
			require.NoError(t, second(New(world, b, nil, Method{Size: size.Size{Boxes: 1}})))
		}
		if c, err := ParseCircle(text); err == nil {
			require.NoError(t, second(New(world, c, nil, Method{Size: size.Size{Boxes: 4}})))
		}
		if b, err := ParseBetween(text); err == nil {
			if c, err := New(timeSpace, nil, []Between{b}, Method{Size: size.Size{Boxes: 1}}); err == nil {
				require.Len(t, c.Between, len(c.Boxes))
			}
		}
		if column, _, err := ParseStep(text); err == nil {
			require.NotEmpty(t, column)
		}
	})
}

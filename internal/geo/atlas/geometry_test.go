package atlas

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

var pathCommand = regexp.MustCompile(`[A-Za-z][^A-Za-z]*`)

// rings reads path data as a browser would.
func rings(d string) (all orb.Polygon) {
	var at orb.Point
	for _, command := range pathCommand.FindAllString(d, -1) {
		var n []float64
		for _, field := range strings.Fields(command[1:]) {
			x, _ := strconv.ParseFloat(field, 64)
			n = append(n, x)
		}
		for used := 1; len(n) > 0; n = n[used:] {
			switch command[0] {
			case 'M':
				at, used, all = orb.Point{n[0], n[1]}, 2, append(all, nil)
			case 'l', 'm':
				at, used = orb.Point{at[0] + n[0], at[1] + n[1]}, 2
			case 'h':
				at[0] += n[0]
			case 'v':
				at[1] += n[0]
			case 'H':
				at[0] = n[0]
			case 'V':
				at[1] = n[0]
			}
			all[len(all)-1] = append(all[len(all)-1], at)
		}
	}
	return all
}

func drawn(doc *html.Node, class string) orb.Polygon { return rings(attr(find(doc, class)[0], "d")) }

func extent(p orb.Polygon) (b orb.Bound, w, h float64) {
	b = p.Bound()
	for _, ring := range p {
		b = b.Union(ring.Bound())
	}
	return b, b.Max[0] - b.Min[0], b.Max[1] - b.Min[1]
}

// filled applies SVG's nonzero rule.
func filled(p orb.Polygon, at orb.Point) bool {
	winding := 0
	for _, ring := range p {
		if planar.RingContains(ring, at) {
			winding += int(ring.Orientation())
		}
	}
	return winding != 0
}

func TestCirclesAreRoundAndToScale(t *testing.T) {
	for _, c := range [][3]float64{{0, 0, 5}, {18, 69, 0.1}, {180, -17, 1}, {-190, 52, 1}, {151, -33, 2e-5}} {
		doc := parsed(t, single(disc(c[0], c[1], c[2], 360)))
		_, w, h := extent(drawn(doc, "asked"))
		assert.InEpsilon(t, w, h, 0.005, c)
		assert.Greater(t, w, 1000.0, c)

		scale := find(doc, "scale")[0]
		_, bar, _ := extent(drawn(scale, "path"))
		words := strings.Fields(texts(scale, "text")[0])
		length, err := strconv.ParseFloat(words[0], 64)
		require.NoError(t, err)
		across := geo.DistanceHaversine(orb.Point{0, c[1] - c[2]}, orb.Point{0, c[1] + c[2]})
		assert.InEpsilon(t, across, w/bar*length*map[string]float64{"m": 1, "km": 1000}[words[1]], 0.01, c)
	}
}

func TestEdgesLieOnTheirCoordinates(t *testing.T) {
	cells := single(box(20, 40, 80, 80))
	cells.Cells = &[2]uint64{100, 100}
	for edges, p := range map[[4]string]Page{
		{"170°E", "170°W", "10°S", "20°S"}: single(append(box(170, -20, 180, -10), box(-180, -20, -170, -10)...)),
		{"170°E", "170°W", "60°N", "50°N"}: single(box(-190, 50, -170, 60)),
		{"20", "80", "80", "40"}:           cells,
	} {
		doc := parsed(t, p)
		b, _, _ := extent(drawn(doc, "asked"))
		at := map[string]string{}
		for _, n := range find(doc, "below") {
			at["x"+attr(n, "x")] = n.FirstChild.Data
		}
		for _, n := range find(doc, "above") {
			at["y"+attr(n, "y")] = n.FirstChild.Data
		}
		label := func(axis string, x float64) string { return at[axis+strconv.Itoa(int(x))] }
		assert.Equal(t, edges,
			[4]string{label("x", b.Min[0]), label("x", b.Max[0]), label("y", b.Min[1]), label("y", b.Max[1])})
	}
}

func TestAnyRegionIsInViewAndVisible(t *testing.T) {
	lons, lats := []float64{-180, -179.99999, -30, 0, 1e-9, 170, 180, 200}, []float64{-90, -60, 0, 89.99999, 90}
	rng := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		pick := func() orb.Point { return orb.Point{lons[rng.IntN(len(lons))], lats[rng.IntN(len(lats))]} }
		region := orb.MultiPoint{pick(), pick()}.Bound()
		f, err := newFigure(single(orb.MultiPolygon{region.ToPolygon()}), arrangement{})
		require.NoError(t, err)
		b, w, h := extent(rings(f.Asked))
		require.GreaterOrEqual(t, max(w, h), 14.0, region)
		require.True(t, f.Height >= 900 && f.Height <= 1600, "%v is %d high", region, f.Height)
		require.True(t, b.Min[1] >= -10 && b.Max[1] <= float64(f.Height)+10, "%v is at %v", region, b)
	}
}

func TestCountedIsTheUnionOfItsRectangles(t *testing.T) {
	const n = 20
	rng := rand.New(rand.NewPCG(5, 6))
	p := single(box(0, 0, n, n))
	p.Cells = &[2]uint64{n, n}
	var chosen [n * n]bool
	for i := range chosen {
		x, y := float64(i%n), float64(i/n)
		chosen[i] = rng.IntN(3) > 0
		if chosen[i] {
			p.Counted = append(p.Counted, bound(x, y, x+1, y+1))
		}
	}
	doc := parsed(t, p)
	b, w, h := extent(drawn(doc, "asked"))
	counted := drawn(doc, "counted")
	for i, want := range chosen {
		at := orb.Point{b.Min[0] + (float64(i%n)+0.5)*w/n, b.Max[1] - (float64(i/n)+0.5)*h/n}
		require.Equal(t, want, filled(counted, at), "cell %d", i)
	}

	p = single(nil)
	for i := range 200 * 200 {
		x, y := float64(i%200)*0.001, float64(i/200)*0.001
		p.Counted = append(p.Counted, bound(x, y, x+0.001, y+0.001))
	}
	counted = drawn(parsed(t, p), "counted")
	require.Len(t, counted, 1, "no seams")
	assert.Len(t, counted[0], 5)
}

func TestHolesAreEmptyAndOverlapsFilled(t *testing.T) {
	shape := append(box(0, 0, 4, 4), box(3, 0, 8, 4)...)
	shape[0] = append(shape[0], box(1, 1, 2, 3)[0][0])
	shape[1][0].Reverse()
	before := shape.Clone()
	asked := drawn(parsed(t, single(shape)), "asked")
	b, w, _ := extent(asked)
	for x, want := range map[float64]bool{0.5: true, 1.5: false, 3.5: true, 6: true} {
		assert.Equal(t, want, filled(asked, orb.Point{b.Min[0] + w*x/8, b.Center()[1]}), x)
	}
	assert.Equal(t, before, shape)
}

func TestDetailGoesButNoZone(t *testing.T) {
	p := Page{Base: []Zone{{"far", box(100, 0, 101, 1)}}, Rows: []Row{
		{Zone: Zone{"tiny", disc(1, 1, 1e-7, 50)}}, {Zone: Zone{"large", disc(0, 0, 10, 200_000)}},
	}}.by("zone", Places)
	assert.Less(t, len(written(t, p)), 15_000)
	areas := find(find(parsed(t, p), "areas")[0], "g")
	require.Len(t, areas, 2)
	assert.Equal(t, "tiny", texts(areas[1], "text")[0], "on top")
	_, w, h := extent(drawn(areas[1], "path"))
	assert.GreaterOrEqual(t, min(w, h), 14.0)
	large := drawn(areas[0], "path")
	_, w, _ = extent(large)
	assert.InEpsilon(t, math.Pi*w*w/4, planar.Area(large), 0.005)
}

func TestChartAgreesWithItsAxis(t *testing.T) {
	for class, n := range map[string]int{"whiskers": 12, "band": 300} {
		p := slicesPage(n)
		doc := parsed(t, p)
		y := map[string]float64{}
		for _, tick := range find(doc, "beside") {
			y[tick.FirstChild.Data], _ = strconv.ParseFloat(attr(tick, "y"), 64)
		}
		count := func(at float64) float64 { return 800 * (at - y["0"]) / (y["800"] - y["0"]) }
		intervals, bars, line := drawn(doc, class), drawn(doc, "bars"), drawn(doc, "line")
		for i, r := range p.Rows[:n*9/10] {
			var b orb.Bound
			var top float64
			if class == "whiskers" {
				b, top = intervals[2*i].Bound(), bars[i][0][1]
			} else {
				b, top = intervals[i].Bound(), line[0][2*i+1][1]
			}
			assert.InDeltaSlice(t, []int64{r.Low, r.Count, r.High},
				[]float64{count(b.Max[1]), count(top), count(b.Min[1])}, 1.5)
			assert.InDelta(t, 2000*(float64(i)+0.5)/float64(n), b.Center()[0], 0.2)
		}
	}
}

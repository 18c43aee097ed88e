package zones

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// nestedStars returns rings that lie in and beside each other, and never cross.
func nestedStars(rng *rand.Rand, x, y, radius float64, depth int) (rings orb.Polygon) {
	for _, side := range []float64{-1, 1} {
		if depth > 0 && rng.IntN(4) > 0 {
			centre := x + side*radius/2
			rings = append(rings, star(rng, centre, y, 0.42*radius, 0.49*radius, 12+rng.IntN(30)))
			rings = append(rings, nestedStars(rng, centre, y, 0.38*radius, depth-1)...)
		}
	}
	return rings
}

func TestNestingAgreesWithEvenOdd(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 60 {
		rings := append(nestedStars(rng, 0, 0, 10, 4), box(20, 0, 21, 1))
		rng.Shuffle(len(rings), func(i, j int) { rings[i], rings[j] = rings[j], rings[i] })
		m := mapOf(t, feature("a", rings...))
		require.Empty(t, m.Warnings())
		for range 300 {
			p, odd := orb.Point{32*rng.Float64() - 10, rng.NormFloat64() / 2}, false
			for _, ring := range rings {
				odd = odd != planar.RingContains(ring, p)
			}
			require.Equal(t, odd, nameAt(m, p[0], p[1]) == "a", p)
		}
	}
}

func TestRingsThatTouchOrCross(t *testing.T) {
	shell, diamond := box(0, 0, 8, 8), orb.Ring{{4, 0}, {8, 4}, {4, 8}, {0, 4}}
	for name, c := range map[string]struct {
		rings   orb.Polygon
		in, out []orb.Point
	}{
		"a hole that only touches, first": {orb.Polygon{diamond, shell}, []orb.Point{{1, 1}}, []orb.Point{{4, 4}}},
		"an island that touches":          {orb.Polygon{shell, box(8, 0, 9, 1)}, []orb.Point{{8.5, 0.5}, {1, 1}}, nil},
		"a hole that sticks out":          {orb.Polygon{shell, box(-3, 1, 1, 2)}, []orb.Point{{4, 4}}, []orb.Point{{0.5, 1.5}, {-1, 1.5}}},
		"a hole right across":             {orb.Polygon{shell, box(-9, 1, 20, 7)}, []orb.Point{{4, 0.5}}, []orb.Point{{4, 4}, {-1, 4}}},
		"holes that overlap":              {orb.Polygon{shell, box(1, 1, 5, 5), box(4, 4, 6, 6)}, []orb.Point{{7, 7}}, []orb.Point{{4.5, 4.5}, {5.5, 5.5}}},
		"a hole twice":                    {orb.Polygon{shell, box(1, 1, 2, 2), box(1, 1, 2, 2)}, []orb.Point{{7, 7}}, []orb.Point{{1.5, 1.5}}},
		"a figure of eight": {
			orb.Polygon{{{0, 0}, {8, 8}, {8, 0}, {0, 8}}, box(0.5, 3, 1.5, 5)}, []orb.Point{{7, 4}, {2, 4}}, []orb.Point{{1, 4}},
		},
	} {
		m := mapOf(t, feature("a", c.rings...))
		assert.True(t, m.HasArea(0), name)
		for _, p := range slices.Concat(c.in, c.out) {
			assert.Equal(t, slices.Contains(c.in, p), nameAt(m, p[0], p[1]) == "a", "%s: %v", name, p)
		}
	}
}

func TestEntangledRingsStayAsListed(t *testing.T) {
	var rings orb.Polygon
	for i := range 1000 {
		rings = append(rings, box(0, 0, 1+float64(i)/100, 1+float64(i)/100))
	}
	shape, complete := new(nester).nestAll(orb.MultiPolygon{rings})
	assert.False(t, complete)
	assert.Equal(t, orb.MultiPolygon{rings}, shape)
}

func TestZonesWithNoArea(t *testing.T) {
	unit := box(2, 0, 3, 1)
	for name, rings := range map[string]orb.Polygon{
		"no rings": nil, "a point": {box(2, 0, 2, 0)}, "a line": {{{2, 0.1}, {2.3, 0.2}, {2.6, 0.3}}},
		"traced twice": {slices.Concat(unit, unit)}, "its own hole": {unit, unit},
	} {
		m := mapOf(t, feature("a", rings...), feature("b", box(0, 0, 1, 1)))
		assert.Equal(t, []bool{false, true}, []bool{m.HasArea(0), m.HasArea(1)}, name)
		smaller, err := m.ForCoordinates()
		require.NoError(t, err)
		_, err = smaller.Find("a")
		assert.ErrorContains(t, err, "no area", name)
		assert.Equal(t, "b", nameAt(smaller, 0.5, 0.5))
	}
	m := mapOf(t, feature("a", unit, unit), feature("a", box(0, 0, 1, 1)))
	assert.Contains(t, strings.Join(m.Warnings(), ""), `a polygon of 1 zone ("a") is traced twice`)
}

func TestBadFeaturesAreLeftOut(t *testing.T) {
	m := mapOf(t, feature("Bay", box(0, 0, 1, 1)), feature(" ", box(1, 0, 2, 1)),
		feature("bay", box(2, 0, 3, 1)), feature("bay", box(-179, 5, 179, 6)), feature("wide", box(-100, 8, 100, 9)))
	warnings := strings.Join(m.Warnings(), "\n")
	assert.Contains(t, warnings, `left out 1 feature of 5 with no "name" to name a zone (number 2)`)
	assert.Contains(t, warnings, `left out 1 zone, which cannot be counted: "bay" (the edge`)
	assert.Contains(t, warnings, `long way round the Earth ("wide"`)

	stored, err := ReadStored(m.GeoJSON())
	require.NoError(t, err)
	for _, m := range []*Map{m, stored} {
		assert.Equal(t, []string{"Bay", "wide"}, m.names)
		_, err := m.Find("bay")
		assert.ErrorContains(t, err, `zone "bay" was left out, and cannot be counted: the edge`)
		assert.Empty(t, nameAt(m, 1.5, 0.5)+nameAt(m, 2.5, 0.5))
	}
}

func TestAFirstPageExplainsAnUnknownName(t *testing.T) {
	m, err := Read(strings.NewReader(`{"numberMatched":2,`+file(feature("a", box(0, 0, 1, 1)))[1:]), "")
	require.NoError(t, err)
	assert.Contains(t, m.Warnings()[0], "one page")
	_, err = m.Find("b")
	assert.ErrorContains(t, err, "one page")
}

// Earlier releases stored rings as they were listed, and their holders place records so.
func TestStoredZonesAreNotMended(t *testing.T) {
	listed := map[string]orb.MultiPolygon{
		"hole first": {{box(1, 1, 2, 2), box(0, 0, 3, 3)}}, "island": {{box(5, 0, 6, 1), box(7, 0, 8, 1)}}, "nothing": nil,
	}
	m, err := New(listed)
	require.NoError(t, err)
	stored, err := ReadStored(m.GeoJSON())
	require.NoError(t, err)
	assert.Equal(t, m.Digest(), stored.Digest())
	assert.Equal(t, 3, stored.Len())
	assert.Empty(t, nameAt(stored, 0.5, 0.5)+nameAt(stored, 7.5, 0.5))
	assert.False(t, stored.HasArea(0))

	_, err = ReadStored([]byte(file(feature("a", box(0, 0, 1, 1)), feature("b", box(-179, 0, 179, 1)))))
	assert.ErrorContains(t, err, `zone "b"`)
}

// BenchmarkMend sets nesting beside indexing, which every map needs, on about 10 million positions.
func BenchmarkMend(b *testing.B) {
	rng := rand.New(rand.NewPCG(8, 8))
	var many []orb.Polygon
	lakes := orb.Polygon{star(rng, 0, 0, 49.999, 50, 4_000_000)}
	for i := range Max {
		x, y := float64(i%256)/4-32, float64(i/256)/4-32
		many = append(many, orb.Polygon{star(rng, x, y, 0.03, 0.04, 50), star(rng, x, y, 0.1, 0.11, 100)})
		lakes = append(lakes, star(rng, x, y, 0.1, 0.11, 90))
	}
	for name, polygons := range map[string][]orb.Polygon{
		"65536 zones, hole first": many, "65536 lakes": {lakes}, "65536 lakes, shell last": {append(slices.Clone(lakes[1:]), lakes[0])},
	} {
		b.Run(name+"/nest", func(b *testing.B) {
			for b.Loop() {
				var file geojson.File
				for _, rings := range polygons {
					file.Features = append(file.Features, geojson.Feature{Shape: orb.MultiPolygon{rings}})
				}
				require.Empty(b, Mend(file, nil))
			}
		})
		b.Run(name+"/index", func(b *testing.B) {
			for b.Loop() {
				shapes := map[string]orb.MultiPolygon{}
				for i, rings := range polygons {
					shapes[strconv.Itoa(i)] = orb.MultiPolygon{rings.Clone()}
				}
				_, err := New(shapes)
				require.NoError(b, err)
			}
		})
	}
}

package zones

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func feature(name string, rings ...orb.Ring) string {
	quoted, _ := json.Marshal(name)
	coordinates, _ := json.Marshal(rings)
	return fmt.Sprintf(`{"type":"Feature","properties":{"name":%s},"geometry":{"type":"Polygon","coordinates":%s}}`,
		quoted, coordinates)
}

func file(features ...string) string {
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + "]}"
}

func mapOf(t testing.TB, features ...string) *Map {
	t.Helper()
	m, err := Read(strings.NewReader(file(features...)), "")
	require.NoError(t, err)
	return m
}

func box(west, south, east, north float64) orb.Ring {
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}.ToRing()
}

// star has its corners between least and most from the centre.
func star(rng *rand.Rand, x, y, least, most float64, corners int) (ring orb.Ring) {
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(corners))
		r := least + (most-least)*rng.Float64()
		ring = append(ring, orb.Point{x + r*cos, y + r*sin})
	}
	ring = append(ring, ring[0])
	if rng.IntN(2) == 0 {
		ring.Reverse()
	}
	return ring
}

// mesh tiles the square from 0 to 1 with n by n crooked zones, in either winding.
func mesh(rng *rand.Rand, n int) (features []string, rings []orb.Ring) {
	corners := map[[2]int]orb.Point{}
	corner := func(at ...int) orb.Point {
		p, ok := corners[[2]int(at)]
		for axis := 0; axis < 2 && !ok; axis++ {
			p[axis] = float64(at[axis]) / float64(n)
			if at[axis]%n != 0 {
				p[axis] += (rng.Float64() - 0.5) * 0.4 / float64(n)
			}
		}
		corners[[2]int(at)] = p
		return p
	}
	for i := range n * n {
		x, y := i%n, i/n
		ring := orb.Ring{corner(x, y), corner(x+1, y), corner(x+1, y+1), corner(x, y+1), corner(x, y)}
		if rng.IntN(2) == 0 {
			ring.Reverse()
		}
		features, rings = append(features, feature(strconv.Itoa(i), ring)), append(rings, ring)
	}
	return features, rings
}

func nameAt(m *Map, lon, lat float64) string {
	if zone, ok := m.Locate(lon, lat); ok {
		return m.Name(zone)
	}
	return ""
}

func TestLocateAgreesWithPlanar(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		shapes := make([]orb.MultiPolygon, 12)
		var features []string
		for range 1 + rng.IntN(30) {
			zone, x, y := rng.IntN(len(shapes)), 170+20*rng.Float64(), 20*rng.Float64()
			part := orb.Polygon{star(rng, x, y, 1, 5, 3+rng.IntN(100))}
			for range rng.IntN(4) { // holes, which may overlap, stick out and lie in each other
				part = append(part, star(rng, x+2*rng.Float64(), y, 0.3, 2, 3+rng.IntN(9)))
			}
			shapes[zone], features = append(shapes[zone], part), append(features, feature(strconv.Itoa(zone), part...))
		}
		m, err := ReadStored([]byte(file(features...)))
		require.NoError(t, err)
		for range 2000 {
			p, want := orb.Point{165 + 30*rng.Float64(), 30*rng.Float64() - 5}, ""
			holds := func(s orb.MultiPolygon) bool { return planar.MultiPolygonContains(s, p) }
			if zone := slices.IndexFunc(shapes, holds); zone >= 0 {
				want = strconv.Itoa(zone)
			}
			require.Equal(t, want, nameAt(m, p[0], p[1]))
			require.Equal(t, want, nameAt(m, p[0]-360, p[1]))
		}
	}
}

func TestBordersHaveOneOwner(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	features, rings := mesh(rng, 10)
	m := mapOf(t, features...)
	assert.Empty(t, m.Warnings())
	for _, ring := range rings {
		for i, a := range ring[:4] {
			for _, along := range []float64{0, 0.5, rng.Float64()} {
				p := orb.Point{a[0] + along*(ring[i+1][0]-a[0]), a[1] + along*(ring[i+1][1]-a[1])}
				zone, ok := m.Locate(p[0], p[1])
				require.True(t, ok, p)
				require.Less(t, planar.DistanceFrom(rings[zone], p), 1e-14)
				holders := 0
				for _, part := range m.parts.parts {
					if holds, _ := part.test(p); holds {
						holders++
					}
				}
				if p[0] < 1 && p[1] < 1 {
					require.Equal(t, 1, holders, p)
				}
			}
		}
	}
}

func TestTurnIsExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	minus := func(x, y float64) *big.Rat {
		return new(big.Rat).Sub(new(big.Rat).SetFloat64(x), new(big.Rat).SetFloat64(y))
	}
	for range 2000 {
		a, b := orb.Point{rng.Float64(), rng.Float64()}, orb.Point{90 * rng.Float64(), 90 * rng.Float64()}
		c := orb.Point{a[0] + 0.3*(b[0]-a[0]), a[1] + 0.3*(b[1]-a[1])}
		left, right := minus(b[0], a[0]), minus(b[1], a[1])
		require.Equal(t, left.Mul(left, minus(c[1], a[1])).Cmp(right.Mul(right, minus(c[0], a[0]))), turn(a, b, c))
	}
}

func TestLocateOnEdges(t *testing.T) {
	m := mapOf(t,
		feature("frame", box(0, 0, 4, 4), box(1, 1, 2, 2)), feature("next", box(4, 0, 5, 4)),
		feature("slant", orb.Ring{{10, 0}, {11, 0}, {10, 1}}),
		feature("asia", box(170, 0, 180, 1)), feature("pacific", box(-180, 0, -170, 1)),
		feature("to the line", box(170, 5, 180, 6)), feature("from the line", box(-180, 7, -170, 8)),
		feature("pole", box(-180, 80, 180, 90)))
	for p, want := range map[orb.Point]string{
		{4, 2}: "next", {5, 4}: "next", {0, 4}: "frame", {1, 1.5}: "frame", {1.5, 1.5}: "", {5 + 1e-9, 2}: "",
		{10.3, 0.7}: "slant", {10.9, 0.1}: "slant", {10.3, 0.7 + 1e-9}: "",
		{180, 0.5}: "pacific", {-180, 0.5}: "pacific", {-180, 5.5}: "to the line", {180, 7.5}: "from the line",
		{33, 90}: "pole", {math.NaN(), 1}: "", {1, math.Inf(1)}: "",
	} {
		assert.Equal(t, want, nameAt(m, p[0], p[1]), p)
	}
}

func TestOverlapAreaAgreesWithClipping(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		part := orb.Polygon{star(rng, 0, 0, 0.05, 0.1, 8+rng.IntN(60)), star(rng, 0, 0, 0.01, 0.03, 5)}
		x, y := 0.2*rng.Float64()-0.15, 0.2*rng.Float64()-0.15
		window := box(x, y, x+0.1, y+0.1)
		want := 0.0
		for i, ring := range part {
			want += float64(1-2*i) * math.Abs(planar.Area(clip.Ring(window.Bound(), ring.Clone())))
		}
		all, complete := mapOf(t, feature("b", part...), feature([]string{"a", "c"}[rng.IntN(2)], window)).overlaps()
		require.True(t, complete)
		require.Equal(t, want > 1e-12, len(all) == 1)
		for _, o := range all {
			require.InEpsilon(t, want*metresPerDegree*metresPerDegree, o.area, 1e-4)
		}
	}
}

func TestWarnings(t *testing.T) {
	unit := box(0, 0, 1, 1)
	for want, other := range map[string]string{
		`first of the two: "a" and "b" (about 12364 km², 100%`: feature("b", unit),

		"1.2 m², 100%":             feature("b", box(0.5, 0.5, 0.50001, 0.50001)),
		"10% of the smaller":       feature("b", box(-5, 0.4, 5, 0.5)),
		"50% of the smaller":       feature("b", box(359.5, 0, 360, 1)) + "," + feature("b", box(-359.5, 0, -359, 1)),
		"slivers":                  feature("b", box(0.999999, 0, 2, 1)),
		`no area for 1 zone ("b")`: feature("b"),
		"":                         feature("b", box(-1, -1, 2, 2), unit),
	} {
		got := mapOf(t, other, feature("a", unit)).Warnings()
		require.Len(t, got, min(len(want), 1), want)
		assert.Contains(t, strings.Join(got, ""), want)
	}
	var pile []string
	for i := range 800 {
		pile = append(pile, feature(strconv.Itoa(i), unit))
	}
	assert.Contains(t, mapOf(t, pile...).Warnings()[1], "cut short")
}

func TestNames(t *testing.T) {
	names := strings.Split("2,007,7,10,06075,Bay,bay,Café,Mission,Outer Mission,ward 9,Ward 10", ",")
	var features []string
	for _, name := range slices.Backward(names) {
		features = append(features, feature(name, box(0, 0, 1, 1)))
	}
	m := mapOf(t, features...)
	require.Equal(t, names, m.names)
	for text, want := range map[string]string{
		"bay": "bay", "\u00a0MISSION": "Mission", "CAFE\u0301": "Café", "6075": "06075", "6075.0": "06075", "7": "7",
		"BAY": "", "07": "", "6075.5": "", "-2": "", "": "",
	} {
		zone, ok := m.Code(text)
		if assert.Equal(t, want != "", ok, text); ok {
			assert.Equal(t, want, m.Name(zone))
		}
	}
	for text, want := range map[string]string{
		"Mision": `nearest: "Mission"`, "outer": `nearest: "Outer Mission"`, "BAY": `any of the zones "Bay", "bay"`,
	} {
		_, err := m.Find(text)
		assert.ErrorContains(t, err, want)
	}
}

func TestBadMaps(t *testing.T) {
	good := feature("a", box(0, 0, 1, 1))
	crowd := []string{good}
	for i := range Max {
		crowd = append(crowd, fmt.Sprintf(`{"type":"Feature","properties":{"name":%d}}`, i))
	}
	for cause, text := range map[string]string{
		"no zone remains": file(good, feature("a", box(-179, 0, 179, 1))),
		"no Polygon":      file(feature("a", box(0, 0, 0, 0))),
		"65537 zones":     file(crowd...),
	} {
		_, err := Read(strings.NewReader(text), "")
		assert.ErrorContains(t, err, cause)
	}
}

func TestDigest(t *testing.T) {
	frame, island := feature("é", box(0, 0, 4, 4), box(1, 1, 2, 2)), feature("é", orb.Ring{{5, 0.1}, {6, 0}, {5, 1}})
	m := mapOf(t, frame, island, feature("10"))
	// Federations store this. If it changes, their terms no longer match.
	assert.Equal(t, "7bad1d91ae4eb8131c2cd29f4d72e012ef80e92037df5f876b2fa36dc6a21363", m.Digest())

	same := mapOf(t, feature("10"), feature("e\u0301 ", orb.Ring{{6, 0}, {6, 0}, {5, 0.1}, {5, 1}, {6, 0}}), frame)
	assert.Equal(t, m.Digest(), same.Digest())
	assert.Equal(t, m.GeoJSON(), same.GeoJSON())
	for _, other := range []*Map{
		mapOf(t, frame, island), mapOf(t, frame, island, feature("010")),
		mapOf(t, frame, strings.Replace(island, "0.1", "0.100000000000001", 1), feature("10")),
		mapOf(t, feature("é", box(0, 0, 4, 4)), feature("é", box(1, 1, 2, 2)), island, feature("10")),
	} {
		assert.NotEqual(t, m.Digest(), other.Digest())
	}
}

func TestRingsHaveOneForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 2000 {
		ring := make(orb.Ring, 3+rng.IntN(9))
		for i := range ring {
			ring[i] = orb.Point{float64(rng.IntN(2)), float64(rng.IntN(2))}
		}
		start := rng.IntN(len(ring))
		other := slices.Concat(ring[start:], ring[:start])
		other.Reverse()
		require.Equal(t, canonicalRing(ring, clockwise), canonicalRing(other, clockwise))
	}
}

func FuzzRead(f *testing.F) {
	f.Add(file(feature("a", box(170, 0, 190, 4), box(171, 1, 172, 2)), feature("07", box(-175, 1, 0, 2)), feature("c")))
	f.Add(`{"type":"Feature","id":1e2,"crs":"EPSG:4326","geometry":{"type":"MultiPolygon",` +
		`"coordinates":[[[[0,0],[1,1e-320],[2,0]]]]}}`)
	f.Add(file(feature("a", box(2, 2, 3, 3), box(0, 0, 5, 5), box(1, 1, 4, 4), box(6, 0, 7, 1)),
		feature("b", box(-179, 0, 179, 1)), feature("", box(0, 0, 1, 1)), feature("c", box(8, 8, 9, 9), box(8, 8, 9, 9))))
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Read(strings.NewReader(text), "")
		if err != nil {
			return
		}
		again, err := ReadStored(m.GeoJSON())
		require.NoError(t, err)
		require.Equal(t, m.Digest(), again.Digest())
		require.Equal(t, m.LeftOut(), again.LeftOut())
		m.Warnings()
		if smaller, err := m.ForCoordinates(); err == nil {
			require.Equal(t, m.Len()+len(m.LeftOut()), smaller.Len()+len(smaller.LeftOut()))
		}
		for i := range m.Len() {
			zone, err := m.Find(m.Name(i))
			require.NoError(t, err)
			require.Equal(t, i, zone)
			for _, rings := range m.Shape(i) {
				for _, p := range rings[0] {
					_, ok := m.Locate(p[0], p[1])
					require.True(t, ok, p)
				}
			}
		}
	})
}

func BenchmarkMap(b *testing.B) {
	rng := rand.New(rand.NewPCG(6, 6))
	few, _ := mesh(rng, 46)
	many, _ := mesh(rng, 256)
	for name, text := range map[string]string{
		"2116 zones":     file(few...),
		"65536 zones":    file(many...),
		"100000 corners": file(feature("a", star(rng, 0.5, 0.5, 0.499, 0.5, 100_000))),
	} {
		m, err := Read(strings.NewReader(text), "")
		require.NoError(b, err)
		for step, run := range map[string]func(){
			"read":     func() { _, _ = Read(strings.NewReader(text), "") },
			"locate":   func() { m.Locate(rng.Float64(), rng.Float64()) },
			"code":     func() { m.Code("0123") },
			"overlaps": func() { m.overlaps() },
		} {
			b.Run(name+"/"+step, func(b *testing.B) {
				for b.Loop() {
					run()
				}
			})
		}
	}
}

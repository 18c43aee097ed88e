package grid

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func newGeo(t *testing.T, area Area, metres float64) *Geo {
	t.Helper()
	g, err := NewGeo(area, metres)
	require.NoError(t, err)
	return g
}

func TestCellsAreSquare(t *testing.T) {
	for lat := -89.0; lat < 90; lat += 0.37 {
		require.InDelta(t, math.Cos(lat*math.Pi/180), cosine(lat), 1e-15)
		g := newGeo(t, Area{0, lat, 1, lat}, 20)
		require.InEpsilon(t, 20, equator*math.Cos(lat*math.Pi/180)/float64(g.Columns), 1e-4)
		require.InEpsilon(t, 20, equator/2/float64(g.Rows), 1e-4)
	}
	assert.Equal(t, []uint64{2001512, 1000756}, Space{Geo: newGeo(t, World(), 20)}.Extent())
	assert.Equal(t, int64(2001511), newGeo(t, Area{0, -1, 1, 80}, 20).Columns)
	assert.Less(t, Space{Geo: newGeo(t, World(), minCell)}.Extent()[0], uint64(1<<32))
}

func TestEdgesAgreeWithCells(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		g := newGeo(t, World(), math.Pow(10, rng.Float64()*8-2))
		x, y := 1+rng.Int64N(g.Columns), rng.Int64N(g.Rows)
		a := g.Edges(Run{x, 1}, Run{y, 1})
		for _, p := range [][2]float64{{a.West, a.South}, {a.East, a.North}} {
			gotX, gotY, ok := g.Cell(p[0], p[1])
			require.True(t, ok)
			require.Equal(t, [2]int64{x, y}, [2]int64{int64(gotX), int64(gotY)})
		}
		require.NotEqual(t, x, g.column(math.Nextafter(a.West, -999)))
		require.NotEqual(t, x, g.column(math.Nextafter(a.East, 999)))
		require.Equal(t, max(y-1, 0), g.row(math.Nextafter(a.South, -999)))
		require.Equal(t, min(y+1, g.Rows-1), g.row(math.Nextafter(a.North, 999)))
	}
}

func TestAntimeridianAndPoles(t *testing.T) {
	for _, area := range []Area{World(), {170, -90, -170, 90}, {170, -90, 180, 90}, {-180, -90, 0, 90}, {180, -90, -180, 90}} {
		g := newGeo(t, area, 20)
		extent := Space{Geo: g}.Extent()
		east, top, okEast := g.Cell(180, 90)
		west, bottom, okWest := g.Cell(-180, -90)
		assert.True(t, okEast && okWest, area)
		assert.Equal(t, east, west)
		assert.Less(t, uint64(east), extent[0])
		assert.Equal(t, []uint64{0, extent[1] - 1}, []uint64{uint64(bottom), uint64(top)})
	}
	for _, lon := range []float64{0, 169.9999999, 185, math.NaN()} {
		_, _, ok := newGeo(t, Area{170, 0, -170, 1}, 20).Cell(lon, 0)
		assert.False(t, ok, lon)
	}
}

func TestBounds(t *testing.T) {
	for want, lons := range map[Area][]float64{
		{5, 0, 5, 0}: {5}, {-10, 0, 30, 2}: {30, -10, 0}, {179, 0, -178, 2}: {179, -178, 180},
		{170, 0, 180, 1}: {-180, 170}, {-180, 0, -170, 1}: {180, -170},
	} {
		var halves [2]Bounds
		for i, lon := range lons {
			halves[i%2].Add(lon, float64(i))
		}
		halves[0].Merge(&halves[1])
		got, ok := halves[0].Area()
		assert.True(t, ok)
		assert.Equal(t, want, got)
	}
	none, ok := new(Bounds).Area()
	assert.False(t, ok)
	assert.Equal(t, []uint64{1, 1}, Space{Geo: newGeo(t, none, 20)}.Extent())
}

func TestSpaceRoundTrips(t *testing.T) {
	axes := []Axis{{Column: "time", Kind: Time, Low: "2026-03-01", High: "2026-03-07", Step: "1h", Exact: false}, {Column: "fare", Kind: Number, Low: "-0.3", High: "99.9", Step: "0.1", Exact: true}}
	geo := Space{Geo: newGeo(t, Area{math.Nextafter(-122.43, 0), 37.76, -122.4, 37.79}, 20), Axes: axes}
	assert.Equal(t, []uint64{168, 1003}, geo.Extent()[2:])
	for _, s := range []Space{geo, {Cells: []uint64{1 << 32, 1}}, {Axes: axes}} {
		var fromJSON, fromTOML Space
		data, err := json.Marshal(s)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(data, &fromJSON))
		data, err = toml.Marshal(s)
		require.NoError(t, err)
		require.NoError(t, toml.Unmarshal(data, &fromTOML))
		assert.NoError(t, fromTOML.Validate())
		assert.Equal(t, s, fromJSON)
		assert.Equal(t, s, fromTOML)
	}
	for cause, s := range map[string]Space{
		"make 9 axes":   {Cells: []uint64{1, 1, 1}, Axes: slices.Repeat(axes, 3)},
		"not both":      {Cells: []uint64{1}, Geo: geo.Geo},
		"two axes":      {Axes: []Axis{axes[0], axes[0]}},
		"world_columns": {Geo: &Geo{Area: World(), Metres: 20}},
		"too fine":      {Axes: []Axis{{Column: "x", Kind: Number, Low: "0", High: "1e10", Step: "1", Exact: false}}},
		"above high":    {Axes: []Axis{{Column: "x", Kind: Number, Low: "2", High: "1", Step: "1", Exact: false}}},
	} {
		assert.ErrorContains(t, s.Validate(), cause)
	}
}

func FuzzParseArea(f *testing.F) {
	for _, seed := range []string{"world", "170,-5,-170,5", "1,2,3,nan", "-180,90,180,90"} {
		f.Add(seed, "0.5km")
	}
	f.Fuzz(func(t *testing.T, text, cell string) {
		area, errArea := ParseArea(text)
		metres, errCell := ParseLength(cell)
		g, err := NewGeo(area, metres)
		if errArea != nil || errCell != nil || err != nil {
			return
		}
		again, err := ParseArea(area.String())
		require.NoError(t, err)
		require.Equal(t, area, again)
		x, y, ok := g.Cell(area.East, area.North)
		extent := Space{Geo: g}.Extent()
		require.True(t, ok && uint64(x) < extent[0] && uint64(y) < extent[1])
	})
}

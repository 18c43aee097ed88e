package pprc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
)

func metresBetween(lat1, lon1, lat2, lon2 float64) float64 {
	const radian = math.Pi / 180
	a, b := math.Sin((lat2-lat1)*radian/2), math.Sin((lon2-lon1)*radian/2)
	return 2 * 6371008.8 * math.Asin(math.Sqrt(a*a+math.Cos(lat1*radian)*math.Cos(lat2*radian)*b*b))
}

func TestBoundsHoldTheTrueCount(t *testing.T) {
	random, records := rand.New(rand.NewPCG(5, 6)), make([]pprc.Record, 1500)
	circle := pprc.Circle{Lat: 50.1, Lon: 10.1, Radius: 4000}
	box := pprc.BBox{West: 10.05, South: 50.05, East: 10.13, North: 50.16}
	var inCircle, inBox int64
	for i := range records {
		r := pprc.Record{ID: fmt.Sprint(i), Lat: 50 + random.Float64()/5, Lon: 10 + random.Float64()/5}
		records[i] = r
		if metresBetween(r.Lat, r.Lon, circle.Lat, circle.Lon) <= circle.Radius {
			inCircle++
		}
		if box.West <= r.Lon && r.Lon <= box.East && box.South <= r.Lat && r.Lat <= box.North {
			inBox++
		}
	}
	holders := []pprc.Holder{pprc.Records(records[:1000]), pprc.Records(records[500:])}
	for name, c := range map[string]struct {
		query    pprc.Query
		protocol string
		truth    int64
	}{
		"raster":   {pprc.Query{Region: circle}, "", inCircle},
		"boxes":    {pprc.Query{Region: circle, Boxes: 4}, "", inCircle},
		"bbox":     {pprc.Query{Region: box}, "", inBox},
		"baseline": {pprc.Query{Region: box}, "data-private", inBox},
	} {
		o := &pprc.Options{Grid: pprc.Grid{Cell: 500}, Settings: inClear, Verify: true, Protocol: c.protocol}
		o.Plugins.Protocols = baselines.All()
		once, err := pprc.Count(t.Context(), holders, c.query, o)
		require.NoError(t, err, name)
		require.Equal(t, name == "raster", once.Settings.Raster != nil, name)

		c.query.Bounds = true
		r, err := pprc.Count(t.Context(), holders, c.query, o)
		require.NoError(t, err, name)
		require.False(t, r.Exact, name)
		require.Less(t, r.Low, c.truth, name)
		require.Greater(t, r.High, c.truth, name)
		require.Equal(t, 2*once.Costs.Bytes, r.Costs.Bytes, name)
		if c.protocol == "" {
			require.InDelta(t, *r.Plaintext, r.Count, 1, name)
			require.Equal(t, once.Costs.KeyBytes, r.Costs.KeyBytes, name)
		}
	}
}

// squares returns a polygon with a part for each west, south and side.
func squares(t *testing.T, parts ...[3]float64) *pprc.Polygon {
	var rings []string
	for _, p := range parts {
		w, s, e, n := p[0], p[1], p[0]+p[2], p[1]+p[2]
		rings = append(rings, fmt.Sprintf("[[[%v,%v],[%v,%[2]v],[%[3]v,%v],[%[1]v,%[4]v],[%[1]v,%[2]v]]]", w, s, e, n))
	}
	polygon, err := pprc.ReadPolygon(strings.NewReader(
		`{"type":"MultiPolygon","coordinates":[` + strings.Join(rings, ",") + "]}"))
	require.NoError(t, err)
	return polygon
}

func TestTheResultSaysWhatWasCounted(t *testing.T) {
	holders := []pprc.Holder{pprc.Records([]pprc.Record{
		{ID: "mainland", Lat: 50.1, Lon: 10.1}, {ID: "island", Lat: 50.5005, Lon: 10.5005},
	})}
	count := func(q pprc.Query, cell float64) (*pprc.Result, string) {
		grid := pprc.Grid{Area: &pprc.BBox{West: 9, South: 49, East: 12, North: 52}, Cell: cell}
		r, err := pprc.Count(t.Context(), holders, q, &pprc.Options{Grid: grid, Settings: inClear})
		require.NoError(t, err)
		return r, strings.Join(r.Warnings[1:], "\n")
	}
	land := squares(t, [3]float64{10, 50, 0.3}, [3]float64{10.5, 50.5, 0.001})
	r, warnings := count(pprc.Query{Region: land}, 0)
	require.EqualValues(t, 2, r.Count)
	require.False(t, r.Exact)
	require.NotContains(t, r.String(), "exact")
	require.Empty(t, warnings)

	scattered := squares(t, [3]float64{10, 50, 0.3}, [3]float64{11.9, 51.9, 0.001})
	_, warnings = count(pprc.Query{Region: scattered, Boxes: 1}, 0)
	require.Contains(t, warnings, "leaves out 1 separate part")
	require.Contains(t, warnings, "`Boxes` 64")

	circle := pprc.Circle{Lat: 50.1, Lon: 10.1, Radius: 2000}
	_, warnings = count(pprc.Query{Region: circle, Boxes: 2}, 0)
	require.Regexp(t, "differs from the shape by .*`Boxes` 64.*a raster.*`Bounds`", warnings)
	require.NotContains(t, warnings, "`Cell`")
	_, warnings = count(pprc.Query{Region: circle}, 1000)
	require.Contains(t, warnings, "`Cell`")
	require.NotContains(t, warnings, "`Boxes`")

	box := pprc.BBox{West: 10.499, South: 50.499, East: 10.505, North: 50.505}
	r, _ = count(pprc.Query{Region: box}, 1000)
	require.Regexp(t, `grew to whole cells, by \d+\.\d% of its area`, r.String())
	r, _ = count(pprc.Query{Region: box}, 0.1)
	require.NotContains(t, r.String(), "grew")
}

package pprc_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/protocol"
)

var inClear = pprc.Settings{Backend: "clear"}

// visits returns records on whole hundredths of a degree and whole days, so that
// no cell holds both sides of an edge that lies between them.
func visits(seed uint64, n int) []pprc.Record {
	random, records := rand.New(rand.NewPCG(seed, 0)), make([]pprc.Record, n)
	for i := range records {
		records[i] = pprc.Record{
			ID:  fmt.Sprint("person-", random.IntN(60)),
			Lat: float64(5000+random.IntN(20)) / 100, Lon: float64(1000+random.IntN(20)) / 100,
			Time:   time.Date(2026, 3, 1+random.IntN(20), 0, 0, 0, 0, time.UTC),
			Values: map[string]float64{"fare": float64(random.IntN(50))},
		}
	}
	return records
}

func asFile(t *testing.T, records []pprc.Record) pprc.Holder {
	text := []byte("id,lat,lon,time,fare\n")
	for _, r := range records {
		text = fmt.Appendf(text, "%s,%v,%v,%s,%v\n", r.ID, r.Lat, r.Lon, r.Time.Format(time.RFC3339), r.Values["fare"])
	}
	path := filepath.Join(t.TempDir(), "visits.csv")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	return pprc.Files(path)[0]
}

func TestTheCountOfOnePageOfADownloadIsNotExact(t *testing.T) {
	for total, whole := range map[int]bool{1: true, 900: false} {
		path := filepath.Join(t.TempDir(), "page.json")
		page := fmt.Appendf(nil, `{"numberMatched":%d,"results":[{"id":"ann","lat":50.1,"lon":10.1}]}`, total)
		require.NoError(t, os.WriteFile(path, page, 0o600))
		q := pprc.Query{Region: pprc.BBox{West: 10, South: 50, East: 11, North: 51}}
		r, err := pprc.Count(t.Context(), pprc.Files(path), q, &pprc.Options{Settings: inClear})
		require.NoError(t, err)
		require.EqualValues(t, 1, r.Count)
		require.Equal(t, whole, r.Exact)
	}
}

func TestFilesAndMemoryCountAlike(t *testing.T) {
	a, b := visits(1, 200), visits(2, 200)
	ids := map[string]bool{}
	for _, r := range append(a[:200:200], b...) {
		if r.Lon > 10.025 && r.Lon < 10.135 && r.Lat > 50.045 && r.Lat < 50.155 && r.Time.Day() <= 9 && r.Values["fare"] >= 20 {
			ids[r.ID] = true
		}
	}
	q := pprc.Query{
		Region:  pprc.BBox{West: 10.025, South: 50.045, East: 10.135, North: 50.155},
		Between: []pprc.Between{{Column: "time", Hi: "2026-03-09"}, {Column: "fare", Lo: "20"}},
	}
	var texts []string
	for _, holders := range [][]pprc.Holder{
		{pprc.Records(a), pprc.Records(b), pprc.Records(nil)},
		{asFile(t, a), pprc.Records(b), asFile(t, nil)},
	} {
		r, err := pprc.Count(t.Context(), holders, q, &pprc.Options{Settings: inClear, Verify: true})
		require.NoError(t, err)
		require.EqualValues(t, len(ids), r.Count)
		require.Equal(t, r.Count, *r.Plaintext)
		require.Positive(t, r.Total.Wall)
		require.Contains(t, r.Warnings[0], "nothing is encrypted")
		texts = append(texts, regexp.MustCompile("The id is .*\n").ReplaceAllString(r.String(), ""))
	}
	require.Equal(t, texts[0], texts[1])
}

func TestDefaultsAreSecure(t *testing.T) {
	records := []pprc.Record{{ID: "a", Cell: []uint32{3}}, {ID: " a ", Cell: []uint32{4}}, {ID: "b", Cell: []uint32{9}}}
	r, err := pprc.Count(t.Context(), []pprc.Holder{pprc.Records(records)}, pprc.Query{Region: pprc.Range{{0, 5}}}, nil)
	require.NoError(t, err)
	require.EqualValues(t, 1, r.Count)
	require.Empty(t, r.Warnings)
	text, err := json.Marshal(r)
	require.NoError(t, err)
	require.Contains(t, string(text), `"backend":"bfv"`)
}

func TestABaselineInPlaceOfPPRC(t *testing.T) {
	one := pprc.Records([]pprc.Record{{ID: "a", Cell: []uint32{3}}})
	o := &pprc.Options{Settings: inClear, Protocol: "rcc", Plugins: pprc.Plugins{Protocols: baselines.All()}}
	r, err := pprc.Count(t.Context(), []pprc.Holder{one, one}, pprc.Query{Region: pprc.Range{{0, 5}}}, o)
	require.NoError(t, err)
	require.EqualValues(t, 2, r.Count, "rcc counts each holder's copy")
}

func TestBadRecordsAreDataErrors(t *testing.T) {
	good := pprc.Record{ID: "a", Lat: 50, Lon: 10, Time: time.Unix(1.8e9, 0), Values: map[string]float64{"fare": 1}}
	q := pprc.Query{
		Region:  pprc.BBox{West: 9, South: 49, East: 11, North: 51},
		Between: []pprc.Between{{Column: "time", Lo: "2026-01-01"}, {Column: "fare", Lo: "0"}},
	}
	for cause, spoil := range map[string]func(*pprc.Record){
		"the id is empty":  func(r *pprc.Record) { r.ID = " " },
		"look swapped":     func(r *pprc.Record) { r.Lat = 120 },
		"is not a number":  func(r *pprc.Record) { r.Lon = math.NaN() },
		"has grid cells":   func(r *pprc.Record) { r.Cell = []uint32{1, 2, 3, 4, 5} },
		"no time in time":  func(r *pprc.Record) { r.Time = time.Unix(1e12, 0) },
		"no finite number": func(r *pprc.Record) { r.Values = map[string]float64{"fare": math.Inf(1)} },
		"outside the area": func(r *pprc.Record) { r.Lon = 12 },
	} {
		bad := good
		spoil(&bad)
		holders := []pprc.Holder{pprc.Records(nil), pprc.Records([]pprc.Record{good, good, bad})}
		o := &pprc.Options{Settings: inClear, Grid: pprc.Grid{Area: &pprc.BBox{West: 9, South: 49, East: 11, North: 51}}}
		_, err := pprc.Count(t.Context(), holders, q, o)
		fault, ok := errors.AsType[*pprc.DataError](err)
		require.True(t, ok, "%s: %v", cause, err)
		require.Contains(t, fault.Cause, cause)
		require.Equal(t, "holder 2:3", fmt.Sprintf("%s:%d", fault.File, fault.Line))
		require.Equal(t, cause == "outside the area", errors.Is(err, pprc.ErrOutside))

		o.Format.SkipInvalid = true
		r, err := pprc.Count(t.Context(), holders, q, o)
		require.NoError(t, err)
		require.Equal(t, [2]int64{1, 1}, [2]int64{r.Count, r.Skipped})
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	type call struct {
		pprc.Query
		pprc.Options
	}
	for _, c := range []struct {
		option string
		spoil  func(*call)
	}{
		{"Region", func(c *call) { c.Region = pprc.Range{} }},
		{"Region", func(c *call) { c.Region = (*pprc.Polygon)(nil) }},
		{"Region", func(c *call) { c.Region = pprc.Range{{5, 4}} }},
		{"Region", func(c *call) { c.Region = pprc.Circle{Lat: 50, Lon: 10} }},
		{"Region", func(c *call) { c.Region = pprc.BBox{South: 2, North: 1} }},
		{"Between", func(c *call) { c.Between = []pprc.Between{{Column: "fare", Lo: "9", Hi: "1"}} }},
		{"Boxes", func(c *call) { c.Boxes = -1 }},
		{"Boxes", func(c *call) { c.Boxes, c.Settings.Boxes = 2, new(3) }},
		{"Backend", func(c *call) { c.Settings.Backend = "rot13" }},
		{"Counters", func(c *call) { c.Settings.Counters = new(64) }},
		{"Epsilon", func(c *call) { c.Settings.Epsilon = new(-1.0) }},
		{"Protocol", func(c *call) { c.Protocol = "rcc" }},
		{"Extent", func(c *call) { c.Grid.Extent = []uint64{9} }},
		{"Area", func(c *call) { c.Grid.Area = &pprc.BBox{North: 91} }},
		{"Cell", func(c *call) { c.Grid.Cell = -1 }},
		{"Step", func(c *call) { c.Grid.Step = map[string]string{"time": "1h"} }},
		{"Columns", func(c *call) { c.Format.Columns = "colour=3" }},
		{"RegionOut", func(c *call) { c.RegionOut = closedPipe() }},
	} {
		in := call{pprc.Query{Region: pprc.BBox{West: 9, South: 49, East: 11, North: 51}}, pprc.Options{Settings: inClear}}
		c.spoil(&in)
		_, err := pprc.Count(t.Context(), []pprc.Holder{pprc.Records(visits(1, 3))}, in.Query, &in.Options)
		refusal, ok := errors.AsType[*pprc.OptionError](err)
		require.True(t, ok, "%s: %v", c.option, err)
		require.Equal(t, c.option, refusal.Option, err)
		require.NotContains(t, err.Error(), "--")
	}
}

func closedPipe() io.Writer {
	r, w := io.Pipe()
	_ = r.Close()
	return w
}

func TestAFullSketchIsTyped(t *testing.T) {
	o := &pprc.Options{Settings: pprc.Settings{Backend: "clear", Sketch: "linear", Counters: new(2)}}
	_, err := pprc.Count(t.Context(), []pprc.Holder{pprc.Records(visits(1, 200))}, pprc.Query{Region: pprc.BBox{East: 20, North: 60}}, o)
	require.ErrorIs(t, err, protocol.ErrSketchFull)
	require.ErrorContains(t, err, "raise `Counters` from 2")
}

func TestPolygonAndItsCover(t *testing.T) {
	triangle, err := pprc.ReadPolygon(strings.NewReader(`{"type":"Polygon","coordinates":[[[10,50],[11,50],[10,51],[10,50]]]}`))
	require.NoError(t, err)
	records := []pprc.Record{{ID: "in", Lat: 50.2, Lon: 10.2}, {ID: "out", Lat: 50.8, Lon: 10.8}}
	var cover bytes.Buffer
	r, err := pprc.Count(t.Context(), []pprc.Holder{pprc.Records(records)}, pprc.Query{Region: triangle, RegionOut: &cover}, &pprc.Options{Settings: inClear})
	require.NoError(t, err)
	require.EqualValues(t, 1, r.Count)
	require.Positive(t, *r.AreaError)
	_, err = pprc.ReadPolygon(&cover)
	require.NoError(t, err)
}

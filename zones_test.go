package pprc_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
)

// stripNames are those of zones that lie side by side, 0.04° wide from longitude 10.
var stripNames = []string{"7", "=SUM(A1)", "Mitte", "Süd, Ost"}

func stripsText() string {
	var features []string
	for i, name := range stripNames {
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"name":%q},"geometry":{"type":"Polygon",`+
			`"coordinates":[[[%.3f,49.995],[%.3f,49.995],[%.3[3]f,50.195],[%.3[2]f,50.195],[%.3[2]f,49.995]]]}}`,
			name, 9.995+0.04*float64(i), 10.035+0.04*float64(i)))
	}
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + "]}"
}

func strips(t *testing.T) *pprc.Zones {
	zones, err := pprc.ReadZones(strings.NewReader(stripsText()), "")
	require.NoError(t, err)
	return zones
}

// stripOf returns the zone of one of visits. The last fifth are in none.
func stripOf(r pprc.Record) string {
	return append(stripNames, "")[int(math.Round((r.Lon-10)*100))/4]
}

func byID(r pprc.Record) string { return r.ID }

func distinct(records []pprc.Record, key func(pprc.Record) string, keep func(pprc.Record) bool) int64 {
	seen := map[string]bool{}
	for _, r := range records {
		if keep(r) {
			seen[key(r)] = true
		}
	}
	return int64(len(seen))
}

func TestZonesAreCountedExactly(t *testing.T) {
	records, in := visits(1, 70), pprc.In{"Süd, Ost", "7", "mitte", "7"}
	holders := []pprc.Holder{asFile(t, records[:50]), pprc.Records(records[30:])}
	keys := map[string]func(pprc.Record) string{
		"id":       byID,
		"record":   func(r pprc.Record) string { return fmt.Sprint(r.ID, r.Lat, r.Lon) },
		"location": func(r pprc.Record) string { return fmt.Sprint(r.Lat, r.Lon) },
	}
	q := pprc.Query{Region: in, Between: []pprc.Between{{Column: "time", Lo: "2026-03-03", Hi: "2026-03-15"}}}
	keep := func(r pprc.Record) bool {
		return slices.Contains([]string{"Süd, Ost", "7", "Mitte"}, stripOf(r)) && 3 <= r.Time.Day() && r.Time.Day() <= 15
	}
	for _, s := range []pprc.Settings{{Distinct: "id"}, {Backend: "clear", Distinct: "record"}, {Backend: "clear", Distinct: "location"}} {
		r, err := pprc.Count(t.Context(), holders, q, &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Settings: s, Verify: true})
		require.NoError(t, err)
		require.Equal(t, distinct(records, keys[s.Distinct], keep), r.Count, s.Distinct)
		require.Equal(t, r.Count, *r.Plaintext)
		require.True(t, r.Exact)
		require.Contains(t, r.String(), "Counted 3 zones: Süd, Ost; 7; Mitte.")
	}
}

func TestAChoiceOfZonesHasOneSize(t *testing.T) {
	o, sizes := &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Settings: inClear}, map[int64]bool{}
	for _, in := range []pprc.In{{"7"}, {"7", "Mitte"}, stripNames} {
		r, err := pprc.Count(t.Context(), []pprc.Holder{pprc.Records(visits(1, 9))}, pprc.Query{Region: in}, o)
		require.NoError(t, err)
		sizes[r.Costs.Bytes] = true
	}
	require.Len(t, sizes, 1)
}

func TestCodesStandForPlaces(t *testing.T) {
	records := visits(2, 60)
	coded := func(rows ...string) pprc.Holder {
		path := filepath.Join(t.TempDir(), "trips.csv")
		require.NoError(t, os.WriteFile(path, []byte("id,PULocation\n"+strings.Join(rows, "\n")), 0o600))
		return pprc.Files(path)[0]
	}
	o := &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Format: pprc.Format{Columns: "zone=PULocation"}, Settings: inClear}
	count := func(holders ...pprc.Holder) (*pprc.Result, error) {
		return pprc.Count(t.Context(), holders, pprc.Query{Region: pprc.In{"7"}}, o)
	}
	inSeven := func(r pprc.Record) bool { return stripOf(r) == "7" }
	known := records[slices.IndexFunc(records, inSeven)].ID
	r, err := count(asFile(t, records), coded("a,7", "b,007", known+",7.0", "c,Mitte", "d,", "e,264"),
		pprc.Records([]pprc.Record{{ID: "f", Zone: "7"}}))
	require.NoError(t, err)
	require.Equal(t, distinct(records, byID, inSeven)+3, r.Count)
	require.Regexp(t, `took 1 row of 67 to be in no zone\s+1: no zone has the row's code.*trips.csv.*7.*264`, strings.Join(r.Warnings, " "))

	_, err = count(coded("a,7", "b,8", "c,9"))
	require.ErrorContains(t, err, "most rows have a code that no zone has")
	require.ErrorAs(t, err, new(*pprc.DataError))

	r, err = count(pprc.Records([]pprc.Record{{ID: "a", Lat: 10.01, Lon: 50.1}}))
	require.NoError(t, err)
	require.Contains(t, strings.Join(r.Warnings, " "), "no record lies in any zone")

	o.Format.Columns = ""
	_, err = pprc.Count(t.Context(), []pprc.Holder{pprc.Records([]pprc.Record{{ID: "f", Zone: "7"}})},
		pprc.Query{Region: pprc.Circle{Radius: 1000}}, o)
	require.ErrorContains(t, err, "has a zone and no place")
}

func TestBadQuestionsOfZonesAndTables(t *testing.T) {
	circle, week := pprc.Circle{Lat: 50.1, Lon: 10.1, Radius: 900}, []pprc.Between{{Column: "time", Lo: "2026-03-01", Hi: "2026-03-07"}}
	zoned := pprc.Options{Grid: pprc.Grid{Zones: strips(t)}}
	for cause, c := range map[string]struct {
		query pprc.Query
		each  pprc.Each
		o     pprc.Options
	}{
		`nearest: "Mitte"`:  {pprc.Query{Region: pprc.In{"Mite"}}, "zone", zoned},
		"there are no":      {pprc.Query{}, "zone", pprc.Options{}},
		"no zone is chosen": {pprc.Query{Region: pprc.In{}}, "zone", zoned},
		"in one pass":       {pprc.Query{Region: circle}, "zone", pprc.Options{Grid: zoned.Grid, Settings: pprc.Settings{Sketch: "linear"}}},
		"do not apply":      {pprc.Query{Boxes: 2}, "zone", zoned},
		"the same twice":    {pprc.Query{Bounds: true}, "zone", zoned},
		"not by digits":     {pprc.Query{}, "zone", pprc.Options{Grid: zoned.Grid, Settings: pprc.Settings{Predicate: "digits"}}},
		"features of a":     {pprc.Query{Region: circle}, "feature", pprc.Options{}},
		"up to 3 kinds":     {pprc.Query{Region: circle}, "a,b,c,d", pprc.Options{}},
		"COLUMN=STEP":       {pprc.Query{Region: circle}, "day=x", pprc.Options{}},
		"604800 rows":       {pprc.Query{Region: circle, Between: week}, "time=1s", pprc.Options{}},
		"inside one of the": {pprc.Query{Region: circle, Between: week}, "time=1d", pprc.Options{Grid: pprc.Grid{Step: map[string]string{"time": "7h"}}}},
	} {
		table, err := pprc.CountEach(t.Context(), []pprc.Holder{pprc.Records(visits(1, 50))}, c.query, c.each, &c.o)
		require.ErrorContains(t, err, cause)
		require.ErrorAs(t, err, new(*pprc.OptionError), cause)
		require.Nil(t, table)
	}
}

func TestATableOfZones(t *testing.T) {
	records := visits(3, 90)
	holders := []pprc.Holder{pprc.Records(records[:60]), pprc.Records(records[40:])}
	o := &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}}
	table, err := pprc.CountEach(t.Context(), holders, pprc.Query{}, pprc.EachZone, o)
	require.NoError(t, err)
	var decoded struct {
		Count *int64
		Parts []struct {
			Name             string
			Count, Low, High int64
		}
	}
	text, err := json.Marshal(table)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &decoded))
	require.Nil(t, decoded.Count, "a table has no total")
	require.Len(t, decoded.Parts, len(stripNames))
	for i, p := range decoded.Parts {
		want := distinct(records, byID, func(r pprc.Record) bool { return stripOf(r) == stripNames[i] })
		require.Equal(t, []any{stripNames[i], want, want, want}, []any{p.Name, p.Count, p.Low, p.High})
	}

	one, err := pprc.Count(t.Context(), holders, pprc.Query{Region: pprc.In{"7"}}, o)
	require.NoError(t, err)
	require.Equal(t, one.Costs.Rounds, table.Costs.Rounds)

	var csv, page strings.Builder
	require.NoError(t, table.WriteCSV(&csv))
	require.Regexp(t, `^name,count,low,high,exact,zone\n7,.*\n'=SUM\(A1\),.*\nMitte,.*\n"Süd, Ost",\d+,\d+,\d+,true,"Süd, Ost"\n$`, csv.String())
	require.Regexp(t, `^zone      count  low  high\n7            \d\d .*\n(.*\n){3}\n.*\nRows do not add up`, table.String())
	require.NoError(t, table.WriteMap(&page))
	require.Contains(t, page.String(), "Distinct ids by zone")
}

func TestZonesThatCannotBeCounted(t *testing.T) {
	text := strings.Replace(stripsText(), "[", `[{"type":"Feature","properties":{"name":"Unknown"},"geometry":null},`+
		`{"type":"Feature","properties":{"name":"Pole"},"geometry":{"type":"Polygon","coordinates":[[[-179,-80],[179,-80],[0,-70]]]}},`, 1)
	zones, err := pprc.ReadZones(strings.NewReader(text), "")
	require.NoError(t, err)
	o, records := &pprc.Options{Grid: pprc.Grid{Zones: zones}, Settings: inClear}, visits(4, 40)
	placed := []pprc.Holder{pprc.Records(records)}
	for name, cause := range map[string]string{"unknown": "no area", "Pole": "either way round"} {
		_, err := pprc.Count(t.Context(), placed, pprc.Query{Region: pprc.In{"7", name}}, o)
		require.ErrorContains(t, err, "was left out")
		require.ErrorContains(t, err, cause)
	}
	table, err := pprc.CountEach(t.Context(), placed, pprc.Query{}, pprc.EachZone, o)
	require.NoError(t, err)
	require.Len(t, table.Parts, len(stripNames))
	for i, p := range table.Parts {
		require.Equal(t, distinct(records, byID, func(r pprc.Record) bool { return stripOf(r) == stripNames[i] }), p.Count)
		require.True(t, p.Exact)
	}
	require.Contains(t, table.String(), `The table lacks 2 zones, which had to be left out: "Pole", "Unknown".`)
	require.Contains(t, strings.Join(table.Warnings, " "), "left out 2 zones")

	// A zone with no area still has the records that give its code.
	path := filepath.Join(t.TempDir(), "trips.csv")
	require.NoError(t, os.WriteFile(path, []byte("id,from\na,Unknown\nb,Unknown\nc,7\n"), 0o600))
	for columns, coded := range map[string]pprc.Holder{
		"id=id, Zone=from": pprc.Files(path)[0],
		"":                 pprc.Records([]pprc.Record{{ID: "a", Zone: "Unknown"}, {ID: "b", Zone: "Unknown"}}),
	} {
		o.Format.Columns = columns
		r, err := pprc.Count(t.Context(), []pprc.Holder{placed[0], coded}, pprc.Query{Region: pprc.In{"Unknown"}}, o)
		require.NoError(t, err)
		require.EqualValues(t, 2, r.Count)
		require.False(t, r.Exact)
		table, err := pprc.CountEach(t.Context(), []pprc.Holder{placed[0], coded}, pprc.Query{}, pprc.EachZone, o)
		require.NoError(t, err)
		require.Len(t, table.Parts, len(stripNames)+1)
		for _, p := range table.Parts {
			require.Equal(t, p.Name != "Unknown", p.Exact, p.Name)
		}
	}
}

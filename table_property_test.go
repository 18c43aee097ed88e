package pprc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
)

// A rowOracle is a kind of row, with the name of the row that a record is in. That is "" for none.
type rowOracle struct {
	each    string
	between []pprc.Between
	where   []pprc.Where
	name    func(pprc.Record) string
}

// autumnTrips have the places of visits, blanks in every other column, and times around the end of summer time.
func autumnTrips(seed uint64, n int) []pprc.Record {
	random, records := rand.New(rand.NewPCG(seed, 1)), visits(seed, n)
	for i := range records {
		r := &records[i]
		r.ID = fmt.Sprint("person-", random.IntN(25))
		r.Time = time.Date(2026, 10, 28, 0, 30*random.IntN(10*48), -random.IntN(2), 0, time.UTC)
		r.Values["fare"] = float64(random.IntN(60)-20) / 4
		r.Categories = map[string]string{"kind": []string{"bus", "cab", "tram", ""}[random.IntN(4)]}
		switch random.IntN(20) {
		case 0:
			r.Time = time.Time{}
		case 1:
			delete(r.Values, "fare")
		}
	}
	return records
}

// timeOracles are for a time zone.
func timeOracles(zone *time.Location) []rowOracle {
	byTime := func(each, lo, hi string, name func(time.Time) string) rowOracle {
		o := rowOracle{each: each, name: func(r pprc.Record) string {
			local := r.Time.In(zone)
			if clock := local.Format("2006-01-02T15:04:05"); r.Time.IsZero() || clock < lo || hi != "" && clock[:len(hi)] > hi {
				return ""
			}
			return name(local)
		}}
		if lo+hi != "" {
			o.between = []pprc.Between{{Column: "time", Lo: lo, Hi: hi}}
		}
		return o
	}
	date := func(t time.Time) string { return t.Format(time.DateOnly) }
	month := func(t time.Time) string { return t.Format("2006-01") }
	fromDay := func(first, days int) func(time.Time) string {
		return func(t time.Time) string { return date(t.AddDate(0, 0, -(t.YearDay()-first)%days)) }
	}
	const october29 = 302
	return []rowOracle{
		byTime("time=1d", "", "", date),
		byTime("time=1d", "2026-10-30", "2026-11-03", date),
		byTime("time=1d", "2026-10-31", "", date),
		byTime("time=1d", "", "2026-11-01", date),
		byTime("time=3d", "2026-10-29", "2026-11-04", fromDay(october29, 3)),
		byTime("time=1w", "2026-10-29", "2026-11-30", fromDay(october29, 7)),
		byTime("time=1mo", "", "", month),
		byTime("time=1mo", "2026-10-30", "2026-11-02", month),
		byTime("time=1h", "2026-10-31T23:00:00", "2026-11-01T03:59:59", func(t time.Time) string {
			return t.Truncate(time.Hour).Format(time.RFC3339)
		}),
		byTime("time=1d", "2026-10-30T07:30:00", "2026-11-03T12:00:00", func(t time.Time) string {
			day := t.Day()
			if t.Format(time.TimeOnly) < "07:30:00" {
				day--
			}
			return time.Date(t.Year(), t.Month(), day, 7, 30, 0, 0, zone).Format(time.RFC3339)
		}),
		byTime("time.hour", "", "", func(t time.Time) string { return fmt.Sprint(t.Hour()) }),
		byTime("time.weekday", "2026-10-30", "2026-11-02", func(t time.Time) string { return strings.ToLower(t.Format("Mon")) }),
	}
}

func fareOracles() (oracles []rowOracle) {
	for _, c := range []struct {
		lo, hi                    string
		least, most, origin, step float64
	}{{"", "", -5, 10, 0, 5}, {"-1.25", "6", -1.25, 6, -1.25, 2.5}, {"3", "", 3, 10, 3, 2}, {"", "4", -5, 4, 0, 4}} {
		o := rowOracle{each: fmt.Sprint("fare=", c.step), name: func(r pprc.Record) string {
			if fare, ok := r.Values["fare"]; ok && c.least <= fare && fare <= c.most {
				return fmt.Sprint(c.origin + math.Floor((fare-c.origin)/c.step)*c.step)
			}
			return ""
		}}
		if c.lo+c.hi != "" {
			o.between = []pprc.Between{{Column: "fare", Lo: c.lo, Hi: c.hi}}
		}
		oracles = append(oracles, o)
	}
	return oracles
}

func kindOracles() []rowOracle {
	only := func(values ...string) func(pprc.Record) string {
		return func(r pprc.Record) string {
			if kind := r.Categories["kind"]; slices.Contains(values, kind) {
				return map[bool]string{true: "blank", false: kind}[kind == ""]
			}
			return ""
		}
	}
	return []rowOracle{
		{each: "kind", name: only("bus", "cab", "tram", "")},
		{each: "kind", where: []pprc.Where{{Column: "kind", Values: []string{"tram", "bus"}}}, name: only("bus", "tram")},
		{each: "kind", where: []pprc.Where{{Column: "kind", Values: []string{"bus"}, Not: true}}, name: only("cab", "tram")},
	}
}

// metresApart returns the distances to the east and to the north.
func metresApart(lat, lon float64, r pprc.Record) (east, north float64) {
	const metresPerDegree = 111_195
	return math.Remainder(r.Lon-lon, 360) * metresPerDegree * math.Cos(lat*math.Pi/180), (r.Lat - lat) * metresPerDegree
}

// nearestTile names a record by the cell of a heat map whose centre is nearest, which must hold it.
func nearestTile(t *testing.T, table *pprc.Table, side float64) func(pprc.Record) string {
	centres := map[string][2]float64{}
	for _, p := range table.Parts {
		var lat, lon float64
		_, err := fmt.Sscanf(p.Keys["cell"], "%f,%f", &lat, &lon)
		require.NoError(t, err)
		centres[p.Keys["cell"]] = [2]float64{lat, lon}
	}
	return func(r pprc.Record) (nearest string) {
		least, off := math.Inf(1), 0.0
		for name, centre := range centres {
			if d := math.Hypot(math.Remainder(r.Lon-centre[1], 360), r.Lat-centre[0]); d < least {
				east, north := metresApart(centre[0], centre[1], r)
				nearest, least, off = name, d, max(math.Abs(east), math.Abs(north))
			}
		}
		require.Less(t, off, 0.51*side, "no row for %v, %v", r.Lat, r.Lon)
		return nearest
	}
}

// countByName returns the distinct identities in each row that has any.
func countByName(records []pprc.Record, identity func(pprc.Record) string, in func(pprc.Record) bool, kinds []rowOracle) map[string]int64 {
	counts, seen := map[string]int64{}, map[[2]string]bool{}
	for _, r := range records {
		var names []string
		for i := 0; in(r) && i < len(kinds); i++ {
			names = append(names, kinds[i].name(r))
		}
		if pair := [2]string{strings.Join(names, ", "), identity(r)}; names != nil && !slices.Contains(names, "") && !seen[pair] {
			seen[pair] = true
			counts[pair[0]]++
		}
	}
	return counts
}

// requireCounts allows for the rare pair that shares its tag with another.
func requireCounts(t *testing.T, want map[string]int64, table *pprc.Table) {
	t.Helper()
	got, lost := map[string]int64{}, int64(0)
	for _, p := range table.Parts {
		require.NotContains(t, got, p.Name)
		require.LessOrEqual(t, p.Count, want[p.Name], "%s, where the rows are %v", p.Name, want)
		got[p.Name], lost = p.Count, lost+want[p.Name]-p.Count
	}
	for name := range want {
		require.Contains(t, got, name)
	}
	require.LessOrEqual(t, lost, int64(1), "got %v, want %v", got, want)
}

func TestTablesEqualAPlaintextCount(t *testing.T) {
	circle := pprc.Circle{Lat: 50.1, Lon: 10.07, Radius: 4000}
	fromCentre := func(r pprc.Record) float64 { return math.Hypot(metresApart(circle.Lat, circle.Lon, r)) }
	regions := []struct {
		region pprc.Region
		holds  func(pprc.Record) bool
	}{
		{nil, func(pprc.Record) bool { return true }},
		{pprc.BBox{West: 10.025, South: 50.045, East: 10.135, North: 50.155}, func(r pprc.Record) bool {
			return r.Lon > 10.025 && r.Lon < 10.135 && r.Lat > 50.045 && r.Lat < 50.155
		}},
		{circle, func(r pprc.Record) bool { return fromCentre(r) < circle.Radius }},
		{pprc.In{"Mitte", "7"}, func(r pprc.Record) bool { return stripOf(r) == "Mitte" || stripOf(r) == "7" }},
	}
	identities := map[string]func(pprc.Record) string{
		"id":       byID,
		"record":   func(r pprc.Record) string { return fmt.Sprint(r.ID, r.Lat, r.Lon) },
		"location": func(r pprc.Record) string { return fmt.Sprint(r.Lat, r.Lon) },
	}
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 2))
		zone, err := time.LoadLocation([]string{"UTC", "America/New_York", "America/Havana"}[random.IntN(3)])
		require.NoError(t, err)
		records := slices.DeleteFunc(autumnTrips(seed, 150), func(r pprc.Record) bool { return math.Abs(fromCentre(r)-circle.Radius) < 200 })
		holders := []pprc.Holder{pprc.Records(records[:90]), pprc.Records(records[60:])}
		families := [][]rowOracle{timeOracles(zone), fareOracles(), kindOracles(), {{each: "zone", name: stripOf}}, {{each: "cell=3km"}}}
		place, distinct := regions[random.IntN(len(regions))], []string{"id", "id", "record", "location"}[random.IntN(4)]
		q, in := pprc.Query{Region: place.region}, place.holds
		var kinds []rowOracle
		var each []string
		// The columns that give no rows may still filter.
		rows := 1 + random.IntN(3)
		for _, family := range random.Perm(len(families)) {
			kind := families[family][random.IntN(len(families[family]))]
			if len(kinds) < rows {
				kinds, each = append(kinds, kind), append(each, kind.each)
			} else if before := in; (kind.between != nil || kind.where != nil) && random.IntN(2) == 0 {
				in = func(r pprc.Record) bool { return before(r) && kind.name(r) != "" }
			} else {
				continue
			}
			q.Between, q.Where = append(q.Between, kind.between...), append(q.Where, kind.where...)
		}
		q.Bounds = q.Between != nil && random.IntN(4) == 0
		t.Run(fmt.Sprint(seed, each, zone, distinct, q), func(t *testing.T) {
			o := pprc.Options{
				Grid: pprc.Grid{Zones: strips(t), TimeZone: zone.String()}, Settings: pprc.Settings{Backend: "clear", Distinct: distinct}, Verify: true,
			}
			table, err := pprc.CountEach(t.Context(), holders, q, pprc.Each(strings.Join(each, ",")), &o)
			require.NoError(t, err)
			if i := slices.Index(each, "cell=3km"); i >= 0 {
				kinds[i].name = nearestTile(t, table, 3000)
			}
			want := countByName(records, identities[distinct], in, kinds)
			requireCounts(t, want, table)
			for _, p := range table.Parts {
				require.Equal(t, [2]int64{want[p.Name], want[p.Name]}, [2]int64{*p.Plaintext, *p.TrueCount}, p.Name)
			}
			_, byZones := q.Region.(pprc.In)
			if len(table.Parts) > 12 || slices.Contains(each, "cell=3km") || slices.Contains(each, "zone") && q.Region != nil && !byZones {
				return
			}
			// This sketch has no tables, so each row is a query. It estimates.
			o.Settings.Sketch = "linear"
			byRow, err := pprc.CountEach(t.Context(), holders, q, pprc.Each(strings.Join(each, ",")), &o)
			require.NoError(t, err)
			for i, p := range byRow.Parts {
				require.Equal(t, table.Parts[i].Name, p.Name)
				require.InDelta(t, want[p.Name], p.Count, 1+0.05*float64(p.Count), p.Name)
			}
		})
	}
}

func TestAHeatMapAcrossTheAntimeridian(t *testing.T) {
	records := visits(7, 200)
	for i := range records {
		records[i].Lon = math.Remainder(records[i].Lon+169.903, 360)
	}
	box := pprc.BBox{West: 179.955, South: 50.045, East: -179.955, North: 50.095}
	inBox := func(r pprc.Record) bool { return math.Abs(r.Lon) > 179.955 && r.Lat > 50.045 && r.Lat < 50.095 }
	for _, area := range []*pprc.BBox{nil, {West: 179, South: 50, East: -179, North: 51}, {West: -180, South: 50, East: 180, North: 51}} {
		table, err := pprc.CountEach(t.Context(), []pprc.Holder{pprc.Records(records)}, pprc.Query{Region: box}, "cell=500m",
			&pprc.Options{Grid: pprc.Grid{Area: area}, Settings: inClear})
		require.NoError(t, err, area)
		requireCounts(t, countByName(records, byID, inBox, []rowOracle{{name: nearestTile(t, table, 500)}}), table)
	}
}

func TestAnIDIsCountedInTheRowsWhereItHasMostRecords(t *testing.T) {
	var records []pprc.Record
	want := map[string]int64{}
	for id := range 40 {
		// It has one record in its first zone, two in the next, and so on. They are all at one place there.
		for rank := range 4 {
			zone := (id*id + rank) % 4
			for day := range rank + 1 {
				records = append(records, pprc.Record{
					ID: fmt.Sprint(id), Lat: 50.1, Lon: 10.01 + 0.04*float64(zone), Time: time.Date(2026, 3, 1+day, 0, 0, 0, 0, time.UTC),
				})
			}
			if rank == 3 {
				want[stripNames[zone]]++
			}
		}
	}
	q := pprc.Query{RowsPerID: 1, Between: []pprc.Between{{Column: "time", Lo: "2026-03-01", Hi: "2026-03-31"}}}
	table, err := pprc.CountEach(t.Context(), []pprc.Holder{pprc.Records(records)}, q, pprc.EachZone,
		&pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Settings: inClear, Verify: true})
	require.NoError(t, err)
	requireCounts(t, want, table)
	for _, p := range table.Parts {
		require.False(t, p.Exact)
		require.Equal(t, [2]int64{want[p.Name], 40}, [2]int64{*p.Plaintext, *p.TrueCount})
	}
}

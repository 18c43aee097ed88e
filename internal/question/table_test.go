package question

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

var kindNames = []string{"bus", "cab", "other", "blank"}

// agreedSetup is that of a federation of three holders. Its zones are four strips, from z0 in the west.
func agreedSetup(t testing.TB, s settings.Settings) Setup {
	var features []string
	for i := range 4 {
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"name":"z%d"},"geometry":{"type":"Polygon",`+
			`"coordinates":[[[%.3f,50],[%.3f,50],[%.3[3]f,50.1],[%.3[2]f,50.1],[%.3[2]f,50]]]}}`, i, 10+0.025*float64(i), 10.025+0.025*float64(i)))
	}
	all, err := zones.Read(strings.NewReader(`{"type":"FeatureCollection","features":[`+strings.Join(features, ",")+"]}"), "")
	require.NoError(t, err)
	geo, err := grid.NewGeo(grid.Area{West: 10, South: 50, East: 10.1, North: 50.1}, 100)
	require.NoError(t, err)
	zone, err := grid.LoadTimeZone("Europe/Berlin")
	require.NoError(t, err)
	space := grid.Space{Geo: geo, Zones: all, TimeZone: zone, Extended: true, Axes: []grid.Axis{
		{Column: "time", Kind: grid.Time, Low: "2026-03-04", High: "2026-04-30", Step: "1h"},
		{Column: "fare", Kind: grid.Number, Low: "1", High: "40", Step: "1"},
		{Column: "kind", Kind: grid.List, Values: kindNames[:2]},
	}}
	require.NoError(t, space.Validate())
	s.Backend, s.Predicate = "clear", settings.Prefix
	s, err = settings.Plugins{}.Resolve(s)
	require.NoError(t, err)
	return Setup{Grid: space, Settings: s.WithSize(size.Size{}), MaxBoxes: 4, MaxPairs: defaults.MaxPairs, Holders: 3, Sets: true}
}

// A trip has a zero time or fare for a blank.
type trip struct {
	id, kind       int
	lon, lat, fare float64
	time           time.Time
}

func (r trip) zone() int { return int((r.lon - 10) / 0.025) }

func trips(t *testing.T, seed uint64, n int) []trip {
	berlin, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	random, all := rand.New(rand.NewPCG(seed, 3)), make([]trip, n)
	for i := range all {
		all[i] = trip{
			id: random.IntN(12), kind: random.IntN(4), lon: 10.005 + 0.007*float64(random.IntN(14)), lat: 50.005 + 0.03*float64(random.IntN(4)),
			fare: float64(2+random.IntN(79)) / 2, time: time.Date(2026, 3, 20, 0, 30*random.IntN(20*48), 0, 0, berlin),
		}
		switch random.IntN(15) {
		case 0:
			all[i].time = time.Time{}
		case 1:
			all[i].fare = 0
		}
	}
	return all
}

func dataOf(t *testing.T, s Setup, all []trip) Data {
	distinct, err := settings.Distinct().Find(s.Settings.Distinct)
	require.NoError(t, err)
	b, err := protocol.NewBuilder(distinct, 6)
	require.NoError(t, err)
	times, _ := s.Grid.Scale(0)
	fares, _ := s.Grid.Scale(1)
	cell := func(scale grid.Scale, v float64) uint32 {
		if c, ok := scale.Cell(v); ok {
			return c
		}
		return uint32(scale.Extent())
	}
	for _, r := range all {
		x, y, _ := s.Grid.Geo.Cell(r.lon, r.lat)
		require.NoError(t, b.AddWith(fmt.Sprint(r.id), []uint32{x, y}, uint32(r.zone()), cell(times, grid.FromTime(r.time)), cell(fares, r.fare), uint32(r.kind)))
	}
	return Data{Grid: s.Grid, Distinct: distinct, Records: b.Build()}
}

func planOf(t testing.TB, s Setup, q Question) *Plan {
	require.NoError(t, q.Check(s.Grid.Zones))
	p, err := s.Plan(&q)
	require.NoError(t, err)
	require.NoError(t, p.ChoosePass(math.MaxInt))
	return p
}

func inputOf(t *testing.T, p *Plan, holders ...Data) (in protocol.Input) {
	var err error
	in.Backend, in.Config, err = p.Setup.Config(p.Size)
	require.NoError(t, err)
	for _, d := range holders {
		view, err := d.View(p.Size)
		require.NoError(t, err)
		in.Holders = append(in.Holders, view)
	}
	return in
}

func between(column, lo, hi string) []region.Between {
	return []region.Between{{Column: column, Lo: lo, Hi: hi}}
}

var westernBox = region.BBox{West: 10, South: 50, East: 10.05, North: 50.05}

func TestATableUnderAgreedTerms(t *testing.T) {
	s, all := agreedSetup(t, settings.Settings{}), trips(t, 1, 400)
	holders := []Data{dataOf(t, s, all[:250]), dataOf(t, s, all[150:])}
	date := func(r trip) string { return r.time.Format(time.DateOnly) }
	for _, c := range []struct {
		q   Question
		row func(trip) (string, bool)
	}{
		{Question{Each: "zone,kind"}, func(r trip) (string, bool) { return fmt.Sprint("z", r.zone(), ", ", kindNames[r.kind]), true }},
		{Question{Each: "time=1d,zone", In: []string{"z3", "z1"}, Between: between("time", "2026-03-27", "2026-04-02")}, func(r trip) (string, bool) {
			return fmt.Sprint(date(r), ", z", r.zone()), r.zone()%2 == 1 && date(r) >= "2026-03-27" && date(r) <= "2026-04-02"
		}},
		{Question{Each: "time=1w", Between: between("time", "2026-02-16", "2026-04-01")}, func(r trip) (string, bool) {
			return r.time.AddDate(0, 0, -(int(r.time.Weekday())+6)%7).Format(time.DateOnly), !r.time.IsZero() && date(r) <= "2026-04-01"
		}},
		{Question{Each: "time=1mo,kind", Region: westernBox, Where: []Where{{Column: "kind", Values: []string{"bus"}, Not: true}}}, func(r trip) (string, bool) {
			return r.time.Format("2006-01, ") + kindNames[r.kind], !r.time.IsZero() && r.lon < 10.05 && r.lat < 50.05 && (r.kind == 1 || r.kind == 2)
		}},
		{Question{Each: "fare=10"}, func(r trip) (string, bool) { return fmt.Sprint(int(r.fare) / 10 * 10), r.fare > 0 }},
		{Question{Each: "fare=5,zone", Region: westernBox, Between: between("fare", "11", "26")}, func(r trip) (string, bool) {
			return fmt.Sprint(int(r.fare-1)/5*5+1, ", z", r.zone()), r.fare >= 11 && r.fare <= 26 && r.lon < 10.05 && r.lat < 50.05
		}},
	} {
		want, seen := map[string]int64{}, map[string]bool{}
		for _, r := range all {
			if name, ok := c.row(r); ok && !seen[fmt.Sprint(name, "/", r.id)] {
				seen[fmt.Sprint(name, "/", r.id)] = true
				want[name]++
			}
		}
		p := planOf(t, s, c.q)
		require.True(t, p.OnePass(), p.RowByRow)
		tables, _, err := protocol.RunTable(t.Context(), inputOf(t, p, holders...), p.Selections()...)
		require.NoError(t, err)
		got := map[string]int64{}
		for i, e := range p.ByRow(tables) {
			if e.Count > 0 {
				got[p.Rows[i].Name] = e.Count
			}
		}
		require.Equal(t, want, got, c.q.Each)
	}
}

func TestThePublicPartHidesTheQuestion(t *testing.T) {
	s, eastern := agreedSetup(t, settings.Settings{}), region.BBox{West: 10.07, South: 50.02, East: 10.08, North: 50.09}
	bus := []Where{{Column: "kind", Values: []string{"bus"}}}
	for each, alike := range map[string][]Question{
		"zone":        {{}, {In: []string{"z2", "z0"}}, {Where: bus, Between: between("fare", "3", "9")}},
		"kind,zone":   {{Region: westernBox}, {Region: eastern, Where: bus}},
		"cell=1km":    {{Region: westernBox}, {Region: eastern, Where: bus}},
		"time=1d":     {{Between: between("time", "2026-03-01", "2026-03-07")}, {Between: between("time", "2026-03-26", "2026-04-01")}},
		"time=1w":     {{Between: between("time", "2026-03-09", "2026-03-22")}, {Between: between("time", "2026-04-20", "2026-04-29")}},
		"time=6h":     {{Between: between("time", "2026-03-10", "2026-03-11")}, {Between: between("time", "2026-03-28", "2026-03-29")}},
		"fare=5,kind": {{Between: between("fare", "5", "19")}, {Between: between("fare", "25", "37"), Where: bus}},
	} {
		var first *Plan
		for i, q := range alike {
			q.Each = each
			p := planOf(t, s, q)
			if i == 0 {
				first = p
			}
			require.True(t, p.OnePass(), p.RowByRow)
			require.Equal(t, first.Size, p.Size, each)
			require.Equal(t, first.Learned(), p.Learned())
		}
	}
	odd := planOf(t, s, Question{Each: "fare=5", Between: between("fare", "3", "19")})
	require.Contains(t, odd.RowByRow, "where its range starts")
	require.Contains(t, fmt.Sprint(odd.Learned()), "How many rows the table has")
	window := fmt.Sprint(planOf(t, s, Question{Each: "cell=1km,kind", Region: eastern}).Learned())
	require.Contains(t, window, "How wide and how tall the region is")
	require.NotContains(t, window, "how large")
}

func TestNoIdentityChangesMoreRowsThanTheReach(t *testing.T) {
	for _, distinct := range []string{"id", "record", "location"} {
		s := agreedSetup(t, settings.Settings{Distinct: distinct, Epsilon: new(1.0)})
		holders := []Data{dataOf(t, s, trips(t, 1, 900)), dataOf(t, s, trips(t, 2, 900)), dataOf(t, s, trips(t, 3, 900))}
		for _, each := range []string{"zone", "cell=2km", "cell=4km,kind", "zone,cell=4km", "time=1w,kind"} {
			for rowsPerID := range 3 {
				p := planOf(t, s, Question{Each: each, Spend: 4, RowsPerID: rowsPerID})
				rows, most := map[protocol.Identity]map[uint32]bool{}, 0
				for _, view := range inputOf(t, p, holders...).Holders {
					for id, cell := range view.All() {
						if rows[id] == nil {
							rows[id] = map[uint32]bool{}
						}
						rows[id][cell[0]] = true
						most = max(most, len(rows[id]))
					}
				}
				require.Positive(t, most)
				require.LessOrEqual(t, most, s.reach(p.Size.Table), "%s by %s, %d", distinct, each, rowsPerID)
			}
		}
	}
}

func TestBoundsShareWhatIsSpent(t *testing.T) {
	s := agreedSetup(t, settings.Settings{Epsilon: new(0.5)})
	p := planOf(t, s, Question{Each: "kind", Region: westernBox, Bounds: true, Spend: 3})
	require.InDelta(t, 3, s.Price(p.Answers()), 1e-9)
	p.Question.Spend = 1.5
	require.ErrorContains(t, p.ChoosePass(math.MaxInt), "must be a multiple of 1,")
}

func TestAKeyCannotPickOutRecords(t *testing.T) {
	s := agreedSetup(t, settings.Settings{})
	for _, key := range []size.Key{{Column: 2, Count: 1}, {Column: 5, Count: 2}, {Column: 3, Count: 1, Origin: "2026-04-30", Step: "1d"}} {
		require.ErrorContains(t, s.Allows(size.Size{Boxes: 1, Table: size.Table{Keys: [3]size.Key{key}, Pairs: 10}}), "leave out a part")
	}
}

var someRows = []string{"zone", "time=1mo,kind", "cell=500m", "fare=2,time=1w,zone", "time=36h", "feature", "cell=1e9km", "fare=1e-9", ",", "kind=1"}

// FuzzTable checks that any table which a holder allows gives every record a row that it has.
func FuzzTable(f *testing.F) {
	s := agreedSetup(f, settings.Settings{Epsilon: new(1.0)})
	for _, each := range someRows[:5] {
		text, err := json.Marshal(planOf(f, s, Question{Each: each, Spend: 500, RowsPerID: 1}).Size.Table)
		require.NoError(f, err)
		f.Add(text)
	}
	for _, key := range []string{
		`"count":-1`, `"column":9,"count":1`, `"count":6,"tile":9223372036854775807,"across":3`, `"count":65536,"tile":1,"across":-1`,
		`"column":3,"count":2,"origin":"0001-01-01","step":"1200mo"`, `"column":3,"count":2,"origin":"0001-01-01","step":"61m"`,
		`"column":4,"count":2,"origin":"-1e308","step":"1e308"`, `"column":4,"count":2,"origin":"0","step":"1e-320"`, `"column":4,"count":2`,
	} {
		f.Add([]byte(`{"pairs":1,"spend":1,"keys":[{` + key + `}]}`))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		z := size.Size{Boxes: 1}
		if json.Unmarshal(text, &z.Table) != nil || z.Table == (size.Table{}) || s.Allows(z) != nil {
			return
		}
		_, err := s.Protocol(z)
		require.NoError(t, err)
		view, err := dataOf(t, s, trips(t, 1, 20)).View(z)
		require.NoError(t, err)
		require.LessOrEqual(t, view.Extent()[0], uint64(z.Table.Rows()))
	})
}

// FuzzEach checks that holders allow whatever is planned, and that no two rows have one number.
func FuzzEach(f *testing.F) {
	s := agreedSetup(f, settings.Settings{})
	for _, each := range someRows {
		f.Add(each)
	}
	f.Fuzz(func(t *testing.T, each string) {
		q := Question{Each: each}
		if q.Check(s.Grid.Zones) != nil {
			return
		}
		p, err := s.Plan(&q)
		if err != nil || p.ChoosePass(math.MaxInt) != nil || !p.OnePass() {
			return
		}
		require.NoError(t, s.Allows(p.Size))
		taken := make([]bool, p.Size.Table.Rows())
		for _, r := range p.Rows {
			if r.number >= 0 {
				require.False(t, taken[r.number], r.Name)
				taken[r.number] = true
			}
		}
	})
}

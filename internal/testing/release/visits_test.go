//go:build unix

package release

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// A visit is a record in March 2026, at a point of a lattice of 8 by 8 hundredths of a degree
// that starts at 50° N, 10° E. The edges of the regions below pass well between those points,
// so that the plaintext answers do not depend on cells.
type visit struct{ id, east, north, day int }

// visits are a holder's file and the rows in it.
type visits struct {
	path string
	rows []visit
}

// newVisits writes a CSV file of seeded rows. All files draw on the same 90 ids, and also
// share their first 20 rows, so that holders overlap in ids, records and locations.
func newVisits(t *testing.T, seed uint64) visits {
	v := visits{path: filepath.Join(t.TempDir(), "visits.csv")}
	shared, own := rand.New(rand.NewPCG(0, 0)), rand.New(rand.NewPCG(seed, 1))
	text := []byte("id,lat,lon,time\n")
	for i := range 80 {
		random := own
		if i < 20 {
			random = shared
		}
		r := visit{id: random.IntN(90), east: random.IntN(8), north: random.IntN(8), day: 1 + random.IntN(20)}
		v.rows = append(v.rows, r)
		text = fmt.Appendf(text, "Person-%d,50.0%d,10.0%d,2026-03-%02dT12:00:00Z\n", r.id, r.north, r.east, r.day)
	}
	require.NoError(t, os.WriteFile(v.path, text, 0o600))
	return v
}

// zoneNames are those of three strips, from west to east and so not in the order of their
// names. Each has two columns of the lattice. The last two columns are in no zone.
var zoneNames = []string{"West", "Centre", "East"}

func writeZones(t *testing.T) (path string) {
	var features []string
	for i, name := range zoneNames {
		west := 9.995 + 0.02*float64(i)
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"name":%q},"geometry":{"type":"Polygon",`+
			`"coordinates":[[[%.3f,49.995],[%.3f,49.995],[%.3[3]f,50.075],[%.3[2]f,50.075],[%.3[2]f,49.995]]]}}`,
			name, west, west+0.02))
	}
	path = filepath.Join(t.TempDir(), "zones.geojson")
	text := `{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + "]}"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// price is the ε of an answer. It is so large that noise changes about 4 counts in 10⁹.
const price = 20

// initWithZones has the release make a federation with a grid, zones, a time axis and noise.
func initWithZones(t *testing.T, holders []string, flags ...string) *fedtest.Federation {
	return released.Init(t, holders, append(flags, "--area", "9.99,49.99,10.08,50.08", "--zones", writeZones(t),
		"--axis", "time=2026-01-01..2026-12-31", "--step", "time=1d", "--epsilon", fmt.Sprint(price))...)
}

// A question is the flags of a query, and the same test in plaintext.
type question struct {
	flags []string
	// rows has the test of each row of a table by its name, or of a single count under "".
	rows map[string]func(visit) bool
}

const (
	twoWeeks = "--between=time=2026-03-03..2026-03-16"
	circle   = "--circle=50.03,10.04,2km"
)

func (v visit) inTwoWeeks() bool { return 3 <= v.day && v.day <= 16 }

func (v visit) inZone(name string) bool { return v.east/2 == slices.Index(zoneNames, name) }

// inCircle goes by the lattice's spacing in metres.
func (v visit) inCircle() bool {
	return math.Hypot(715*float64(v.east-4), 1112*float64(v.north-3)) < 2000
}

var (
	inZones = question{[]string{"--in=West,East", twoWeeks}, map[string]func(visit) bool{
		"": func(v visit) bool { return (v.inZone("West") || v.inZone("East")) && v.inTwoWeeks() },
	}}
	inBox = question{[]string{"--bbox=10.005,50.015,10.065,50.055", twoWeeks}, map[string]func(visit) bool{
		"": func(v visit) bool {
			return 1 <= v.east && v.east <= 6 && 2 <= v.north && v.north <= 5 && v.inTwoWeeks()
		},
	}}
	inCircle = question{[]string{circle, twoWeeks}, map[string]func(visit) bool{
		"": func(v visit) bool { return v.inCircle() && v.inTwoWeeks() },
	}}
	eachZone = question{[]string{"--each=zone"}, map[string]func(visit) bool{
		"West":   func(v visit) bool { return v.inZone("West") },
		"Centre": func(v visit) bool { return v.inZone("Centre") },
		"East":   func(v visit) bool { return v.inZone("East") },
	}}
	eachWeek = question{[]string{circle, twoWeeks, "--each=time=7d"}, map[string]func(visit) bool{
		"2026-03-03": func(v visit) bool { return v.inCircle() && v.inTwoWeeks() && v.day < 10 },
		"2026-03-10": func(v visit) bool { return v.inCircle() && v.inTwoWeeks() && v.day >= 10 },
	}}
)

// An identity returns the part of a visit that counts once.
type identity func(visit) visit

func byID(v visit) visit       { return visit{id: v.id} }
func byRecord(v visit) visit   { return visit{id: v.id, east: v.east, north: v.north} }
func byLocation(v visit) visit { return visit{east: v.east, north: v.north} }

// check asks q of the federation, and holds each count against the plaintext answer over files.
func (q question) check(t *testing.T, f *fedtest.Federation, distinct identity, files ...visits) {
	t.Helper()
	want := map[string]int64{}
	for name, keep := range q.rows {
		seen := map[visit]bool{}
		for _, file := range files {
			for _, v := range file.rows {
				if keep(v) {
					seen[distinct(v)] = true
				}
			}
		}
		require.NotEmpty(t, seen, "a count of 0 would prove little")
		want[name] = int64(len(seen))
	}

	printed, got := fedtest.Decode[answer](f.Query(q.flags...)), map[string]int64{}
	for _, part := range printed.Parts {
		got[part.Name] = part.Count
	}
	if len(printed.Parts) == 0 {
		got[""] = printed.Count
	}
	require.Equal(t, want, got, "%s with %v", q.flags, f.Programs)
}

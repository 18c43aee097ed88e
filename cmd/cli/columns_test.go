//go:build unix

package cli

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// A ride is a row whose values may be blank: a zero time, or an empty text.
type ride struct {
	id, ward        int // Ward 2 is outside both wards.
	at              time.Time
	kind, diagnosis string
}

const wards = `{"type":"FeatureCollection","features":[
{"type":"Feature","properties":{"name":"Grove"},"geometry":{"type":"Polygon","coordinates":[[[0,50],[1,50],[1,51],[0,51],[0,50]]]}},
{"type":"Feature","properties":{"name":"Hill"},"geometry":{"type":"Polygon","coordinates":[[[1,50],[2,50],[2,51],[1,51],[1,50]]]}}]}`

// newRides returns seeded rides in New York around a change of the clocks.
func newRides(t *testing.T, seed uint64) (rides []ride) {
	zone, err := time.LoadLocation("America/New_York")
	require.NoError(t, err)
	random := rand.New(rand.NewPCG(seed, 0))
	pick := func(values ...string) string { return values[random.IntN(len(values))] }
	for range 300 {
		r := ride{
			id: random.IntN(400), ward: random.IntN(3), at: time.Date(2026, 2, 20, 0, random.IntN(50*24*60), 0, 0, time.UTC).In(zone),
			kind: pick("bike", "ebike", "scooter", "tandem", ""), diagnosis: pick("I21", "I22", "fall, indoors", ""),
		}
		if random.IntN(10) == 0 {
			r.at = time.Time{}
		}
		rides = append(rides, r)
	}
	return rides
}

// writeRides writes local times with no offset if local is set, and else times in UTC.
func writeRides(t *testing.T, rides []ride, timeColumn string, local, placed bool) string {
	var text strings.Builder
	place := func(columns string) string { return map[bool]string{true: columns}[placed] }
	fmt.Fprintf(&text, "id,%s,type,diagnosis%s\n", timeColumn, place(",lat,lon"))
	for _, r := range rides {
		at := r.at.UTC().Format(time.RFC3339)
		if r.at.IsZero() {
			at = ""
		} else if local {
			at = r.at.Format(time.DateTime)
		}
		fmt.Fprintf(&text, "p%d,%s,%s,%q%s\n", r.id, at, r.kind, r.diagnosis, place(fmt.Sprintf(",50.5,%d.5", r.ward)))
	}
	return writeFile(t, "rides.csv", text.String())
}

func countRides(keep func(ride) bool, files ...[]ride) int64 {
	ids := map[int]bool{}
	for _, r := range slices.Concat(files...) {
		if keep(r) {
			ids[r.id] = true
		}
	}
	return int64(len(ids))
}

func rideAxes(t *testing.T) []string {
	return []string{
		"--timezone=America/New_York", "--axis=time=2026-01-01..2026-12-31", "--step=time=1d", "--axis=time.weekday", "--axis=time.hour",
		"--axis=type=bike,ebike,scooter", "--axis=diagnosis=@" + writeFile(t, "codes.txt", "I21\nI22\nI23\nfall, indoors\n"),
	}
}

// startRides runs the holder a, which has two shards and its own name for the time, and returns the holder b.
func startRides(t *testing.T, f *fedtest.Federation, a, b []ride, placed bool) *fedtest.Process {
	const columns = "--columns=time=event_time"
	url, out := natstest.Start(t, nil).ClientURL(), t.TempDir()
	f.Listen("holder", "a", "--nats", url, "--shards", "2")
	fedtest.Start(t, "split", writeRides(t, a, "event_time", true, placed), "--shards=2", "--out", out, columns).Succeeds()
	for shard := range 2 {
		f.As("a", "serve worker", "--nats", url, fmt.Sprint("--shard=", shard), columns, fmt.Sprintf("%s/part-%d.csv", out, shard))
	}
	holder := f.Holder("b", writeRides(t, b, "time", false, placed))
	f.Aggregator()
	awaitReady(f)
	return holder
}

type exactCount struct {
	Count   int64
	Exact   bool
	Missing []string
}

func TestEveryFilterInAFederation(t *testing.T) {
	for _, backend := range []string{"clear", "bfv"} {
		t.Run(backend, func(t *testing.T) {
			if backend == "bfv" {
				longtest.Only(t)
			}
			t.Parallel()
			a, b := newRides(t, 1), newRides(t, 2)
			f := fedtest.New(t, []string{"a", "b"}, append(rideAxes(t), "--zones", writeFile(t, "wards.geojson", wards), "--backend", backend)...)
			holder := startRides(t, f, a, b, true)
			for flags, keep := range map[string]func(ride) bool{
				"":          func(ride) bool { return true },
				"--in=Hill": func(r ride) bool { return r.ward == 1 },
				"--in=Grove|--between=time=2026-03-01..2026-03-31|--between=time.weekday=mon..fri|--between=time.hour=7..15|--where=type=ebike,scooter": func(r ride) bool {
					return r.ward == 0 && r.at.Month() == time.March && r.at.Weekday() >= time.Monday && r.at.Weekday() <= time.Friday &&
						r.at.Hour() >= 7 && r.at.Hour() <= 15 && (r.kind == "ebike" || r.kind == "scooter")
				},
				"--between=time.hour=22..5":           func(r ride) bool { return !r.at.IsZero() && (r.at.Hour() >= 22 || r.at.Hour() <= 5) },
				"--where=type!=bike":                  func(r ride) bool { return r.kind != "" && r.kind != "bike" },
				"--where=type=other":                  func(r ride) bool { return r.kind == "tandem" },
				"--where=diagnosis=fall, indoors,I21": func(r ride) bool { return r.diagnosis == "I21" || r.diagnosis == "fall, indoors" },
			} {
				want := countRides(keep, a, b)
				require.Positive(t, want, flags)
				got := fedtest.Decode[exactCount](f.Query(strings.FieldsFunc(flags, func(r rune) bool { return r == '|' })...))
				assert.Equal(t, exactCount{Count: want, Exact: true}, got, flags)
			}
			f.Query("--where=kind=bike").Fails(1, "its columns are time, time.weekday, time.hour, type, diagnosis")

			rows := func(kind string) int {
				return len(slices.DeleteFunc(slices.Clone(b), func(r ride) bool { return r.kind != kind }))
			}
			assert.Contains(t, holder.Stderr(), fmt.Sprintf(`"column":"type","blank":%d}`, rows("")))
			assert.Contains(t, holder.Stderr(), fmt.Sprintf(`"column":"type","other":%d}`, rows("tandem")))
			assert.NotContains(t, holder.Stderr(), "tandem")
		})
	}
}

func TestFiltersBesideAnArea(t *testing.T) {
	t.Parallel()
	rides := newRides(t, 1)
	f := fedtest.New(t, []string{"a"}, append(rideAxes(t), "--area=0,50,3,51", "--cell=1km", "--backend=clear")...)
	f.Holder("a", writeRides(t, rides, "time", true, true))
	f.Aggregator()
	for region, wards := range map[string][]int{"": {0, 1, 2}, "--bbox=1,50,3,51": {1, 2}, "--circle=50.5,0.5,20km": {0}} {
		want := countRides(func(r ride) bool { return slices.Contains(wards, r.ward) && r.kind == "ebike" }, rides)
		assert.Equal(t, want, fedtest.Decode[exactCount](f.Query(strings.Fields(region+" --where=type=ebike")...)).Count, region)
	}
}

func TestNoAreaWithNoiseAndPartialAnswers(t *testing.T) {
	t.Parallel()
	a, b := newRides(t, 1), newRides(t, 2)
	// At this epsilon the noise is all but certainly zero.
	f := fedtest.New(t, []string{"a", "b"}, append(rideAxes(t), "--step=time=1mo", "--backend=clear", "--min-holders=1", "--epsilon=100", "--budget=1000")...)
	holder := startRides(t, f, a, b, false)
	flags := []string{"--where=diagnosis=I21,I22", "--between=time=2026-03-01..2026-03-31"}
	keep := func(r ride) bool { return strings.HasPrefix(r.diagnosis, "I") && r.at.Month() == time.March }
	assert.Equal(t, exactCount{Count: countRides(keep, a, b)}, fedtest.Decode[exactCount](f.Query(flags...)))
	f.Query(downtown).Fails(1, "no area and no zones")
	stopAll(holder)
	assert.Equal(t, exactCount{Count: countRides(keep, a), Missing: []string{"b"}},
		fedtest.Decode[exactCount](f.Query(append(flags, "--allow-partial")...)))
}

func TestBlanksBeforeAndAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent=9,9", "--axis=time=2026-03-01..2026-03-31", "--step=time=1h", "--backend=clear")
	f.SetVersion(2)
	path := writeFile(t, "a.csv", "id,x,y,time\na,1,1,2026-03-02 08:00\nb,1,1,\nc,1,1,2026-03-03\n")
	f.As("a", "serve holder --listen 127.0.0.1:0", path).Fails(1, "time is empty", "pprc upgrade")
	assert.Regexp(t, `(?s)to version 3.*blank value is no longer a bad row.*keys anew`, fedtest.Start(t, "upgrade", "--dir", f.Dir).Succeeds())
	holder := f.Holder("a", path)
	f.Aggregator()
	assert.Equal(t, exactCount{Count: 3, Exact: true}, fedtest.Decode[exactCount](f.Query("--range=0:8,0:8")))
	assert.Regexp(t, `(?s)no offset.*--timezone.*plain dates count at midnight`, holder.Stderr())
}

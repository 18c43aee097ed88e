//go:build unix

package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

const districts = "--zones=../../examples/pickups/districts.geojson"

type table struct {
	Parts []struct {
		Name      string
		Count     int64
		Plaintext *int64
	}
	Pending []string
}

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func TestZonesBesideAGridAndThroughWorkers(t *testing.T) {
	t.Parallel()
	const week = "--between=time=2026-03-01..2026-03-07"
	f := fedtest.New(t, []string{"a", "b"}, append(city, districts, "--axis=time=2026-03-01..2026-03-31", "--step=time=1h")...)
	url := natstest.Start(t, nil).ClientURL()
	f.Listen("holder", "a", "--nats", url, "--shards", "2")
	for shard, part := range splitFile(t, taxis, 2) {
		startWorker(f, url, shard, part)
	}
	codes := writeFile(t, "codes.csv", "id,time,district\nx,2026-03-02,Market\ny,2026-03-09,Market\nz,2026-03-02,\n")
	b := f.Holder("b", "--columns=zone=district", codes)
	f.Aggregator()
	awaitReady(f)

	flags := []string{"--in=Market,Old Town", week, "--each=time=4d"}
	args := append([]string{"count", taxis, codes, "--columns=zone=district", districts, "--backend=clear", "--verify", "--json"}, flags...)
	want, got := fedtest.Decode[table](fedtest.Start(t, args...)), fedtest.Decode[table](f.Query(flags...))
	require.Len(t, got.Parts, 2)
	for i, p := range got.Parts {
		require.Equal(t, *want.Parts[i].Plaintext, p.Count)
	}
	f.Query(downtown).Fails(1, "holder b", "only their zones' codes")
	require.NotContains(t, b.Stderr(), "Market")

	f.Query("--in=Markt").Fails(1, `nearest: "Market"`)
	text, err := os.ReadFile(federation.Path(f.Dir))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(federation.Path(f.Dir), []byte(strings.Replace(string(text), "Market", "Markt", 1)), 0o644))
	f.Query("--in=Markt").Fails(1, "the federation files differ", "zones.sha256")
}

func TestATableIsPaidForRowByRow(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, districts, "--backend=clear", "--epsilon=100", "--budget=500", "--max-pairs=0")
	f.Holder("a", taxis)
	f.Aggregator()
	f.Query(downtown).Fails(1, "zones and no grid")
	f.Query("--each=zone").Fails(1, "cannot pay for 16 queries at 100 each: 500 of 500 is left")

	page := writeFile(t, "map.html", "old")
	asked := f.Query("--each=zone", "--in=Market,Docks", "--map", page)
	require.Zero(t, asked.Wait())
	var got table
	require.NoError(t, json.Unmarshal([]byte(asked.Stdout()), &got))
	require.Equal(t, []string{"Market", "Docks"}, append(got.Pending, got.Parts[0].Name, got.Parts[1].Name))
	want := fedtest.Decode[result](fedtest.Start(t, "count", taxis, districts, "--in="+got.Parts[1].Name, "--backend=clear", "--verify", "--json"))
	require.Equal(t, *want.Plaintext, got.Parts[1].Count)
	require.Contains(t, f.As(fedtest.User, "budget").Succeeds(), "300")

	info, err := os.Stat(page)
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), info.Mode())
	require.Greater(t, info.Size(), int64(len("old")))
}

func TestAnInterruptedTablePrintsItsRows(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, districts, "--backend=clear", "--axis=time=2026-03-01..2026-03-31", "--step=time=5m", "--max-pairs=0")
	f.Holder("a", taxis)
	hub := f.Aggregator()
	asked := f.As(fedtest.User, "query", "--in=Market", "--between=time=2026-03-01..", "--each=time=5m", "--csv")
	hub.Logged("query", 3)
	asked.Signal(os.Interrupt)
	require.Equal(t, exitInterrupted, asked.Wait())
	require.Regexp(t, `count,low,high,exact,time\n(2026-03-.*,true,.*\n){2}`, asked.Stdout())
	require.Regexp(t, `incomplete: it has \d+ of 8928 rows`, asked.Stderr())
}

func TestAFederationRemembersWhatItLeftOut(t *testing.T) {
	t.Parallel()
	zones := writeFile(t, "zones.geojson", `{"type":"FeatureCollection","features":[
		{"type":"Feature","id":"Ring","geometry":{"type":"Polygon","coordinates":[[[1,1],[2,1],[2,2],[1,2]],[[0,0],[3,0],[3,3],[0,3]]]}},
		{"type":"Feature","id":"Pole's edge","geometry":{"type":"Polygon","coordinates":[[[-179,-80],[179,-80],[0,-70]]]}},
		{"type":"Feature","id":"Unknown","geometry":null}]}`)
	f := fedtest.New(t, []string{"a", "b"}, "--zones", zones, "--backend=clear")
	f.Holder("a", writeFile(t, "places.csv", "id,lat,lon\np,0.5,0.5\nq,1.5,1.5\nr,-75,0\n"))
	f.Holder("b", "--columns=zone=from", writeFile(t, "codes.csv", "id,from\nx,Unknown\ny,Unknown\n"))
	f.Aggregator()
	f.Query("--in=Pole's edge").Fails(1, "was left out", "either way round")

	type row struct {
		Name  string
		Count int64
		Exact bool
	}
	asked := f.Query("--each=zone")
	got := fedtest.Decode[struct{ Parts []row }](asked)
	require.Equal(t, []row{{"Ring", 1, true}, {"Unknown", 2, false}}, got.Parts)
	require.Contains(t, asked.Stderr(), `left out 1 zone, which cannot be counted: "Pole's edge"`)
	require.Contains(t, asked.Stderr(), `no area for 1 zone ("Unknown")`)
}

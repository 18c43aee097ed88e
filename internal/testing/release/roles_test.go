//go:build unix

package release

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// Each federation has a holder of each program, and every pair of a user and an
// aggregator takes its turn.
func TestReleasedBinaryInEveryRole(t *testing.T) {
	needPrograms(t)
	for name, c := range map[string]struct {
		init, query []string
		// slack is for noise, false positives and shared counters.
		slack float64
	}{
		"default": {},
		"boxes":   {query: []string{"--boxes", "2"}},
		"paper":   {init: []string{"--predicate", "bloom", "--max-side", "200", "--sketch", "linear"}, slack: 4},
		"noise":   {init: []string{"--epsilon", "10", "--budget", "100"}, slack: 3},
		"clear":   {init: []string{"--backend", "clear"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := fedtest.NewData(t, 1, 30), fedtest.NewData(t, 2, 40)
			f := released.Init(t, []string{"a", "b"}, append(c.init, "--extent", fedtest.Extent)...)
			f.Programs = map[string]fedtest.Program{"a": released, "b": current}
			f.Holder("a", a.Path)
			f.Holder("b", b.Path)
			for _, aggregatorProgram := range []fedtest.Program{released, current} {
				f.Programs[fedtest.Aggregator] = aggregatorProgram
				aggregator := f.Aggregator()
				for _, userProgram := range []fedtest.Program{released, current} {
					f.Programs[fedtest.User] = userProgram
					f.As(fedtest.User, "status").Succeeds()
					got := fedtest.Decode[answer](f.Query(append(c.query, square.Flag())...))
					require.InDelta(t, square.Count(a, b), got.Count, c.slack, "%v", f.Programs)
				}
				stop(aggregator)
			}
		})
	}
}

// The user turns a shape into cells, and the holder places records in cells. The two programs
// must do both alike, even for the records on the shape's edge.
func TestReleasedFederationCountsShapes(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	f := released.Init(t, []string{"a"}, "--area", "-122.53,37.69,-122.34,37.85", "--backend", "clear",
		"--axis", "time=2026-01-01..2026-12-31", "--step", "time=1d")
	const taxis = "../../../examples/pickups/taxis.csv"
	holder := f.Holder("a", taxis)
	f.Aggregator()
	region := []string{"--circle", "37.775,-122.419,1km", "--between", "time=2026-03-01..2026-03-07"}
	want := fedtest.Decode[answer](f.Query(region...)).Count
	require.Positive(t, want)
	f.Programs = map[string]fedtest.Program{fedtest.User: current}
	require.Equal(t, want, fedtest.Decode[answer](f.Query(region...)).Count)

	stop(holder)
	f.Programs = map[string]fedtest.Program{"a": current}
	f.Holder("a", taxis)
	require.Equal(t, want, fedtest.Decode[answer](f.Query(region...)).Count)
}

// Each holder has the parts of each program's split, and a worker of each program.
func TestReleasedWorkersAndParts(t *testing.T) {
	needPrograms(t)
	for name, programs := range map[string][2]fedtest.Program{
		"released": {released, released}, "released, new parts": {released, current},
		"current": {current, released}, "current, new parts": {current, current},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			holder, splitter := programs[0], programs[1]
			data, parts, url := fedtest.NewData(t, 1, 50), t.TempDir(), natstest.Start(t, nil).ClientURL()
			splitter.Start(t, "split", data.Path, "--shards", "2", "--out", parts).Succeeds()
			f := released.Init(t, []string{"a"}, "--extent", fedtest.Extent)
			f.Programs = map[string]fedtest.Program{"a": holder}
			f.Listen(federation.Holder, "a", "--nats", url, "--shards", "2")
			f.Aggregator()
			for shard, worker := range []fedtest.Program{released, current} {
				f.Programs["a"] = worker
				part := filepath.Join(parts, fmt.Sprintf("part-%d.csv", shard))
				f.As("a", "serve worker --log-format json", "--nats", url, "--shard", strconv.Itoa(shard), part).Logged("serving", 1)
			}
			f.As(fedtest.User, "status", "--wait", fedtest.Patience.String()).Succeeds()
			require.Equal(t, square.Count(data), fedtest.Decode[answer](f.Query(square.Flag())).Count)
		})
	}
}

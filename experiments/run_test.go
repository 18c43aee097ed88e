package experiments

import (
	"context"
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/protocol"
)

// run returns the number of points that it measured.
func run(t *testing.T, o Options) (measured int) {
	o.Progress = func(text string, finished bool) {
		if finished && !strings.HasSuffix(text, "(stored)") {
			measured++
		}
	}
	require.NoError(t, Run(t.Context(), o))
	return measured
}

func read(t testing.TB, path ...string) string {
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

// fields returns some columns of the rows of one protocol, joined by spaces.
func fields(t *testing.T, dir, experiment, protocol string, names ...string) (rows []string) {
	lines, err := csv.NewReader(strings.NewReader(read(t, dir, experiment+".csv"))).ReadAll()
	require.NoError(t, err)
	for _, line := range lines[1:] {
		cells := map[string]string{}
		for i, name := range lines[0] {
			cells[name] = line[i]
		}
		if cells["protocol"] == protocol {
			rows = append(rows, os.Expand("$"+strings.Join(names, " $"), func(name string) string { return cells[name] }))
		}
	}
	return rows
}

func cheap(t *testing.T) Options {
	return Options{Names: []string{"accuracy-holders"}, Protocols: []string{rcc}, Out: t.TempDir(), Quick: true, Seed: 1}
}

func TestAnInterruptedRunResumes(t *testing.T) {
	whole, o := cheap(t), cheap(t)
	require.Equal(t, 8, run(t, whole))

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.Progress = func(text string, finished bool) {
		if finished && strings.HasPrefix(text, "3/") {
			cancel()
		}
	}
	require.ErrorIs(t, Run(ctx, o), context.Canceled)
	text := read(t, o.Out, journalName)
	require.NoError(t, os.WriteFile(filepath.Join(o.Out, journalName), []byte(text[:len(text)-9]), 0o644))

	require.Equal(t, 6, run(t, o), "the torn point is measured again")
	require.Zero(t, run(t, o))
	for _, name := range []string{journalName, reportName, "accuracy-holders.csv"} {
		require.Equal(t, read(t, whole.Out, name), read(t, o.Out, name))
	}
}

func TestPointsAreSharedButRunsAreNotMixed(t *testing.T) {
	o := cheap(t)
	o.At = []float64{10, 0.1, 1024}
	o.Names = []string{"accuracy-holders", "accuracy-share", "accuracy-counters"}
	require.Equal(t, 2, run(t, o))
	o.Names, o.Trials = o.Names[:1], 3
	require.Equal(t, 2, run(t, o))
	for x := range uint32(2) {
		o.Data = []Data{{"same.csv", [][2]uint32{{x, 1}, {5, 5}}}}
		require.Equal(t, 2, run(t, o))
	}
	require.Len(t, fields(t, o.Out, "accuracy-holders", rcc, "data"), 3*8)
	require.FileExists(t, filepath.Join(o.Out, plotsName, "accuracy-holders-same-quick-2-mae.svg"))
	require.Contains(t, read(t, o.Out, reportName), `id="accuracy-share"`)

	before := read(t, o.Out, journalName)
	o.Version = "next"
	require.ErrorContains(t, Run(t.Context(), o), "has results of version")
	o.Seed = 2
	require.ErrorContains(t, Run(t.Context(), o), "has results of `Seed` 1")
	require.Equal(t, before, read(t, o.Out, journalName))
}

func TestPointsOverTheBudgetAreNotRun(t *testing.T) {
	o := Options{Names: []string{"cost-holders"}, Protocols: []string{tva}, Out: t.TempDir(), Quick: true, Budget: time.Nanosecond}
	require.Equal(t, 1, run(t, o))
	require.Zero(t, run(t, o))
	require.Equal(t, []string{"not run  over the budget of 0.000000001 s", "not run  a smaller point was over the budget of 0.000000001 s"},
		fields(t, o.Out, "cost-holders", tva, "status", "bytes", "note")[:2])
	require.Contains(t, read(t, o.Out, reportName), "Not run (over the budget of 0.000000001 s): tva at I = 2.")

	o.Budget = time.Hour
	require.Equal(t, 2, run(t, o))
	require.Equal(t, []string{"2 first ok", "3 first ok", "2 later ok", "3 later ok"}, fields(t, o.Out, "cost-holders", tva, "holders", "query", "status"))
}

func TestRunsAreAddedAndTheNetworkNeedsNone(t *testing.T) {
	o := cheap(t)
	o.Names, o.Protocols, o.At = []string{"cost-holders"}, []string{tva}, []float64{2}
	first := func(names ...string) string { return fields(t, o.Out, "cost-holders", tva, names...)[0] }
	number := func(name string) float64 {
		v, err := strconv.ParseFloat(first(name), 64)
		require.NoError(t, err, name)
		return v
	}
	stored := func() []float64 {
		j, _, err := parseJournal([]byte(read(t, o.Out, journalName)))
		require.NoError(t, err)
		require.Len(t, j.outcomes, 1)
		return slices.Collect(maps.Values(j.outcomes))[0].Cost.Critical
	}
	require.Equal(t, 1, run(t, o))
	require.Equal(t, "1  ", first("runs", "critical_path_seconds_low", "with_network_seconds"))
	once := stored()

	o.Repeat = 3
	require.Equal(t, 1, run(t, o))
	require.Equal(t, once, stored()[:1])
	require.Equal(t, "3", first("runs"))
	require.InEpsilon(t, slices.Sorted(slices.Values(stored()))[1], number("critical_path_seconds"), 1e-5)
	require.Less(t, number("cpu_seconds_low"), number("cpu_seconds_high"))

	o.Repeat, o.Network = 2, "8Mbit,10ms"
	require.Zero(t, run(t, o))
	links := number("rounds")/100 + number("bytes")/3/1e6
	require.InEpsilon(t, links, number("network_seconds"), 1e-4)
	for _, end := range []string{"", "_low", "_high"} {
		require.InEpsilon(t, number("critical_path_seconds"+end)+links, number("with_network_seconds"+end), 1e-4)
	}
	require.Contains(t, read(t, o.Out, reportName), "a link of 8 Mbit/s and 10ms one way")
	plot := filepath.Join(o.Out, plotsName, "cost-holders-clustered-quick-network.svg")
	require.FileExists(t, plot)
	o.Network = ""
	require.Zero(t, run(t, o))
	require.NoFileExists(t, plot)
	require.NoFileExists(t, strings.TrimSuffix(plot, "svg")+"pdf")
}

// unencrypted is quick to run, as it makes no keys.
type unencrypted struct{ mine }

func (unencrypted) Uses() protocol.Uses { return protocol.Uses{} }

func (u unencrypted) Count(ctx context.Context, in protocol.Input) (protocol.Report, error) {
	report, err := u.mine.Count(ctx, inClear(in))
	report.Bytes = 12345
	return report, err
}

func TestErrorAgainstTraffic(t *testing.T) {
	o := Options{
		Names: []string{"accuracy-traffic"}, Out: t.TempDir(), Quick: true, Trials: 2, At: []float64{64},
		Protocols: []string{"mine", llCount}, Backends: []string{defaultBackend},
	}
	o.Plugins.Protocols = []protocol.Runner{unencrypted{}}
	require.Equal(t, 2*2+1, run(t, o))
	require.Equal(t, "7 12345 ", fields(t, o.Out, o.Names[0], "mine", "mae", "bytes", "note")[0])
	require.Equal(t, "64  no traffic: left out",
		fields(t, o.Out, o.Names[0], llCount, "sketch_counters", "bytes", "note")[0])
	plot := read(t, o.Out, plotsName, "accuracy-traffic-clustered-quick-mae.svg")
	for _, label := range []string{trafficLabel, "mine<", "0.02<"} {
		require.Contains(t, plot, ">"+label)
	}
	require.NotContains(t, plot, ">"+llCount)
}

// Quick is cheap through small settings alone, so no protocol is cut short sooner than in a full run.
func TestQuickPlansEveryProtocol(t *testing.T) {
	r := runner{Options: Options{Names: []string{"all"}, Out: "unused", Quick: true}, registry: builtIn}
	require.NoError(t, r.normalize())
	require.Equal(t, 2*time.Minute, r.Budget)
	jobs, err := r.plan()
	require.NoError(t, err)
	for _, name := range builtIn.protocols {
		require.True(t, slices.ContainsFunc(jobs, func(j job) bool { return j.Protocol == name }), name)
	}
}

func TestLongQuickRunsEveryPoint(t *testing.T) {
	longtest.Only(t)
	o := Options{Names: []string{"all"}, Out: t.TempDir(), Quick: true, Seed: 1}
	run(t, o)
	for _, e := range catalogue {
		table := read(t, o.Out, e.Name+".csv")
		require.Equal(t, strings.Count(table, "\n")-1, strings.Count(table, ",ok,\n"), table)
	}
}

func TestNamesStayText(t *testing.T) {
	o := cheap(t)
	o.Data = []Data{{"=1+1;@A1 <script>&\x1b/../x", [][2]uint32{{1<<32 - 1, 0}}}}
	run(t, o)
	require.Equal(t, "'=1+1;'@A1 <script>&\ufffd/../x", fields(t, o.Out, "accuracy-holders", rcc, "data")[0])
	page := read(t, o.Out, reportName)
	require.NotContains(t, page, "<script")
	require.Contains(t, page, "&lt;script&gt;")
	require.Contains(t, page, "she is insecure: "+schemes.Paper().Traits().Warning)

	plots, err := filepath.Glob(filepath.Join(o.Out, plotsName, "*.svg"))
	require.NoError(t, err)
	require.Len(t, plots, 2)
	require.NotContains(t, read(t, plots[0]), "<script")
	require.NoError(t, xml.Unmarshal([]byte(read(t, plots[0])), new(struct{})))
}

func TestOthersFilesAreKept(t *testing.T) {
	for name, cause := range map[string]string{reportName: "but no journal", journalName: "is not a journal"} {
		o := cheap(t)
		require.NoError(t, os.WriteFile(filepath.Join(o.Out, name), []byte("mine"), 0o644))
		require.ErrorContains(t, Run(t.Context(), o), cause)
		require.Equal(t, "mine", read(t, o.Out, name))
	}
}

func TestEveryPointHasValidSettings(t *testing.T) {
	u := generated(t, "uniform", 100)
	seen := map[point]bool{}
	for _, e := range catalogue {
		for _, quick := range []bool{false, true} {
			for _, s := range e.sweepPoints(request{Quick: quick}, builtIn.seriesOf(e)...) {
				s.Holders, s.Share, s.Records, s.Placement = 1, 1, 0, ""
				if seen[s.point] {
					continue
				}
				seen[s.point] = true
				one := newTrial(t, builtIn, u, s.point, 0)
				require.NoError(t, one.runner.Check(one.input()), fmt.Sprint(s))
			}
		}
	}
}

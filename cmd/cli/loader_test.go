//go:build unix

package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// people returns a file of so many ids in cell 1,1, and then of bad rows.
func people(name string, good, bad int) string {
	text := "id,x,y\n"
	for i := range good {
		text += fmt.Sprint(name, i, ",1,1\n")
	}
	return text + strings.Repeat("lost,x,1\n", bad)
}

type staleness struct {
	Count int64
	Stale []string
}

func TestALoadThatLosesRecordsIsNeverSilent(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", "4,4", "--backend", "clear")
	one, two := writeFile(t, "one.csv", people("p", 20, 0)), writeFile(t, "two.csv", people("q", 2, 0))
	holder := f.Holder("a", "--skip-invalid", one, two)
	f.Aggregator()
	ask := func() staleness { return fedtest.Decode[staleness](f.Query("--range=0:3,0:3")) }
	status := func() string { return f.As(fedtest.User, "status").Succeeds() }
	require.Equal(t, staleness{Count: 22}, ask())
	require.Regexp(t, `ready, loaded 20\S+Z\n`, status())

	reload := func(first, second, message string, nth int) {
		require.NoError(t, os.WriteFile(one, []byte(first), 0o600))
		require.NoError(t, os.WriteFile(two, []byte(second), 0o600))
		holder.Signal(syscall.SIGHUP)
		holder.Logged(message, nth)
	}
	for i, files := range [][2]string{
		{people("p", 20, 0), ""}, {people("p", 1, 19), people("q", 2, 0)}, {people("p", 15, 0), people("q", 2, 0)},
	} {
		reload(files[0], files[1], "reload failed, keeping the old records", i+1)
		require.Equal(t, staleness{22, []string{"a"}}, ask())
	}
	require.Contains(t, status(), "STALE: a load failed at 20")
	require.Contains(t, holder.Metrics(), "\npprc_data_stale 1\n")
	require.Contains(t, f.As(fedtest.User, "query", "--range=0:3,0:3").Succeeds(), "Some records are stale, at: a.")

	reload(people("p", 17, 0), people("q", 1, 0), "loaded", 2)
	require.Equal(t, staleness{Count: 18}, ask())
	require.Contains(t, holder.Metrics(), "\npprc_data_stale 0\n")

	// A restart has no old records to keep.
	require.NoError(t, os.WriteFile(two, nil, 0o600))
	for flag, stale := range map[string][]string{"--max-loss=50": {"a"}, "--max-loss=100": nil} {
		holder.Signal(syscall.SIGTERM)
		holder.Succeeds()
		holder = f.Holder("a", flag, one, two)
		require.Equal(t, staleness{17, stale}, ask())
		require.Equal(t, stale != nil, strings.Contains(holder.Stderr(), `"ERROR","msg":"SERVING RECORDS THAT LOOK INCOMPLETE`))
	}
}

func TestTheEndOfATimeAxisIsAnnounced(t *testing.T) {
	t.Parallel()
	for days, warned := range map[int]bool{20: true, 40: false} {
		end := time.Now().AddDate(0, 0, days).Format(time.DateOnly)
		f := fedtest.New(t, []string{"a"}, "--extent=4,4", "--backend=clear", "--axis=t=2020-01-01.."+end, "--step=t=1d")
		holder := f.Holder("a", writeFile(t, "a.csv", "id,x,y,t\na,1,1,2021-01-01\n"))
		require.Equal(t, warned, strings.Contains(holder.Stderr(), "the axis of t ends at "+end))
		f.Aggregator()
		status := f.As(fedtest.User, "status")
		status.Succeeds()
		require.Equal(t, warned, strings.Contains(status.Stderr(), "the axis of t ends at "+end))
	}
}

// A single is a running federation of one holder.
type single struct {
	*fedtest.Federation
	holder *fedtest.Process
}

func newSingle(t *testing.T, initFlags string, holderArgs ...string) single {
	f := fedtest.New(t, []string{"a"}, strings.Fields("--backend=clear "+initFlags)...)
	f.Aggregator()
	return single{f, f.Holder("a", holderArgs...)}
}

func (s single) ask() staleness { return fedtest.Decode[staleness](s.Query("--range=0:3,0:3")) }

func TestAStartWithoutRecordsIsLoud(t *testing.T) {
	t.Parallel()
	for text, count := range map[string]int64{"": 0, people("p", 0, 0): 0, people("p", 1, 999): 1} {
		s := newSingle(t, "--extent=4,4", "--skip-invalid", writeFile(t, "a.csv", text))
		require.Equal(t, staleness{count, []string{"a"}}, s.ask())
		require.Contains(t, s.holder.Stderr(), "SERVING RECORDS THAT LOOK INCOMPLETE")
		require.Contains(t, s.As(fedtest.User, "status").Succeeds(), "STALE: it doubts that the load was whole")
	}
}

func TestAHolderOfAFirstPageIsNamed(t *testing.T) {
	t.Parallel()
	const page = `{"numberMatched":77123,"results":[{"id":"ann77123","x":1,"y":1}]}`
	s := newSingle(t, "--extent=4,4", writeFile(t, "a.json", page))
	require.Equal(t, staleness{1, []string{"a"}}, s.ask())
	require.Contains(t, s.holder.Stderr(), "the server left records out of this file (numberMatched)")
	require.NotContains(t, s.holder.Stderr(), "ann77123")
}

// export writes a text to a named pipe, once that has a reader.
func export(t *testing.T, pipe, text string) {
	go func() { assert.NoError(t, os.WriteFile(pipe, []byte(text), 0o600)) }()
}

func TestAnExportThatStopsEarlyKeepsTheOldRecords(t *testing.T) {
	t.Parallel()
	pipe := filepath.Join(t.TempDir(), "pipe.csv")
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	f := fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4") // It may skip the test, so it comes first.
	f.Aggregator()
	export(t, pipe, people("p", 20, 0))
	s := single{f, f.Holder("a", pipe)}
	// The last of these has all its rows, but a cell may have lost digits.
	unended := strings.TrimSuffix(people("p", 20, 0), "\n")
	for i, text := range []string{"", people("p", 9, 0), people("p", 19, 0) + "p19,1", unended} {
		export(t, pipe, text)
		s.holder.Signal(syscall.SIGHUP)
		s.holder.Logged(reloadFailed, i+1)
		require.Equal(t, staleness{20, []string{"a"}}, s.ask())
	}

	// At a start there is nothing to compare with, and only a pipe is doubted.
	crash(s.holder)
	export(t, pipe, unended)
	s.holder = s.Holder("a", pipe)
	require.Equal(t, staleness{20, []string{"a"}}, s.ask())
	crash(s.holder)
	file := writeFile(t, "a.csv", unended)
	reloadWith(t, s.Holder("a", file), file, unended, "loaded", 2)
	require.Equal(t, staleness{Count: 20}, s.ask())
}

func TestSwappedCoordinatesAreNotSkipped(t *testing.T) {
	t.Parallel()
	// Madrid's coordinates are valid degrees either way round.
	const right, swapped = "id,lat,lon\na,40.4,-3.7\nb,40.5,-3.6\n", "id,lat,lon\na,-3.7,40.4\nb,-3.6,40.5\n"
	path := writeFile(t, "a.csv", right)
	s := newSingle(t, "--area=-4,40,-3,41 --cell=1km", "--skip-invalid", path)
	reloadWith(t, s.holder, path, swapped, reloadFailed, 1)
	require.Contains(t, s.holder.Logged(reloadFailed, 1).Cause, "look swapped")
	require.Equal(t, staleness{2, []string{"a"}}, fedtest.Decode[staleness](s.Query("--bbox=-4,40,-3,41")))
	crash(s.holder)
	s.As("a", "serve holder --listen 127.0.0.1:0 --skip-invalid", path).Fails(1, "in most rows", "look swapped")
}

func TestARowPastTheTimeAxisShowsAsStale(t *testing.T) {
	t.Parallel()
	const records = 777
	text := strings.NewReplacer("y\n", "y,t\n", "1\n", "1,2020-06-01\n").Replace(people("p", records, 0))
	path := writeFile(t, "a.csv", text)
	s := newSingle(t, "--extent=4,4 --axis=t=2020-01-01..2020-12-31 --step=t=1d", path)
	reloadWith(t, s.holder, path, text+"late,1,1,2021-01-02\n", reloadFailed, 1)
	require.Equal(t, staleness{records, []string{"a"}}, s.ask())

	status, metrics := s.As(fedtest.User, "status --json"), s.holder.Metrics()
	state := fedtest.Decode[readiness](status).Parties[1]
	require.True(t, state.Stale)
	require.WithinRange(t, state.Failed, state.Loaded, time.Now())
	for name, want := range map[string]time.Time{"last": state.Loaded, "failed": state.Failed} {
		_, value, _ := strings.Cut(metrics, "\npprc_"+name+"_load_timestamp_seconds ")
		var seconds float64
		_, err := fmt.Sscan(value, &seconds)
		require.NoError(t, err)
		require.InDelta(t, want.Unix(), seconds, 1)
	}
	require.NotRegexp(t, `(?m)(^pprc_\S+|":) ?77[78]\b`, metrics+status.Stdout())
}

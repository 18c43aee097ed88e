//go:build unix

package cli

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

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
		{people("p", 20, 0), ""}, {people("p", 1, 19), people("q", 2, 0)}, {people("p", 8, 0), people("q", 2, 0)},
	} {
		reload(files[0], files[1], "reload failed, keeping the old records", i+1)
		require.Equal(t, staleness{22, []string{"a"}}, ask())
	}
	require.Contains(t, status(), "STALE: a load failed at 20")
	require.Contains(t, holder.Metrics(), "\npprc_data_stale 1\n")
	require.Contains(t, f.As(fedtest.User, "query", "--range=0:3,0:3").Succeeds(), "Some records are stale, at: a.")

	reload(people("p", 15, 0), people("q", 1, 0), "loaded", 2)
	require.Equal(t, staleness{Count: 16}, ask())
	require.Contains(t, holder.Metrics(), "\npprc_data_stale 0\n")

	// A restart has no old records to keep.
	require.NoError(t, os.WriteFile(two, nil, 0o600))
	for flag, stale := range map[string][]string{"--max-loss=50": {"a"}, "--max-loss=100": nil} {
		holder.Signal(syscall.SIGTERM)
		holder.Succeeds()
		holder = f.Holder("a", flag, one, two)
		require.Equal(t, staleness{15, stale}, ask())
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
	}
}

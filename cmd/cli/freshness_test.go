//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

const (
	loadOverdue = "the load is overdue, so any old records now count as stale"
	mixedLoads  = "may mix old and new records"
)

func TestADatabaseThatFreezesMakesTheRecordsStale(t *testing.T) {
	t.Parallel()
	rows := func(ids int, ending pgtest.Ending) pgtest.Answer {
		return pgtest.Answer{Rows: strings.Fields(people("p", ids, 0)), Ending: ending}
	}
	db := pgtest.NewFake(t, rows(5, pgtest.Complete))
	s := newSingle(t, "--extent=4,4", db.URL, "--sql=SELECT", "--stale-after=50ms")
	require.Equal(t, staleness{Count: 5}, s.ask())
	db.Set(rows(9, pgtest.Stall))
	overdue := strings.Count(s.holder.Stderr(), loadOverdue)
	s.holder.Signal(syscall.SIGHUP)
	s.holder.Logged(loadOverdue, overdue+1)
	require.Equal(t, staleness{5, []string{"a"}}, s.ask())
	require.False(t, fedtest.Decode[result](s.Query()).Exact)
	require.Contains(t, s.holder.Metrics(), "\npprc_data_stale 1\n")

	stopAll(s.holder)
	s.As("a", "serve holder --listen=127.0.0.1:0", db.URL, "--sql=SELECT", "--load-timeout=200ms").
		Fails(exitFailure, "the load did not end within 200ms", "raise --load-timeout")
}

func TestLongAPipeThatFreezesAtAWorker(t *testing.T) {
	longtest.Only(t)
	pipe := filepath.Join(t.TempDir(), "pipe.csv")
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	s := single{Federation: fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4")}
	url := natstest.Start(t, nil).ClientURL()
	s.Listen(federation.Holder, "a", "--nats", url, "--shards=1")
	s.Aggregator()
	export(t, pipe, people("p", 5, 0))
	worker := s.As("a", "serve worker --log-format=json --shard=0 --load-timeout=3s", "--nats", url, pipe)
	awaitReady(s.Federation)

	// First no export begins, and then one stops in the middle.
	for i := range 2 {
		require.Equal(t, staleness{Count: int64(5 + i)}, s.ask())
		worker.Signal(syscall.SIGHUP)
		if i == 1 {
			frozen, err := os.OpenFile(pipe, os.O_WRONLY, 0)
			require.NoError(t, err)
			_, err = frozen.WriteString(people("p", 9, 0))
			require.NoError(t, err)
			worker.Logged(reloadFailed, 2)
			require.NoError(t, frozen.Close())
		}
		require.Contains(t, worker.Logged(reloadFailed, i+1).Cause, "did not end within 3s")
		require.Equal(t, staleness{int64(5 + i), []string{"a"}}, s.ask())
		export(t, pipe, people("p", 6+i, 0))
		worker.Signal(syscall.SIGHUP)
		worker.Logged("loaded", i+2)
	}
	require.Equal(t, staleness{Count: 7}, s.ask())
}

// checkReloadIsTold reloads a process in the middle of a table and of --bounds. Its records stay the same,
// which the user must not be able to tell.
func checkReloadIsTold(t *testing.T, f *fedtest.Federation, reloading *fedtest.Process) {
	loads := 1
	for _, question := range [][]string{{"--each=kind"}, {"--bounds", "--circle=0.5,0.5,20km"}} {
		quiet := f.Query(question...)
		assert.Equal(t, len(question) == 1, strings.Contains(quiet.Succeeds(), `"exact": true`))
		assert.NotContains(t, quiet.Stderr(), "reload")
		assert.NotContains(t, quiet.Stderr(), mixedLoads)

		var query *fedtest.Process
		release := f.Relay("a").Hold(func() { query = f.Query(question...) })
		reloading.Signal(syscall.SIGHUP)
		loads++
		reloading.Logged("loaded", loads)
		release()
		query.Succeeds()
		assert.Regexp(t, mixedLoads+".* at: a\n", query.Stderr())
		assert.NotContains(t, query.Stdout(), `"exact": true`)
	}
}

func newKindsOnAMap(t *testing.T) (f *fedtest.Federation, path string) {
	f = fedtest.New(t, []string{"a"}, "--backend=clear", "--area=0,0,1,1", "--cell=5km", "--axis=kind=bus", "--max-pairs=0", "--exact-up-to=1000")
	f.Aggregator()
	return f, writeFile(t, "a.csv", "id,lat,lon,kind\np,0.5,0.5,bus\nq,0.1,0.1,bus\n")
}

func TestAReloadBetweenTwoQueriesIsTold(t *testing.T) {
	t.Parallel()
	f, path := newKindsOnAMap(t)
	checkReloadIsTold(t, f, f.Holder("a", path))
}

// The replicas have loaded at different times, which must not pass for a reload.
func TestLongAReloadOfAWorkerBetweenTwoQueriesIsTold(t *testing.T) {
	longtest.Only(t)
	f, path := newKindsOnAMap(t)
	url := natstest.Start(t, nil).ClientURL()
	f.Listen(federation.Holder, "a", "--nats", url, "--shards=1")
	replicas := []*fedtest.Process{startWorker(f, url, 0, path), startWorker(f, url, 0, path)}
	for _, worker := range replicas {
		worker.Logged("serving", 1)
	}
	awaitReady(f)
	checkReloadIsTold(t, f, replicas[1])
}

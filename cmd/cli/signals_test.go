//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func TestKillDuringAQuery(t *testing.T) {
	p := newPair(t)
	query, _ := p.midQuery()
	p.a.Signal(os.Kill)
	assert.Empty(t, query.Fails(exitTryLater, "holder a", "try later"))
	p.Holder("a", p.dataA.Path)
	p.works()

	query, release := p.midQuery()
	p.aggregator.Signal(os.Kill)
	assert.Empty(t, query.Fails(exitTryLater, "the aggregator", "try later"))
	release()
	p.Aggregator()
	p.works()
}

// pause stops a service in the middle of two queries. One ends at its timeout,
// and the other is right once the service goes on.
func (p *pair) pause(service *fedtest.Process, blamed string) {
	patient, release := p.midQuery()
	service.Signal(syscall.SIGSTOP)
	assert.Empty(p.t, p.Query(square.Flag(), "--timeout", "4s").Fails(exitTryLater, blamed+": no answer in time", "try later"))
	require.True(p.t, patient.Running())
	release()
	service.Signal(syscall.SIGCONT)
	p.right(patient)
	p.works()
}

func TestLongPausedHolder(t *testing.T) {
	longtest.Only(t)
	p := newPair(t)
	p.pause(p.a, "holder a")
}

func TestLongPausedAggregator(t *testing.T) {
	longtest.Only(t)
	p := newPair(t)
	p.pause(p.aggregator, "the aggregator")
}

func TestCtrlCStopsTheHolders(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear", "--max-boxes", "256")
	data := fedtest.NewData(t, 1, 200_000)
	holder := f.Holder("a", data.Path)
	f.Aggregator()
	query := f.Query(square.Flag(), "--boxes", "256")
	holder.AwaitQuery()
	query.Signal(os.Interrupt)
	assert.Empty(t, query.Fails(exitInterrupted, "interrupted"))
	// The entry is written when the work has ended.
	assert.Equal(t, "Canceled", holder.Logged("request", 1).Code)
	cell := fedtest.Square{Lo: 5, Hi: 6}
	assert.Equal(t, cell.Count(data), fedtest.Decode[result](f.Query(cell.Flag())).Count)
}

func TestReload(t *testing.T) {
	p := newPair(t)
	query, release := p.midQuery()
	fresh := fedtest.NewData(t, 9, 100)
	require.NotEqual(t, square.Count(p.dataA, p.dataB), square.Count(fresh, p.dataB))
	require.NoError(t, os.Rename(fresh.Path, p.dataA.Path))
	p.a.Signal(syscall.SIGHUP)
	p.aggregator.Signal(syscall.SIGHUP)
	p.a.Logged("loaded", 2)
	p.aggregator.Logged("nothing to reload", 1)
	release()
	p.right(query)
	fresh.Path = p.dataA.Path
	p.dataA = fresh
	p.works()

	for i, bad := range []string{"id,x,y\nperson-1,1,1\nperson-2,secret,2\n", "id,x,y\nperson-1,987654321,1\n", "id,x,y\n", ""} {
		require.NoError(t, os.WriteFile(fresh.Path, []byte(bad), 0o600))
		p.a.Signal(syscall.SIGHUP)
		assert.NotEmpty(t, p.a.Logged("reload failed, keeping the old records", i+1).Cause)
	}
	p.works()
	assert.Contains(t, p.a.Stderr(), "records.csv:3")
	assert.NotRegexp(t, `secret|987654321|person-|37:201`, p.a.Stderr()+p.aggregator.Stderr())
}

// The file is a pipe, so the first load lasts until the test writes to it.
func TestSignalsDuringTheFirstLoad(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	pipe := filepath.Join(t.TempDir(), "pipe.csv")
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	f.Aggregator()
	holder := f.Listen(federation.Holder, "a", pipe)
	holder.Signal(syscall.SIGHUP)
	assert.Contains(t, f.As(fedtest.User, "status").Fails(1, "holder a"), "has not loaded its records yet")
	f.Query(square.Flag()).Fails(exitTryLater, "holder a")

	require.NoError(t, os.WriteFile(pipe, []byte("id,x,y\nperson-1,50,50\nperson-2,5,5\n"), 0o600))
	holder.Logged("loading", 2)
	assert.EqualValues(t, 1, fedtest.Decode[result](f.Query(square.Flag())).Count)
	holder.Signal(syscall.SIGTERM)
	holder.Succeeds()
}

func TestDrain(t *testing.T) {
	p := newPair(t)
	p.As("b", "status").Succeeds()
	query, release := p.midQuery()
	p.aggregator.Signal(os.Interrupt)
	fedtest.Await(t, "the drain", func() bool { return p.As("b", "status").Wait() != 0 })
	p.Query(square.Flag()).Fails(exitTryLater, "shutting down")
	// Longer than an interrupted command has to stop by itself.
	require.Never(t, func() bool { return !p.aggregator.Running() }, 2*interruptGrace, interruptGrace/10)
	release()
	p.right(query)
	p.aggregator.Succeeds()

	p.aggregator = p.Aggregator()
	query, release = p.midQuery()
	p.aggregator.Signal(syscall.SIGTERM)
	p.aggregator.Logged("draining", 1)
	p.aggregator.Signal(syscall.SIGTERM)
	p.aggregator.Fails(1, "second signal")
	query.Fails(exitTryLater)
	release()

	p.aggregator = p.Aggregator("--drain-timeout", "50ms")
	query, _ = p.midQuery()
	p.aggregator.Signal(syscall.SIGTERM)
	p.aggregator.Succeeds()
	query.Fails(exitTryLater)
}

func TestHolderDrains(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear", "--boxes", "8")
	data, cells := fedtest.NewData(t, 1, 200_000), fedtest.Square{Lo: 5, Hi: 7}
	holder := f.Holder("a", data.Path)
	f.Aggregator()
	query := f.Query(cells.Flag())
	holder.AwaitQuery()
	holder.Signal(syscall.SIGTERM)
	assert.Equal(t, cells.Count(data), fedtest.Decode[result](query).Count)
	holder.Succeeds()
}

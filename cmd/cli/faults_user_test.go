//go:build unix

package cli

import (
	"context"
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// freezeLoad has a reload of a wait on a pipe. Once that is overdue, every answer must be marked.
func (o *faultRun) freezeLoad() {
	a, path := o.running["a"], o.paths["a"][1]
	require.NoError(o.t, os.Remove(path))
	require.NoError(o.t, syscall.Mkfifo(path, 0o600))
	overdue, failed := strings.Count(a.Stderr(), loadOverdue), strings.Count(a.Stderr(), reloadFailed)
	o.midQuery(func() { a.Signal(syscall.SIGHUP) })
	a.Logged(loadOverdue, overdue+1)
	o.stale = true
	fedtest.Await(o.t, "an answer during a frozen load", o.ask)
	o.write(path, "")
	a.Logged(reloadFailed, failed+1)
	require.NoError(o.t, os.Remove(path))
	o.export(o.daysOfA[0])
	o.hangUp("a")
	o.stale = false
}

// interrupt sends a user a signal at some moment of a query. It must print an answer if it is charged.
func (o *faultRun) interrupt() {
	before := everyCharge(o.t, o.Dir)
	query := o.Query("--range=0:3,0:3")
	time.Sleep(time.Duration(o.random.IntN(200)) * time.Millisecond)
	signals := []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
	if signal := signals[o.random.IntN(len(signals))]; query.Running() {
		_ = syscall.Kill(query.PID(), signal) // It may have just ended.
	}
	query.Wait()
	awaitQueries(o.t, o.running[fedtest.Aggregator], 0)
	printed := int64(strings.Count(query.Stdout(), `"count"`))
	for i, after := range everyCharge(o.t, o.Dir) {
		assert.Equal(o.t, before[i]+printed, after, "charges at %s", parties[i])
	}
}

// fastClock has queries that are dated ahead wait at the aggregator. Another must be answered before them.
func (o *faultRun) fastClock() {
	ctx, cancel := context.WithCancel(o.t.Context())
	defer cancel()
	hub, waiting := o.running[fedtest.Aggregator], 2+o.random.IntN(4)
	for range waiting {
		askWithFastClock(ctx, o.t, o.Federation, fedtest.User)
	}
	awaitQueries(o.t, hub, waiting)
	fedtest.Await(o.t, "an answer beside fast clocks", o.ask)
	awaitQueries(o.t, hub, waiting)
}

// reloadInBounds returns a fault that changes a holder's records at some moment of --bounds. All of them are
// well inside the region, so the two counts may differ only with a warning. It has a federation of its
// own, as --bounds needs a map.
func (o *faultRun) reloadInBounds() func() {
	f, path := newKindsOnAMap(o.t)
	holder, loads := f.Holder("a", path), 1
	return func() {
		query := f.Query("--bounds", "--circle=0.5,0.5,20km")
		time.Sleep(time.Duration(o.random.IntN(300)) * time.Millisecond)
		loads++
		text := "id,lat,lon,kind\n"
		for id := range loads {
			text += fmt.Sprint("p", id, ",0.5,0.5,bus\n")
		}
		o.write(path, text)
		holder.Signal(syscall.SIGHUP)
		holder.Logged("loaded", loads)
		r := fedtest.Decode[result](query)
		assert.True(o.t, r.Low == r.High || strings.Contains(query.Stderr(), mixedLoads), "two loads were mixed in silence")
	}
}

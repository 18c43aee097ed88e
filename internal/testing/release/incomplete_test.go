//go:build unix

package release

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// withBadRow returns records whose file also has a row that must be skipped.
func withBadRow(t *testing.T) fedtest.Data {
	data := fedtest.NewData(t, 1, 50)
	text, err := os.ReadFile(data.Path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(data.Path, append(text, "lost,x,1\n"...), 0o600))
	return data
}

// requireMarked checks that a count and the status name holder a as stale, or else as incomplete.
func requireMarked(t *testing.T, f *fedtest.Federation, data fedtest.Data, asStale bool) {
	t.Helper()
	type count struct {
		Count             int64
		Stale, Incomplete []string
	}
	type state struct{ Stale, Incomplete bool }
	status := f.As(fedtest.User, "status --json", "--wait", fedtest.Patience.String())
	require.Equal(t, state{asStale, !asStale}, fedtest.Decode[struct{ Parties []state }](status).Parties[1], "%v", f.Programs)
	want := count{Count: square.Count(data), Incomplete: []string{"a"}}
	if asStale {
		want.Stale, want.Incomplete = want.Incomplete, nil
	}
	require.Equal(t, want, fedtest.Decode[count](f.Query(square.Flag())), "%v", f.Programs)
}

func TestReleasedCallersSeeSkippedRowsAsStale(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data, f := withBadRow(t), released.Init(t, []string{"a"}, "--extent", fedtest.Extent, "--backend=clear")
	f.Programs = everyRole(current)
	f.Holder("a", "--skip-invalid", data.Path)
	for _, aggregator := range []fedtest.Program{released, current} {
		f.Programs[fedtest.Aggregator] = aggregator
		service := f.Aggregator()
		for _, user := range []fedtest.Program{released, current} {
			f.Programs[fedtest.User] = user
			requireMarked(t, f, data, aggregator == released || user == released)
		}
		stop(service)
	}
}

// The released worker shows that the release still reads a label with the mark.
func TestReleasedCoordinatorSeesSkippedRowsAsStale(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data, parts, url := withBadRow(t), t.TempDir(), natstest.Start(t, nil).ClientURL()
	current.Start(t, "split", data.Path, "--skip-invalid", "--shards", "2", "--out", parts).Succeeds()
	f := released.Init(t, []string{"a"}, "--extent", fedtest.Extent, "--backend=clear")
	f.Programs = everyRole(current)
	f.Aggregator()
	for shard, worker := range []fedtest.Program{released, current} {
		f.Programs["a"] = worker
		part := filepath.Join(parts, fmt.Sprintf("part-%d.csv", shard))
		f.As("a", "serve worker --log-format json", "--nats", url, "--shard", strconv.Itoa(shard), part).Logged("serving", 1)
	}
	for _, holder := range []fedtest.Program{released, current} {
		f.Programs["a"] = holder
		service := f.Listen(federation.Holder, "a", "--nats", url, "--shards", "2")
		requireMarked(t, f, data, holder == released)
		stop(service)
	}
}

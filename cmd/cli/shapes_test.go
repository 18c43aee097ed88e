//go:build unix

package cli

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

const (
	taxis    = "../../examples/pickups/taxis.csv"
	downtown = "--circle=37.775,-122.419,1km"
)

var city = []string{"--area", "-122.53,37.69,-122.34,37.85", "--backend", "clear"}

func TestRastersReachWorkers(t *testing.T) {
	t.Parallel()
	f, url := fedtest.New(t, []string{"a"}, city...), natstest.Start(t, nil).ClientURL()
	f.Listen("holder", "a", "--nats", url, "--shards", "1")
	f.As("a", "serve worker --log-format json", "--nats", url, "--shard", "0", taxis).Logged("serving", 1)
	f.Aggregator()
	f.As(fedtest.User, "status", "--wait", fedtest.Patience.String()).Succeeds()
	for _, flags := range [][]string{{downtown}, {downtown, "--raster=256", "--pixel=4"}, {downtown, "--bounds"}} {
		args := append(append([]string{"count", taxis, "--verify", "--json"}, city...), flags...)
		want := fedtest.Decode[result](fedtest.Program("pprc").Start(t, args...))
		got := fedtest.Decode[result](f.Query(flags...))
		require.Equal(t, *want.Plaintext, got.Count, flags)
		require.JSONEq(t, string(want.Settings), string(got.Settings))
		require.Contains(t, string(got.Settings), `"raster"`)
	}
	require.FileExists(t, filepath.Join(f.Dir, "analyst.query-raster-256-4.key"))
	f.Query(downtown, "--raster=64").Fails(1, "only the sides")
}

func TestFixedRasterAndTheBudgetOfBounds(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, append(city, "--raster=64", "--pixel=2", "--epsilon=10", "--budget=30")...)
	f.Holder("a", taxis)
	f.Aggregator()
	f.Query("--circle=37.775,-122.419,3km").Fails(1, "does not fit a raster of side 64")
	f.Query(downtown, "--pixel=4").Fails(1, "every raster of this federation has pixel 2")
	f.Query(downtown, "--bounds").Succeeds()
	f.Query(downtown, "--bounds").Fails(1, "cannot pay for 2 queries at 10 each: 10 of 30 is left")
	small := fedtest.Decode[result](f.Query("--circle=37.775,-122.419,200m"))
	require.Regexp(t, `"raster": 64,\s+"pixel": 2`, string(small.Settings))
}

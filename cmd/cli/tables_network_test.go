//go:build unix

package cli

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// A fare is a record whose tables are by kind, and whose secret filter is by age.
type fare struct{ id, kind, age int }

var fareKinds = []string{"bus", "tram", "ferry"}

func newFares(t *testing.T, seed uint64) (fares []fare, path string) {
	random, text := rand.New(rand.NewPCG(seed, 0)), "id,kind,age,x,y\n"
	for range 60 {
		r := fare{random.IntN(40), random.IntN(len(fareKinds)), random.IntN(10)}
		fares, text = append(fares, r), text+fmt.Sprintf("p%d,%s,%d,%d,1\n", r.id, fareKinds[r.kind], r.age, random.IntN(4))
	}
	return fares, writeFile(t, "fares.csv", text)
}

func newFareFederation(t *testing.T, flags ...string) *fedtest.Federation {
	grid := []string{"--extent=4,4", "--axis=kind=" + strings.Join(fareKinds, ","), "--axis=age=0..9", "--step=age=1"}
	return fedtest.New(t, []string{"a", "b"}, append(grid, flags...)...)
}

// checkKinds asks for the table of those aged 2 to 7, and holds each row against the fares.
func checkKinds(t *testing.T, f *fedtest.Federation, fares []fare, flags ...string) {
	t.Helper()
	want := map[string]int64{}
	seen := map[fare]bool{}
	for _, r := range fares {
		if pair := (fare{id: r.id, kind: r.kind}); 2 <= r.age && r.age <= 7 && !seen[pair] {
			seen[pair] = true
			want[fareKinds[r.kind]]++
		}
	}
	parts := fedtest.Decode[table](f.Query(append([]string{"--each=kind", "--between=age=2..7"}, flags...)...)).Parts
	require.Len(t, parts, len(fareKinds)+2, "other and blank have rows too")
	for _, p := range parts {
		require.Equal(t, want[p.Name], p.Count, p.Name)
	}
}

func auditOf(t *testing.T, f *fedtest.Federation, name string) (entries []policy.Entry) {
	for line := range strings.Lines(textOf(t, federation.AuditPath(f.Dir, name))) {
		var e policy.Entry
		require.NoError(t, json.Unmarshal([]byte(line), &e))
		entries = append(entries, e)
	}
	return entries
}

// At an epsilon of 100 for a row, the noise is as good as none.
func TestATableIsOneQueryAtItsWholePrice(t *testing.T) {
	t.Parallel()
	f := newFareFederation(t, "--backend=clear", "--epsilon=100", "--delta=1e-9", "--budget=1300", "--rate=3/h", "--min-holders=1")
	a, pathA := newFares(t, 1)
	b, pathB := newFares(t, 2)
	f.Holder("a", pathA)
	holderB := f.Holder("b", pathB)
	f.Aggregator()
	checkKinds(t, f, slices.Concat(a, b), "--exact-up-to=500")
	for _, name := range []string{"a", "b", fedtest.Aggregator} {
		lines := auditOf(t, f, name)
		require.Len(t, lines, 1)
		require.InDelta(t, 500, *lines[0].Epsilon, 0)
		require.InEpsilon(t, 5e-9, *lines[0].Delta, 1e-9)
		require.Equal(t, 5, lines[0].Table.Rows())
		require.Equal(t, policy.Receipt{Charges: 5, Spent: 500e9}, lines[0].Receipt)
	}

	stopAll(holderB)
	require.NoError(t, os.Remove(federation.HolderLedgerPath(f.Dir, "b")))
	fedtest.Start(t, "ledger", "recover", "--dir", f.Dir, "--name=b").Succeeds()
	require.Contains(t, fedtest.Start(t, "ledger", "show", "--dir", f.Dir, "--name=b").Succeeds(), "800")

	checkKinds(t, f, a, "--exact-up-to=500", "--allow-partial")
	f.Query("--each=kind").Fails(1, "this table, which costs 500: 300 of 1300 is left", "mean error", "with --spend 300")
	checkKinds(t, f, a, "--exact-up-to=500", "--allow-partial", "--spend=300")
	require.Contains(t, f.As(fedtest.User, "budget").Succeeds(), "has 0 left")
}

func TestShardsLimitTheRowsOfAnIDOnlyIfDealtByID(t *testing.T) {
	t.Parallel()
	f := newFareFederation(t, "--backend=clear", "--epsilon=100", "--budget=5000")
	a, pathA := newFares(t, 1)
	b, pathB := newFares(t, 2)
	url := natstest.Start(t, nil).ClientURL()
	f.Listen(federation.Holder, "a", "--nats", url, "--shards=2")
	f.Holder("b", pathB)
	f.Aggregator()

	// These parts have labels, but an id is in both.
	byRecord := t.TempDir()
	fedtest.Start(t, "split", pathA, "--shards=2", "--distinct=record", "--out", byRecord).Succeeds()
	paths := []string{byRecord + "/part-0.csv", byRecord + "/part-1.csv"}
	workers := []*fedtest.Process{startWorker(f, url, 0, paths[0]), startWorker(f, url, 1, paths[1])}
	awaitReady(f)
	f.Query("--each=kind", "--exact-up-to=500", "--rows-per-id=3").Fails(1, "holder a", "an id may be in two of its shards")
	require.Contains(t, f.As(fedtest.User, "budget").Succeeds(), "has 5000 left")
	checkKinds(t, f, slices.Concat(a, b), "--exact-up-to=500")

	for shard, part := range splitFile(t, pathA, 2) {
		reloadWith(t, workers[shard], paths[shard], textOf(t, part), "loaded", 2)
	}
	awaitReady(f)
	checkKinds(t, f, slices.Concat(a, b), "--exact-up-to=500", "--rows-per-id=3")
}

// The sketch is the largest there is, and passes through the broker and both services.
func TestLongTableInAFederation(t *testing.T) {
	longtest.Only(t)
	f := newFareFederation(t)
	a, pathA := newFares(t, 1)
	b, pathB := newFares(t, 2)
	url := natstest.Start(t, nil).ClientURL()
	f.Listen(federation.Holder, "a", "--nats", url, "--shards=2")
	for shard, part := range splitFile(t, pathA, 2) {
		startWorker(f, url, shard, part)
	}
	f.Holder("b", pathB)
	f.Aggregator()
	awaitReady(f)
	for _, pairs := range []string{"100000", "1500000"} {
		checkKinds(t, f, slices.Concat(a, b), "--exact-up-to", pairs, "--rows-per-id=3")
		t.Logf("%s pairs: %d bytes on all links", pairs, f.WireBytes())
	}
}

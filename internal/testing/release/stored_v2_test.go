//go:build unix

package release

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// These tests spell out the names of files, since the names are part of what was released.

// spent returns what the user has spent, as a program reads it from a stopped service's ledger.
func spent(t *testing.T, p fedtest.Program, f *fedtest.Federation, owner string) float64 {
	show := p.Start(t, "ledger", "show", "--json", "--dir", f.Dir, "--name", owner)
	return fedtest.Decode[[]struct{ Spent float64 }](show)[0].Spent
}

func remove(t *testing.T, dir string, names ...string) {
	for _, name := range names {
		require.NoError(t, os.Remove(filepath.Join(dir, name)))
	}
}

// The release answers two queries of different sizes, and this source then takes over its folder.
func TestVersion2FolderOpensWhole(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data, questions := newVisits(t, 1), []question{inZones, inCircle}
	f := initWithZones(t, []string{"a"}, "--budget", fmt.Sprint(4*price))
	run := func() {
		holder, aggregator := f.Holder("a", data.path), f.Aggregator()
		for _, q := range questions {
			q.check(t, f, byID, data)
		}
		stop(holder, aggregator)
	}
	// unchanging returns the files that no query should write once it has its keys.
	unchanging := func() map[string]string {
		keys, err := filepath.Glob(filepath.Join(f.Dir, "*.key"))
		require.NoError(t, err)
		require.Len(t, keys, 3+len(questions), "an identity for each member, and query keys for each size")
		files := map[string]string{}
		for _, path := range append(keys, filepath.Join(f.Dir, "federation.toml"), filepath.Join(f.Dir, "a.ledger.made")) {
			files[path] = read(t, path)
		}
		return files
	}
	run()
	before := unchanging()
	f.Programs = everyRole(current)
	run()
	for path, text := range unchanging() {
		require.True(t, text == before[path], "%s was rewritten", path)
	}

	for _, owner := range []string{fedtest.Aggregator, "a"} {
		require.EqualValues(t, 4*price, spent(t, released, f, owner), owner)
		lines := slices.Collect(strings.Lines(read(t, f.Dir, owner+".audit.jsonl")))
		require.Len(t, lines, 4)
		require.Subset(t, fields([]byte(lines[3]), ""), fields([]byte(lines[0]), ""), "the audit log of %s", owner)
	}
}

// afterOneAnswer returns a stopped federation in which the release has answered one query.
// From then on every member runs this source.
func afterOneAnswer(t *testing.T, data visits, flags ...string) *fedtest.Federation {
	f := initWithZones(t, []string{"a"}, append(flags, "--backend", "clear")...)
	holder, aggregator := f.Holder("a", data.path), f.Aggregator()
	inZones.check(t, f, byID, data)
	stop(holder, aggregator)
	f.Programs = everyRole(current)
	return f
}

func TestReleasedHolderLedgerStillBinds(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data := newVisits(t, 1)
	f := afterOneAnswer(t, data, "--budget", fmt.Sprint(2*price))

	// Only the holder's ledger remembers the first answer.
	remove(t, f.Dir, "ledger.db", "aggregator.audit.jsonl", "a.audit.jsonl")
	current.Start(t, "ledger", "create", "--dir", f.Dir).Succeeds()
	f.Holder("a", data.path)
	f.Aggregator()
	inZones.check(t, f, byID, data)
	f.Query(inZones.flags...).Fails(1, "holder a", "budget")
}

func TestReleasedMarkerAndAuditLogRestoreALostLedger(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data := newVisits(t, 1)
	f := afterOneAnswer(t, data, "--budget", "1000")

	// With the log rotated away, only the marker shows that the holder has had a ledger.
	rotated := filepath.Join(t.TempDir(), "a.audit.jsonl.1")
	require.NoError(t, os.Rename(filepath.Join(f.Dir, "a.audit.jsonl"), rotated))
	remove(t, f.Dir, "a.ledger.db")
	f.As("a", "serve holder", "--listen", "127.0.0.1:0", data.path).Fails(1, "a.ledger.db is missing")

	current.Start(t, "ledger", "recover", "--dir", f.Dir, "--name", "a", rotated).Succeeds()
	require.EqualValues(t, price, spent(t, current, f, "a"))
}

// Each service's file of rates is enough by itself to refuse the query that goes over the rate.
func TestReleasedRatesStillBind(t *testing.T) {
	needVersion2(t)
	for keeper, other := range map[string]string{fedtest.Aggregator: "a", "a": fedtest.Aggregator} {
		t.Run(keeper, func(t *testing.T) {
			t.Parallel()
			data := newVisits(t, 1)
			f := afterOneAnswer(t, data, "--rate", "2/h")
			remove(t, f.Dir, other+".rates.jsonl")
			f.Holder("a", data.path)
			f.Aggregator()
			inZones.check(t, f, byID, data)
			f.Query(inZones.flags...).Fails(75, "2/h")
		})
	}
}

// This source must check the release's labels, and not merely pass over them.
func TestReleasedLabelsOfPartsAreChecked(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	url := natstest.Start(t, nil).ClientURL()
	first, second := splitInTwo(t, newVisits(t, 1).path), splitInTwo(t, newVisits(t, 2).path)
	f := initWithZones(t, []string{"a"}, "--backend", "clear")
	f.Programs = everyRole(current)

	edited := filepath.Join(t.TempDir(), "part-0.csv")
	require.NoError(t, os.WriteFile(edited, []byte(strings.Replace(read(t, first[0]), "Person", "Parson", 1)), 0o600))
	startWorker(f, "a", url, 0, edited).Fails(1, "edited")

	f.Listen(federation.Holder, "a", "--nats", url, "--shards", "2")
	f.Aggregator()
	startWorker(f, "a", url, 0, first[0]).Logged("loaded", 1)
	f.Programs["a"] = released
	startWorker(f, "a", url, 1, second[1]).Logged("loaded", 1)
	f.Query(inZones.flags...).Fails(75, "different splits")
}

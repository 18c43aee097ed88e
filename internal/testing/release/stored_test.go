//go:build unix

package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func read(t *testing.T, path ...string) string {
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(data)
}

// The federation file, identities, query keys, ledger and audit logs are all
// written by the release, and then taken over.
func TestFederationFolderOpensWhole(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	data := fedtest.NewData(t, 1, 30)
	f := released.Init(t, []string{"a"}, "--extent", fedtest.Extent, "--epsilon", "10", "--budget", "25", "--rate", "60/h")
	holder, aggregator := f.Holder("a", data.Path), f.Aggregator()
	f.Query(square.Flag()).Succeeds()
	stop(holder, aggregator)
	before := map[string]string{}
	for _, name := range []string{"federation.toml", "analyst.key", "analyst.query-1.key", "a.audit.jsonl", "aggregator.audit.jsonl"} {
		before[name] = read(t, f.Dir, name)
	}

	f.Programs = everyRole(current)
	holder, aggregator = f.Holder("a", data.Path), f.Aggregator()
	require.InDelta(t, square.Count(data), fedtest.Decode[answer](f.Query(square.Flag())).Count, 3)
	f.Query(square.Flag()).Fails(1, "budget")
	stop(holder, aggregator)
	for name, text := range before {
		now := read(t, f.Dir, name)
		require.True(t, strings.HasPrefix(now, text), "%s was rewritten", name)
		require.Equal(t, strings.Contains(name, "audit"), len(now) > len(text), name)
	}
	for _, program := range []fedtest.Program{released, current} {
		balances := fedtest.Decode[[]struct{ Spent float64 }](program.Start(t, "ledger", "show", "--dir", f.Dir, "--json"))
		require.Equal(t, 20.0, balances[0].Spent, program)
	}
}

func TestPrimesAreReused(t *testing.T) {
	needPrograms(t)
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	cache, err := os.UserCacheDir()
	require.NoError(t, err)
	data := fedtest.NewData(t, 1, 10)
	var primes []string
	for _, program := range []fedtest.Program{released, current} {
		got := fedtest.Decode[answer](program.Start(t, "count", data.Path, square.Flag(), "--backend", "she", "--counters", "512", "--json"))
		require.InDelta(t, square.Count(data), got.Count, 1)
		primes = append(primes, read(t, cache, "pprc", "she-4096.key"))
	}
	require.Equal(t, primes[0], primes[1])
}

// A journal takes points of one version only, so this one is stamped with ours.
func TestJournalIsResumed(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	out := t.TempDir()
	args := []string{"experiment", "run", "accuracy-holders", "--quick", "--at", "5", "--protocol", "pprc-paper,fm-count", "--out", out}
	released.Start(t, args...).Succeeds()
	version := func(p fedtest.Program) string {
		return strings.TrimSpace(strings.TrimPrefix(p.Start(t, "version").Succeeds(), "pprc"))
	}
	journal := strings.Replace(read(t, out, "journal.jsonl"), version(released), version(current), 1)
	require.NoError(t, os.WriteFile(filepath.Join(out, "journal.jsonl"), []byte(journal), 0o644))

	resumed := current.Start(t, args...)
	resumed.Succeeds()
	require.Equal(t, 4, strings.Count(resumed.Stderr(), "(stored)"), resumed.Stderr())
}

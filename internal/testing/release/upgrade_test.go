//go:build unix

package release

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// The release runs a federation and spends one of three answers. Two are left after the upgrade.
func TestUpgradeOfAReleasedFederation(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	a, b := fedtest.NewData(t, 1, 30), fedtest.NewData(t, 2, 40)
	f := released.Init(t, []string{"a", "b"}, "--extent", fedtest.Extent, "--epsilon", "10", "--budget", "35")
	start := func() []*fedtest.Process {
		return []*fedtest.Process{f.Holder("a", a.Path), f.Holder("b", b.Path), f.Aggregator()}
	}
	works := func() {
		require.InDelta(t, square.Count(a, b), fedtest.Decode[answer](f.Query(square.Flag())).Count, 3)
	}
	services := start()
	works()
	before := map[string]string{}
	for _, name := range []string{"a.key", "analyst.query-1.key", "a.audit.jsonl", "aggregator.audit.jsonl"} {
		before[name] = read(t, f.Dir, name)
	}
	current.Start(t, "upgrade", "--dir", f.Dir).Succeeds()
	stop(services...)

	f.Programs = everyRole(current)
	services = start()
	works()
	works()
	f.Query(square.Flag()).Fails(1, "budget")
	for name, text := range before {
		require.True(t, strings.HasPrefix(read(t, f.Dir, name), text), "%s was rewritten", name)
	}

	// The holders have counted the first answer too, so an aggregator that forgets gets no more.
	stop(services[2])
	require.NoError(t, os.Remove(federation.LedgerPath(f.Dir)))
	require.NoError(t, os.Remove(federation.AuditPath(f.Dir, fedtest.Aggregator)))
	current.Start(t, "ledger", "create", "--dir", f.Dir).Succeeds()
	f.Aggregator()
	f.Query(square.Flag()).Fails(1, "holder ", "budget")
}

// The other settings of the release work after an upgrade as well.
func TestUpgradeKeepsEverySettingWorking(t *testing.T) {
	needPrograms(t)
	for name, c := range map[string]struct {
		init  []string
		slack float64
	}{
		"boxes": {init: []string{"--boxes", "2"}},
		"paper": {init: []string{"--predicate", "bloom", "--max-side", "200", "--sketch", "linear"}, slack: 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := fedtest.NewData(t, 1, 30)
			f := released.Init(t, []string{"a"}, append(c.init, "--extent", fedtest.Extent)...)
			current.Start(t, "upgrade", "--dir", f.Dir).Succeeds()
			f.Programs = everyRole(current)
			f.Holder("a", data.Path)
			f.Aggregator()
			require.InDelta(t, square.Count(data), fedtest.Decode[answer](f.Query(square.Flag())).Count, c.slack)
		})
	}
}

func TestReleaseIsRefusedInEveryRoleAfterAnUpgrade(t *testing.T) {
	needPrograms(t)
	for name, command := range map[string][]string{
		fedtest.User: {"query", square.Flag()}, fedtest.Aggregator: {"serve aggregator"}, "a": {"serve holder", "a.csv"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := released.Init(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
			old := t.TempDir()
			require.NoError(t, os.CopyFS(old, os.DirFS(f.Dir)))
			require.NoError(t, os.Chmod(federation.IdentityPath(old, name), 0o600))
			current.Start(t, "upgrade", "--dir", f.Dir).Succeeds()
			version := fileVersion(t, f.Dir)
			if version == fileVersion(t, old) {
				t.Skip("the release writes the present version")
			}
			f.As(name, command[0], command[1:]...).Fails(1, fmt.Sprint("format version ", version))

			// It keeps its old file instead.
			f.Programs = everyRole(current)
			f.Programs[name] = released
			dirs := map[string]string{"a": f.Dir, fedtest.Aggregator: f.Dir, fedtest.User: f.Dir}
			dirs[name] = old
			f.Holder("a", fedtest.NewData(t, 1, 5).Path, "--dir", dirs["a"])
			f.Aggregator("--dir", dirs[fedtest.Aggregator])
			f.Query(square.Flag(), "--dir", dirs[fedtest.User]).Fails(1, "the federation files differ", `"version" is`)
		})
	}
}

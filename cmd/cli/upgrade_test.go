//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func fileIn(t *testing.T, dir string) string {
	text, err := os.ReadFile(federation.Path(dir))
	require.NoError(t, err)
	return string(text)
}

func putFile(t *testing.T, dir, text string) {
	require.NoError(t, os.WriteFile(federation.Path(dir), []byte(text), 0o644))
}

// toVersion3 makes all the changes that an upgrade makes to the file of oldFederation.
var toVersion3 = strings.NewReplacer("version = 1", "version = 3", "min-holders", "max-pairs = 1500000\nmin-holders")

// oldFederation is at version 1, and has the holders a and b.
func oldFederation(t *testing.T) *fedtest.Federation {
	f := fedtest.New(t, []string{"a", "b"}, "--extent", fedtest.Extent, "--backend", "clear", "--predicate", "digits")
	f.SetVersion(1)
	return f
}

func TestUpgradeAndMixedVersions(t *testing.T) {
	p := startPair(t, oldFederation(t))
	p.works()
	old := p.copyFolder()
	assert.Regexp(t, `(?s)^Moved .* to version 3.*Restart the aggregator.*"prefix"`, p.manage("upgrade"))
	upgraded := fileIn(t, p.Dir)
	assert.Equal(t, toVersion3.Replace(fileIn(t, old)), upgraded)
	putFile(t, p.Dir, upgraded+"# A note\n")
	assert.Contains(t, p.manage("upgrade"), "at version 3 already")
	assert.Equal(t, upgraded+"# A note\n", fileIn(t, p.Dir))

	// Each role in turn is ahead of the one that it calls, or behind.
	p.right(p.Query(square.Flag(), "--dir", old))
	p.Query(square.Flag()).Fails(1, "needs a restart", `"version" is "1" at the aggregator and "3" at user analyst`)
	stopAll(p.a)
	p.a = p.Holder("a", p.dataA.Path)
	p.Query(square.Flag(), "--dir", old).Fails(1, `"version" is "3" at holder a and "1" at the aggregator`)
	stopAll(p.aggregator)
	p.aggregator = p.Aggregator()
	p.Query(square.Flag(), "--dir", old).Fails(1, `"version" is "3" at the aggregator and "1" at user analyst`)
	p.Query(square.Flag()).Fails(1, "needs a restart", `"version" is "1" at holder b and "3" at the aggregator`)
	assert.Regexp(t, `(?m)^b .*not ready: .*needs a restart`, p.As(fedtest.User, "status").Fails(1))
	stopAll(p.b)
	p.b = p.Holder("b", p.dataB.Path)
	p.works()

	// The old file talks no running service down.
	current := p.copyFolder()
	putFile(t, p.Dir, fileIn(t, old))
	p.Query(square.Flag()).Fails(1, `"version" is "3" at the aggregator and "1" at user analyst`)
	p.right(p.Query(square.Flag(), "--dir", current))
	assert.Contains(t, p.a.Logged("restart needed", 1).Cause, "version")
	assert.Contains(t, p.a.Metrics(), "\npprc_restart_needed 1\n")
}

func TestUpgradeKeepsTheDefaultsOfVersion1(t *testing.T) {
	t.Parallel()
	dir := oldFederation(t).Dir
	putFile(t, dir, strings.Replace(fileIn(t, dir), `predicate = "digits"`, "", 1))
	fedtest.Start(t, "upgrade", "--dir", dir).Succeeds()
	assert.Contains(t, fileIn(t, dir), `predicate = "digits"`)
	fedtest.Start(t, "upgrade", "--dir", t.TempDir()).Fails(1, "federation.toml", "--dir")
}

func TestKilledUpgradeCanBeRunAgain(t *testing.T) {
	t.Parallel()
	dir := oldFederation(t).Dir
	path, old := federation.Path(dir), fileIn(t, dir)
	want := toVersion3.Replace(old)
	finish := func() {
		fedtest.Start(t, "upgrade", "--dir", dir).Succeeds()
		require.Equal(t, want, fileIn(t, dir))
	}

	// With a pipe for a file, the command stops while it has the lock.
	require.NoError(t, os.Remove(path))
	require.NoError(t, syscall.Mkfifo(path, 0o644))
	stuck := fedtest.Start(t, "upgrade", "--dir", dir)
	pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	free, err := flock.New(path + ".flock").TryLock()
	require.NoError(t, err)
	require.False(t, free)
	stuck.Signal(os.Kill)
	stuck.Wait()
	require.NoError(t, pipe.Close())
	require.NoError(t, os.Remove(path))
	putFile(t, dir, old)
	// The first release leaves this when it is killed.
	require.NoError(t, os.Mkdir(filepath.Join(dir, "federation.toml.lock"), 0o700))
	start := time.Now()
	finish()

	const kills = 12
	whole := time.Since(start)
	for i := range time.Duration(kills) {
		putFile(t, dir, old)
		run := fedtest.Start(t, "upgrade", "--dir", dir)
		time.Sleep(whole * i / kills)
		if run.Running() {
			_ = syscall.Kill(run.PID(), syscall.SIGKILL) // It may have ended meanwhile.
		}
		run.Wait()
		require.Contains(t, []string{old, want}, fileIn(t, dir))
		finish()
	}
}

//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func TestReloadOfAFolder(t *testing.T) {
	t.Parallel()
	a, b, c := fedtest.NewData(t, 1, 20), fedtest.NewData(t, 2, 20), fedtest.NewData(t, 3, 30)
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	require.NoError(t, os.Rename(a.Path, in("a.csv")))
	require.NoError(t, os.Rename(b.Path, in("b.csv")))
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	holder := f.Holder("a", dir, "--max-loss=50")
	f.Aggregator()
	counts := func(parts ...fedtest.Data) {
		t.Helper()
		assert.Equal(t, square.Count(parts...), fedtest.Decode[result](f.Query(square.Flag())).Count)
	}
	logged := map[string]int{"loaded": 1}
	reload := func(outcome string) string {
		t.Helper()
		holder.Signal(syscall.SIGHUP)
		logged[outcome]++
		return holder.Logged(outcome, logged[outcome]).Cause
	}
	require.Less(t, max(square.Count(a, b), square.Count(b, c)), square.Count(a, b, c))

	whole, err := os.ReadFile(c.Path)
	require.NoError(t, err)
	for _, half := range []struct{ name, text, cause string }{
		{"c.csv", string(whole) + "person-1,5", "wrong number of fields"},
		{"c.csv.gz", "\x1F\x8B\x08\x00\x00\x00\x00\x00\x00\x00", "cut short"},
		{"c.csv._COPYING_", string(whole), "unfinished"},
	} {
		require.NoError(t, os.WriteFile(in(half.name), []byte(half.text), 0o600))
		assert.Contains(t, reload(reloadFailed), half.cause)
		require.NoError(t, os.Remove(in(half.name)))
	}
	counts(a, b)

	require.NoError(t, os.Rename(c.Path, in("c.csv")))
	reload("loaded")
	counts(a, b, c)

	require.NoError(t, os.Remove(in("a.csv")))
	reload("loaded")
	counts(b, c)

	require.NoError(t, os.Remove(in("c.csv")))
	assert.Contains(t, reload(reloadFailed), "lost over 50%")
	require.NoError(t, os.Remove(in("b.csv")))
	assert.Contains(t, reload(reloadFailed), "no part files")
	counts(b, c)
	assert.NotContains(t, holder.Stderr(), "person-")
}

// It is not parallel, as a script cannot run while another test's child has it open for writing.
func TestReloadOfStandardInput(t *testing.T) {
	data, script := fedtest.NewData(t, 1, 30), filepath.Join(t.TempDir(), "piped")
	require.NoError(t, os.WriteFile(script, []byte("#!/bin/sh\nexec pprc \"$@\" <'"+data.Path+"'\n"), 0o700))
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	f.Programs = map[string]fedtest.Program{"a": fedtest.Program(script)}
	holder := f.Holder("a", "-", "--max-loss=100")
	f.Aggregator()
	holder.Signal(syscall.SIGHUP)
	assert.Contains(t, holder.Logged(reloadFailed, 1).Cause, "standard input cannot be read again")
	assert.Equal(t, square.Count(data), fedtest.Decode[result](f.Query(square.Flag())).Count)
	assert.Regexp(t, `"counting ids".*"column":"id","distinct":\d+`, holder.Stderr())
}

//go:build unix

package atomicfile

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func replaceSync(t *testing.T, sync func(*os.File) error) {
	original := syncFile
	syncFile = sync
	t.Cleanup(func() { syncFile = original })
}

func TestEveryChangeToAFolderIsSynced(t *testing.T) {
	t.Chdir(t.TempDir())
	onDisk := map[string][]string{} // what each folder held when it was last synced
	replaceSync(t, func(f *os.File) (err error) {
		onDisk[f.Name()], err = f.Readdirnames(0)
		return err
	})
	lasts := func(err error, names ...string) {
		t.Helper()
		require.NoError(t, err)
		require.Contains(t, onDisk, "a/b")
		require.ElementsMatch(t, names, onDisk["a/b"])
		clear(onDisk)
	}
	require.NoError(t, MkdirAll("a/b", 0o700))
	require.Equal(t, map[string][]string{".": {"a"}, "a": {"b"}}, onDisk)
	lasts(Create("a/b/next", nil, 0o600), "next")
	lasts(Replace("a/b/key", nil, 0o600), "next", "key")
	lasts(Rename("a/b/next", "a/b/key"), "key")
	lasts(Remove("a/b/key"))
}

func TestOnlyARealFailureToSyncIsAnError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for failure, want := range map[syscall.Errno]error{syscall.EIO: syscall.EIO, syscall.EINVAL: nil, syscall.ENOTSUP: nil} {
		replaceSync(t, func(*os.File) error { return failure })
		require.ErrorIs(t, Replace(path, nil, 0o600), want)
	}
}

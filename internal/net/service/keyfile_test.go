package service

import (
	"flag"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/settings"
)

var update = flag.Bool("update", false, "rewrite the golden files")

const goldenKeys = "testdata/query-keys-v1.golden"

func TestKeyFile(t *testing.T) {
	file := testFile()
	file.Settings.Predicate = settings.Digits // as in the golden file
	p, err := file.Protocol(size.Size{Boxes: 1})
	require.NoError(t, err)
	other, err := file.Protocol(size.Size{Boxes: 2})
	require.NoError(t, err)
	stale, err := other.NewUser(t.Context())
	require.NoError(t, err)
	if *update {
		_, err := obtainUser(t.Context(), p, goldenKeys)
		require.NoError(t, err)
	}
	golden, err := os.ReadFile(goldenKeys)
	require.NoError(t, err)
	damaged := slices.Clone(golden)
	damaged[len(keyFileHeader)+5]++

	for name, c := range map[string]struct {
		data []byte
		mode os.FileMode
		kept bool
	}{
		"golden":    {golden, 0o600, true},
		"exposed":   {golden, 0o644, runtime.GOOS == "windows"},
		"damaged":   {damaged, 0o600, false},
		"truncated": {golden[:len(golden)-1], 0o600, false},
		"empty":     {nil, 0o600, false},
		"stale":     {marshalKeyFile(stale.Secret(), stale.Keys()), 0o600, false},
	} {
		path := KeyFile(t.TempDir(), "u1", size.Size{Boxes: 1})
		require.NoError(t, os.WriteFile(path, c.data, c.mode))
		require.NoError(t, os.Chmod(path, c.mode))
		user, err := obtainUser(t.Context(), p, path)
		require.NoError(t, err, name)
		stored, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, marshalKeyFile(user.Secret(), user.Keys()), stored, name)
		require.Equal(t, c.kept, slices.Equal(c.data, stored), name)
		again, err := obtainUser(t.Context(), p, path)
		require.NoError(t, err)
		require.Equal(t, user.Keys(), again.Keys(), name)
	}

	_, err = obtainUser(t.Context(), p, filepath.Join(t.TempDir(), "absent", "u1.key"))
	require.NoError(t, err, "a file that cannot be written costs only traffic")
}

func FuzzKeyFile(f *testing.F) {
	f.Add(marshalKeyFile([]byte("secret"), []byte("keys")))
	f.Add([]byte(keyFileHeader))
	f.Fuzz(func(t *testing.T, data []byte) {
		// The second has a right checksum, which a fuzzer would never find.
		for _, file := range [][]byte{data, withChecksum(append([]byte(keyFileHeader), data...))} {
			if secret, keys, ok := parseKeyFile(file); ok {
				require.Equal(t, file, marshalKeyFile(secret, keys))
			}
		}
	})
}

package schemes

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func setCache(t *testing.T, dir string) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, dir)
	}
}

func TestListingHasNoSideEffects(t *testing.T) {
	cache := t.TempDir()
	setCache(t, cache)
	for _, name := range []string{"bfv", "she", "clear", "bgv", "bfv-stock"} {
		require.Equal(t, name, ByName(name).Traits().Name)
	}
	require.Nil(t, ByName("paillier"))
	made, err := os.ReadDir(cache)
	require.NoError(t, err)
	require.Empty(t, made)
}

func TestKeyDir(t *testing.T) {
	setCache(t, t.TempDir())
	require.DirExists(t, keyDir())
	require.Equal(t, "pprc", filepath.Base(keyDir()))

	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	for _, useless := range []string{"", file} {
		setCache(t, useless)
		require.Empty(t, keyDir())
	}
}

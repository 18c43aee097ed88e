package settings

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/protocol"
)

func setCache(t *testing.T, dir string) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, dir)
	}
}

func TestConfig(t *testing.T) {
	setCache(t, t.TempDir())
	digits, exact, linear := protocol.Digits{}, protocol.PowerSum{ExactUpTo: 15000}, protocol.Linear{Counters: 2048}
	bloom := func(k int) protocol.Bloom { return protocol.Bloom{FalsePositive: 1e-4, Hashes: k, MaxSide: 100} }
	for _, c := range []struct {
		in        Settings
		profile   string
		backend   string
		predicate protocol.Predicate
		sketch    protocol.Sketch
		distinct  protocol.Distinct
	}{
		{Settings{}, "", "bfv", digits, exact, protocol.ByID},
		{Settings{Backend: "she"}, "", "she", digits, linear, protocol.ByID},
		{Settings{Backend: "clear", Distinct: "location"}, "", "clear", digits, exact, protocol.ByLocation},
		{Settings{}, Paper, "bfv", bloom(3), linear, protocol.ByRecord},
		{Settings{Backend: "she"}, Paper, "she", bloom(7), linear, protocol.ByRecord},
		{Settings{Backend: "clear"}, Paper, "clear", bloom(3), linear, protocol.ByRecord},
		{Settings{Hashes: new(4), Distinct: "id"}, Paper, "bfv", bloom(4), linear, protocol.ByID},
		{Settings{Predicate: Digits, Sketch: PowerSum}, Paper, "bfv", digits, exact, protocol.ByRecord},
	} {
		s, err := c.in.WithProfile(c.profile)
		require.NoError(t, err)
		backend, config, err := s.Config([]uint64{5, 6})
		require.NoError(t, err)
		require.Equal(t, c.backend, backend.Traits().Name)
		require.Equal(t, protocol.Config{Extent: []uint64{5, 6}, Distinct: c.distinct, Predicate: c.predicate, Sketch: c.sketch, Boxes: 1}, config)

		once, err := s.Resolve()
		require.NoError(t, err)
		twice, err := once.Resolve()
		require.NoError(t, err)
		require.Equal(t, once, twice)
	}
}

// The CLI tests cover the refusals that a flag can cause.
func TestRefusals(t *testing.T) {
	for want, s := range map[string]Settings{
		"--boxes must be above 0":     {Boxes: new(0)},
		"--boxes must be at most 256": {Boxes: new(257)},
		"--fp must be above 0":        {Predicate: Bloom, FP: new(math.NaN())},
	} {
		_, err := s.Protocol([]uint64{1})
		require.ErrorContains(t, err, want)
	}
}

func TestKeyDir(t *testing.T) {
	keyDirUnder := func(cache string) string {
		setCache(t, cache)
		backend, err := Backend("she")
		require.NoError(t, err)
		return backend.(she.Backend).KeyDir
	}
	dir := keyDirUnder(t.TempDir())
	require.DirExists(t, dir)
	require.Equal(t, "pprc", filepath.Base(dir))
	require.Empty(t, keyDirUnder(""))

	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.Empty(t, keyDirUnder(file))
}

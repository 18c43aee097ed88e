package service

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

func TestSeriesIsOverTheSameHolders(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		file.Policy.MinHolders = 1
		n := newNetwork(t, file, "a", "b")
		small, all := protocol.Box{{Hi: 7}, {Hi: 15}}, protocol.Box{{Hi: 15}, {Hi: 15}}
		ranges := []protocol.Selection{{Boxes: []protocol.Box{small}}, {Boxes: []protocol.Box{all}}}
		require.NoError(t, n.user.Afford(t.Context(), ranges))
		ask := func(box protocol.Box) Result {
			r, err := n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{box}}, true)
			require.NoError(t, err)
			return r
		}
		first, second := ask(small), ask(all)
		require.Equal(t, n.plain(small, "a", "b"), first.Count)
		require.Equal(t, n.plain(all, "a", "b"), second.Count)
		require.Zero(t, second.KeyBytes)
		require.NoError(t, SameHolders(first, second))

		// Holder b has one answer left in it.
		var o Options
		require.NoError(t, o.Rate.UnmarshalText([]byte("1/h")))
		n.start("b", o)
		err := SameHolders(ask(small), ask(all))
		require.ErrorContains(t, err, "different holders")
		require.ErrorIs(t, MarkTryLater(err), ErrTryLater)
	})
}

func TestKeyFilesAreBounded(t *testing.T) {
	file, dir := testFile(), t.TempDir()
	p, err := file.Protocol(size.Size{Boxes: 1})
	require.NoError(t, err)
	path := func(i int) string { return KeyFile(dir, "u", size.Size{Side: 128, Pixel: 1 << i}) }
	use := func(path string) {
		_, err := obtainUser(t.Context(), p, path)
		require.NoError(t, err)
	}
	other := KeyFile(dir, "u2", size.Size{Boxes: 1})
	use(other)
	for i := range maxKeyFiles {
		use(path(i))
		require.NoError(t, os.Chtimes(path(i), time.Time{}, time.Unix(int64(1e9+i), 0)))
	}
	use(path(0))
	use(path(maxKeyFiles))
	require.FileExists(t, path(0))
	require.NoFileExists(t, path(1))
	require.FileExists(t, path(2))

	require.NoError(t, DropKeyFiles(dir, "u", 0))
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, left, 1)
	require.FileExists(t, other)
}

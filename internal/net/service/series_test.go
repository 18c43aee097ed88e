package service

import (
	"os"
	"slices"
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
		require.NoError(t, n.user.Afford(t.Context(), ranges, false))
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

// columns returns a selection for each of the first columns of the grid.
func columns(n uint32) (all []protocol.Selection) {
	for x := range n {
		all = append(all, protocol.Selection{Boxes: []protocol.Box{{{Lo: x, Hi: x}, {Hi: 15}}}})
	}
	return all
}

func TestASeriesOpensFromItsFileAfterTheLastQuery(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		selections := columns(8)
		series := must(n.user.NewSeries(selections))
		defer series.Close()
		require.NoError(t, series.useFile())
		order := series.Order(1)
		for _, i := range order[1:] {
			require.NoError(t, series.Send(t.Context(), i, false))
			require.Nil(t, series.replies[i].message)
		}
		results, err := series.Open()
		require.NoError(t, err)
		require.Nil(t, results[order[0]])
		for _, i := range order[1:] {
			require.Equal(t, n.plain(selections[i].Boxes[0], "a", "b"), results[i].Count)
		}
	})
}

func TestTheOrderOfASeriesIsRandom(t *testing.T) {
	series, seen := &Series{selections: columns(6)}, map[[6]int]bool{}
	for range 3000 {
		order := series.Order(2)
		require.ElementsMatch(t, []int{0, 1, 2, 3, 4, 5}, order)
		for pair := range slices.Chunk(order, 2) {
			require.Equal(t, pair[0]/2, pair[1]/2, "the queries of a row stay together")
		}
		seen[[6]int(order)] = true
	}
	require.Len(t, seen, 3*2*1*2*2*2)
}

func TestAResultThatDoesNotDecryptCostsTheKey(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		path := KeyFile(t.TempDir(), "u1", size.Size{Boxes: 1})
		series := must(n.client("u1", path).NewSeries(columns(2)))
		require.NoError(t, series.Send(t.Context(), 0, false))
		require.NoError(t, series.Send(t.Context(), 1, false))
		require.NoError(t, second(series.Open()))
		require.FileExists(t, path)

		series.replies[0].message = series.replies[1].message
		results, err := series.Open()
		require.ErrorIs(t, err, protocol.ErrMessage)
		require.Nil(t, results[0])
		require.NotNil(t, results[1])
		require.NoFileExists(t, path)
	})
}

func second[T any](_ T, err error) error { return err }

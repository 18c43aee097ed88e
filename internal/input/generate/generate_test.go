package generate

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/input/records"
)

func TestCellsAreSeededAndSpreadAsNamed(t *testing.T) {
	const n = 20_000
	busiest := map[string]int{}
	for _, kind := range Kinds() {
		cells, err := Cells(kind, n, 1)
		require.NoError(t, err)
		again, err := Cells(kind, 10, 1)
		require.NoError(t, err)
		other, err := Cells(kind, 10, 2)
		require.NoError(t, err)
		require.Equal(t, cells[:10], again)
		require.NotEqual(t, again, other)

		var last [2]uint32
		squares := map[[2]uint32]int{}
		for _, c := range cells {
			square := [2]uint32{c[0] / 100, c[1] / 100}
			squares[square]++
			busiest[kind], last = max(busiest[kind], squares[square]), [2]uint32{max(last[0], c[0]), max(last[1], c[1])}
		}
		// 0.4° is 35.2 km of longitude here, and 44.5 km of latitude.
		require.InDeltaSlice(t, []uint32{1760, 2224}, last[:], 5)
	}
	require.Less(t, busiest[Uniform], 90)
	require.Greater(t, busiest[Clustered], 500)
}

func TestHoldersAreIndependentSamples(t *testing.T) {
	const n, holders, share = 100_000, 10, 0.1
	s, held := Sample{Seed: 1, Share: share}, make([]bool, n)
	for holder := range holders {
		holds, size := s.Holder(holder), 0
		for i := range n {
			if holds(i) {
				held[i], size = true, size+1
			}
		}
		require.InEpsilon(t, n*share, size, 0.04)
	}
	require.InEpsilon(t, n*math.Pow(1-share, holders), len(slices.DeleteFunc(held, func(h bool) bool { return h })), 0.02)
}

func TestWrittenFilesReadBack(t *testing.T) {
	points, err := Points(Clustered, 500, 1)
	require.NoError(t, err)
	id := func(i int) string { return `a,"` + strconv.Itoa(i) }
	split := Split{Out: t.TempDir(), Holders: 2, Sample: Sample{Seed: 1, Share: 0.5}}
	written, err := split.Write(t.Context(), Source{Geo: true, Points: points, ID: id})
	require.NoError(t, err)
	require.Len(t, written, 2)
	for holder, w := range written {
		f, err := Read(t.Context(), w.Path, records.Options{})
		require.NoError(t, err)
		require.True(t, f.Geo)
		rows := f.Rows
		require.Len(t, rows, w.Rows)
		for i, p := range points {
			if split.Holder(holder)(i) {
				require.Equal(t, Row{id(i), p, rows[0].Cell}, rows[0])
				rows = rows[1:]
			}
		}
		require.Empty(t, rows)
	}
}

func TestAFailedSplitLeavesNoFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	split := Split{Out: t.TempDir(), Holders: 2, Sample: Sample{Share: 1}}
	source := File{Rows: []Row{{}}}.Source()
	source.ID = func(int) string { cancel(); return "a" }
	_, err := split.Write(ctx, source)
	require.ErrorIs(t, err, context.Canceled)
	left, err := os.ReadDir(split.Out)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestFileCellsAreDistinctRecords(t *testing.T) {
	for text, want := range map[string][][2]uint32{
		"id,x,y\na,1,2\na,1,2\nb,1,2\na,3,4\n": {{1, 2}, {1, 2}, {3, 4}},
		"x,y\n1,2\n1,2\n":                      {{1, 2}, {1, 2}},
		"id,lat,lon\na,0,10\nb,0.009,10\n":     {{0, 0}, {0, 50}}, // 1,001 m
	} {
		path := filepath.Join(t.TempDir(), "a.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
		f, err := Read(t.Context(), path, records.Options{})
		require.NoError(t, err)
		require.Equal(t, want, f.Cells())
	}
}

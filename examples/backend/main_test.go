package main

import (
	"bytes"
	"encoding/csv"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hetest"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"pprc": main}) }

func TestConformance(t *testing.T) { hetest.Run(t, toy{}) }

func TestIsShortAndNeedsNothingInternal(t *testing.T) {
	source, err := os.ReadFile("main.go")
	require.NoError(t, err)
	require.LessOrEqual(t, bytes.Count(source, []byte("\n")), 220)
	file, err := parser.ParseFile(token.NewFileSet(), "", source, parser.ImportsOnly)
	require.NoError(t, err)
	for _, spec := range file.Imports {
		require.NotContains(t, spec.Path.Value, "/internal")
	}
}

type result struct {
	Count int64
	Exact bool
}

// driversIn counts the distinct ids in a square, without the help of pprc.
func driversIn(t *testing.T, s fedtest.Square, paths []string) int64 {
	inside := func(field string) bool {
		n, err := strconv.Atoi(field)
		require.NoError(t, err)
		return s.Lo <= n && n <= s.Hi
	}
	ids := map[string]bool{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
		require.NoError(t, err)
		for _, row := range rows[1:] {
			if inside(row[1]) && inside(row[2]) {
				ids[row[0]] = true
			}
		}
	}
	return int64(len(ids))
}

func TestCount(t *testing.T) {
	paths, err := filepath.Glob("../fleet-*.csv")
	require.NoError(t, err)
	square := fedtest.Square{Lo: 450, Hi: 549}
	want := driversIn(t, square, paths)
	require.Positive(t, want)
	args := append([]string{"count", "--backend", "toy", "--sketch", "powersum", "--json", square.Flag()}, paths...)
	p := fedtest.Start(t, args...)
	// Two drivers now and then draw the same tag.
	require.InDelta(t, want, fedtest.Decode[result](p).Count, 1)
	require.Contains(t, p.Stderr(), toy{}.Traits().Warning)
}

func TestOtherCommands(t *testing.T) {
	for name, args := range map[string][]string{
		"backends":   {"backends"},
		"bench":      {"bench", "--backend", "toy", "--records", "200"},
		"completion": {"__complete", "count", "--backend", ""},
	} {
		t.Run(name, func(t *testing.T) {
			require.Regexp(t, `(?m)^\s*toy\b`, fedtest.Start(t, args...).Succeeds())
		})
	}
}

func TestFederation(t *testing.T) {
	f := fedtest.New(t, []string{"a", "b"}, "--extent", fedtest.Extent, "--backend", "toy", "--sketch", "powersum")
	a, b := fedtest.NewData(t, 1, 100), fedtest.NewData(t, 2, 100)
	f.Holder("a", a.Path)
	f.Holder("b", b.Path)
	f.Aggregator()
	square := fedtest.Square{Lo: 40, Hi: 139}
	query := f.Query(square.Flag())
	require.Equal(t, result{Count: square.Count(a, b), Exact: true}, fedtest.Decode[result](query))
	require.Contains(t, query.Stderr(), toy{}.Traits().Warning)
}

// FuzzParseLine checks that whatever parses encodes back to the same bytes.
func FuzzParseLine(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3, 0, 4, 5, 6})
	f.Add(bytes.Repeat([]byte{0xff}, lineSize))
	f.Fuzz(func(t *testing.T, data []byte) {
		data = append(data, make([]byte, lineSize)...)[:lineSize]
		if c, err := parseLine(data); err == nil {
			require.Less(t, max(c.u, c.v), uint64(modulus))
			again := make([]byte, lineSize)
			require.NoError(t, publicKey{}.Encode(he.Input, again, c))
			require.Equal(t, data, again)
		}
	})
}

func TestExperiment(t *testing.T) {
	out := t.TempDir()
	fedtest.Start(t, "experiment", "run", "cost-scale", "--quick",
		"--protocol", "pprc", "--backend", "toy", "--out", out).Succeeds()
	table, err := os.ReadFile(filepath.Join(out, "cost-scale.csv"))
	require.NoError(t, err)
	require.Regexp(t, `,pprc,toy,.*,ok,`, string(table))
}

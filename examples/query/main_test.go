//go:build unix

package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"query": main, "pprc": func() { cli.Main(pprc.Plugins{}) }})
}

func TestAsksAFederation(t *testing.T) {
	f := fedtest.New(t, []string{"fleets"}, "--zones=../pickups/districts.geojson", "--timezone=America/Los_Angeles",
		"--axis=time=2026-01-01..2026-12-31", "--step=time=1d", "--axis=time.hour", "--axis=fuel=electric,gasoline,hybrid")
	query := fedtest.Program("query")
	query.Start(t, f.Dir).Fails(1, "cannot answer now")

	f.Holder("fleets", "../pickups/taxis.csv", "../pickups/rides.geojson", "../pickups/shuttles.jsonl")
	f.Aggregator()
	// TestTutorial holds this count to one that is worked out without the product.
	require.Contains(t, query.Start(t, f.Dir).Succeeds(), "holds 14 distinct ids across 1 holder (exact;")
}

func TestIsShort(t *testing.T) {
	source, err := os.ReadFile("main.go")
	require.NoError(t, err)
	require.LessOrEqual(t, bytes.Count(source, []byte("\n")), 40)
}

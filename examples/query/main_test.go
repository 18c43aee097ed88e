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
	f := fedtest.New(t, []string{"fleets"}, "--extent", "4096,4096")
	query := fedtest.Program("query")
	query.Start(t, f.Dir).Fails(1, "cannot answer now")

	f.Holder("fleets", "../fleet-a.csv", "../fleet-b.csv", "../fleet-c.csv")
	f.Aggregator()
	require.Equal(t, "74 drivers (74 to 74)\n", query.Start(t, f.Dir).Succeeds())
}

func TestIsShort(t *testing.T) {
	source, err := os.ReadFile("main.go")
	require.NoError(t, err)
	require.LessOrEqual(t, bytes.Count(source, []byte("\n")), 40)
}

package main

import (
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"count": main}) }

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "\r", "")
}

// The README's lines are held to the command by the tests of package cli.
func TestPrintsWhatTheReadmeShowsOfTheCommand(t *testing.T) {
	out := fedtest.Program("count").Start(t, "../pickups/taxis.csv", "../pickups/rides.geojson").Succeeds()
	require.Contains(t, out, "distinct ids across 2 holders")
	require.Contains(t, read(t, "../../README.md"), out)
}

func TestReadmeShowsTheProgram(t *testing.T) {
	source := read(t, "main.go")
	require.LessOrEqual(t, strings.Count(source, "\n"), 40)
	_, program, _ := strings.Cut(source, "\npackage main\n")
	require.Contains(t, read(t, "../../README.md"), "```go\npackage main\n"+program+"```")
}

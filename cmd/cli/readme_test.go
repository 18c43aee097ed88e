package cli

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// readPage returns a page of the manual, by its path from the root.
func readPage(t *testing.T, path string) string {
	text, err := os.ReadFile("../../" + path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "\r", "")
}

// A step is a command on a page, without the program's name, and the output shown for it.
type step struct{ command, shown string }

var prompt = regexp.MustCompile(`(?m)^\$ (?:pprc|go run \./cmd/pprc) (.*)\n((?:[^$` + "`" + `\n].*\n)*)`)

// pageSteps returns every command that stands after a "$".
func pageSteps(t *testing.T, page string) (steps []step) {
	for _, match := range prompt.FindAllStringSubmatch(strings.ReplaceAll(page, "\\\n", ""), -1) {
		steps = append(steps, step{strings.Join(strings.Fields(match[1]), " "), match[2]})
	}
	require.Len(t, steps, strings.Count(page, "\n$ "))
	return steps
}

// check compares an output with the page's, in which a line "..." stands for one or more.
func (s step) check(t *testing.T, output string) {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(s.shown), `\.\.\.`+"\n", `(?:.*\n)+`)
	require.Regexp(t, "^"+pattern+"$", output, "pprc %s", s.command)
}

func requireInInterval(t *testing.T, truth int, output string) {
	var low, high int
	_, interval, _ := strings.Cut(output, "95% interval ")
	_, err := fmt.Sscanf(interval, "%d to %d", &low, &high)
	require.NoError(t, err)
	require.True(t, low <= truth && truth <= high, "%d is outside the interval: %s", truth, output)
}

func TestReadme(t *testing.T) {
	page, week := readPage(t, "README.md"), readPickups(t).where(inFirstWeek).where(nearTheCorner).where(electricOrHybrid)
	steps := pageSteps(t, page)
	require.Len(t, steps, 1)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir+"/examples/pickups", os.DirFS(pickupsDir)))
	t.Chdir(dir)

	// The backend changes no output, and the test of examples/count asks the same on the default one.
	output := fedtest.Start(t, strings.Fields(steps[0].command+" --backend clear")...).Succeeds()
	steps[0].check(t, output)
	require.FileExists(t, "map.html")
	requireInInterval(t, week.of("taxis", "rides").drivers(), output)
	require.Contains(t, page, "would give "+strconv.Itoa(week.of("taxis").drivers()+week.of("rides").drivers())+",")
}

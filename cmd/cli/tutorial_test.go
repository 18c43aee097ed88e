package cli

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

var (
	trialInit    = regexp.MustCompile(`^init fed --holders (\S+) --users ` + fedtest.User + ` (.*)$`)
	trialService = regexp.MustCompile(`^serve (\w+) --dir fed(?: --name (\w+))?(.*) 2>\S+ &$`)
)

// A trial runs the tutorial's commands. Its services are those of a twin of the page's
// federation, which has the test's own ports.
type trial struct {
	t    *testing.T
	twin *fedtest.Federation
}

func (tr *trial) run(command string) (stdout string) {
	if m := trialService.FindStringSubmatch(command); m != nil {
		role, name := federation.Role(m[1]), m[2]
		if role == federation.Aggregator {
			name = fedtest.Aggregator
		}
		tr.twin.Listen(role, name, strings.Fields(m[3])...)
		return ""
	}
	args := strings.Fields(command)
	if m := trialInit.FindStringSubmatch(command); m != nil {
		tr.twin = fedtest.New(tr.t, strings.Split(m[1], ","), strings.Fields(m[2])...)
	} else if args[0] == "count" {
		// This saves seconds, and changes no output. The federation does encrypt.
		args = append(args, "--backend", "clear")
	} else if args[0] != "inspect" {
		require.Equal(tr.t, []string{"--dir", "fed"}, args[1:3], command)
		args[2] = tr.twin.Dir
	}
	return fedtest.Start(tr.t, args...).Succeeds()
}

func TestTutorial(t *testing.T) {
	steps, all, borders := pageSteps(t, readPage(t, "docs/tutorial.md")), readPickups(t), readDistricts(t)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(pickupsDir)))
	t.Chdir(dir)

	tr, answers := trial{t: t}, []string{}
	for _, s := range steps {
		output := tr.run(s.command)
		s.check(t, output)
		if strings.HasPrefix(s.command, "count") || strings.HasPrefix(s.command, "query") {
			answers = append(answers, output)
		}
	}
	require.FileExists(t, "districts.html")
	require.Len(t, answers, 7)
	counted, byZone, byFuel, queried, circle := answers[:2], answers[2], answers[3], answers[4:6], answers[6]

	chosen := all.where(func(p pickup) bool { return borders["Market"].holds(p) || borders["Docks"].holds(p) })
	for i, asked := range []pickups{chosen.where(inFirstWeek), chosen.where(inTheMorning).where(electricOrHybrid)} {
		want := fmt.Sprintf("holds %d distinct", asked.drivers())
		require.Contains(t, counted[i], want)
		require.Contains(t, queried[i], want)
	}
	require.Contains(t, counted[1], fmt.Sprintf("fuel in %d rows", len(all.where(func(p pickup) bool { return p.fuel == "" }))))
	for name, border := range borders {
		require.Regexp(t, fmt.Sprintf(`\n%s +%d `, name, all.where(border.holds).drivers()), byZone)
		hybrids := all.where(border.holds).where(func(p pickup) bool { return p.fuel == "hybrid" })
		require.Regexp(t, fmt.Sprintf(`\n%s +hybrid +%d `, name, hybrids.drivers()), byFuel)
	}
	requireInInterval(t, all.where(nearTheCorner).drivers(), circle)
}

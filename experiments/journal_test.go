package experiments

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/study/machine"
)

const golden = "testdata/journal-v1.jsonl"

func TestJournalFormat(t *testing.T) {
	dir := t.TempDir()
	from := origin{7, "v1.0.0", machine.Machine{CPU: "A processor", Cores: 2, OS: "linux", Arch: "amd64", Go: "go1.26.0", Kernels: "portable"}}
	j, err := openJournal(dir, from)
	require.NoError(t, err)
	asked := request{"accuracy-holders", "a.csv", "00ff", 1000, true, 100}
	trials := point{"00ff", 1000, method{pprcPaper, paperBackend}, 10, 0.1, 2048, 100, 1e-4, centred, 100}
	timed := point{Data: "uniform", Records: 1000, method: method{Protocol: tva}, Holders: 5, Share: 0.2, Side: 100}
	slow, unfit := timed, timed
	slow.Holders, unfit.Holders = 10, 2
	c := compared{new(1.0), new(2.0), new(3.0)}
	require.NoError(t, j.ask(asked))
	require.NoError(t, j.store(trials, outcome{Status: measured, Accuracy: &accuracy{50, 1, 2, new(3.5), new(0.25), new(1.5), c, c}}))
	require.NoError(t, j.store(timed, outcome{Status: measured, Cost: &timing{1.5, 3, 900, 16, 40, 7, 7}, Later: &timing{0.5, 1, 90, 0, 4, 7, 7}}))
	require.NoError(t, j.store(slow, outcome{Status: overBudget, Budget: 60}))
	require.NoError(t, j.store(unfit, outcome{Status: refused, Cause: "too large"}))
	require.NoError(t, j.close())
	require.Equal(t, read(t, golden), read(t, dir, journalName))

	parsed, err := parseJournal([]byte(read(t, golden)))
	require.NoError(t, err)
	require.Equal(t, &journal{origin: from, requests: j.requests, outcomes: j.outcomes}, parsed)

	from.Machine.Cores++
	require.ErrorContains(t, parsed.matches(from), "another machine")
}

func TestDamagedJournals(t *testing.T) {
	for old, cause := range map[string]string{"experiments v1": "is not a journal", `"mae"`: "line 3", "over budget": "line 5", `{"request"`: "line 2"} {
		_, err := parseJournal([]byte(strings.Replace(read(t, golden), old, `x`, 1)))
		require.ErrorContains(t, err, cause)
	}
}

// FuzzJournal checks that whatever is read can be reported.
func FuzzJournal(f *testing.F) {
	f.Add([]byte(read(f, golden)))
	f.Fuzz(func(t *testing.T, text []byte) {
		j, err := parseJournal(text)
		if err != nil {
			return
		}
		for _, o := range j.outcomes {
			require.NotEmpty(t, o.brief())
		}
		for _, r := range j.requests {
			for _, e := range catalogue {
				if e.Name == r.Experiment {
					require.NotEmpty(t, e.panel(r, e.rows(j, r)).Lines)
				}
			}
		}
	})
}

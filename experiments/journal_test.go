package experiments

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/study/machine"
)

const golden, goldenV2, goldenV1 = "testdata/journal-v3.jsonl", "testdata/journal-v2.jsonl", "testdata/journal-v1.jsonl"

var (
	goldenOrigin = origin{7, "v1.0.0", machine.Machine{
		CPU: "A processor", Cores: 2, OS: "linux", Arch: "amd64", Go: "go1.26.0", Kernels: "portable",
	}}
	goldenRequest = request{"accuracy-holders", "a.csv", "00ff", 1000, true, 100, overrides{}}
	goldenTrials  = point{
		Data: "00ff", Records: 1000, method: method{pprcPaper, paperBackend}, Holders: 10, Share: 0.1, Counters: 2048,
		Side: 100, FP: 1e-4, Placement: centred, Trials: 100,
	}
	goldenTimed = point{
		Data: "uniform", Records: 1000, method: method{Protocol: tva}, Holders: 5, Share: 0.2, Side: 100,
	}
)

// outcomesV1 returns the points of goldenV1, in its order, and their outcomes.
func outcomesV1() ([]point, map[point]outcome) {
	slow, unfit := goldenTimed, goldenTimed
	slow.Holders, unfit.Holders = 10, 2
	c := compared{new(1.0), new(2.0), new(3.0)}
	return []point{goldenTrials, goldenTimed, slow, unfit}, map[point]outcome{
		goldenTrials: {Status: measured, Accuracy: &accuracy{
			MeanCount: 50, Empty: 1, Full: 2, MAE: new(3.5), MRE: new(0.25), MAENotFull: new(1.5), RMSE: c, False: c,
		}},
		goldenTimed: {
			Status: measured,
			Cost:   &timing{Critical: []float64{1.5}, CPU: []float64{3}, totals: totals{900, 16, 40, 3, 7, 7}},
			Later:  &timing{Critical: []float64{0.5}, CPU: []float64{1}, totals: totals{90, 0, 4, 3, 7, 7}},
		},
		slow:  {Status: overBudget, Budget: 60},
		unfit: {Status: refused, Cause: "too large"},
	}
}

// outcomesV2 is outcomesV1 for goldenV2.
func outcomesV2() ([]point, map[point]outcome) {
	points, outcomes := outcomesV1()
	a, i, cost := outcomes[goldenTrials].Accuracy, &interval{0.125, 60}, outcomes[goldenTimed].Cost
	a.EmptyShare, a.FullShare, a.MAEFullAsS = new(0.01), new(0.02), new(4.0)
	a.Intervals = intervals{i, i, i, i, i, i, i}
	cost.Critical, cost.CPU = append(cost.Critical, 1.25), append(cost.CPU, 2.5)
	return points, outcomes
}

func TestJournalFormat(t *testing.T) {
	points, outcomes := outcomesV2()
	asked := request{Experiment: costSchemes, Name: "a.csv", Data: "00ff", Records: 1000, Overrides: overrides{0.01, 5, 200, 64, 900}}
	probed := goldenTrials
	probed.Backend, probed.Placement, probed.Trials, probed.Probed = "mine(n=4)", "", 0, true
	asked.Overrides.apply(&probed)
	points, outcomes[probed] = append(points, probed), outcome{
		Status: measured,
		Cost: &timing{
			[]float64{2}, []float64{7}, totals{900, 16, 4, 0, 8, 7}, []float64{1}, []float64{0.5}, []float64{1},
			[]float64{3000}, &noise{90.5, 150}, new(int64(1)),
		},
		Resolved: resolved{"bloom(hashes=5)", "linear(counters=64)", "mine(n=4)", 5, 64, "ring 4", "a little", 8, "a warning"},
	}

	dir := t.TempDir()
	j, err := openJournal(dir, goldenOrigin)
	require.NoError(t, err)
	require.NoError(t, j.ask(goldenRequest))
	require.NoError(t, j.ask(asked))
	for _, p := range points {
		require.NoError(t, j.store(p, outcomes[p]))
	}
	require.NoError(t, j.close())
	require.Equal(t, read(t, golden), read(t, dir, journalName))

	parsed, upgraded, err := parseJournal([]byte(read(t, golden)))
	require.NoError(t, err)
	require.Nil(t, upgraded)
	require.Equal(t, &journal{origin: goldenOrigin, requests: []request{goldenRequest, asked}, outcomes: outcomes}, parsed)
}

func TestOlderVersionsAreUpgradedWhole(t *testing.T) {
	_, first := outcomesV1()
	_, second := outcomesV2()
	require.Contains(t, upgrade(t, goldenV1, first), "3.5  7 ok")
	require.Contains(t, upgrade(t, goldenV2, second), "3.5 0.125 7 ok")
}

func TestOlderRunsDoNotPassForTwoStepLookUps(t *testing.T) {
	for _, file := range []string{goldenV1, goldenV2} {
		j, _, err := parseJournal([]byte(strings.ReplaceAll(read(t, file), `"protocol":"tva"`, `"protocol":"pprc-paper","backend":"bfv"`)))
		require.NoError(t, err)
		p := goldenTimed
		p.method = method{pprcPaper, defaultBackend}
		require.Equal(t, leftOut, j.outcome(p, 0).Status)
		p.Backend = "bfv(lookups=auto)"
		require.Equal(t, measured, j.outcome(p, 0).Status)
		require.True(t, named("cost-bfv").admits(p.method))
	}
}

// upgrade opens an older journal, and returns some fields of the results that it gives.
func upgrade(t *testing.T, file string, outcomes map[point]outcome) []string {
	dir, old := t.TempDir(), read(t, file)+`{"torn`
	require.NoError(t, os.WriteFile(filepath.Join(dir, journalName), []byte(old), 0o644))
	other := goldenOrigin
	other.Machine.Cores++
	_, err := openJournal(dir, other)
	require.ErrorContains(t, err, "another machine")
	require.Equal(t, old, read(t, dir, journalName))

	for range 2 {
		j, err := openJournal(dir, goldenOrigin)
		require.NoError(t, err)
		require.Equal(t, []request{goldenRequest}, j.requests)
		require.Equal(t, outcomes, j.outcomes)
		require.NoError(t, j.store(goldenTimed, outcomes[goldenTimed]))
		require.NoError(t, j.close())
		require.Contains(t, read(t, dir, journalName), journalFormat)
		require.NoError(t, results{journal: j}.write(t.Context(), dir))
	}
	return fields(t, dir, "accuracy-holders", pprcPaper, "mae", "mae_low", "hashes", "status")
}

func TestDamagedJournals(t *testing.T) {
	causes := map[string]string{
		"experiments v": "is not a journal", `"mae"`: "line 3", "over budget": "line 5", `{"request"`: "line 2",
	}
	for _, file := range []string{goldenV2, goldenV1} {
		for old, cause := range causes {
			_, _, err := parseJournal([]byte(strings.Replace(read(t, file), old, `x`, 1)))
			require.ErrorContains(t, err, cause)
		}
	}
	_, _, err := parseJournal([]byte(strings.Replace(read(t, goldenV2), "[1.5,1.25]", "[]", 1)))
	require.ErrorContains(t, err, "line 4")
}

// FuzzJournal checks that whatever is read can be reported.
func FuzzJournal(f *testing.F) {
	f.Add([]byte(read(f, golden)))
	f.Add([]byte(read(f, goldenV2)))
	f.Add([]byte(read(f, goldenV1)))
	f.Fuzz(func(t *testing.T, text []byte) {
		j, _, err := parseJournal(text)
		if err != nil {
			return
		}
		for _, o := range j.outcomes {
			require.NotEmpty(t, o.brief())
		}
		require.NotEmpty(t, summaryLines(results{journal: j}.findings()))
		for _, r := range j.requests {
			for _, e := range catalogue {
				if e.Name == r.Experiment {
					require.NotEmpty(t, e.panel(r, results{journal: j}.rows(e, r)).Tables[0].latex())
				}
			}
		}
	})
}

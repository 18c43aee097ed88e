//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// spent returns the number of answers that the user has been charged for.
func spent(f *fedtest.Federation) int64 {
	return fedtest.Decode[amounts](f.As(fedtest.User, "budget --json")).Answers
}

// The table has five rows, each a query.
func TestLongATableThatARateWouldCutShortIsNotBegun(t *testing.T) {
	longtest.Only(t)
	f := newFareFederation(t, "--backend=clear", "--epsilon=100", "--budget=5000", "--rate=8/h", "--max-pairs=0",
		"--min-holders=1", "--exact-up-to=1000")
	a, pathA := newFares(t, 1)
	_, pathB := newFares(t, 2)
	f.Holder("a", pathA)
	holderB := f.Holder("b", pathB, "--rate=4/h")
	f.Aggregator()
	f.Query("--each=kind").Fails(exitFailure, "holder b: this takes 5 queries, and its rate limit is 4/h", "nothing was asked")

	stopAll(holderB)
	holderB = f.Holder("b", pathB, "--rate=5/h")
	f.Query().Succeeds()
	for _, partial := range []string{"--allow-partial=false", "--allow-partial"} {
		f.Query("--each=kind", partial).Fails(exitTryLater, "holder b: this takes 5 queries, and the rate limit of 5/h has room")
	}
	require.EqualValues(t, 1, spent(f))

	// A holder that has no room at all does not stand in the way of a partial table.
	stopAll(holderB)
	f.Holder("b", pathB, "--rate=1/h")
	checkKinds(t, f, a, "--allow-partial")
	f.Query("--each=kind", "--allow-partial").Fails(exitTryLater, "the aggregator: this takes 5 queries, and the rate limit of 8/h has room")
	require.EqualValues(t, 6, spent(f))
}

func TestLongEverySignalLeavesThePaidRows(t *testing.T) {
	longtest.Only(t)
	f := fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4", "--axis=n=0..999", "--step=n=1", "--max-pairs=0",
		"--epsilon=100", "--budget=1e6", "--exact-up-to=1000")
	f.Holder("a", writeFile(t, "a.csv", "id,x,y,n\np,1,1,5\n"))
	hub := f.Aggregator()
	for _, signal := range slices.Repeat([]os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}, 4) {
		before, logged := spent(f), strings.Count(hub.Stderr(), `"msg":"query"`)
		query := f.As(fedtest.User, "query", "--each=n=1", "--csv")
		hub.Logged("query", logged+3)
		query.Signal(signal)
		rows := strings.Count(query.Fails(exitInterrupted, "The table is incomplete"), "\n") - 1
		require.EqualValues(t, spent(f)-before, rows, signal)
	}
}

func TestASignalLosesNoPaidTable(t *testing.T) {
	t.Parallel()
	f := newFareFederation(t, "--backend=clear", "--epsilon=100", "--budget=5000")
	a, pathA := newFares(t, 1)
	b, pathB := newFares(t, 2)
	f.Holder("a", pathA)
	f.Holder("b", pathB)
	hub := f.Aggregator()
	var query *fedtest.Process
	start := func() { query = f.Query("--each=kind", "--exact-up-to=500") }

	// A holder's answer is under way, so nothing has been charged.
	release := f.Relay("a").Hold(start)
	query.Signal(syscall.SIGTERM)
	assert.Empty(t, query.Fails(exitInterrupted))
	hub.Logged("query", 1)
	release()
	require.Zero(t, spent(f))

	// The aggregator's answer is under way, so the table has been charged.
	release = f.Relay(fedtest.Aggregator).Hold(start)
	query.Signal(syscall.SIGHUP)
	require.Never(t, func() bool { return !query.Running() }, 2*interruptGrace, interruptGrace/10)
	release()
	buses := map[int]bool{}
	for _, r := range slices.Concat(a, b) {
		if r.kind == 0 {
			buses[r.id] = true
		}
	}
	require.EqualValues(t, len(buses), fedtest.Decode[table](query).Parts[0].Count)
	require.EqualValues(t, 5, spent(f))
}

func TestLongAHolderCapsDeltaAndTheBudget(t *testing.T) {
	longtest.Only(t)
	path := writeFile(t, "a.csv", people("p", 3, 0))
	const noisy = "--extent=4,4 --exact-up-to=1000 --epsilon=100 "
	for terms, refusals := range map[string]map[string]string{
		"--extent=4,4": {"--max-delta=0.1": "answers are exact"},
		noisy:          {"--max-budget=500": "the federation has none"},
		noisy + "--delta=1e-3 --budget=500 --renew=week": {
			"--max-delta=1e-4":                      "delta of up to 0.0001, and the federation's is 0.001",
			"--max-budget=400/week":                 "the federation's is 500",
			"--max-budget=500":                      "that never renews, and the federation's is per week",
			"--max-budget=500/month":                "the federation's is per week",
			"--max-budget=500/7d --max-delta=0.001": "",
		},
	} {
		s := newSingle(t, terms, path)
		for flags, refusal := range refusals {
			stopAll(s.holder)
			s.holder = s.Holder("a", append(strings.Fields(flags), path)...)
			if refusal == "" {
				assert.EqualValues(t, 3, s.ask().Count)
				continue
			}
			s.Query().Fails(exitFailure, "holder a", refusal)
			assert.Contains(t, s.As(fedtest.User, "status").Fails(exitFailure), refusal)
			assert.Contains(t, s.holder.Logged("every query will be refused", 1).Cause, refusal)
		}
	}
}

func TestInitRefusesATotalDeltaOfOne(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "fed")
	fedtest.Start(t, "init", dir, "--extent=4,4", "--epsilon=1", "--delta=0.01", "--budget=100").Fails(exitFailure, "a total delta of 1 ", "lower --delta")
	fedtest.Start(t, "init", dir, "--extent=4,4", "--epsilon=1", "--delta=0.01", "--budget=99").Succeeds()
}

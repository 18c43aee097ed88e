//go:build unix

package cli

import (
	"crypto/ed25519"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func crash(services ...*fedtest.Process) {
	for _, p := range services {
		p.Signal(os.Kill)
		p.Wait()
	}
}

// backUp returns what puts a file back as it is now.
func backUp(t *testing.T, path string) (restore func()) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return func() { require.NoError(t, os.WriteFile(path, data, 0o600)) }
}

func (p *pair) onLedger(args ...string) *fedtest.Process {
	return fedtest.Start(p.t, append([]string{"ledger"}, append(args, "--json", "--dir", p.Dir)...)...)
}

func (p *pair) startA(flags ...string) *fedtest.Process {
	return p.As("a", "serve holder --listen 127.0.0.1:0", append(flags, p.dataA.Path)...)
}

func TestLongALedgerBehindItsLogIsRefused(t *testing.T) {
	longtest.Only(t)
	p := newBudgeted(t, "200")
	restoreHub, restoreA := backUp(t, federation.LedgerPath(p.Dir)), backUp(t, federation.HolderLedgerPath(p.Dir, "a"))
	p.works()
	crash(p.a, p.aggregator)
	restoreHub()
	restoreA()
	for _, flags := range [][]string{nil, {"--audit", filepath.Join(t.TempDir(), "elsewhere.jsonl")}} {
		p.As(fedtest.Aggregator, "serve aggregator --listen 127.0.0.1:0", flags...).Fails(1, "behind", "ledger recover")
	}
	p.startA().Fails(1, "behind the audit log", "ledger recover")
	for _, name := range []string{"a", fedtest.Aggregator} {
		require.EqualValues(t, 1, fedtest.Decode[[]amounts](p.onLedger("recover", "--name", name))[0].QueriesLeft)
	}
	p.Holder("a", p.dataA.Path)
	p.Aggregator()
	p.works()
	p.Query(square.Flag()).Fails(1, "budget is spent")
}

func TestARollbackUnderARunningAggregatorOutlastsItsRestart(t *testing.T) {
	p := newBudgeted(t, "200")
	restore := backUp(t, federation.LedgerPath(p.Dir))
	p.works()
	restore()
	require.Empty(t, p.Query(square.Flag()).Fails(exitTryLater, "releases nothing"))
	p.aggregator.Fails(1, "ledger")
	p.As(fedtest.Aggregator, "serve aggregator --listen 127.0.0.1:0").Fails(1, "behind", "ledger recover")
}

// The units name another folder than a start by hand without flags does.
func TestMovingToTheUnitsRenewsNoBudget(t *testing.T) {
	p := newBudgeted(t, "100")
	p.works()
	stopAll(p.a, p.aggregator)
	state := t.TempDir()
	ledger, audit := "--ledger="+filepath.Join(state, "ledger.db"), "--audit="+filepath.Join(state, "hub.audit.jsonl")
	// Whether or not a second ledger is made, the aggregator does not start on it.
	fedtest.Start(t, "ledger", "create", "--dir", p.Dir, ledger).Wait()
	p.As(fedtest.Aggregator, "serve aggregator --listen 127.0.0.1:0", ledger, audit).Fails(1, "ledger recover")
	p.startA("--audit", filepath.Join(state, "holder.audit.jsonl")).Fails(1, "is missing", "last at")

	p.onLedger("recover", "--name", fedtest.Aggregator, ledger, audit).Succeeds()
	p.Aggregator(ledger, audit)
	p.Query(square.Flag()).Fails(1, "aggregator", "budget is spent")
}

func TestLongAHolderMakesItsLedgerOnce(t *testing.T) {
	longtest.Only(t)
	p := newBudgeted(t, "200")
	crash(p.a)
	require.NoError(t, os.Remove(federation.HolderLedgerPath(p.Dir, "a")))
	p.startA("--audit", "off").Fails(1, "is missing", "ledger recover")
	log := filepath.Join(t.TempDir(), "a.jsonl")
	p.startA("--audit", log).Fails(1, "is missing", "last at")
	p.onLedger("recover", "--name", "a", "--audit", log).Fails(1, "no answer to analyst", "--forgive")
	p.onLedger("recover", "--name", "a", "--audit", log, "--forgive").Succeeds()
	p.a = p.Holder("a", "--audit", log, p.dataA.Path)
	p.works()
	crash(p.a)

	require.NoError(t, os.Remove(federation.HolderLedgerPath(filepath.Dir(log), "a")))
	require.NoError(t, os.Rename(log, log+".1"))
	p.onLedger("recover", "--name", "a", "--audit", log, log+".1").Succeeds()
	require.EqualValues(t, 1, fedtest.Decode[[]amounts](p.onLedger("show", "--name", "a", "--audit", log))[0].QueriesLeft)
}

func TestHoldersKeepTheBudgetThatTheAggregatorLost(t *testing.T) {
	p := newBudgeted(t, "100")
	restore := backUp(t, federation.LedgerPath(p.Dir))
	p.works()
	crash(p.a, p.b, p.aggregator)

	file, err := federation.Read(p.Dir, settings.Plugins{})
	require.NoError(t, err)
	user := file.InRole(federation.User)[0]
	for _, name := range []string{"a", fedtest.Aggregator} {
		line, err := os.ReadFile(federation.AuditPath(p.Dir, name))
		require.NoError(t, err)
		var e policy.Entry
		require.NoError(t, json.Unmarshal(line, &e))
		require.True(t, ed25519.Verify(user.PublicKey[:], e.Signed, e.Signature), name)
	}

	restore()
	require.NoError(t, os.Remove(federation.AuditPath(p.Dir, fedtest.Aggregator)))
	p.Aggregator()
	p.Holder("b", p.dataB.Path)
	require.Equal(t, amounts{Budget: 100, Spent: 100, Epsilon: 100, Answers: 1, LimitedBy: "b", Silent: []string{"a"}},
		fedtest.Decode[amounts](p.As(fedtest.User, "budget --json")))
	p.Holder("a", p.dataA.Path)
	require.Contains(t, p.As(fedtest.User, "budget").Succeeds(), "ledger of holder a")
	p.Query(square.Flag()).Fails(1, "holder", "budget is spent")
}

func TestAHolderMovesOnFromVersion1AndNeverBack(t *testing.T) {
	t.Parallel()
	p := &pair{t: t, dataA: fedtest.NewData(t, 1, 30)}
	p.Federation = fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear",
		"--predicate", "digits", "--epsilon", "100", "--budget", "300", "--exact-up-to", "1000")
	path := federation.Path(p.Dir)
	toVersion2 := backUp(t, path)
	p.SetVersion(1)
	toVersion1 := backUp(t, path)

	p.a, p.aggregator = p.Holder("a", p.dataA.Path), p.Aggregator()
	require.Regexp(t, "trusts the aggregator.*pprc upgrade", p.a.Stderr())
	p.works()
	crash(p.a, p.aggregator)
	toVersion2()
	for range 2 {
		crash(p.Holder("a", p.dataA.Path))
		require.EqualValues(t, 2, fedtest.Decode[[]amounts](p.onLedger("show", "--name", "a"))[0].QueriesLeft)
	}
	toVersion1()
	p.startA().Fails(1, "has run under version 2")
}

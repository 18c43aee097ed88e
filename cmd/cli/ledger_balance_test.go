//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/accounting"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// shownBalance returns the user's balance in a service's ledger, whether the service runs or not.
func shownBalance(t *testing.T, dir, name string) amounts {
	return fedtest.Decode[[]amounts](fedtest.Start(t, "ledger", "show", "--json", "--dir", dir, "--name", name))[0]
}

// everyCharge returns the number of charges at the aggregator and at the holders a and b.
func everyCharge(t *testing.T, dir string) (charges []int64) {
	for _, name := range []string{fedtest.Aggregator, "a", "b"} {
		charges = append(charges, shownBalance(t, dir, name).Answers)
	}
	return charges
}

// chargeAt leaves a stopped service's files as if it had answered a query while its clock showed that time.
func chargeAt(t *testing.T, dir, name string, clock time.Time) {
	file, err := federation.Read(dir, settings.Plugins{})
	require.NoError(t, err)
	owner, err := file.Find(name)
	require.NoError(t, err)
	files := accounting.Files{Dir: dir, File: file, Owner: *owner}
	audit, err := policy.OpenAudit(files.AuditPath())
	require.NoError(t, err)
	ledger, err := files.OpenLedger()
	require.NoError(t, err)
	hold, err := ledger.Hold(fedtest.User, policy.Ticket{}, 1, clock)
	require.NoError(t, err)
	require.NoError(t, hold.Charge(clock, func(r policy.Receipt) error {
		return audit.Append(policy.Entry{Time: clock, User: fedtest.User, Outcome: policy.Answered, Receipt: r})
	}))
	require.NoError(t, ledger.Close())
}

func TestLedgersCanBeShownWhileTheyAreInUse(t *testing.T) {
	p := newBudgeted(t, "200")
	p.works()
	require.Equal(t, []int64{1, 1, 1}, everyCharge(t, p.Dir))
	p.works()
}

func TestLongAClockAheadNeitherBlocksNorAddsBudget(t *testing.T) {
	longtest.Only(t)
	p := newBudgeted(t, "100", "--renew", "5s")
	period, err := policy.ParsePeriod("5s")
	require.NoError(t, err)
	crash(p.aggregator, p.a)
	for _, name := range []string{fedtest.Aggregator, "a"} {
		chargeAt(t, p.Dir, name, time.Now().AddDate(1, 0, 0))
	}
	p.Aggregator()
	p.Query(square.Flag()).Fails(exitTryLater, "aggregator", "budget is spent")
	require.NoError(t, os.Remove(federation.HolderLedgerPath(p.Dir, "a")))
	require.Less(t, time.Until(fedtest.Decode[[]amounts](p.onLedger("recover", "--name", "a"))[0].Renews), time.Minute)
	p.Holder("a", p.dataA.Path)
	time.Sleep(time.Until(period.End(time.Now())))
	p.works()
}

// Under version 1, holder b is frozen while holder a answers two queries, which then fail and cost nothing.
func TestLongAnUpgradeKeepsTheBalance(t *testing.T) {
	longtest.Only(t)
	for name, sharesFolder := range map[string]bool{"at the first start": true, "by a refund": false} {
		t.Run(name, func(t *testing.T) {
			f := fedtest.New(t, []string{"a", "b"}, "--extent", fedtest.Extent, "--backend", "clear",
				"--predicate", "digits", "--epsilon", "100", "--budget", "300", "--exact-up-to", "1000")
			f.SetVersion(1)
			p := startPair(t, f)
			p.works()
			p.b.Signal(syscall.SIGSTOP)
			for range 2 {
				p.Query(square.Flag(), "--timeout", "4s").Fails(exitTryLater)
			}
			p.aggregator.Logged("query", 3)
			crash(p.a, p.b, p.aggregator)
			require.Equal(t, []string{"answered", "answered", "answered"}, p.audited("a"))
			require.Regexp(t, `(?s)Balances may fall.*ledger refund.*Restart`, p.manage("upgrade"))

			log := federation.AuditPath(p.Dir, fedtest.Aggregator)
			if !sharesFolder {
				elsewhere := filepath.Join(t.TempDir(), "aggregator.jsonl")
				require.NoError(t, os.Rename(log, elsewhere))
				log = elsewhere
				a := p.Holder("a", p.dataA.Path)
				require.Contains(t, a.Stderr(), "pprc ledger refund")
				crash(a)
				require.Zero(t, shownBalance(t, p.Dir, "a").Left)
				p.onLedger("refund", "--name", "a").Fails(1, "--aggregator-log")
				p.onLedger("refund", "--name", "a", "--aggregator-log", log).Succeeds()
			}
			p.a, p.b, p.aggregator = p.Holder("a", p.dataA.Path), p.Holder("b", p.dataB.Path), p.Aggregator()
			p.works()
			p.works()
			p.Query(square.Flag()).Fails(1, "budget is spent")
			crash(p.a)
			p.onLedger("refund", "--name", "a", "--aggregator-log", log).Succeeds()
			require.Zero(t, shownBalance(t, p.Dir, "a").Left, "nothing is given back twice")
		})
	}
}

package service

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/protocol"
)

// A budgeted network has a budget of three answers. At its ε the noise is zero in
// all but one query of 10^43, so answers can be checked.
type budgeted struct {
	*network
	ledger, audit string
}

func newBudgeted(t *testing.T, change func(*federation.Policy)) budgeted {
	file, dir := testFile(), t.TempDir()
	file.Settings.Epsilon = new(100.0)
	g := budgeted{newNetwork(t, file, "a", "b"), federation.LedgerPath(dir), federation.AuditPath(dir, "hub")}
	g.file.Policy.Budget = new(300.0)
	change(&g.file.Policy)
	for name := range g.nodes {
		g.edit(name, func(*federation.File) {})
	}
	require.NoError(t, policy.CreateLedger(g.ledger))
	budget, _ := g.nodes["hub"].party.File.Budget()
	ledger, err := policy.OpenLedger(g.ledger, budget)
	require.NoError(t, err)
	t.Cleanup(func() { _ = ledger.Close() })
	g.start("a", Options{})
	g.start("b", Options{})
	g.start("hub", Options{Concurrency: 8, Policy: Policy{Ledger: ledger, Audit: audit(t, g.audit)}})
	g.user = g.client("u1", "")
	return g
}

func audit(t *testing.T, path string) *policy.Audit {
	a, err := policy.OpenAudit(path)
	require.NoError(t, err)
	return a
}

// outcomes returns "user outcome" for each line of an audit log.
func outcomes(t *testing.T, path string) (list []string) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	for line := range strings.Lines(string(data)) {
		var e policy.Entry
		require.NoError(t, json.Unmarshal([]byte(line), &e))
		require.Equal(t, 100.0, *e.Epsilon)
		list = append(list, e.User+" "+e.Outcome)
	}
	return list
}

func (g budgeted) charges() int64 {
	balance, err := Budget(g.t.Context(), g.nodes["u1"].party)
	require.NoError(g.t, err)
	require.Equal(g.t, balance.Total-balance.Charges*balance.Price, balance.Left())
	return balance.Charges
}

func TestBudgetBoundsConcurrentQueries(t *testing.T) {
	g := newBudgeted(t, func(*federation.Policy) {})
	var running []<-chan error
	for range 10 {
		running = append(running, g.begin(t.Context()))
	}
	answered := 0
	for _, done := range running {
		if err := await(t, done); err == nil {
			answered++
		} else {
			require.ErrorContains(t, err, "budget")
		}
	}
	require.Equal(t, 3, answered)
	require.EqualValues(t, 3, g.charges())
	require.False(t, refused(t, g.ask(t.Context()), codes.PermissionDenied, "budget is spent").tryLater)
	g.count(g.client("u2", ""), everywhere)
}

func TestOnlyAnswersAreCharged(t *testing.T) {
	g := newBudgeted(t, func(p *federation.Policy) {
		period, err := policy.ParsePeriod("3000d")
		require.NoError(t, err)
		p.Renew = &period
	})
	g.nodes["a"].next(func(context.Context, *Job) ([]byte, error) { return nil, errors.New("broken") })
	require.ErrorContains(t, g.ask(t.Context()), "holder a")

	entered, _ := g.nodes["b"].hold()
	ctx, cancel := context.WithCancel(t.Context())
	done := g.begin(ctx)
	await(t, entered)
	cancel()
	require.ErrorIs(t, await(t, done), context.Canceled)
	until(t, func() bool { return len(outcomes(t, g.audit)) == 2 })
	require.Zero(t, g.charges())

	for range 3 {
		g.works()
	}
	require.True(t, refused(t, g.ask(t.Context()), codes.ResourceExhausted, "it renews at 20").tryLater)
	require.Equal(t, []string{"u1 failed", "u1 failed", "u1 answered", "u1 answered", "u1 answered", "u1 refused"}, outcomes(t, g.audit))
}

func TestRatesAndAHoldersOwnLimits(t *testing.T) {
	rate := func(text string) policy.Rate {
		r, err := policy.ParseRate(text)
		require.NoError(t, err)
		return r
	}
	g := newBudgeted(t, func(p *federation.Policy) { p.Rate = new(rate("2/d")) })
	own := filepath.Join(t.TempDir(), "a.jsonl")
	g.start("a", Options{Policy: Policy{Rate: rate("3/d"), MaxEpsilon: 100, Audit: audit(t, own)}})
	g.works()
	g.works()
	require.True(t, refused(t, g.ask(t.Context()), codes.ResourceExhausted, "the aggregator: the rate limit of 2/d").tryLater)
	require.EqualValues(t, 2, g.charges())

	g.user = g.client("u2", "")
	g.works()
	refused(t, g.ask(t.Context()), codes.Unavailable, "holder a: the rate limit of 3/d")
	require.Equal(t, []string{"u1 answered", "u1 answered", "u2 answered", "u2 refused"}, outcomes(t, own))

	g.start("a", Options{Policy: Policy{MaxEpsilon: 1}})
	g.user = g.client("u3", "")
	refused(t, g.ask(t.Context()), codes.FailedPrecondition, "holder a: it answers at an epsilon of up to 1")
	require.Contains(t, Status(t.Context(), g.nodes["u3"].party)[1].Problem, "epsilon")
}

func TestAFullDiskRefusesTheQuery(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("needs /dev/full")
	}
	g := newBudgeted(t, func(*federation.Policy) {})
	require.NoError(t, os.Remove(g.audit))
	require.NoError(t, os.Symlink("/dev/full", g.audit))
	refused(t, g.ask(t.Context()), codes.Unavailable, "releases nothing")
	require.Contains(t, Status(t.Context(), g.nodes["u1"].party)[0].Problem, "releases nothing")
	require.Contains(t, g.log.String(), "no space left")
	require.Zero(t, g.charges())
	require.NoError(t, os.Remove(g.audit))
	g.works()
}

func TestABudgetNeedsItsLedger(t *testing.T) {
	g := newBudgeted(t, func(*federation.Policy) {})
	_, err := NewAggregator(g.nodes["hub"].party, Options{})
	require.ErrorContains(t, err, "needs a ledger")
}

func TestAHoldersGateReleasesOnceForAWarrant(t *testing.T) {
	rate, err := policy.ParseRate("2/d")
	require.NoError(t, err)
	n := newBudgeted(t, func(p *federation.Policy) { p.Rate = &rate })
	n.edit("a", func(f *federation.File) { f.Version = 2 })
	g, err := newGate(n.nodes["a"].party, Policy{}, nil)
	require.NoError(t, err)
	signed := func(nonce byte) *Job {
		return &Job{User: "u1", warrant: &protocol.Warrant{Nonce: [16]byte{nonce}, Issued: time.Now()}}
	}
	var rounds []admission
	for range 5 {
		p, err := g.admit(signed(1))
		require.NoError(t, err, "rounds share their price and their place")
		rounds = append(rounds, p)
	}
	require.NoError(t, rounds[0].release(nil))
	require.Equal(t, codes.PermissionDenied, public(rounds[1].release(nil)).Code)
	_, err = g.admit(signed(1))
	require.Equal(t, codes.PermissionDenied, public(err).Code)
	_, err = g.admit(signed(2))
	require.NoError(t, err)
	_, err = g.admit(signed(3))
	require.ErrorContains(t, err, "rate limit of 2/d")
}

func TestMaxEpsilonRefusesExactAnswers(t *testing.T) {
	g := &gate{Policy: Policy{MaxEpsilon: 1}}
	_, err := g.admit(&Job{party: &federation.Party{File: &federation.File{}}})
	require.ErrorContains(t, err, "the federation's answers are exact")
}

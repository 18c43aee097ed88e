package service

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

// Policy is a server's part in limiting and recording queries.
type Policy struct {
	// Audit, if not nil, gets a line for each query.
	Audit *policy.Audit
	// Ledger is required at the aggregator if the federation has a budget. A holder of
	// guarded queries always has one: in memory, if this is nil.
	Ledger *policy.Ledger
	// Rate is a holder's own cap, on all users together.
	Rate policy.Rate
	// RatesFile, if not empty, stores the queries that count towards a rate, so that a restart keeps them.
	RatesFile string
	// MaxEpsilon, if not zero, is the largest ε at which a holder answers a count, or any one row of a table.
	MaxEpsilon float64
}

// A gate decides whether a query may start, and records it before its answer leaves.
type gate struct {
	Policy
	settings settings.Settings
	limiter  *policy.Limiter
	atHolder bool
	// unreleased has, at the aggregator, the names of the holders that failed when last asked for a release.
	unreleased sync.Map
}

func newGate(party *federation.Party, p Policy, log *slog.Logger) (*gate, error) {
	f := party.File
	g := &gate{Policy: p, settings: f.Settings, atHolder: party.Role != federation.Aggregator}
	enforces := f.Enforces(party.Role)
	switch budget, budgeted := f.Budget(); {
	case !g.atHolder && budgeted != (p.Ledger != nil):
		return nil, errors.New("the aggregator needs a ledger when the federation has a budget, and only then")
	case !enforces && p.Ledger != nil:
		return nil, errors.New("a holder keeps no ledger under version 1 of the federation file")
	case g.atHolder && enforces && p.Ledger == nil:
		g.Ledger = policy.NewLedger(budget)
	}
	var each policy.Rate
	if f.Policy.Rate != nil && enforces {
		each = *f.Policy.Rate
	}
	g.limiter = policy.NewLimiter(each, p.Rate)
	if p.RatesFile != "" {
		if err := g.limiter.Persist(p.RatesFile, time.Now()); err != nil {
			log.Warn("a restart will clear the rates", "cause", err.Error())
		}
	}
	return g, nil
}

// ready fails if no query could be put on record.
func (g *gate) ready() error {
	if err := g.limiter.Ready(); err != nil {
		return explainPolicyError(err)
	}
	return g.canRecord()
}

// canRecord fails if an answer could not be put in the ledger and the audit log. Each party asks when it
// admits a query, and again at the last moment at which a refusal costs the user nothing at any other.
func (g *gate) canRecord() (err error) {
	if g.Ledger != nil {
		err = g.Ledger.Ready()
	}
	if err == nil && g.Audit != nil {
		err = g.Audit.Ready()
	}
	if err != nil {
		return explainPolicyError(err)
	}
	return nil
}

func (g *gate) checkEpsilon() error {
	switch epsilon := g.settings.Epsilon; {
	case g.MaxEpsilon == 0:
	case epsilon == nil:
		return fail(codes.PermissionDenied,
			"it answers only with noise, at an epsilon of up to %g, and the federation's answers are exact",
			g.MaxEpsilon)
	case *epsilon > g.MaxEpsilon:
		return fail(codes.PermissionDenied, "it answers at an epsilon of up to %g, and the federation's is %g",
			g.MaxEpsilon, *epsilon)
	}
	return nil
}

// checkRowEpsilon refuses a table whose price would buy one row less noise than MaxEpsilon asks for.
// It leaves exact answers to checkEpsilon.
func (g *gate) checkRowEpsilon(job *Job) error {
	if g.MaxEpsilon == 0 || g.settings.Epsilon == nil {
		return nil
	}
	epsilon, err := job.party.File.Setup().RowEpsilon(job.Size.Table)
	if err == nil && epsilon > g.MaxEpsilon {
		return fail(codes.PermissionDenied, "it answers at an epsilon of up to %g, and one row of this table would have %.4g: "+
			"ask for it at a lower price", g.MaxEpsilon, epsilon)
	}
	return err
}

// An admission is a query that the gate has let in, with its price set aside.
type admission struct {
	gate *gate
	job  *Job
	hold *policy.Hold
}

// admit checks the rate last, so that a query refused on other grounds does not count.
func (g *gate) admit(job *Job) (admission, error) {
	a, now := admission{gate: g, job: job}, time.Now()
	err := cmp.Or(g.checkEpsilon(), g.checkRowEpsilon(job))
	if err != nil {
		return a, err
	}
	// Only holders need the ticket: they answer a warrant once, but may see it again in a new round.
	var ticket policy.Ticket
	if g.atHolder {
		ticket = job.ticket()
	}
	if g.Ledger != nil {
		a.hold, err = g.Ledger.Hold(job.User, ticket, job.Size.Table.Answers(), now)
		if err != nil {
			return a, explainPolicyError(err)
		}
	}
	if err := g.canRecord(); err != nil {
		a.drop()
		return a, err
	}
	if err := g.limiter.Take(job.User, ticket, now); err != nil {
		a.drop()
		return a, explainPolicyError(err)
	}
	return a, nil
}

func (j *Job) ticket() policy.Ticket {
	w := j.warrant
	if w == nil {
		return policy.Ticket{}
	}
	return policy.Ticket{Nonce: hex.EncodeToString(w.Nonce[:]), Issued: w.Issued, Key: j.userKey.String()}
}

// explainPolicyError turns an error of the ledger, the rates or the audit log into one that the caller may be told.
func explainPolicyError(err error) error {
	if spent, ok := errors.AsType[*policy.SpentError](err); ok {
		if spent.Renews.IsZero() || spent.Cost > spent.Total {
			return &Error{codes.PermissionDenied, spent.Error()}
		}
		return &Error{codes.ResourceExhausted, spent.Error()}
	}
	if errors.Is(err, policy.ErrTicket) {
		return &Error{codes.PermissionDenied, err.Error()}
	}
	if _, tooSoon := errors.AsType[*policy.RateError](err); tooSoon || errors.Is(err, policy.ErrHeld) {
		return &Error{codes.ResourceExhausted, err.Error()}
	}
	return fmt.Errorf("%w: %w", NotReady("it cannot keep its ledger or its audit log, so it releases nothing"), err)
}

// drop ends an admission at no cost, unless it has been released.
func (a admission) drop() {
	if a.hold != nil {
		a.hold.Drop()
	}
}

// release puts the charge and the audit line on the disk. Only then may the
// answer leave.
func (a admission) release(missing []string) (err error) {
	now := time.Now()
	record := func(r policy.Receipt) error {
		e := policy.Entry{Time: now, Outcome: policy.Answered, Missing: missing, Receipt: r}
		return a.gate.append(e, a.job)
	}
	if a.hold != nil {
		err = a.hold.Charge(now, record)
	} else {
		err = record(policy.Receipt{})
	}
	if err != nil {
		return explainPolicyError(err)
	}
	return nil
}

// record writes the audit line of a query that was not answered.
func (g *gate) record(job *Job, cause string) error {
	return g.append(policy.Entry{Time: time.Now(), Outcome: job.outcome, Cause: cause}, job)
}

func (g *gate) append(e policy.Entry, job *Job) error {
	if g.Audit == nil {
		return nil
	}
	e.User, e.Epsilon, e.Delta = job.User, g.settings.Epsilon, g.settings.Delta
	if t := job.Size.Table; t != (size.Table{}) {
		e.Table, e.Answers = t, t.Answers()
		if setup := job.party.File.Setup(); e.Epsilon != nil {
			e.Epsilon, e.Delta = new(setup.Price(t.Answers())), new(setup.Delta(t))
		}
	}
	if w := job.warrant; w != nil {
		e.Signed, e.Signature, e.Ticket = w.Signed, w.Signature, job.ticket()
	}
	return g.Audit.Append(e)
}

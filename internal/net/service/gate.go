package service

import (
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// Policy is a server's part in limiting and recording queries.
type Policy struct {
	// Audit, if not nil, gets a line for each query.
	Audit *policy.Audit
	// Ledger is the aggregator's. It is required if the federation has a budget.
	Ledger *policy.Ledger
	// Rate is a holder's own cap. It counts all users together, as a holder has
	// only the aggregator's word for who asks.
	Rate policy.Rate
	// MaxEpsilon, if not zero, is the largest ε that a holder answers at.
	MaxEpsilon float64
}

// A gate decides whether a query may start, and records it before its answer leaves.
type gate struct {
	Policy
	settings settings.Settings
	limiter  *policy.Limiter
	eachUser bool
}

func newGate(party *federation.Party, p Policy) (*gate, error) {
	g := &gate{Policy: p, settings: party.File.Settings, eachUser: party.Role == federation.Aggregator}
	if _, budgeted := party.File.Budget(); (budgeted && g.eachUser) != (p.Ledger != nil) {
		return nil, errors.New("the aggregator, and only it, needs a ledger when the federation has a budget")
	}
	if rate := party.File.Policy.Rate; g.eachUser && rate != nil {
		g.Rate = *rate
	}
	g.limiter = policy.NewLimiter(g.Rate)
	return g, nil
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

// A pass is a query that may run.
type pass struct {
	gate    *gate
	user    string
	warrant *protocol.Warrant
	hold    *policy.Hold
}

// admit asks the rate last, so that a query refused on other grounds does not count.
func (g *gate) admit(user string, warrant *protocol.Warrant) (pass, error) {
	p, now := pass{gate: g, user: user, warrant: warrant}, time.Now()
	err := g.checkEpsilon()
	if err != nil {
		return p, err
	}
	if g.Ledger != nil {
		if p.hold, err = g.Ledger.Hold(user, now); err != nil {
			return p, toldAs(err)
		}
	}
	if !g.eachUser {
		user = ""
	}
	if err := g.limiter.Take(user, now); err != nil {
		p.drop()
		return p, &Error{codes.ResourceExhausted, err.Error()}
	}
	return p, nil
}

// toldAs returns an error of the ledger or the audit log with what the caller
// is to be told of it.
func toldAs(err error) error {
	if spent, ok := errors.AsType[*policy.SpentError](err); ok {
		if spent.Renews.IsZero() {
			return &Error{codes.PermissionDenied, spent.Error()}
		}
		return &Error{codes.ResourceExhausted, spent.Error()}
	}
	if errors.Is(err, policy.ErrHeld) {
		return &Error{codes.ResourceExhausted, err.Error()}
	}
	return fmt.Errorf("%w: %w", NotReady("it cannot keep its ledger or its audit log, so it releases nothing"), err)
}

// drop ends a pass at no cost, unless it has been released.
func (p pass) drop() {
	if p.hold != nil {
		p.hold.Drop()
	}
}

// release puts the charge and the audit line on the disk. Only then may the
// answer leave.
func (p pass) release(missing []string) (err error) {
	record := func() error { return p.gate.record(p.user, p.warrant, policy.Answered, "", missing) }
	if p.hold != nil {
		err = p.hold.Charge(time.Now(), record)
	} else {
		err = record()
	}
	if err != nil {
		return toldAs(err)
	}
	return nil
}

func (g *gate) record(user string, _ *protocol.Warrant, outcome, cause string, missing []string) error {
	if g.Audit == nil {
		return nil
	}
	return g.Audit.Append(policy.Entry{
		Time: time.Now(), User: user, Epsilon: g.settings.Epsilon, Delta: g.settings.Delta,
		Outcome: outcome, Cause: cause, Missing: missing,
	})
}

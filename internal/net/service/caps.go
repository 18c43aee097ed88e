package service

import (
	"fmt"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
)

// Caps are a holder's own limits on the terms of its federation. A zero field sets no limit.
type Caps struct {
	// MaxDelta is the largest δ of a count, or of any one row of a table.
	MaxDelta float64
	// MaxBudget is the largest budget of a user. It may renew only if MinRenew is set, and no sooner than that.
	MaxBudget float64
	MinRenew  *policy.Period
}

// Check returns why a holder with these caps answers no query of a federation, or nil.
func (c Caps) Check(f *federation.File) error {
	switch delta := f.Settings.Delta; {
	case c.MaxDelta == 0:
	case f.Settings.Epsilon == nil:
		return fail(codes.PermissionDenied, "it answers only with noise, at a delta of up to %g, and the federation's answers are exact", c.MaxDelta)
	case *delta > c.MaxDelta:
		return fail(codes.PermissionDenied, "it answers at a delta of up to %g, and the federation's is %g", c.MaxDelta, *delta)
	}
	if c.MaxBudget == 0 {
		return nil
	}
	period, fault := "that never renews", ""
	if c.MinRenew != nil {
		period = "per " + c.MinRenew.String()
	}
	switch p := f.Policy; {
	case p.Budget == nil:
		fault = "the federation has none"
	case !f.Enforces(federation.Holder):
		fault = "under version 1 of the federation file it cannot enforce one"
	case *p.Budget > c.MaxBudget:
		fault = fmt.Sprintf("the federation's is %g", *p.Budget)
	case p.Renew != nil && (c.MinRenew == nil || !p.Renew.AtLeast(*c.MinRenew)):
		fault = "the federation's is per " + p.Renew.String()
	default:
		return nil
	}
	return fail(codes.PermissionDenied, "it answers only under a budget of up to %g %s, and %s", c.MaxBudget, period, fault)
}

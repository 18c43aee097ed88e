// Package protection lists the protections that rest on optional interfaces of package he, and
// finds those that a backend lacks. It imports only he, so that hetest can use it too.
package protection

import (
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A Protection is something that the protocol gives only if the backend supports it.
type Protection struct {
	// Name identifies it in warnings and in docs/extending.md.
	Name string
	// Needs is the interface of package he that it rests on.
	Needs string
	// Risk says what could happen without it.
	Risk string
}

var (
	// SumCheck is the user's check that a result is the sum of the holders' answers.
	SumCheck = Protection{
		Name: "sum-check", Needs: "he.ResidueCodec",
		Risk: "a cheating aggregator could change a count, which would still be called exact, " +
			"and could learn about the range or the key from whether the user accepts a forged result",
	}
	// SealingBound is the bound on what a result's encryption reveals beyond its values.
	SealingBound = Protection{
		Name: "sealing-bound", Needs: "he.SealingBounder",
		Risk: "nothing bounds what the user, or an aggregator who works with it, could learn about the records " +
			"from the encryption of a result, so no delta can be shown for a noisy count",
	}
	// WideSealing is the wider flood of a holder's answer, on which the scheme's bound relies.
	WideSealing = Protection{
		Name: "wide-sealing", Needs: "he.ShareSealer",
		Risk: "answers are sealed less well than its bound assumes, so the user, or an aggregator who works with it, " +
			"could learn more about the records than the stated delta allows",
	}
)

// All returns every protection.
func All() []Protection { return []Protection{SumCheck, SealingBound, WideSealing} }

// Held returns the protections that b is found to have, which is none if it cannot be examined.
func Held(ctx context.Context, b he.Backend) []Protection {
	missing, err := Missing(ctx, b)
	if err != nil {
		return nil
	}
	if slices.Contains(missing, SealingBound) {
		missing = append(missing, WideSealing)
	}
	return slices.DeleteFunc(All(), func(p Protection) bool { return slices.Contains(missing, p) })
}

// Missing returns the protections that b lacks. It examines the scheme of the smallest circuit
// that adds shares, and may generate one key for it.
func Missing(ctx context.Context, b he.Backend) ([]Protection, error) {
	const shares = 2
	scheme, err := b.New(he.Circuit{Shares: shares})
	if err != nil {
		return nil, err
	}
	var missing []Protection
	if _, ok := scheme.(he.ResidueCodec); !ok {
		missing = append(missing, SumCheck)
	}
	bounded, ok := scheme.(he.SealingBounder)
	if !ok {
		return append(missing, SealingBound), nil
	}
	if bounded.SealingDistance(shares) >= bounded.SealingDistance(1) {
		return missing, nil // plain sealing meets this bound
	}
	key, err := scheme.GenerateKey(ctx)
	if err != nil {
		return missing, err
	}
	eval, err := scheme.NewEvaluator(key.PublicKey())
	if err != nil {
		return missing, err
	}
	if _, ok := eval.(he.ShareSealer); !ok {
		missing = append(missing, WideSealing)
	}
	return missing, nil
}

// Warnings has one line for each protection that b lacks. A backend with a [he.Traits.Warning]
// gets none, as it already says that it protects nothing.
func Warnings(ctx context.Context, b he.Backend) (warnings []string) {
	traits := b.Traits()
	if traits.Warning != "" {
		return nil
	}
	missing, err := Missing(ctx, b)
	for _, p := range missing {
		warnings = append(warnings, fmt.Sprintf("backend %s lacks the protection %s (%s): %s", traits.Name, p.Name, p.Needs, p.Risk))
	}
	if err != nil {
		warnings = append(warnings, fmt.Sprintf("backend %s may lack protections, as they could not be checked: %v", traits.Name, err))
	}
	return warnings
}

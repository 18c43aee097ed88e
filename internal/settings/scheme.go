package settings

import (
	"cmp"
	"context"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/settings/protection"
	"github.com/pprc-go/pprc/protocol"
)

// A Scheme says in JSON which encryption a query runs under. docs/cli.md describes the fields.
type Scheme struct {
	Backend      string   `json:"backend"`
	Parameters   string   `json:"parameters"`
	Modulus      uint32   `json:"plaintext_modulus"`
	Security     string   `json:"security"`
	SecurityBits int      `json:"security_bits"`
	Warning      string   `json:"warning,omitempty"`
	Protections  []string `json:"protections"`
}

// DescribeScheme describes the parameters that a backend has derived for a query with that sketch.
// guarded says that the query takes PPRC's guarded rounds. It may generate a small key.
func DescribeScheme(ctx context.Context, b he.Backend, info he.Info, sketch protocol.Sketch, guarded bool) *Scheme {
	s := &Scheme{
		Backend: he.Describe(b), Parameters: info.Parameters, Modulus: info.Modulus,
		Security: info.Security, SecurityBits: info.SecurityBits,
		Warning: cmp.Or(b.Traits().Warning, info.Warning), Protections: []string{},
	}
	if s.Warning != "" {
		return s
	}
	held := protection.All() // The compiler checks that the default backend has them.
	if backendName(b) != backendName(schemes.Default()) {
		held = protection.Held(ctx, b)
	}
	shape, _ := sketch.Shape() // The query has run, or has been found to fit.
	for _, p := range held {
		// The others concern answers that holders seal for the user, and that are only added up.
		if p == protection.SealingBound || guarded && !shape.Shuffle {
			s.Protections = append(s.Protections, p.Name)
		}
	}
	return s
}

package protection

import (
	"context"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/schemes"
)

// A wrapper is bfv with each scheme passed through a function.
type wrapper func(he.Scheme) he.Scheme

func (wrapper) Traits() he.Traits { return he.Traits{Name: "wrapped", Packed: true} }

func (w wrapper) New(c he.Circuit) (he.Scheme, error) {
	s, err := bfv.Backend{}.New(c)
	if err != nil {
		return nil, err
	}
	return w(s), nil
}

// hideAll embeds the scheme as a plug-in would, which hides every optional method.
func hideAll(s he.Scheme) he.Scheme { return struct{ he.Scheme }{s} }

// forwarded keeps the protections of a scheme.
type forwarded struct {
	he.Scheme
	he.ResidueCodec
	he.SealingBounder
}

func forward(s he.Scheme) forwarded { return forwarded{s, s.(he.ResidueCodec), s.(he.SealingBounder)} }

// plainEvaluators hides the optional methods of a scheme's evaluators.
type plainEvaluators struct{ forwarded }

func (s plainEvaluators) NewEvaluator(key []byte) (he.Evaluator, error) {
	eval, err := s.Scheme.NewEvaluator(key)
	return struct{ he.Evaluator }{eval}, err
}

// flatBound is a bound that gains nothing from wide sealing.
type flatBound struct{}

func (flatBound) SealingDistance(int) float64 { return 1e-6 }

func TestMissing(t *testing.T) {
	for name, test := range map[string]struct {
		wrap wrapper
		want []Protection
	}{
		"forwarded": {func(s he.Scheme) he.Scheme { return forward(s) }, nil},
		"embedded":  {hideAll, []Protection{SumCheck, SealingBound}},
		"no residues": {func(s he.Scheme) he.Scheme {
			return struct {
				he.Scheme
				he.SealingBounder
			}{s, forward(s)}
		}, []Protection{SumCheck}},
		"no bound": {func(s he.Scheme) he.Scheme {
			return struct {
				he.Scheme
				he.ResidueCodec
			}{s, forward(s)}
		}, []Protection{SealingBound}},
		"embedded evaluator": {func(s he.Scheme) he.Scheme { return plainEvaluators{forward(s)} }, []Protection{WideSealing}},
		"a bound that plain sealing meets": {func(s he.Scheme) he.Scheme {
			return plainEvaluators{forwarded{s, forward(s), flatBound{}}}
		}, nil},
	} {
		missing, err := Missing(t.Context(), test.wrap)
		require.NoError(t, err, name)
		require.Equal(t, test.want, missing, name)
		require.Len(t, Warnings(t.Context(), test.wrap), len(test.want), name)
	}
}

// The commands rely on this, and check only plug-ins.
func TestBuiltInBackendsGetNoWarnings(t *testing.T) {
	for _, b := range schemes.All() {
		require.Empty(t, Warnings(t.Context(), b), b.Traits().Name)
	}
}

func TestAFailedCheckIsAWarning(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.Equal(t, []string{"backend bfv may lack protections, as they could not be checked: context canceled"},
		Warnings(ctx, bfv.Backend{}))
}

func TestTheManualListsEachProtection(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/extending.md")
	require.NoError(t, err)
	for _, p := range []Protection{SumCheck, SealingBound, WideSealing} {
		require.Contains(t, string(manual), "| `"+p.Name+"` | `"+p.Needs+"`")
	}
}

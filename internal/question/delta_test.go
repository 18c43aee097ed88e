package question

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/settings"
)

// The figures are worked out from the η of 1.2·10⁻⁹ that docs/privacy.md gives for three holders.
func TestATableStatesTheDeltaThatCanBeShown(t *testing.T) {
	s := agreedSetup(t, settings.Settings{Epsilon: new(1.0), Delta: new(1e-9)})
	notes := func(q Question) string {
		q.ExactUpTo = 99_000
		lines, err := planOf(t, s, q).DeltaNotes()
		require.NoError(t, err)
		return strings.Join(lines, "\n")
	}
	require.Contains(t, notes(Question{Each: "zone"}), "this backend has no bound")
	s.Settings.Backend = "bfv"
	for spend, want := range map[float64]string{
		1:  "for the table is 5.6e-09,",
		10: "for the table is 2.8e-05,",
		21: "No delta below 1 can be shown for the table",
	} {
		require.Contains(t, notes(Question{Each: "zone", Spend: spend}), want)
	}
	require.Contains(t, notes(Question{Each: "zone", Spend: 2, Bounds: true, Region: westernBox}), "for the table is 1.2e-08,")
	byDefault := notes(Question{Each: "fare=1"})
	require.Contains(t, byDefault, "for an id that is in one row is 5.6e-09,")
	require.Contains(t, byDefault, "No delta below 1 can be shown for an id that is in every row")
}

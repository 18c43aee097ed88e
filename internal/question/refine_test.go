package question

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

func TestATableIsAskedAgainUntilItFits(t *testing.T) {
	for _, c := range []struct {
		name                       string
		rows, first, others        int
		exactUpTo, maxPairs, slack int
		epsilon                    *float64
	}{
		{name: "outgrown", rows: 50, first: 9000, others: 300, exactUpTo: 100, maxPairs: 100_000, slack: 2},
		{name: "in parts", rows: 50, first: 3000, others: 400, exactUpTo: 100, maxPairs: 5000, slack: 2},
		{name: "one crowded row", rows: 65_536, first: 30_000, exactUpTo: 32_000, maxPairs: 100_000, slack: 2},
		{name: "in parts, with noise", rows: 50, first: 3000, others: 400, exactUpTo: 100, maxPairs: 5000, slack: 25, epsilon: new(1.0)},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := agreedSetup(t, settings.Settings{Epsilon: c.epsilon})
			s.Own, s.MaxPairs = true, c.maxPairs
			s.Grid = grid.Space{Axes: []grid.Axis{{Column: "n", Kind: grid.Number, Low: "0", High: fmt.Sprint(c.rows - 1), Step: "1", Exact: true}}}
			ids := func(row int) int { return map[bool]int{true: c.first, false: c.others}[row == 0] }
			b, err := protocol.NewBuilder(protocol.ByID, 1)
			require.NoError(t, err)
			for row := range c.rows {
				for id := range ids(row) {
					require.NoError(t, b.Add(fmt.Sprint(id), uint32(row)))
				}
			}
			p, passes := planOf(t, s, Question{Each: "n=1", ExactUpTo: c.exactUpTo}), 0
			tables, err := p.CountTable(inputOf(t, p, Data{Grid: s.Grid, Records: b.Build()}), func(in protocol.Input) ([]protocol.TableEstimate, error) {
				passes++
				tables, _, err := protocol.RunTable(t.Context(), in, p.Selections()...)
				return tables, err
			})
			require.NoError(t, err)
			require.Empty(t, p.SizeWarning(tables))
			require.True(t, passes > 1 && passes < 25, "%d passes", passes)
			for row, e := range p.ByRow(tables) {
				require.InDelta(t, ids(row), e.Count, float64(c.slack), row)
			}
		})
	}
}

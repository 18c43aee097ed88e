package question

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/settings"
)

// A range may end inside a cell of the grid, or beyond its axis. One pass must then give each row the
// cells that a query of its own would test.
func TestOnePassGivesEachSliceItsOwnCells(t *testing.T) {
	s := agreedSetup(t, settings.Settings{})
	for _, q := range []Question{
		{Each: "fare=5", Between: between("fare", "5", "15.2")},
		{Each: "fare=5", Between: between("fare", "5", "15.7")},
		{Each: "fare=5", Between: between("fare", "5", "14.2")},
		{Each: "fare=5", Between: between("fare", "5", "15")},
		{Each: "fare=5", Between: between("fare", "-10", "60")},
		{Each: "fare=5", Between: between("fare", "", "10.1")},
		{Each: "fare=5,kind", Between: between("fare", "7.1", "7.2")},
		{Each: "time=1d", Between: between("time", "2026-03-27", "2026-03-30T00:10")},
		{Each: "time=1d", Between: between("time", "2026-04-27", "2026-05-30")},
		{Each: "time=1mo", Between: between("time", "2026-03-31T23:50", "2026-04-10")},
		{Each: "time=1mo", Between: between("time", "2026-03-10", "2026-04-01T00:10")},
	} {
		for _, bounds := range []bool{false, true} {
			q.Region, q.Bounds = westernBox, bounds
			p := planOf(t, s, q)
			require.True(t, p.OnePass(), "%v: %s", q.Between, p.RowByRow)
			d := p.Dimensions[0]
			number, err := sliceNumbers(s.Grid, d.key)
			require.NoError(t, err)
			scale, err := s.Grid.Scale(d.axis)
			require.NoError(t, err)
			for _, r := range p.Rows {
				for fit, own := range r.ranges {
					var got, want []uint32
					for _, box := range p.wholes[0][fit].Boxes {
						in := box[p.View().Spatial()+d.axis]
						for cell := in.Lo; cell <= in.Hi; cell++ {
							if n := number(cell); n >= 0 && n%d.key.Count == d.Values[r.Values[0]].digit {
								got = append(got, cell)
							}
						}
					}
					for cell := uint32(0); !own.Empty && cell <= own.Cells[d.axis].Hi; cell++ {
						if cell >= own.Cells[d.axis].Lo && scale.Edge(int64(cell)) <= scale.High() {
							want = append(want, cell)
						}
					}
					assert.Equal(t, want, got, "%v, row %s, bounds %t, cover %d", q.Between, r.Name, q.Bounds, fit)
				}
			}
		}
	}
}

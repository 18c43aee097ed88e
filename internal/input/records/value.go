package records

import (
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// parseValue reads a row's value on axis i.
func (l *layout) parseValue(i int, cells []table.Cell) (float64, *Error) {
	axis, cell := l.axes[i], cells[l.attributes[i]]
	if axis.Kind == grid.Number {
		v, ok := cell.Float()
		if !ok {
			fault := badCell(axis.Column, "a number", cell)
			if _, err := grid.Time.Parse(cell.Text()); err == nil || clueOf(cell) == grid.EitherOrder {
				fault.Hint = "the column holds times, so write the ends of its range as times, " +
					"such as 2026-03-01..2026-03-07"
			}
			return 0, fault
		}
		return v, nil
	}
	m, fault := l.readTime(axis.Column, l.attributes[i:i+1], cells)
	return m.UTC(), fault
}

package records

import (
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

func parseValue(axis grid.Axis, cell table.Cell) (float64, *Error) {
	if axis.Kind == grid.Number {
		v, ok := cell.Float()
		if !ok {
			fault := badCell(axis.Column, "a number", cell)
			if _, err := grid.Time.Parse(cell.Text()); err == nil {
				fault.Hint = "the column holds times, so write the ends of its range as times, " +
					"such as 2026-03-01..2026-03-07"
			}
			return 0, fault
		}
		return v, nil
	}
	if t, ok := cell.Time(); ok {
		return grid.FromTime(t), nil
	}
	if cell.Kind() == table.Null {
		return 0, badCell(axis.Column, "a time", cell)
	}
	v, err := grid.Time.Parse(cell.Text())
	if err != nil {
		return 0, &Error{Cause: axis.Column + " is unreadable or ambiguous", Detail: err.Error()}
	}
	return v, nil
}

package records

import (
	"errors"
	"fmt"
	"slices"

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
	if t, ok := cell.Time(); ok {
		return grid.FromTime(t), nil
	}
	if cell.Kind() == table.Null {
		return 0, badCell(axis.Column, "a time", cell)
	}
	style, fault := l.facts.timeStyle(axis.Column, l.attributes[i], cell)
	if fault != nil {
		return 0, fault
	}
	v, err := style.Parse(cell.Text())
	if err != nil {
		return 0, &Error{Cause: axis.Column + " is unreadable or ambiguous", Detail: err.Error()}
	}
	return v, nil
}

// timeStyle returns the style in which to read a cell of the column with that name.
func (w *fileWideFacts) timeStyle(name string, column int, cell table.Cell) (grid.TimeStyle, *Error) {
	style, clue := grid.TimeStyle{Order: w.order}, clueOf(cell)
	if clue == grid.ShowsDayFirst && w.order == grid.MonthFirst ||
		clue == grid.ShowsMonthFirst && w.order == grid.DayFirst {
		return style, &Error{
			Cause:  fmt.Sprintf("%s is not in the order of `DateOrder` %s", name, w.order),
			Detail: fmt.Sprintf("%.40q", cell.Text()),
		}
	}
	if clue != grid.EitherOrder && clue != grid.DateOrUnix {
		return style, nil
	}
	clues, fault := w.timeClues(column)
	if fault != nil {
		return style, fault
	}
	var err error
	hint := "write the dates as 2026-03-01"
	if clue == grid.EitherOrder {
		style.Order, err = clues.Order(w.order)
		if errors.Is(err, grid.ErrNoOrder) {
			hint = "say which with `DateOrder` dmy or `DateOrder` mdy"
		} else if errors.Is(err, grid.ErrBothOrders) {
			hint = "write the dates as 2026-03-01, or make bad rows of those in one order with `DateOrder`"
		}
	} else if clues.Unix() {
		style.Unix = true
	} else {
		err = fmt.Errorf("its digits may be %s or a Unix time", grid.CompactForm(cell.Text()))
		hint = "write the times as 2026-03-01T14:30:00Z"
	}
	if err == nil {
		return style, nil
	}
	fault = &Error{
		Cause: fmt.Sprintf("%s is ambiguous, as %v", name, err), Detail: fmt.Sprintf("%.40q", cell.Text()),
		Hint: hint, kind: ofFile,
	}
	if _, readings := grid.Time.Parse(cell.Text()); readings != nil {
		fault.Detail = readings.Error()
	}
	return style, fault
}

// timeWords are those that mark a column of numbers as one of times.
var timeWords = []string{"time", "timestamp", "ts", "t", "date", "datetime", "epoch", "unix", "at"}

// standAlone returns a row whose times read, in any part of the file, as they do in the
// whole. A date that needs other rows to be read gets its year first, and a Unix time that
// looks like a date gets an exponent. Where a column has dates in both orders, those that
// show their order get the year first, so that no part settles what the whole does not.
func (l *layout) standAlone(cells []table.Cell) ([]table.Cell, *Error) {
	row := cells
	for i, cell := range cells {
		clue := clueOf(cell)
		if clue == grid.NoClue || clue == grid.ShowsUnix || l.uses(i) {
			continue
		}
		if clue == grid.DateOrUnix && !l.facts.isCalled(i, timeWords) {
			continue
		}
		text, fault := l.facts.plainTime(i, clue, cell.Text())
		if fault != nil {
			return nil, fault
		}
		if text != cell.Text() {
			if &row[0] == &cells[0] {
				row = slices.Clone(cells)
			}
			row[i] = cell.WithText(text)
		}
	}
	return row, nil
}

func (w *fileWideFacts) isCalled(column int, words []string) bool {
	names := w.reader.Info().Columns
	return names != nil && slices.ContainsFunc(nameWords(names[column]), func(word string) bool {
		return slices.Contains(words, word)
	})
}

func (w *fileWideFacts) plainTime(column int, clue grid.TimeClue, text string) (string, *Error) {
	clues, fault := w.timeClues(column)
	if fault != nil {
		return "", fault
	}
	order, err := clues.Order(w.order)
	mixed := errors.Is(err, grid.ErrBothOrders) && clues[grid.EitherOrder] > 0
	switch {
	case clue == grid.DateOrUnix && clues.Unix():
		return text + "e0", nil
	case clue == grid.EitherOrder && errors.Is(err, grid.ErrOtherOrder):
		return "", &Error{Cause: fmt.Sprintf("in column %d, %v", column+1, err), kind: ofFile}
	case clue == grid.EitherOrder && err == nil:
		return grid.YearFirst(text, order), nil
	case clue == grid.ShowsDayFirst && mixed:
		return grid.YearFirst(text, grid.DayFirst), nil
	case clue == grid.ShowsMonthFirst && mixed:
		return grid.YearFirst(text, grid.MonthFirst), nil
	}
	return text, nil
}

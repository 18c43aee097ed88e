package records

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// readTime reads the time that a row has in one column, or in a column of dates and one of
// times of day. Errors call it name.
func (l *layout) readTime(name string, columns []int, cells []table.Cell) (grid.Moment, *Error) {
	m, fault := l.facts.readCell(name, columns[0], cells[columns[0]])
	if fault != nil || len(columns) == 1 || isNull(cells[columns[1]].Text()) {
		return m, fault
	}
	m, err := m.At(cells[columns[1]].Text())
	return m, unreadableTime(name, err)
}

func (w *fileWideFacts) readCell(name string, column int, cell table.Cell) (grid.Moment, *Error) {
	if t, ok := cell.Time(); ok {
		return grid.Moment{Clock: grid.FromTime(t)}, nil
	}
	if cell.Kind() == table.Null {
		return grid.Moment{}, badCell(name, "a time", cell)
	}
	style, fault := w.timeStyle(name, column, cell)
	if fault != nil {
		return grid.Moment{}, fault
	}
	m, err := style.Parse(cell.Text())
	return m, unreadableTime(name, err)
}

func unreadableTime(name string, err error) *Error {
	if err == nil {
		return nil
	}
	return &Error{Cause: name + " is unreadable or ambiguous", Detail: err.Error()}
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

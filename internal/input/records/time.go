package records

import (
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// readTime reads the time that a row has in one column, or in a column of dates and one of
// times of day. Errors call it name.
func (l *layout) readTime(name string, columns []int, cells []table.Cell) (grid.Moment, *Error) {
	seen := l.facts.timeColumn(columns[0])
	m, fault := l.facts.readCell(name, columns[0], cells[columns[0]])
	if fault == nil && len(columns) > 1 {
		m, fault = joinTimeOfDay(name, m, cells[columns[1]])
		seen.noTimeOfDay = seen.noTimeOfDay || fault == nil && m.Form == grid.Date
	}
	seen.local = seen.local || fault == nil && m.Form == grid.Local
	return m, fault
}

func joinTimeOfDay(name string, date grid.Moment, cell table.Cell) (grid.Moment, *Error) {
	if !date.IsMidnight() {
		return date, &Error{
			Cause: "the date of " + name + " has a time of day or an offset of its own",
			Hint:  "in `Columns`, name the column of dates first, or name that column alone",
		}
	}
	text := cell.Written()
	if isNull(text) {
		return grid.Moment{Clock: date.Clock, Form: grid.Date}, nil
	}
	m, err := date.At(text)
	return m, unreadableTime(name, err)
}

func (w *fileWideFacts) readCell(name string, column int, cell table.Cell) (grid.Moment, *Error) {
	seen := w.timeColumn(column)
	if m, ok := cell.Moment(); ok {
		seen.typed = true
		return m, nil
	}
	if cell.Kind() == table.Null {
		return grid.Moment{}, badCell(name, "a time", cell)
	}
	if m, ok := grid.ParseISO(cell.Text()); ok {
		seen.text = true
		return m, nil
	}
	style, fault := w.timeStyle(name, column, cell)
	if fault != nil {
		return grid.Moment{}, fault
	}
	style.ShortYears = seen.shortYears
	m, err := style.Parse(cell.Text())
	if err != nil && w.order != "" && errors.Is(err, grid.ErrShortYear) {
		style.ShortYears = true
		m, err = style.Parse(cell.Text())
	}
	if err != nil {
		fault := unreadableTime(name, err)
		if w.order == "" && errors.Is(err, grid.ErrShortYear) {
			fault.Hint = "if the year comes last, say what comes first with `DateOrder` dmy or `DateOrder` mdy"
		}
		return m, fault
	}
	seen.add(style, cell)
	return m, nil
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
	if shown := clue.Shows(); shown != "" && w.order != "" && shown != w.order {
		return style, &Error{
			Cause:  fmt.Sprintf("%s is not in the order of `DateOrder` %s", name, w.order),
			Detail: fmt.Sprintf("%.40q", cell.Text()),
		}
	}
	seen := w.timeColumn(column)
	eitherOrder := clue == grid.EitherOrder || clue == grid.ShortEitherOrder && w.order != ""
	if !eitherOrder && !mayBeUnix(cell) {
		seen.addOrder(clue.Shows())
		return style, nil
	}
	if w.clues == nil && grid.LooksCompact(cell.Text()) {
		seen.compact = true // A column of such dates is not worth a second pass.
		return style, nil
	}
	clues, fault := w.timeClues(column)
	if fault != nil {
		return style, fault
	}
	var err error
	hint := "write the dates as 2026-03-01"
	switch {
	case eitherOrder:
		style.Order, err = clues.Order(w.order)
		seen.addOrder(style.Order)
		if errors.Is(err, grid.ErrNoOrder) {
			hint = "say which with `DateOrder` dmy or `DateOrder` mdy"
		} else if errors.Is(err, grid.ErrBothOrders) {
			hint = "write the dates as 2026-03-01, or make bad rows of those in one order with `DateOrder`"
		}
	case seen.compact && clues.unix.Early:
		err = errors.New("its first rows may be YYYYMMDD or Unix times")
		hint = "write the times as 2026-03-01T14:30:00Z"
	case clue != grid.DateOrUnix || clues.Unix():
		style.Unix, style.Column = true, clues.unix
	default:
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
	if _, readings := grid.Time.Parse(cell.Text()); readings != nil && clue != grid.ShortEitherOrder {
		fault.Detail = readings.Error()
	}
	return style, fault
}

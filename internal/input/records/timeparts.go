package records

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// timeWords are those that mark a column of numbers as one of times.
var timeWords = []string{
	"time", "timestamp", "ts", "t", "date", "datetime", "epoch", "unix", "at", "when", "ms", "millis",
	"born", "birth", "birthdate", "dob", "created", "updated", "started", "ended",
}

// standAlone returns a row whose times read, in any part of the file, as they do in the
// whole. The columns that l uses keep their text.
func (l *layout) standAlone(cells []table.Cell) ([]table.Cell, *Error) {
	row := cells
	for i, cell := range cells {
		if l.uses(i) {
			if cell.Kind() == table.Time && cell.Written() != cell.Text() {
				l.facts.timeColumn(i).formLost = true
			}
			continue
		}
		text, fault := l.facts.plainTime(i, cell)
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

// plainTime returns the text of any cell for a part. A typed time keeps its form. A date that
// needs other rows to be read gets its year first, and a Unix time that needs them gets an
// exponent. Where a column has dates in both orders, those that show their order get the
// year first, so that no part settles what the whole does not.
func (w *fileWideFacts) plainTime(column int, cell table.Cell) (string, *Error) {
	text, clue, seen := cell.Written(), clueOf(cell), w.timeColumn(column)
	isDate := clue == grid.EitherOrder || clue == grid.ShowsDayFirst || clue == grid.ShowsMonthFirst
	seen.typed = seen.typed || cell.Kind() == table.Time
	seen.text = seen.text || isDate || clue.Shows() != ""
	if !isDate && (!mayBeUnix(cell) || !w.isCalled(column, timeWords)) {
		return text, nil
	}
	clues, fault := w.timeClues(column)
	if fault != nil {
		return "", fault
	}
	if !isDate {
		return plainUnix(text, clue, clues), nil
	}
	order, err := clues.Order(w.order)
	switch {
	case clue == grid.EitherOrder && errors.Is(err, grid.ErrOtherOrder):
		return "", &Error{Cause: fmt.Sprintf("in column %d, %v", column+1, err), kind: ofFile}
	case clue == grid.EitherOrder && err == nil:
		return grid.YearFirst(text, order), nil
	case clue != grid.EitherOrder && errors.Is(err, grid.ErrBothOrders) && clues.TimeClues[grid.EitherOrder] > 0:
		return grid.YearFirst(text, clue.Shows()), nil
	}
	return text, nil
}

func plainUnix(text string, clue grid.TimeClue, clues *columnClues) string {
	if clue == grid.DateOrUnix && !clues.Unix() {
		return text
	}
	marked := clues.unix.Mark(text)
	if clue == grid.DateOrUnix && marked == text {
		return text + "e0"
	}
	return marked
}

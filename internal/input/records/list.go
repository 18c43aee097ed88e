package records

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A list gives the texts of a column their cells.
type list interface {
	// value returns the number of a cell, or NaN for a blank.
	value(text string) (float64, *Error)
}

// A fixedList is that of an axis. A word for a missing value, such as NA, is blank unless it is listed.
type fixedList struct {
	names *names.List
	other int
}

func newFixedList(values []string) fixedList {
	return fixedList{names.NewList("value", values), len(values)}
}

func (l fixedList) value(text string) (float64, *Error) {
	if cell, ok := l.names.Code(text); ok {
		return float64(cell), nil
	}
	if isNull(names.Clean(text)) {
		return math.NaN(), nil
	}
	return float64(l.other), nil
}

// A listScan gathers the values of a column in one file, to make an axis of them.
type listScan struct {
	column string
	// asked are the values that the question names, and so are no words for a missing value.
	asked fixedList
	texts map[string]bool
}

// maxTexts bounds the spellings that are kept of one column of one file.
const maxTexts = 4 * grid.MaxValues

func (l *listScan) value(text string) (float64, *Error) {
	if l.texts[text] {
		return 0, nil
	}
	if v, _ := l.asked.value(text); math.IsNaN(v) {
		return v, nil
	}
	if len(l.texts) == maxTexts {
		return 0, &Error{Cause: tooManyValues(l.column).Error(), kind: ofFile}
	}
	l.texts[strings.Clone(text)] = true
	return 0, nil
}

func tooManyValues(column string) error {
	return fmt.Errorf("%s has over %d distinct values, which is the most that a listed column may have", column, grid.MaxValues)
}

// axis returns the list of the values, each in the first of its spellings. The note names two
// spellings that are taken for one value of the question, as they may be two codes.
func (l *listScan) axis(named []string) (_ grid.Axis, note string, _ error) {
	first, asked := map[string]string{}, map[string]bool{}
	for _, value := range named {
		asked[names.Key(value)] = true
	}
	for _, text := range slices.Sorted(maps.Keys(l.texts)) {
		value := names.Clean(text)
		switch earlier, seen := first[names.Key(value)]; {
		case !seen:
			first[names.Key(value)] = value
		case note == "" && earlier != value && asked[names.Key(value)]:
			note = fmt.Sprintf("in %s, %.40q and %.40q count as one value, since letter case and "+
				"the way in which a whole number is written do not matter", l.column, earlier, value)
		}
	}
	if len(first) > grid.MaxValues {
		return grid.Axis{}, "", tooManyValues(l.column)
	}
	return grid.Axis{Column: l.column, Kind: grid.List, Complete: true, Values: slices.SortedFunc(maps.Values(first), names.Compare)}, note, nil
}

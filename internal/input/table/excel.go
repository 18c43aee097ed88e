package table

import (
	"math"
	"strconv"
	"time"
)

// columnOf returns the column, from 1, of a cell's name such as "B7" or "$B$7".
// It returns 0 if no cell of a sheet has that name.
func columnOf(name string) int {
	const maxRows = 1 << 20
	column := 0
	for i := range len(name) {
		switch letter := name[i] &^ ('a' - 'A'); {
		case letter >= 'A' && letter <= 'Z':
			column = column*26 + int(letter-'A') + 1
			if column > MaxColumns {
				return 0
			}
		case name[i] != '$':
			if row, err := strconv.Atoi(name[i:]); err != nil || row < 1 || row > maxRows {
				return 0
			}
			return column
		}
	}
	return 0
}

// timeOf returns the time that a count of days stands for, to the millisecond that
// Excel keeps. A workbook counts from 1900, unless it says 1904.
func timeOf(days float64, from1904 bool) (_ time.Time, inRange bool) {
	const (
		year10000 = 2958466
		leapDay   = 60 // Excel counts a 29 February 1900, which never was.
	)
	whole, fraction := math.Modf(days)
	inRange = whole >= 0 && whole < year10000
	if !inRange {
		return time.Time{}, false
	}
	dayZero := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		dayZero = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	} else if whole >= 1 && whole < leapDay {
		whole++
	}
	clock := time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond)
	return dayZero.AddDate(0, 0, int(whole)).Add(clock), true
}

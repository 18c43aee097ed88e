package grid

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A UnixUnit is what a Unix time counts. The zero value leaves that to the size of each number.
type UnixUnit uint8

// The units. Each is a thousandth of the one before.
const (
	unixSeconds UnixUnit = 1 + iota
	unixMillis
	unixMicros
	unixNanos
)

func (u UnixUnit) String() string {
	return [...]string{"", "seconds", "milliseconds", "microseconds", "nanoseconds"}[u]
}

// seconds converts a count of u.
func (u UnixUnit) seconds(count float64) float64 { return count / math.Pow10(3*int(u-unixSeconds)) }

// Times in Unix seconds.
const (
	// unixLeast is the smallest number ever taken for a Unix time, other than 0. Smaller ones
	// are more likely years, a spreadsheet's days, or codes for a missing value.
	unixLeast = 1e5
	// unixClear, in March 1973, is where a number starts to show its unit by its size.
	unixClear = 1e8
	// unixEarly is the start of 1990.
	unixEarly = 631152000
)

// unitBySize returns the coarsest unit in which v is before the year 2286, or 0 if v is too
// small to show any.
func unitBySize(v float64) UnixUnit {
	unit := UnixUnit(0)
	for _, from := range [...]float64{unixClear, 1e10, 1e13, 1e16} {
		if math.Abs(v) >= from {
			unit++
		}
	}
	return unit
}

// unitAlone returns the unit of v when no column settles it: 1e11 is the year 5138 in
// seconds and 1973 in milliseconds. The finer units reach from 1973 to about 2280.
func unitAlone(v float64) (UnixUnit, error) {
	switch size := math.Abs(v); {
	case size != 0 && size < unixClear:
		return 0, fmt.Errorf("so small a number may be a year, a count of days or Unix seconds; %w", errTimeForm)
	case size < 1e11:
		return unixSeconds, nil
	case size < 1e13:
		return unixMillis, nil
	case size >= 1e14 && size < 1e16:
		return unixMicros, nil
	case size >= 1e17 && size < math.MaxInt64:
		return unixNanos, nil
	}
	return 0, errors.New("the number is too large for Unix seconds or milliseconds, " +
		"and is no likely time in microseconds or nanoseconds")
}

// A UnixColumn is how a column writes Unix times. The zero value reads each by its size.
type UnixColumn struct {
	Unit UnixUnit
	// Early is set if the column reaches back towards 1970, so that its small numbers are
	// in its Unit too.
	Early bool
	// Doubtful is set if the sizes of the numbers do not agree on the Unit.
	Doubtful bool
}

// unitOf returns the unit of v, which text spells.
func (c UnixColumn) unitOf(text string, v float64) (UnixUnit, error) {
	if marked := markedUnit(text); marked != 0 {
		return marked, nil
	}
	if c.Unit == 0 || math.Abs(v) < unixLeast || unitBySize(v) < c.Unit && (!c.Early || standsForNoTime(v)) {
		return unitAlone(v)
	}
	if ms := c.Unit.seconds(v) * second; ms < firstInstant || ms >= endOfTime {
		return unitAlone(v)
	}
	return c.Unit, nil
}

// Mark returns a number of the column in a spelling that keeps its unit in any part of the
// column. That is an exponent of zeros, which leaves its value as it is: e00 for seconds,
// e000 for milliseconds, and so on. Text that needs no mark is returned as it is.
func (c UnixColumn) Mark(text string) string {
	v, ok := unixNumber(text)
	if !ok || c.Unit == 0 || markedUnit(text) != 0 || !c.Early && LooksCompact(text) {
		return text
	}
	unit, err := c.unitOf(text, v)
	alone, _ := unitAlone(v)
	showsUnit := alone == unit && unitBySize(v) == unit
	if err != nil || showsUnit && unit == c.Unit {
		return text
	}
	if strings.ContainsAny(text, "eE") {
		text = strconv.FormatFloat(v, 'f', -1, 64)
	}
	return text + "e0" + strings.Repeat("0", int(unit))
}

// markedUnit returns the unit that Mark has given to text, or 0.
func markedUnit(text string) UnixUnit {
	number, exponent, _ := strings.Cut(text, "e")
	if len(exponent) < 2 || len(exponent) > 1+int(unixNanos) || strings.Trim(exponent, "0") != "" ||
		leadingDigits(strings.TrimLeft(number, "+-")) < 6 {
		return 0
	}
	return UnixUnit(len(exponent) - 1)
}

// MayBeUnix reports whether text is a number whose reading may depend on its column. It is
// quick for other times.
func MayBeUnix(text string) bool {
	digits := strings.TrimPrefix(strings.TrimPrefix(text, "-"), "+")
	n := leadingDigits(digits)
	if n == len(digits) {
		return n >= 6
	}
	next := digits[n]
	return n > 0 && (next == '.' || next == 'e' || next == 'E') && (n >= 6 || strings.ContainsAny(digits, "eE"))
}

// LooksCompact reports whether text has the shape of YYYYMMDD or YYYYMMDDHHMMSS.
func LooksCompact(text string) bool {
	return (len(text) == 8 || len(text) == 14) && leadingDigits(text) == len(text) &&
		(text[:2] == "19" || text[:2] == "20") && text[4:6] >= "01" && text[4:6] <= "12" && text[6] <= '3'
}

func unixNumber(text string) (float64, bool) {
	if !MayBeUnix(text) {
		return 0, false
	}
	v, err := ParseNumber(text)
	return v, err == nil && math.Abs(v) >= unixLeast
}

// A UnixTally counts the numbers of a column by the unit that their size suggests.
type UnixTally struct {
	// Of all the numbers, early are those before 1990, and clear those outside 1966 to 1973.
	all, early, clear [unixNanos + 1]int64
	// dates are those such as 20260301.
	dates int64
}

// Add takes in the text of any cell.
func (t *UnixTally) Add(text string) {
	v, ok := unixNumber(text)
	switch {
	case !ok || markedUnit(text) != 0 || standsForNoTime(v):
		return
	case LooksCompact(text):
		t.dates++
		return
	}
	unit := unitBySize(v)
	t.all[unit]++
	if unit != 0 && unit.seconds(v) < unixEarly {
		t.early[unit]++
	}
	if unit != 0 && unit.seconds(math.Abs(v)) >= unixClear {
		t.clear[unit]++
	}
}

// standsForNoTime reports whether v is all nines, or on the first day of the year 1 or the
// last of 9999. Programs write those for a time that is missing or has not come.
func standsForNoTime(v float64) bool {
	for _, ms := range [...]float64{v, v * second} {
		if math.Abs(ms-firstInstant) <= day || math.Abs(ms-endOfTime) <= day {
			return true
		}
	}
	return toDecimal(math.Abs(v)+1).digits == 1
}

// Column settles the unit as that of most numbers.
func (t *UnixTally) Column() UnixColumn {
	var c UnixColumn
	var most int64
	for unit := unixSeconds; unit <= unixNanos; unit++ {
		// Digits that are no clear time in a finer unit may be dates with a mistake.
		if t.all[unit] > 0 && t.all[unit] >= most && (unit <= unixMillis || t.clear[unit] > 0) {
			c.Unit, most = unit, t.all[unit]
		}
	}
	if c.Unit == 0 {
		return c
	}
	var coarser, finer int64
	for unit := unixSeconds; unit <= unixNanos; unit++ {
		if unit < c.Unit {
			coarser += t.all[unit]
		} else if unit > c.Unit {
			finer += t.all[unit]
		}
	}
	// Few Unix times look like dates, so a stray number does not turn dates into them.
	const dateWeight = 10
	c.Early = t.early[c.Unit] > 0 && t.early[c.Unit] >= t.all[0]+coarser+dateWeight*t.dates
	c.Doubtful = finer > 0 || coarser > 0 && !c.Early || t.clear[c.Unit] == 0
	return c
}

// readUnix reads v, which text spells.
func readUnix(text string, v float64, style TimeStyle) (Moment, error) {
	unit, err := style.Column.unitOf(text, v)
	if err != nil {
		return Moment{}, err
	}
	if unit == unixMillis && math.Abs(v) >= 1e11 && !style.Unix && ClueOf(text) == DateOrUnix {
		return Moment{}, fmt.Errorf("it may be a date and time, YYYYMMDDHHMM, or Unix milliseconds; %w", errTimeForm)
	}
	if unit == unixNanos {
		digits := strings.TrimSuffix(text, "e00000")
		if nanos, err := strconv.ParseInt(digits, 10, 64); err == nil { // v has lost digits
			return Moment{Clock: FromTime(time.Unix(0, nanos))}, nil
		}
	}
	d := toDecimal(v)
	d.exp += 3 * (int(unixMillis) - int(unit))
	milli, ok := d.in(0)
	if !ok {
		return Moment{}, errYear
	}
	if d.exp < 0 && v != 0 {
		return Moment{Clock: float64(milli) + 0.5}, nil
	}
	return Moment{Clock: float64(milli)}, nil
}

package grid

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
)

// A DateOrder says whether 01/02/2026 has its day or its month first. The zero value
// leaves that open.
type DateOrder string

// The orders of day and month.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// ParseDateOrder reads an order, which may be empty.
func ParseDateOrder(text string) (DateOrder, error) {
	order := DateOrder(strings.ToLower(strings.TrimSpace(text)))
	if order != "" && order != DayFirst && order != MonthFirst {
		return "", option.Errorf("`DateOrder` must be %s or %s, not %.40q", DayFirst, MonthFirst, text)
	}
	return order, nil
}

// A TimeClue is what the text of one time says of how its column is written.
type TimeClue uint8

// The clues.
const (
	NoClue TimeClue = iota
	ShowsDayFirst
	ShowsMonthFirst
	// EitherOrder is a date such as 01/02/2026.
	EitherOrder
	// ShowsUnix is a Unix time of about the length of DateOrUnix that is no date.
	ShowsUnix
	// DateOrUnix is digits such as 2026030212, which are a date and an hour, or a date,
	// an hour and a minute, as well as a Unix time.
	DateOrUnix
	// ShortDayFirst, ShortMonthFirst and ShortEitherOrder are the first three with a year of
	// two digits. They count only once an order is stated, as the year might come first.
	ShortDayFirst
	ShortMonthFirst
	ShortEitherOrder

	timeClues
)

// ClueOf returns the clue in any text. It is quick where there is none.
func ClueOf(text string) TimeClue {
	if len(text) > maxTimeText {
		return NoClue
	}
	digits := leadingDigits(text)
	if digits >= 9 && digits <= 13 {
		return unixClue(text, digits)
	}
	// The order is open only where a year follows two short numbers.
	rest := text
	for _, most := range []int{2, 2, 4} {
		start := strings.IndexFunc(rest, func(r rune) bool { return r >= '0' && r <= '9' })
		if start < 0 {
			return NoClue
		}
		n := leadingDigits(rest[start:])
		rest = rest[start+n:]
		if n > most || most == 4 && n%2 != 0 {
			return NoClue
		}
	}
	text, _ = cutZoneName(text)
	m := dateFields(lowerTime(text))
	if m == nil {
		return NoClue
	}
	dayFirst, monthFirst, either := ShowsDayFirst, ShowsMonthFirst, EitherOrder
	if len(m[3]) == 2 {
		dayFirst, monthFirst, either = ShortDayFirst, ShortMonthFirst, ShortEitherOrder
	}
	_, notDayFirst := readDate(m[1], m[2], m[3], TimeStyle{Order: DayFirst, ShortYears: true})
	_, notMonthFirst := readDate(m[1], m[2], m[3], TimeStyle{Order: MonthFirst, ShortYears: true})
	switch a, b := field(m[1]), field(m[2]); {
	case a == 0 || b == 0 || a == b || notDayFirst != nil && notMonthFirst != nil:
		return NoClue
	case notMonthFirst != nil:
		return dayFirst
	case notDayFirst != nil:
		return monthFirst
	}
	return either
}

// Shows returns the order of day and month that a date with the clue must have, if any.
func (c TimeClue) Shows() DateOrder {
	switch c {
	case ShowsDayFirst, ShortDayFirst:
		return DayFirst
	case ShowsMonthFirst, ShortMonthFirst:
		return MonthFirst
	}
	return ""
}

func leadingDigits(text string) (n int) {
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return n
}

func unixClue(text string, digits int) TimeClue {
	whole := strings.Trim(text[digits:], ".0") == ""
	if whole && (digits == 10 || digits == 12) && isCompact(text[:digits]) {
		return DateOrUnix
	}
	// Later than 2100, a number is more likely to stand for a missing value.
	const latest = 4102444800
	if v, err := ParseNumber(text); err == nil && (v < latest || v >= 1e11 && v < latest*second) {
		return ShowsUnix
	}
	return NoClue
}

// isCompact reports whether digits are YYYYMMDDHH or YYYYMMDDHHMM.
func isCompact(digits string) bool {
	if century := digits[:2]; century != "19" && century != "20" {
		return false
	}
	_, err := readDate(digits[:4], digits[4:6], digits[6:8], TimeStyle{})
	return err == nil && field(digits[8:10]) <= 24 && field(digits[10:]) < 60
}

// CompactForm names the form that text with the clue DateOrUnix would have as a date.
func CompactForm(text string) string { return "YYYYMMDDHHMM"[:leadingDigits(text)] }

// TimeClues counts the clues of a column.
type TimeClues [timeClues]int64

// The reasons why a column does not settle the order of day and month.
var (
	ErrNoOrder    = errors.New("no row shows whether the day or the month comes first")
	ErrBothOrders = errors.New("some rows have the day first, and some the month")
	ErrOtherOrder = errors.New("the rows that show the order of day and month contradict `DateOrder`")
)

// Order returns the order of the dates that could be in either, given the one that the user
// has stated, if any.
func (c *TimeClues) Order(stated DateOrder) (DateOrder, error) {
	days, months := c[ShowsDayFirst], c[ShowsMonthFirst]
	if stated != "" {
		days, months = days+c[ShortDayFirst], months+c[ShortMonthFirst]
	}
	switch {
	case stated == DayFirst && months > days, stated == MonthFirst && days > months:
		return "", ErrOtherOrder
	case stated != "":
		return stated, nil
	case days > 0 && months > 0:
		return "", ErrBothOrders
	case days > 0:
		return DayFirst, nil
	case months > 0:
		return MonthFirst, nil
	}
	return "", ErrNoOrder
}

// Unix reports whether the digits that could be dates are Unix times. Few Unix times look
// like dates, so a stray number does not decide it.
func (c *TimeClues) Unix() bool { return c[ShowsUnix] >= c[DateOrUnix] }

// A TimeStyle settles what the text of a time leaves open.
type TimeStyle struct {
	// Order, if set, also refuses dates in the other order.
	Order DateOrder
	// Unix takes digits that could be YYYYMMDDHHMM for Unix milliseconds.
	Unix bool
	// ShortYears reads a year of two digits at the end of a date, if Order is set.
	ShortYears bool
	Column     UnixColumn
}

// YearFirst rewrites the date of a time that has it in that order, and leaves any other text
// as it is.
func YearFirst(text string, order DateOrder) string {
	rest, zone := cutZoneName(text)
	m := dateFields(lowerTime(rest))
	if m == nil {
		return text
	}
	t, err := readDate(m[1], m[2], m[3], TimeStyle{Order: order})
	if err != nil {
		return text
	}
	return strings.TrimSpace(fmt.Sprintf("%04d-%02d-%02d %s %s", t.Year(), t.Month(), t.Day(), strings.ToUpper(m[4]), zone))
}

package grid

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Spans of time in milliseconds.
const (
	second = 1000
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour

	maxTimeText = 120
)

var spanUnits = map[string]decimal{
	"ms": {1, 0}, "s": {second, 0}, "m": {minute, 0}, "min": {minute, 0}, "h": {hour, 0},
	"d": {day, 0}, "w": {7 * day, 0},
}

func parseSpan(text string) (float64, error) {
	span, ok := quantity(text, spanUnits)
	if !ok || span != math.Floor(span) || span > 1e13 || strings.HasSuffix(strings.TrimSpace(text), "M") {
		return 0, fmt.Errorf(
			"%.40q is not a step for times: write whole milliseconds in ms, s, m, h, d or w, such as 15m", text)
	}
	return span, nil
}

func formatSpan(span float64) string {
	for _, name := range []string{"d", "h", "m", "s"} {
		if unit := spanUnits[name].float(); math.Mod(span, unit) == 0 {
			return formatNumber(span/unit) + name
		}
	}
	return formatNumber(span) + "ms"
}

// FromTime returns t as a value of kind Time.
func FromTime(t time.Time) float64 {
	v := float64(t.UnixMilli())
	if t.Nanosecond()%1e6 != 0 {
		v += 0.5
	}
	return v
}

func formatTime(v float64) string {
	whole := math.Floor(v)
	return time.UnixMilli(int64(whole)).Add(time.Duration((v - whole) * 1e6)).UTC().Format(time.RFC3339Nano)
}

// parseTime returns the first and last instants that text stands for. They
// differ for a date with no time of day.
func parseTime(text string, style TimeStyle) (first, last float64, err error) {
	m, err := style.Parse(text)
	if m.Form == Date {
		return m.Clock, m.Clock + day - 0.5, err
	}
	return m.UTC(), m.UTC(), err
}

var (
	errTimeForm = errors.New("write it as 2026-03-01 or 2026-03-01T14:30:00Z")

	compactForm = regexp.MustCompile(`^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:t(.+)|(\d{6}))?$`)
	weekdayForm = regexp.MustCompile(`^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	dateForm    = regexp.MustCompile(`^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+` +
		`(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,4})` +
		`(?:(?:t|,? +(?:at )?|[:_])(.+))?$`)
	clockForm = regexp.MustCompile(`^(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)? *(am|pm)?` +
		` *(?:z|utc?|gmt)? *(?:([+-])(\d\d?)(?::?(\d\d)(?::00)?)?)?( *[a-z]{2,5})?$`)
	// yearLastForm is that of C's asctime, of date(1), Java and Twitter.
	yearLastForm = regexp.MustCompile(`^([a-z]{3} +\d\d?|\d\d? [a-z]{3}) (\d\d?:\d\d.*) (\d{4})$`)
	// remarkForm is an offset and what adds nothing to it: a zone's name in JavaScript, mail
	// or Java, or in Go the offset again and the monotonic clock.
	remarkForm = regexp.MustCompile(`([+-]\d\d:?\d\d)(?: *\(.*\)|\[.*\]| [+-]\d\d(?:\d\d)?)$|(\dz)\[.*\]$`)
	// sasForm is a date with nothing between its fields, such as 01MAR2026.
	sasForm    = regexp.MustCompile(`^(\d\d?)([a-z]{3})(\d\d)`)
	dotNetForm = regexp.MustCompile(`^\\?/date\((-?\d{1,15})(?:[+-]\d{4})?\)\\?/$`)
)

func readMoment(text string, style TimeStyle) (Moment, error) {
	if len(text) > maxTimeText {
		return Moment{}, errTimeForm
	}
	if m, ok := ParseISO(text); ok {
		return m, nil
	}
	text, zone := cutZoneName(text)
	m, err := readSpelling(lowerTime(text), style)
	if err != nil || zone == "" {
		return m, err
	}
	return m.inZoneNamed(zone)
}

// readSpelling reads text in lower case, with no IANA name after it.
func readSpelling(text string, style TimeStyle) (Moment, error) {
	if strings.HasSuffix(text, "/") {
		if m := dotNetForm.FindStringSubmatch(text); m != nil {
			milli, _ := strconv.ParseInt(m[1], 10, 64) // in UTC, whatever offset follows
			return Moment{Clock: float64(milli)}, nil
		}
	}
	m := compactForm.FindStringSubmatch(text)
	if m != nil && (!style.Column.Early || !MayBeUnix(text)) {
		m[4] += m[5]
	} else if v, err := ParseNumber(text); err == nil {
		return readUnix(text, v, style)
	} else {
		m = dateFields(text)
	}
	if m == nil {
		return Moment{}, errTimeForm
	}
	t, err := readDate(m[1], m[2], m[3], style)
	if err != nil || m[4] == "" {
		return Moment{Clock: FromTime(t), Form: Date}, err
	}
	return readClock(FromTime(t), m[4])
}

var spaces = strings.NewReplacer("\u202f", " ", "\u00a0", " ")

func lowerTime(text string) string { return strings.ToLower(spaces.Replace(text)) }

// dateFields matches dateForm, once text in lower case is rid of what logs add to it.
func dateFields(text string) []string {
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	text, _, _ = strings.Cut(text, " m=")
	if strings.ContainsAny(text, "([+") || strings.Count(text, " -") > 1 {
		text = remarkForm.ReplaceAllString(text, "$1$2")
	}
	text = weekdayForm.ReplaceAllString(text, "")
	if m := yearLastForm.FindStringSubmatch(text); m != nil {
		text = m[1] + " " + m[3] + " " + m[2]
	}
	if m := dateForm.FindStringSubmatch(text); m != nil {
		return m
	}
	return dateForm.FindStringSubmatch(sasForm.ReplaceAllString(text, "$1-$2-$3"))
}

// ParseISO is the fast path, for the forms that most files have: 2026-03-01, and
// 2026-03-01T14:30:00 with any fraction and offset. They read the same in every TimeStyle.
// It is false for all other text, usable or not.
func ParseISO(text string) (Moment, bool) {
	const date, whole = len(time.DateOnly), len(time.DateTime)
	if len(text) < date || len(text) > maxTimeText || text[4] != '-' || text[7] != '-' {
		return Moment{}, false
	}
	century, year, month, dayOfMonth := pair(text), pair(text[2:]), pair(text[5:]), pair(text[8:])
	t := time.Date(100*century+year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if century < 1 || century > 98 || year > 99 || month < 1 || month > 12 || t.Day() != dayOfMonth {
		return Moment{}, false
	}
	m := Moment{Clock: float64(t.UnixMilli()), Form: Date}
	if len(text) == date {
		return m, true
	}
	if len(text) < whole || text[date] != 'T' && text[date] != ' ' || text[13] != ':' || text[16] != ':' {
		return Moment{}, false
	}
	h, mins, secs, rest := pair(text[11:]), pair(text[14:]), pair(text[17:]), text[whole:]
	m.Clock += float64(h*hour + mins*minute + secs*second)
	if len(rest) > 1 && rest[0] == '.' && rest[1]-'0' <= 9 {
		n := 1 + leadingDigits(rest[1:])
		m.Clock += fractionOfSecond(rest[1:n])
		rest = rest[n:]
	}
	switch {
	case rest == "":
		m.Form = Local
	case rest == "Z":
		m.Form = Absolute
	case len(rest) == len("+01:00") && (rest[0] == '+' || rest[0] == '-') && rest[3] == ':' &&
		pair(rest[1:]) < 24 && pair(rest[4:]) < 60:
		east := pair(rest[1:])*hour + pair(rest[4:])*minute
		if rest[0] == '-' {
			east = -east
		}
		m.Form, m.Offset = Absolute, float64(east)
	default:
		return Moment{}, false
	}
	return m, h < 24 && mins < 60 && secs < 60
}

// pair returns the value of the first two bytes of text, or 100 unless both are digits.
func pair(text string) int {
	tens, ones := text[0]-'0', text[1]-'0'
	if tens > 9 || ones > 9 {
		return 100
	}
	return int(10*tens + ones)
}

// fractionOfSecond reads the digits after a decimal mark, down to nanoseconds, as a value of kind Time.
func fractionOfSecond(digits string) float64 {
	nanos := 0
	for i := range 9 {
		nanos *= 10
		if i < len(digits) {
			nanos += int(digits[i] - '0')
		}
	}
	return FromTime(time.Unix(0, int64(nanos)))
}

// field returns the value of some digits, and 0 for anything else.
func field(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// monthNamed returns the month whose English name starts with name, or 0.
func monthNamed(name string) int {
	if leadingDigits(name) > 0 {
		return 0
	}
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), name) {
			return int(m)
		}
	}
	return 0
}

// FirstShortYear starts the hundred years that two digits stand for, as in POSIX.
const FirstShortYear = 1969

// ErrShortYear is the cause when a date is refused for having a year of two digits.
var ErrShortYear = errors.New("a two-digit year is ambiguous")

// readDate reads three fields in whichever order they can only be in, or else in the style's.
func readDate(a, b, c string, style TimeStyle) (time.Time, error) {
	year, month, date, order := field(c), field(b)+monthNamed(b), field(a), style.Order
	short := style.ShortYears && order != "" && len(c) == 2
	if short {
		year = FirstShortYear + (year+100-FirstShortYear%100)%100
	}
	switch {
	case len(a) == 4 && leadingDigits(a) == 4 && len(c) <= 2:
		year, date = field(a), field(c)
	case len(c) != 4 && !short:
		return time.Time{}, fmt.Errorf("%w; %w", ErrShortYear, errTimeForm)
	case monthNamed(a) > 0:
		month, date = monthNamed(a), field(b)
	case monthNamed(b) > 0, order == DayFirst:
	case month > 12, order == MonthFirst:
		month, date = date, month
	case date <= 12 && date != month && date > 0 && month > 0:
		return time.Time{}, fmt.Errorf("it is ambiguous, either %d %s or %d %s; %w",
			date, time.Month(month), month, time.Month(date), errTimeForm)
	}
	t := time.Date(year, time.Month(month), date, 0, 0, 0, 0, time.UTC)
	if int(t.Month()) != month || t.Day() != date {
		return time.Time{}, errors.New("there is no such date")
	}
	return t, nil
}

// readClock reads a time of day, on the date that starts at midnight.
func readClock(midnight float64, text string) (Moment, error) {
	m := clockForm.FindStringSubmatch(text)
	if m == nil {
		return Moment{}, errTimeForm
	}
	h, mins, secs, fraction, half, sign := field(m[1]), field(m[2]), field(m[3]), m[4], m[5], m[6]
	if m[9] != "" && sign == "" {
		return Moment{}, errors.New("the names of time zones are ambiguous; write an offset such as -05:00, " +
			"or a name such as America/Chicago")
	}
	milli := fractionOfSecond(fraction)
	if h > 24 || h == 24 && (mins+secs > 0 || milli > 0) || mins > 59 || secs > 60 ||
		half != "" && (h < 1 || h > 12) || field(m[7]) > 23 || field(m[8]) > 59 {
		return Moment{}, errors.New("there is no such time of day")
	}
	if half != "" {
		h %= 12
	}
	if half == "pm" {
		h += 12
	}
	offset := field(m[7])*60 + field(m[8])
	if sign == "-" {
		offset = -offset
	}
	// A leap second stays in its own minute.
	clock := midnight + float64(h*hour+mins*minute+min(secs, 59)*second) + milli
	if sign == "" && !strings.ContainsAny(text, "zt") { // of Z, UT, UTC and GMT
		return Moment{Clock: clock, Form: Local}, nil
	}
	return Moment{Clock: clock, Offset: float64(offset * minute)}, nil
}

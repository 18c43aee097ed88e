package grid

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

// A Form says how much the writing of a time tells of its instant.
type Form uint8

// The forms.
const (
	// Absolute has an offset or a named zone, or is a Unix time.
	Absolute Form = iota
	// Local is a date and a time of day, with no offset.
	Local
	// Date is a date alone.
	Date
)

// A Moment is a time as it was written.
type Moment struct {
	// Clock is what the written clock shows, as a value of kind Time.
	Clock float64
	// Offset is in milliseconds east of UTC. It is 0 unless the Form is Absolute.
	Offset float64
	Form   Form
}

// UTC returns the instant of m, taking a time with no offset to be in UTC.
func (m Moment) UTC() float64 { return m.Clock - m.Offset }

// ParseMoment reads a time that needs no other to be understood.
func ParseMoment(text string) (Moment, error) { return TimeStyle{}.Parse(text) }

// Parse is ParseMoment in the style.
func (s TimeStyle) Parse(text string) (Moment, error) {
	text = strings.TrimSpace(text)
	m, err := readMoment(text, s)
	return usable(text, m, err)
}

// zoneNameForm is an IANA name at the end of a time, after a space or in brackets.
var zoneNameForm = regexp.MustCompile(`(?i)(?: +| *\[)([a-z]+(?:/[a-z][\w+-]*)+)\]?$`)

// cutZoneName returns text without an IANA name at its end, and the name.
func cutZoneName(text string) (rest, name string) {
	slash := strings.LastIndexByte(text, '/')
	if slash < 0 || leadingDigits(text[slash+1:]) > 0 {
		return text, ""
	}
	m := zoneNameForm.FindStringSubmatch(text)
	if m == nil {
		return text, ""
	}
	return strings.TrimSuffix(text, m[0]), m[1]
}

// namedZones holds the zones that times have named, as loading one takes far longer than
// reading a time.
var namedZones sync.Map

// inZoneNamed gives m the offset of a zone, unless it has one of its own.
func (m Moment) inZoneNamed(name string) (Moment, error) {
	switch m.Form {
	case Absolute:
		return m, nil
	case Date:
		return m, errors.New("the name of a time zone needs a time of day before it")
	}
	cached, _ := namedZones.Load(name)
	zone, ok := cached.(*TimeZone)
	if !ok {
		var err error
		zone, err = LoadTimeZone(name)
		if err != nil {
			return m, errors.New("no time zone has that name")
		}
		namedZones.Store(strings.Clone(name), zone)
	}
	return Moment{Clock: m.Clock, Offset: m.Clock - zone.Instant(m)}, nil
}

// IsMidnight reports whether m can stand for a date. Many programs write one as its
// midnight, with no offset or in UTC.
func (m Moment) IsMidnight() bool { return m.Offset == 0 && math.Mod(m.Clock, day) == 0 }

// At returns the time of day that text spells, on the date that starts at m.
func (m Moment) At(text string) (Moment, error) {
	text = strings.TrimSpace(text)
	m, err := readTimeOfDay(m.Clock, text)
	return usable(text, m, err)
}

var (
	errTimeOfDay = errors.New("write the time of day as 14:30 or 14:30:00")

	// dayFractionForm is a spreadsheet's time of day. With fewer decimals it might be H.MM.
	dayFractionForm = regexp.MustCompile(`^0\.\d{3,}$`)
	// noDates are those that spreadsheets, databases and data frames put before a time of day.
	noDates = []string{"1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01"}
)

func readTimeOfDay(midnight float64, text string) (Moment, error) {
	const date = len(time.DateOnly)
	switch {
	case len(text) > maxTimeText:
		return Moment{}, errTimeOfDay
	case leadingDigits(text) == len(text) && len(text) != len("HHMM") && len(text) != len("HHMMSS"):
		return Moment{}, fmt.Errorf("the digits may be hours, or may have lost zeros before them; %w", errTimeOfDay)
	case dayFractionForm.MatchString(text):
		// A spreadsheet keeps milliseconds, but exports too few decimals to give them back.
		grain := 1.0
		if len(text) < len("0.0123456789") {
			grain = second
		}
		fraction, err := ParseNumber(text)
		return Moment{Clock: midnight + math.Round(fraction*day/grain)*grain, Form: Local}, err
	case len(text) > date && (slices.Contains(noDates, text[:date]) || text[4] == '-' && formatTime(midnight)[:date] == text[:date]):
		text = text[date+1:]
	}
	text, zone := cutZoneName(text)
	m, err := readClock(midnight, lowerTime(text))
	switch {
	case errors.Is(err, errTimeForm):
		return m, errTimeOfDay
	case err != nil || zone == "":
		return m, err
	}
	return m.inZoneNamed(zone)
}

var (
	errYear = errors.New("its year is not 1 to 9999")

	firstInstant = FromTime(time.Date(1, time.January, 1, 0, 0, 0, 0, time.UTC))
	endOfTime    = FromTime(time.Date(10000, time.January, 1, 0, 0, 0, 0, time.UTC))
)

// usable checks the year of what was read from text, and quotes text in any error.
func usable(text string, m Moment, err error) (Moment, error) {
	if err == nil && (m.UTC() < firstInstant || m.UTC() >= endOfTime) {
		err = errYear
	}
	if err != nil {
		return Moment{}, fmt.Errorf("%.40q is not a usable time: %w", text, err)
	}
	return m, nil
}

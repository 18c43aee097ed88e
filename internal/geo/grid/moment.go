package grid

import (
	"errors"
	"fmt"
	"strings"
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

// At returns the time of day that text spells, on the date of m.
func (m Moment) At(text string) (Moment, error) {
	m, err := readClock(m.Clock, lowerTime(text))
	return usable(text, m, err)
}

var (
	firstInstant = FromTime(time.Date(1, time.January, 1, 0, 0, 0, 0, time.UTC))
	endOfTime    = FromTime(time.Date(10000, time.January, 1, 0, 0, 0, 0, time.UTC))
)

// usable checks the year of what was read from text, and quotes text in any error.
func usable(text string, m Moment, err error) (Moment, error) {
	if err == nil && (m.UTC() < firstInstant || m.UTC() >= endOfTime) {
		err = errors.New("its year is not 1 to 9999")
	}
	if err != nil {
		return Moment{}, fmt.Errorf("%.40q is not a usable time: %w", text, err)
	}
	return m, nil
}

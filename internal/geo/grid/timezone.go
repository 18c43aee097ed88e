package grid

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"
	_ "time/tzdata" // A machine may have no database of time zones.

	"github.com/pprc-go/pprc/internal/base/option"
)

// A TimeZone turns local times into instants and back. It goes by its own table of offsets, so
// parties that share one agree whatever their builds know of the zone. Nil stands for UTC.
//
// A clock value is what a local clock shows, written as a value of kind Time.
type TimeZone struct {
	Name string `json:"name" toml:"name"`
	// FirstYear and LastYear are set if Offsets are right only for those years and the ones between.
	FirstYear int `json:"-" toml:"first-year"`
	LastYear  int `json:"-" toml:"last-year"`
	// Offsets are in order. The first also holds for all earlier times.
	Offsets []Offset `json:"-" toml:"offsets"`
}

// An Offset says that from an instant on, clocks are so many milliseconds ahead of UTC.
type Offset struct{ from, ahead float64 }

const offsetLayout = "2006-01-02T15:04:05-07:00:00"

// MarshalText writes the instant in its own offset.
func (o Offset) MarshalText() ([]byte, error) {
	return time.UnixMilli(int64(o.from)).In(time.FixedZone("", int(o.ahead/second))).AppendFormat(nil, offsetLayout), nil
}

// UnmarshalText is the inverse of MarshalText.
func (o *Offset) UnmarshalText(text []byte) error {
	t, err := time.Parse(offsetLayout, string(text))
	*o = offsetAt(t)
	return err
}

func offsetAt(t time.Time) Offset {
	_, seconds := t.Zone()
	return Offset{FromTime(t), float64(seconds) * second}
}

// The years for which a TimeZone is loaded. Clocks were set by the sun before the first.
const (
	firstZoneYear = 1840
	LastZoneYear  = 2200
)

// LoadTimeZone returns the zone with an IANA name, or nil for "".
func LoadTimeZone(name string) (*TimeZone, error) {
	if name == "" {
		return nil, nil
	}
	place, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil, option.Errorf("`TimeZone` takes the IANA name of a zone, such as America/New_York or UTC, not %.60q", name)
	}
	z := &TimeZone{Name: name}
	for t := time.Date(firstZoneYear, time.January, 1, 0, 0, 0, 0, place); t.Year() <= LastZoneYear; {
		if o := offsetAt(t); z.Offsets == nil || o.ahead != z.Offsets[len(z.Offsets)-1].ahead {
			z.Offsets = append(z.Offsets, o)
		}
		_, end := t.ZoneBounds()
		if end.IsZero() {
			break
		}
		// Where the bounds come from a rule, the last of a leap year ends a day early.
		if !end.After(t) {
			end = t.Add(time.Hour)
		}
		t = end
	}
	return z, nil
}

// During returns z with only the offsets that hold in some years, and in the days around them.
func (z *TimeZone) During(first, last int) *TimeZone {
	last = min(last, LastZoneYear)
	start := func(year int) float64 { return FromTime(time.Date(year, time.January, 1, 0, 0, 0, 0, time.UTC)) }
	offsets := z.Offsets[z.index(start(first)-2*day) : z.index(start(last+1)+2*day)+1]
	return &TimeZone{Name: z.Name, FirstYear: first, LastYear: last, Offsets: offsets}
}

func (z *TimeZone) validate() error {
	if z.Name == "" || len(z.Offsets) == 0 {
		return errors.New("a time zone needs a name and its offsets")
	}
	for i, o := range z.Offsets {
		if math.Abs(o.ahead) >= day || i > 0 && o.from <= z.Offsets[i-1].from {
			return fmt.Errorf("offset %d of the time zone is out of order, or is a day or more", i+1)
		}
	}
	return nil
}

// String returns the zone's name.
func (z *TimeZone) String() string {
	if z == nil {
		return "UTC"
	}
	return z.Name
}

func (z *TimeZone) index(instant float64) int {
	return max(sort.Search(len(z.Offsets), func(i int) bool { return z.Offsets[i].from > instant })-1, 0)
}

// KeepsHours reports whether the offsets of z since 1970 are all whole hours apart.
func (z *TimeZone) KeepsHours() bool {
	return z == nil || !slices.ContainsFunc(z.Offsets, func(o Offset) bool {
		return o.from > 0 && math.Mod(o.ahead-z.Offsets[len(z.Offsets)-1].ahead, hour) != 0
	})
}

// Clock returns what clocks show at an instant.
func (z *TimeZone) Clock(instant float64) float64 {
	if z == nil {
		return instant
	}
	return instant + z.Offsets[z.index(instant)].ahead
}

// near returns the offsets under which clocks could show a value.
func (z *TimeZone) near(clock float64) []Offset {
	return z.Offsets[z.index(clock-day) : z.index(clock+day)+1]
}

// Instant returns the instant of a record's time. A local time that happens twice is its first
// occurrence. One that is skipped has the offset from before the change, so 02:30 becomes 03:30.
func (z *TimeZone) Instant(m Moment) float64 {
	switch {
	case z == nil || m.Form == Absolute:
		return m.UTC()
	case m.Form == Date:
		return z.First(m.Clock)
	}
	near := z.near(m.Clock)
	for i, o := range near[:len(near)-1] {
		if next := near[i+1]; m.Clock-max(o.ahead, next.ahead) < next.from {
			return m.Clock - o.ahead
		}
	}
	return m.Clock - near[len(near)-1].ahead
}

// First returns the first instant at which clocks show that value or a later one.
func (z *TimeZone) First(clock float64) float64 {
	if z == nil {
		return clock
	}
	near := z.near(clock)
	for i, o := range near[:len(near)-1] {
		next := near[i+1]
		if clock-o.ahead < next.from {
			return clock - o.ahead
		}
		if clock-next.ahead < next.from {
			return next.from
		}
	}
	return clock - near[len(near)-1].ahead
}

// Last returns the last instant at which clocks show that value or an earlier one.
func (z *TimeZone) Last(clock float64) float64 {
	if z == nil {
		return clock
	}
	near := z.near(clock)
	for i, o := range slices.Backward(near[1:]) {
		if clock-o.ahead >= o.from {
			return clock - o.ahead
		}
		if clock-near[i].ahead >= o.from {
			return Time.Before(o.from)
		}
	}
	return clock - near[0].ahead
}

// Format writes a value so that it reads back as the same one. A time is written as local clocks
// show it, with its offset.
func (z *TimeZone) Format(kind Kind, v float64) string {
	ahead := z.Clock(v) - v
	if kind != Time || ahead == 0 || math.Mod(ahead, minute) != 0 {
		return kind.Format(v)
	}
	clock := kind.Format(v + ahead)
	return clock[:len(clock)-len("Z")] + time.Unix(0, 0).In(time.FixedZone("", int(ahead/second))).Format("-07:00")
}

// TimeForms counts the times of a column by how they are written. UTC are those with an offset of
// zero, and Unix times. Local are those with a time of day and no offset.
type TimeForms struct {
	UTC    int64 `json:"utc,omitempty"`
	Offset int64 `json:"with_offset,omitempty"`
	Local  int64 `json:"local,omitempty"`
	Dates  int64 `json:"dates,omitempty"`
}

// Plus adds two counts.
func (f TimeForms) Plus(g TimeForms) TimeForms {
	return TimeForms{f.UTC + g.UTC, f.Offset + g.Offset, f.Local + g.Local, f.Dates + g.Dates}
}

// OnlyDates reports whether there are plain dates and no other times.
func (f TimeForms) OnlyDates() bool { return f.Dates > 0 && f.UTC+f.Offset+f.Local == 0 }

package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"time"
)

// A Period is a length of time: a number and s, m, h, d or w, or a calendar
// month. The zero Period is no period.
type Period struct {
	text string
	// length is zero for a month.
	length time.Duration
}

const (
	day       = 24 * time.Hour
	maxPeriod = 3660 * day
)

var (
	periodPattern = regexp.MustCompile(`^([1-9][0-9]{0,8})?([a-z]+)$`)
	periodUnits   = map[string]time.Duration{
		"s": time.Second, "second": time.Second, "m": time.Minute, "min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hour": time.Hour, "d": day, "day": day, "w": 7 * day, "week": 7 * day,
	}
)

// ParsePeriod reads a Period such as "h", "30d" or "month".
func ParsePeriod(text string) (Period, error) {
	if text == "month" {
		return Period{text: text}, nil
	}
	if match := periodPattern.FindStringSubmatch(text); match != nil {
		n, _ := strconv.ParseInt(match[1], 10, 64) // No number gives 0.
		if unit := periodUnits[match[2]]; unit != 0 && n <= int64(maxPeriod/unit) {
			return Period{text, time.Duration(max(n, 1)) * unit}, nil
		}
	}
	return Period{}, fmt.Errorf("%.40q is not a period of up to ten years, such as 12h, day, 30d, week or month", text)
}

func (p Period) String() string { return p.text }

// IsZero reports whether there is no period.
func (p Period) IsZero() bool { return p.text == "" }

// MarshalText is String.
func (p Period) MarshalText() ([]byte, error) { return []byte(p.text), nil }

// UnmarshalText is ParsePeriod.
func (p *Period) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePeriod(string(text))
	return err
}

// End returns the end of the period that t is in, or the zero time if there is no
// period. Periods are the same for everyone: days start at midnight UTC, weeks
// on Monday and months on the first.
func (p Period) End(t time.Time) time.Time {
	t = t.UTC()
	switch {
	case p.IsZero():
		return time.Time{}
	case p.length == 0:
		return time.Date(t.Year(), t.Month()+1, 1, 0, 0, 0, 0, time.UTC)
	}
	return t.Truncate(p.length).Add(p.length)
}

// same reports whether two times are in one period. All are, if there is no period.
func (p Period) same(t, u time.Time) bool { return p.End(t).Equal(p.End(u)) }

// AtLeast reports whether p is never shorter than q. Neither may be the zero Period.
func (p Period) AtLeast(q Period) bool {
	const shortestMonth, longestMonth = 28 * 24 * time.Hour, 31 * 24 * time.Hour
	return p == q || cmp.Or(p.length, shortestMonth) >= cmp.Or(q.length, longestMonth)
}

package policy

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Rate is the most queries in any stretch of some length. The zero Rate is no
// limit.
type Rate struct {
	queries int
	per     Period
}

// Queries returns how many r allows in one period.
func (r Rate) Queries() int { return r.queries }

const maxRate = 1_000_000

// ParseRate reads a Rate such as "60/h" or "5/10m".
func ParseRate(text string) (Rate, error) {
	number, period, _ := strings.Cut(text, "/")
	queries, err := strconv.Atoi(number)
	per, periodErr := ParsePeriod(period)
	if err != nil || periodErr != nil || queries < 1 || queries > maxRate || per.length == 0 {
		return Rate{}, fmt.Errorf("%.40q is not a rate of 1 to %d queries, such as 60/h, 5/10m or 200/d", text, maxRate)
	}
	return Rate{queries, per}, nil
}

// IsZero reports whether there is no limit.
func (r Rate) IsZero() bool { return r.queries == 0 }

func (r Rate) String() string {
	if r.IsZero() {
		return ""
	}
	return fmt.Sprintf("%d/%s", r.queries, r.per)
}

// MarshalText is String.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText is ParseRate.
func (r *Rate) UnmarshalText(text []byte) (err error) {
	*r, err = ParseRate(string(text))
	return err
}

// A RateError refuses a query that comes too soon.
type RateError struct {
	Rate Rate
	Wait time.Duration
}

func (e *RateError) Error() string {
	return fmt.Sprintf("the rate limit of %s is reached; the next query is allowed in %s",
		e.Rate, (e.Wait + time.Second - 1).Truncate(time.Second))
}

package policy

import (
	"fmt"
	"slices"
	"time"
)

// A SeriesError refuses a series of queries that a rate would cut short.
type SeriesError struct {
	Rate    Rate
	Queries int
	// Wait is how long it is until all of them fit, or zero if they never do.
	Wait time.Duration
}

func (e *SeriesError) Error() string {
	if e.Wait == 0 {
		return fmt.Sprintf("this takes %d queries, and its rate limit is %s", e.Queries, e.Rate)
	}
	return fmt.Sprintf("this takes %d queries, and the rate limit of %s has room for them in %s",
		e.Queries, e.Rate, (e.Wait + time.Second - 1).Truncate(time.Second))
}

// CheckSeries returns nil if Take would now allow a user so many queries, at least one. It counts none.
func (l *Limiter) CheckSeries(user string, queries int, now time.Time) *SeriesError {
	l.mu.Lock()
	defer l.mu.Unlock()
	own := slices.DeleteFunc(slices.Clone(l.recent), func(p countedQuery) bool { return p.User != accountName(user) })
	var longest *SeriesError
	for _, limit := range []struct {
		Rate
		taken []countedQuery
	}{{l.each, own}, {l.all, l.recent}} {
		if limit.IsZero() {
			continue
		}
		if limit.queries < queries {
			return &SeriesError{Rate: limit.Rate, Queries: queries}
		}
		// The last query of the series finds the others in the window.
		wait := Rate{limit.queries - (queries - 1), limit.per}.wait(limit.taken, now)
		if wait > 0 && (longest == nil || wait > longest.Wait) {
			longest = &SeriesError{limit.Rate, queries, wait}
		}
	}
	return longest
}

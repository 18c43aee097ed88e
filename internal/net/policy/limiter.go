package policy

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A Limiter holds each user to one Rate, and all of them together to another. It remembers
// the time of each query in the last period, since a token bucket would let twice the rate
// through. It is safe for concurrent use.
type Limiter struct {
	each, all Rate

	mu     sync.Mutex
	recent []countedQuery
	// file, unless empty, has a line for each recent query, and a number of stale lines for older ones.
	file  lineFile
	stale int
}

// A countedQuery is a query that counts towards the rates.
type countedQuery struct {
	Time  time.Time `json:"time"`
	User  string    `json:"user"`
	Nonce string    `json:"nonce,omitempty"`
}

// NewLimiter returns a Limiter that has seen no queries.
func NewLimiter(each, all Rate) *Limiter { return &Limiter{each: each, all: all} }

func (l *Limiter) unlimited() bool { return l.each.IsZero() && l.all.IsZero() }

// Persist has a new Limiter read the queries in a file, and record further ones there. If
// that fails, it goes on in memory. Without any rate it makes no file.
func (l *Limiter) Persist(path string, now time.Time) error {
	if l.unlimited() {
		return nil
	}
	err := readLines(path, func(p countedQuery) { l.recent = append(l.recent, p) })
	l.forget(now)
	if err == nil {
		err = l.rewrite(path)
	}
	if err == nil {
		l.file = lineFile(path)
	}
	return ratesError(err)
}

func ratesError(err error) error {
	if err != nil {
		return fmt.Errorf("the file of rates: %w", err)
	}
	return nil
}

func (l *Limiter) forget(now time.Time) {
	// A clock that was ahead must not block a user for more than one period.
	for i, p := range l.recent {
		if p.Time.After(now) {
			l.recent[i].Time = now
		}
	}
	before, window := len(l.recent), max(l.each.per.length, l.all.per.length)
	l.recent = slices.DeleteFunc(l.recent, func(p countedQuery) bool { return now.Sub(p.Time) >= window })
	l.stale += before - len(l.recent)
}

func (l *Limiter) rewrite(path string) error {
	var data []byte
	for _, p := range l.recent {
		line, err := json.Marshal(p)
		if err != nil {
			return err
		}
		data = append(append(data, line...), '\n')
	}
	l.stale = 0
	return WriteWhole(path, data)
}

// Ready fails if Take could not record a query.
func (l *Limiter) Ready() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == "" {
		return nil
	}
	return ratesError(l.file.ready())
}

// Take counts a query, or returns an error and does not: a *RateError if it comes too soon.
// A ticket that has been counted already is not counted again.
func (l *Limiter) Take(user string, t Ticket, now time.Time) error {
	if l.unlimited() {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.forget(now)
	next := countedQuery{now, accountName(user), t.Nonce}
	var own []countedQuery
	for _, p := range l.recent {
		if p.User != next.User {
			continue
		}
		own = append(own, p)
		if p.Nonce != "" && p.Nonce == next.Nonce {
			return nil
		}
	}
	refusal := RateError{l.each, l.each.wait(own, now)}
	if wait := l.all.wait(l.recent, now); wait > refusal.Wait {
		refusal = RateError{l.all, wait}
	}
	if refusal.Wait > 0 {
		return &refusal
	}
	if err := l.store(next); err != nil {
		return ratesError(err)
	}
	l.recent = append(l.recent, next)
	return nil
}

func (l *Limiter) store(p countedQuery) error {
	if l.file == "" {
		return nil
	}
	if l.stale > max(len(l.recent), 100) {
		_ = l.rewrite(string(l.file)) // If this fails, the file only keeps its stale lines.
	}
	line, err := json.Marshal(p)
	if err != nil {
		return err
	}
	return l.file.append(line)
}

// wait returns how long it is until r allows a query after these.
func (r Rate) wait(taken []countedQuery, now time.Time) time.Duration {
	if r.IsZero() || len(taken) < r.queries {
		return 0
	}
	return max(0, r.per.length-now.Sub(taken[len(taken)-r.queries].Time))
}

package policy

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"
)

// An account is what a user has spent.
type account struct {
	// Spent is the ε, in billionths, of the period of Last.
	Spent int64     `json:"spent"`
	Last  time.Time `json:"last"`
	// Previous, Owed and Ahead serve to put Spent right after a jump of the clock: see [Budget.current].
	Previous spending  `json:"previous,omitzero"`
	Owed     int64     `json:"owed,omitempty"`
	Ahead    time.Time `json:"ahead,omitzero"`
	// Charges counts the user's answers in all periods.
	Charges int64 `json:"charges"`
	// Nonces are those of the tickets that a holder has answered lately, with the Unix time
	// of each one's issue. Those that it has forgotten were all issued before Floor.
	Nonces map[string]int64 `json:"nonces,omitempty"`
	Floor  int64            `json:"floor,omitempty"`
	// Keys are those that have signed its tickets. Floor holds for them under any name.
	Keys []string `json:"keys,omitempty"`
}

type accounts map[string]account

func (a accounts) marshal() ([]byte, error) {
	text, err := json.Marshal(a)
	sum := sha256.Sum256(text)
	return append(sum[:], text...), err
}

func parseAccounts(data []byte) (accounts, error) {
	var a accounts
	if len(data) < sha256.Size || sha256.Sum256(data[sha256.Size:]) != [sha256.Size]byte(data) ||
		json.Unmarshal(data[sha256.Size:], &a) != nil || a == nil {
		return nil, fmt.Errorf("%w: its accounts do not match their checksum", ErrDamaged)
	}
	return a, nil
}

// A spending is what was spent in the period of Last.
type spending struct {
	Spent int64     `json:"spent"`
	Last  time.Time `json:"last"`
}

// current returns a as it stands at now.
//
// A clock that jumps ahead cannot be told from time that has passed, so it renews the budget. When
// it comes back, what was spent meanwhile moves to the present period, and what does not fit there is
// owed by the next. A clock that was wrongly set back renews nothing, then or when it is put right.
func (b Budget) current(a account, now time.Time) account {
	switch end := b.Renew.End(a.Last); {
	case b.Renew.IsZero():
	case b.datedAhead(a, now):
		if b.Renew.same(a.Previous.Last, now) {
			both := a.Previous.Spent + a.Spent
			a.Spent = max(a.Previous.Spent, min(both, b.Total))
			a.Owed = both - a.Spent
		}
		a.Previous, a.Ahead, a.Last = spending{}, a.Last, now.UTC()
	case now.Before(end):
	case b.Renew.same(end, now):
		a.Previous, a.Spent, a.Owed = spending{a.Spent, a.Last}, a.Owed, 0
	case b.Renew.same(a.Ahead, now):
		// The clock has jumped to where it came back from, and that period has had its budget.
	default:
		a.Previous, a.Spent, a.Owed = spending{a.Spent, a.Last}, 0, 0
	}
	if now.After(a.Last) {
		a.Last = now.UTC()
	}
	return a
}

// datedAhead reports whether a is dated after the next period. One that is dated in the next period
// needs no correction: it has begun that period's budget early.
func (b Budget) datedAhead(a account, now time.Time) bool {
	return !b.Renew.IsZero() && !a.Last.Before(b.Renew.End(b.Renew.End(now)))
}

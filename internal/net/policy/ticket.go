package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A Ticket names one signed query, which a holder answers once at most. The zero Ticket
// stands for a query that cannot be told from any other.
type Ticket struct {
	Nonce  string    `json:"nonce,omitempty"`
	Issued time.Time `json:"issued,omitzero"`
	// Key is the public key that signed it.
	Key string `json:"key,omitempty"`
}

const (
	// A ticket is accepted from maxAhead before its date until maxAge after. It is never charged
	// before its date, so a ticket that is dated in the future cannot have been answered yet.
	maxAge   = time.Hour
	maxAhead = time.Minute
	// An account keeps a nonce long enough for an older query to finish, but only so many.
	nonceLife = 2 * maxAge
	maxNonces = 1024
)

// ErrTicket refuses a signed query that was answered before, or may have been.
var ErrTicket = errors.New("it does not take this signed query")

const clocks = "most likely the user's clock or its own is wrong"

func (t Ticket) checkDue(now time.Time) error {
	if t.Issued.After(now) {
		return fmt.Errorf("%w: its date has not come; %s", ErrTicket, clocks)
	}
	return nil
}

func (t Ticket) checkAge(now time.Time) error {
	switch age := now.Sub(t.Issued); {
	case t.Nonce == "":
	case age > maxAge:
		return fmt.Errorf("%w: it was signed more than an hour ago; %s", ErrTicket, clocks)
	case age < -maxAhead:
		return fmt.Errorf("%w: it is dated more than a minute ahead; %s", ErrTicket, clocks)
	}
	return nil
}

// everyone names the account whose floor holds for all users. It is no member's name.
const everyone = "*"

// checkUnused refuses a ticket that was answered, or may have been, whatever the clock says. It
// looks in every account, as a key may be listed under a new name.
func (all accounts) checkUnused(user string, t Ticket) error {
	if t.Nonce == "" {
		return nil
	}
	var floor int64
	for name, a := range all {
		if name == user || name == everyone || slices.Contains(a.Keys, t.Key) {
			floor = max(floor, a.Floor)
		}
		if _, used := a.Nonces[t.Nonce]; used {
			return fmt.Errorf("%w: it has answered it already, and this is a replay", ErrTicket)
		}
	}
	if t.Issued.Unix() < floor {
		return fmt.Errorf("%w: it is older than those that its ledger remembers, so it may be a replay, "+
			"or a clock is wrong", ErrTicket)
	}
	return nil
}

// withTicket returns a with the ticket used up, and without the nonces that it need not keep.
func (a account) withTicket(t Ticket, now time.Time) account {
	if t.Nonce == "" {
		return a
	}
	nonces := map[string]int64{t.Nonce: t.Issued.Unix()}
	maps.Copy(nonces, a.Nonces)
	a.Nonces = nonces
	return a.signedBy(t.Key).pruned(now)
}

func (a account) signedBy(keys ...string) account {
	for _, key := range keys {
		if key != "" && !slices.Contains(a.Keys, key) {
			a.Keys = append(slices.Clip(a.Keys), key)
		}
	}
	return a
}

// pruned deletes old nonces from the map, and raises the floor so that their tickets stay refused.
func (a account) pruned(now time.Time) account {
	keepFrom := now.Add(-nonceLife).Unix()
	if extra := len(a.Nonces) - maxNonces; extra > 0 {
		keepFrom = max(keepFrom, slices.Sorted(maps.Values(a.Nonces))[extra-1]+1)
	}
	for nonce, issued := range a.Nonces {
		if issued < keepFrom {
			delete(a.Nonces, nonce)
			a.Floor = max(a.Floor, issued+1)
		}
	}
	return a
}

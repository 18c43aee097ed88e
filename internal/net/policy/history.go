package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/laplace"
)

// A History is what a party's audit logs say that it has answered. The zero History is empty.
type History struct {
	// Signed reports whether any line has a user's signature.
	Signed bool
	// receipts has each user's account as of the latest receipt, with the nonces of all lines.
	receipts accounts
	// past has the same without the receipts that are dated in the future, and without nonces.
	past accounts
	// withoutReceipt are the answers that no ledger has recorded, such as a holder's under version 1.
	withoutReceipt []answer
}

type answer struct {
	user  string
	time  time.Time
	price int64
	// charges is 1, or more for a table.
	charges int64
}

// Read adds the lines of an audit log, if there is one. Logs may come in any order.
func (h *History) Read(path string, now time.Time) error {
	return auditError(readLines(path, func(e Entry) { h.add(e, now) }))
}

func (h *History) add(e Entry, now time.Time) {
	h.Signed = h.Signed || len(e.Signature) > 0
	if e.Outcome != Answered || e.User == "" {
		return
	}
	user := accountName(e.User)
	if e.Receipt.Charges <= 0 {
		h.withoutReceipt = append(h.withoutReceipt, answer{user, e.Time, e.price(), e.charges()})
		return
	}
	if h.receipts == nil {
		h.receipts, h.past = accounts{}, accounts{}
	}
	if !e.Time.After(now) && e.Receipt.Charges > h.past[user].Charges {
		h.past[user] = account{Charges: e.Receipt.Charges, Spent: max(0, e.Receipt.Spent), Last: e.Time}
	}
	a := h.receipts[user]
	if e.Receipt.Charges > a.Charges {
		a.Charges, a.Spent, a.Last = e.Receipt.Charges, max(0, e.Receipt.Spent), e.Time
	}
	h.receipts[user] = a.withTicket(e.Ticket, now)
}

// charges returns the number of single counts that the query of e is charged as.
func (e Entry) charges() int64 { return int64(min(max(e.Answers, 1), defaults.MaxRows)) }

// price returns the ε of e in billionths.
func (e Entry) price() int64 {
	if e.Epsilon == nil {
		return 0
	}
	return laplace.Units(min(max(*e.Epsilon, 0), maxPrice*float64(e.charges())))
}

// These limits keep mangled lines from overflowing a sum.
const (
	// maxPrice is above the ε of any one answer.
	maxPrice = 1000
	// maxSpent is above any budget.
	maxSpent = 1 << 62
)

// accounts returns the latest receipts, with the answers since.
func (h *History) accounts(b Budget) accounts {
	all := accounts{}
	for user, a := range h.receipts {
		if past := h.past[user]; past.Charges < a.Charges {
			a.Previous = spending{past.Spent, past.Last}
		}
		all[user] = a
	}
	slices.SortStableFunc(h.withoutReceipt, func(x, y answer) int { return x.time.Compare(y.time) })
	for _, one := range h.withoutReceipt {
		if !one.time.After(h.receipts[one.user].Last) {
			continue
		}
		a := b.current(all[one.user], one.time)
		a.Charges += one.charges
		if b.Total > 0 {
			a.Spent = min(a.Spent, maxSpent) + one.price
		}
		all[one.user] = a
	}
	return all
}

// Knows reports whether h has any answer to the user.
func (h *History) Knows(user string) bool {
	user = accountName(user)
	return h.receipts[user].Charges > 0 ||
		slices.ContainsFunc(h.withoutReceipt, func(a answer) bool { return a.user == user })
}

// CreateLedger is the function [CreateLedger] for a ledger that starts with the answers of h.
// It refuses tickets as after [Ledger.CatchUp].
func (h *History) CreateLedger(path string, b Budget, now time.Time) error {
	all := h.accounts(b)
	all[everyone] = account{Floor: now.Unix()}
	return createStore(path, all)
}

// ErrBehind reports a ledger that lacks charges for which an audit log has receipts.
var ErrBehind = errors.New("the ledger is behind the audit log")

// Covers returns ErrBehind unless the ledger has every charge that h has a receipt for.
func (l *Ledger) Covers(h *History) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, user := range slices.Sorted(maps.Keys(h.receipts)) {
		if has, want := l.known[user].Charges, h.receipts[user].Charges; has < want {
			return fmt.Errorf("%s: %w: it has %d of the %d answers to %s, so it is an older copy or another ledger",
				l.path, ErrBehind, has, want, user)
		}
	}
	return nil
}

// CatchUp enters the answers of h that the ledger lacks. It takes no charge away. There may
// have been answers that are in neither the ledger nor the logs, so from then on
// the ledger refuses every ticket that was issued before now. It also corrects what a clock that was ahead has dated.
func (l *Ledger) CatchUp(h *History, now time.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(everyone); err != nil {
		return err
	}
	after := maps.Clone(l.known)
	for user, logged := range h.accounts(l.budget) {
		a := after[user]
		if logged.Charges > a.Charges {
			a = l.budget.current(a, logged.Last)
			a.Charges, a.Spent = logged.Charges, max(logged.Spent, a.Spent)
			if logged.Previous.Last.After(a.Previous.Last) {
				a.Previous = logged.Previous
			}
		}
		nonces := map[string]int64{}
		maps.Copy(nonces, a.Nonces)
		maps.Copy(nonces, logged.Nonces)
		a.Nonces, a.Floor = nonces, max(a.Floor, logged.Floor)
		after[user] = a.signedBy(logged.Keys...).pruned(now)
	}
	for user, a := range after {
		if l.budget.datedAhead(a, now) {
			a = l.budget.current(a, now)
		}
		// Only a clock that was ahead can have left such a floor, which would refuse every ticket.
		if a.Floor > now.Add(maxAhead).Unix() {
			a.Floor = now.Unix()
		}
		after[user] = a
	}
	delete(after, "")
	after[everyone] = account{Floor: now.Unix()}
	if err := l.noteError(l.store.write(after)); err != nil {
		return err
	}
	l.known = after
	return nil
}

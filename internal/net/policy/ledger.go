package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

// A Budget is what each user may spend. Amounts are ε in billionths. The zero Budget
// is no limit.
type Budget struct {
	Total, Price int64
	Renew        Period
}

// A Ledger holds users to a Budget, and to one answer for each Ticket. It is safe for
// concurrent use, and locks its file against other processes.
type Ledger struct {
	budget Budget
	path   string
	store  store

	mu sync.Mutex
	// holds are the queries under way, which may yet be charged.
	holds map[*Hold]struct{}
	// known is what was on file at the start, and every answer since. The file has the same, unless
	// overcharged is set: it then has a charge whose answer did not leave, and that could not be removed.
	known       accounts
	overcharged bool
	// damage is kept, as bbolt may hold its locks for ever after it has panicked.
	damage error
}

// OpenLedger opens a file made by CreateLedger. It returns fs.ErrNotExist for a
// missing one and ErrDamaged for one that fails its checks.
func OpenLedger(path string, b Budget) (*Ledger, error) {
	s, known, err := openStore(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &Ledger{budget: b, path: path, store: s, holds: map[*Hold]struct{}{}, known: known}, nil
}

// NewLedger returns an empty Ledger that has no file.
func NewLedger(b Budget) *Ledger {
	return &Ledger{budget: b, holds: map[*Hold]struct{}{}, known: accounts{}}
}

// Close releases the file. One that was found damaged stays locked until the
// process ends.
func (l *Ledger) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.overcharged && l.check() == nil {
		l.takeBack()
	}
	if l.damage != nil || l.store.db == nil {
		return l.damage
	}
	return recoverDamage(l.store.db.Close)
}

// A Balance is what a user has spent of its budget.
type Balance struct {
	Budget
	Spent int64
	// Charges counts the user's answers in all periods. A table is as many as it was charged for.
	Charges int64
	// Renews is zero if the budget never does.
	Renews time.Time
}

// Left returns what has not been spent.
func (b Balance) Left() int64 { return max(0, b.Total-b.Spent) }

// A SpentError refuses a query that the budget does not cover.
type SpentError struct {
	Balance
	// Cost is the price of the query.
	Cost int64
}

func (e *SpentError) Error() string {
	renewal := "it does not renew"
	if !e.Renews.IsZero() {
		renewal = "it renews at " + e.Renews.Format(time.RFC3339)
	}
	if e.Cost > e.Price {
		return fmt.Sprintf("the privacy budget cannot pay for this table: %g of %g is left and the table costs %g; %s",
			Epsilon(e.Left()), Epsilon(e.Total), Epsilon(e.Cost), renewal)
	}
	return fmt.Sprintf("the privacy budget is spent: %g of %g is left and a query costs %g; %s",
		Epsilon(e.Left()), Epsilon(e.Total), Epsilon(e.Price), renewal)
}

// Epsilon converts an amount back from billionths.
func Epsilon(amount int64) float64 { return float64(amount) / laplace.Unit }

// ErrHeld refuses a query that the budget covers only if another one fails.
var ErrHeld = errors.New("what is left of the privacy budget would be spent by queries under way")

// accountName is the name of an account. Members' names differ in more than case, so
// renaming in case alone opens no new one.
func accountName(user string) string { return strings.ToLower(user) }

// current returns a as it stands at now. A clock that is set back renews nothing.
func (b Budget) current(a account, now time.Time) account {
	if end := b.Renew.End(a.Last); !end.IsZero() && !now.Before(end) {
		a.Spent = 0
	}
	if now.After(a.Last) {
		a.Last = now.UTC()
	}
	return a
}

func (l *Ledger) balance(user string, now time.Time) Balance {
	a := l.budget.current(l.known[accountName(user)], now)
	return Balance{l.budget, a.Spent, a.Charges, l.budget.Renew.End(a.Last)}
}

// check fails unless the file has every known charge, so that a restart would find them all.
func (l *Ledger) check() error {
	if l.damage != nil || l.store.db == nil {
		return l.damage
	}
	if err := l.store.isAt(l.path); err != nil {
		return l.noteError(err)
	}
	stored, err := l.store.read()
	for user, a := range l.known {
		if err == nil && stored[user].Charges < a.Charges {
			err = fmt.Errorf("%w: it has gone back to an older state", ErrDamaged)
		}
	}
	return l.noteError(err)
}

// noteError names the file in an error of the store, and remembers damage.
func (l *Ledger) noteError(err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s: %w", l.path, err)
	if errors.Is(err, ErrDamaged) {
		l.damage = err
	}
	return err
}

// takeBack removes from the file the charges for answers that did not leave.
func (l *Ledger) takeBack() {
	l.overcharged = l.damage != nil || l.noteError(l.store.write(l.known)) != nil
}

// Ready fails if the file is damaged, or a charge could not be written to it.
func (l *Ledger) Ready() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(); err != nil || l.store.db == nil || roomToGrow(l.path, l.store.file.Size()) == nil {
		return err
	}
	// The file reuses its pages, so it may not need any room.
	return l.noteError(l.store.write(l.known))
}

// Balance returns what is on record for a user.
func (l *Ledger) Balance(user string, now time.Time) (Balance, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.balance(user, now), l.check()
}

// A Hold keeps the price of one query from being spent by another. It lives in
// memory: if the process dies, nothing was released and nothing is charged.
type Hold struct {
	ledger  *Ledger
	user    string
	ticket  Ticket
	answers int64
}

func (h *Hold) price() int64 { return h.answers * h.ledger.budget.Price }

// Hold sets aside the price of a query that counts as so many answers, which is 1 unless it is a table.
// Otherwise it returns a *SpentError, ErrHeld or ErrTicket.
// Holds with the same ticket share one price, as only one of them can be charged.
func (l *Ledger) Hold(user string, t Ticket, answers int, now time.Time) (*Hold, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := &Hold{l, accountName(user), t, int64(answers)}
	if err := cmp.Or(l.check(), t.checkAge(now), l.known.checkUnused(h.user, t)); err != nil {
		return nil, err
	}
	switch b := l.balance(user, now); {
	case b.Left() < h.price():
		return nil, &SpentError{b, h.price()}
	case b.Left()-h.heldByOthers() < h.price():
		return nil, ErrHeld
	}
	l.holds[h] = struct{}{}
	return h, nil
}

// heldByOthers returns the price of the user's other queries that may yet be charged.
func (h *Hold) heldByOthers() (price int64) {
	counted := map[string]bool{h.ticket.Nonce: true}
	for other := range h.ledger.holds {
		nonce := other.ticket.Nonce
		if other.user != h.user || nonce != "" && counted[nonce] {
			continue
		}
		if h.ledger.known.checkUnused(other.user, other.ticket) == nil {
			counted[nonce] = true
			price += other.price()
		}
	}
	return price
}

// Drop ends a Hold at no cost. After Charge it does nothing.
func (h *Hold) Drop() {
	h.ledger.mu.Lock()
	defer h.ledger.mu.Unlock()
	delete(h.ledger.holds, h)
}

// A Receipt is a user's account just after a charge.
type Receipt struct {
	Charges int64 `json:"charges"`
	Spent   int64 `json:"spent"`
}

// Charge puts the price and the ticket on the disk, and then calls last, which is whatever
// else must succeed before the answer may leave. If either fails, the answer must not
// leave, and the charge is taken back: on the disk, at the first write that succeeds.
func (h *Hold) Charge(now time.Time, last func(Receipt) error) error {
	l := h.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, held := l.holds[h]; !held {
		return errors.New("the hold on the budget has ended")
	}
	delete(l.holds, h)
	if err := cmp.Or(l.check(), h.ticket.checkDue(now), l.known.checkUnused(h.user, h.ticket)); err != nil {
		return err
	}
	// Holds of one ticket share a price, so having a hold does not prove that the budget covers it.
	if b := l.balance(h.user, now); b.Left() < h.price() {
		return &SpentError{b, h.price()}
	}
	after, a := maps.Clone(l.known), l.budget.current(l.known[h.user], now).withTicket(h.ticket, now)
	a.Spent, a.Charges = a.Spent+h.price(), a.Charges+h.answers
	after[h.user] = a
	err := l.noteError(l.store.write(after))
	if err == nil {
		err = last(Receipt{a.Charges, a.Spent})
	}
	if err != nil {
		l.takeBack()
		return err
	}
	l.known, l.overcharged = after, false
	return nil
}

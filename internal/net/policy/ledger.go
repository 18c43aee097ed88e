package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	"time"

	"go.etcd.io/bbolt"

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
	// known is what was on file at the start, and every answer since.
	known accounts
	// unwritten has the accounts whose last write failed, as they were to be written. The file may
	// have them so, with a charge whose answer did not leave.
	unwritten accounts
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
	return &Ledger{budget: b, path: path, store: s, holds: map[*Hold]struct{}{}, known: known, unwritten: accounts{}}, nil
}

// ReadLedger is OpenLedger for a file that may be in use. It returns a copy in memory, and leaves the file alone.
func ReadLedger(path string, b Budget) (*Ledger, error) {
	known, err := readCopy(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	l := NewLedger(b)
	l.path, l.known = path, known
	return l, nil
}

// NewLedger returns an empty Ledger that has no file.
func NewLedger(b Budget) *Ledger {
	return &Ledger{budget: b, holds: map[*Hold]struct{}{}, known: accounts{}, unwritten: accounts{}}
}

// Close releases the file, which it leaves in format 1 if it can, so that every release can open it.
// One that was found damaged stays locked until the process ends.
func (l *Ledger) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.store.split && l.check(everyone) == nil {
		// If this fails, the file is still whole in format 2.
		_ = l.noteError(l.store.update(func(tx *bbolt.Tx) error { return putJoined(tx, l.known) }))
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

// redate moves an account that is dated far ahead to the present period, from whose end it renews again.
func (l *Ledger) redate(user string, now time.Time) {
	if a := l.known[user]; l.budget.datedAhead(a, now) {
		l.known[user] = l.budget.current(a, now)
		_ = l.write(accounts{user: l.known[user]}) // Ready tries again, and reports a failure.
	}
}

func (l *Ledger) balance(user string, now time.Time) Balance {
	l.redate(user, now)
	a := l.budget.current(l.known[user], now)
	return Balance{l.budget, a.Spent, a.Charges, l.budget.Renew.End(a.Last)}
}

// check fails unless the file has every known charge of a user, and has lost no write.
func (l *Ledger) check(user string) error {
	if l.damage != nil || l.store.db == nil {
		return l.damage
	}
	if err := l.store.isAt(l.path); err != nil {
		return l.noteError(err)
	}
	return l.noteError(l.store.verify(user, l.known[user].Charges))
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

// write puts accounts on the disk, and remembers them if that fails.
func (l *Ledger) write(changed accounts) error {
	err := l.damage
	if err == nil {
		err = l.noteError(l.store.write(changed))
	}
	if err != nil {
		maps.Copy(l.unwritten, changed)
	}
	return err
}

// takeBack removes from the file the charges for answers that did not leave.
func (l *Ledger) takeBack(charged accounts) error {
	before := accounts{}
	for user := range charged {
		before[user] = l.known[user]
	}
	err := l.write(before)
	if err != nil {
		maps.Copy(l.unwritten, charged)
	}
	return err
}

// Ready fails if the file is damaged, or a charge could not be written to it. After a write has
// failed, it fails until that same write succeeds, whatever the cause was.
func (l *Ledger) Ready() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(everyone); err != nil || l.store.db == nil {
		return err
	}
	if !l.store.split || len(l.unwritten) > 0 {
		again := l.unwritten
		l.unwritten = accounts{}
		if err := cmp.Or(l.write(again), l.takeBack(again)); err != nil {
			maps.Copy(l.unwritten, again)
			return err
		}
	}
	info, err := os.Stat(l.path)
	if err == nil {
		err = roomToGrow(l.path, info.Size())
	}
	return l.noteError(err)
}

// Balance returns what is on record for a user.
func (l *Ledger) Balance(user string, now time.Time) (Balance, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	user = accountName(user)
	if err := l.check(user); err != nil {
		return Balance{}, err
	}
	return l.balance(user, now), nil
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
	if err := cmp.Or(l.check(h.user), t.checkAge(now), l.known.checkUnused(h.user, t)); err != nil {
		return nil, err
	}
	switch b := l.balance(h.user, now); {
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
// leave, and the charge is taken back: on the disk, as soon as that can be written.
func (h *Hold) Charge(now time.Time, last func(Receipt) error) error {
	l := h.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, held := l.holds[h]; !held {
		return errors.New("the hold on the budget has ended")
	}
	delete(l.holds, h)
	if err := cmp.Or(l.check(h.user), h.ticket.checkDue(now), l.known.checkUnused(h.user, h.ticket)); err != nil {
		return err
	}
	// Holds of one ticket share a price, so having a hold does not prove that the budget covers it.
	if b := l.balance(h.user, now); b.Left() < h.price() {
		return &SpentError{b, h.price()}
	}
	a := l.budget.current(l.known[h.user], now).withTicket(h.ticket, now)
	a.Spent, a.Charges = a.Spent+h.price(), a.Charges+h.answers
	charged := accounts{h.user: a}
	err := l.write(charged)
	if err == nil {
		err = last(Receipt{a.Charges, a.Spent})
	}
	if err != nil {
		_ = l.takeBack(charged) // Ready tries again, and reports a failure.
		return err
	}
	l.known[h.user] = a
	delete(l.unwritten, h.user)
	return nil
}

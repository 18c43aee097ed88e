package policy

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func (l *Ledger) answer(user string, ticket Ticket, now time.Time) error {
	hold, err := l.Hold(user, ticket, 1, now)
	if err != nil {
		return err
	}
	return hold.Charge(now, anything)
}

func dated(nonce string, issued time.Time) Ticket { return Ticket{Nonce: nonce, Issued: issued} }

func TestATicketIsAnsweredOnce(t *testing.T) {
	l, ticket := newLedger(t, Budget{Total: 2, Price: 1}), dated("a", noon)
	var rounds []*Hold
	for range 3 {
		hold, err := l.Hold("ann", ticket, 1, noon)
		require.NoError(t, err, "rounds share one price")
		rounds = append(rounds, hold)
	}
	other, err := l.Hold("ann", dated("b", noon), 1, noon)
	require.NoError(t, err)
	rounds[0].Drop()
	require.ErrorIs(t, l.answer("ann", dated("c", noon), noon), ErrHeld)
	other.Drop()

	require.NoError(t, rounds[1].Charge(noon, anything))
	require.NoError(t, l.answer("ann", dated("c", noon), noon), "a round that is left over holds nothing")
	require.ErrorIs(t, rounds[2].Charge(noon, anything), ErrTicket)
	require.NoError(t, l.Close())
	l = open(t, l.path, l.budget)
	require.EqualValues(t, 2, l.charges(t, "ann"))
	require.ErrorContains(t, l.answer("ann", ticket, noon), "replay")
	require.ErrorContains(t, l.answer("renamed", ticket, noon), "replay")
}

func TestNoClockBringsATicketBack(t *testing.T) {
	l, later := NewLedger(Budget{}), noon.Add(3*time.Hour)
	for _, off := range []time.Duration{-61 * time.Minute, 61 * time.Second} {
		require.ErrorContains(t, l.answer("ann", dated("a", noon.Add(off)), noon), "clock")
	}
	require.NoError(t, l.answer("ann", dated("a", noon), noon))
	require.NoError(t, l.answer("ann", dated("b", later), later))
	require.NotContains(t, l.known["ann"].Nonces, "a")
	require.ErrorIs(t, l.answer("ann", dated("a", noon), noon), ErrTicket)

	numbered := func(i int) Ticket { return Ticket{fmt.Sprint(i), noon.Add(time.Duration(i) * time.Second), "bob's"} }
	for i := range maxNonces + 5 {
		require.NoError(t, l.answer("bob", numbered(i), numbered(i).Issued))
	}
	require.Len(t, l.known["bob"].Nonces, maxNonces)
	for i := range maxNonces + 5 {
		require.ErrorIs(t, l.answer("bob", numbered(i), numbered(i).Issued), ErrTicket)
		require.ErrorIs(t, l.answer("renamed", numbered(i), numbered(i).Issued), ErrTicket)
	}
	require.NoError(t, l.answer("cy", Ticket{"c", noon, "cy's"}, noon), "one user's floor stops nobody else")
}

// Were a ticket answered before its date, a ledger that is made again meanwhile would take it for a new one.
func TestARecoveredLedgerTakesNoTicketThatWasAnswered(t *testing.T) {
	for ahead := -time.Minute; ahead <= time.Minute; ahead += 10 * time.Second {
		ticket, later := dated("a", noon.Add(ahead)), noon.Add(time.Second)
		before := NewLedger(Budget{}).answer("ann", ticket, noon)
		caughtUp, path := NewLedger(Budget{}), filepath.Join(t.TempDir(), "ledger")
		require.NoError(t, caughtUp.CatchUp(&History{}, later))
		require.NoError(t, new(History).CreateLedger(path, Budget{}, later))
		for _, recovered := range []*Ledger{caughtUp, open(t, path, Budget{})} {
			after := recovered.answer("renamed", ticket, noon.Add(time.Minute))
			require.NotEqual(t, before == nil, after == nil, "%v ahead: %v, and then %v", ahead, before, after)
		}
	}
}

func TestRatesOutlastARestart(t *testing.T) {
	each, err := ParseRate("2/h")
	require.NoError(t, err)
	all, err := ParseRate("3/h")
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "rates.jsonl")
	take := func(user, nonce string, minute time.Duration) error {
		l, now := NewLimiter(each, all), noon.Add(minute*time.Minute)
		require.NoError(t, l.Persist(path, now))
		return l.Take(user, Ticket{Nonce: nonce}, now)
	}
	for minute, nonce := range []string{"a", "a", "b", "a"} {
		require.NoError(t, take("ann", nonce, time.Duration(minute)))
	}
	require.ErrorContains(t, take("Ann", "c", 10), "2/h is reached; the next query is allowed in 50m")
	require.NoError(t, take("bob", "d", 10))
	require.ErrorContains(t, take("bob", "e", 10), "3/h")
	require.NoError(t, take("ann", "c", 60))
}

func TestCatchingUp(t *testing.T) {
	var h History
	for _, log := range []string{"audit-v1-signed.jsonl", "audit-v1.jsonl", "missing"} {
		require.NoError(t, h.Read(filepath.Join("testdata", log), noon))
	}
	l := newLedger(t, tenths)
	require.NoError(t, l.spend("ann", noon))
	require.NoError(t, l.spend("bob", noon))
	require.ErrorIs(t, l.Covers(&h), ErrBehind)
	require.NoError(t, l.CatchUp(&h, noon))
	require.NoError(t, l.Covers(&h))
	b, err := l.Balance("ann", noon)
	require.NoError(t, err)
	require.Equal(t, Balance{Budget: tenths, Spent: 3e8, Charges: 3}, b)
	require.EqualValues(t, 1, l.charges(t, "bob"))
	require.ErrorIs(t, l.answer("ann", dated("00ff", noon), noon), ErrTicket)
	require.ErrorIs(t, l.answer("bob", dated("unknown", noon.Add(-time.Second)), noon), ErrTicket)
}

func TestOldAnswersCountInTheirPeriod(t *testing.T) {
	daily, err := ParsePeriod("day")
	require.NoError(t, err)
	var h History
	for _, hours := range []time.Duration{0, -24, -1} {
		h.add(Entry{Time: noon.Add(hours * time.Hour), User: "Ann", Epsilon: new(0.25), Outcome: Answered}, noon)
	}
	yesterday := spending{25e7, noon.AddDate(0, 0, -1)}
	require.Equal(t, accounts{"ann": {Spent: 5e8, Last: noon, Previous: yesterday, Charges: 3}}, h.accounts(Budget{1e9, 1e8, daily}))
}

func FuzzHistory(f *testing.F) {
	for _, name := range []string{"audit-v1.jsonl", "audit-v1-signed.jsonl"} {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		require.NoError(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		var h History
		require.NoError(t, h.Read(written(t, log), noon))
		l := NewLedger(tenths)
		require.NoError(t, l.CatchUp(&h, noon))
		require.NoError(t, l.Covers(&h))
	})
}

// Two holds of one nonce set one price aside, and the nonce is forgotten between their charges.
func TestAChargeNeverPassesTheBudget(t *testing.T) {
	l := newLedger(t, Budget{Total: 2, Price: 1})
	waiting, err := l.Hold("ann", dated("n", noon), 1, noon)
	require.NoError(t, err)
	require.NoError(t, l.answer("ann", dated("n", noon.Add(-59*time.Minute)), noon))
	later := noon.Add(62 * time.Minute)
	require.NoError(t, l.answer("ann", dated("other", later), later))
	require.ErrorAs(t, waiting.Charge(later, anything), new(*SpentError))
}

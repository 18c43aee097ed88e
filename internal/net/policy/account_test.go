package policy

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func fivePerDay(t *testing.T) Budget {
	daily, err := ParsePeriod("day")
	require.NoError(t, err)
	return Budget{Total: 5, Price: 1, Renew: daily}
}

func TestJumpsOfTheClock(t *testing.T) {
	// On a day by the ledger's clock, a user asks so many queries and gets so many answers.
	type visit struct{ day, asks, gets int }
	for name, visits := range map[string][]visit{
		"a year ahead":              {{0, 2, 2}, {365, 1, 1}, {0, 9, 2}, {1, 9, 5}, {2, 9, 5}, {364, 9, 5}, {365, 9, 5}},
		"what was borrowed is owed": {{0, 5, 5}, {365, 3, 3}, {0, 9, 0}, {1, 9, 2}, {2, 9, 5}},
		"to and fro":                {{0, 5, 5}, {365, 5, 5}, {0, 9, 0}, {365, 9, 0}, {0, 9, 0}, {1, 9, 0}, {2, 9, 5}},
		"a day ahead":               {{0, 5, 5}, {1, 2, 2}, {0, 1, 1}, {1, 9, 2}, {2, 9, 5}},
		"a year behind":             {{0, 2, 2}, {-365, 1, 1}, {0, 9, 2}, {1, 9, 5}},
		"back for a refusal only":   {{365, 5, 5}, {0, 1, 0}, {1, 9, 5}},
	} {
		l := newLedger(t, fivePerDay(t))
		for i, v := range visits {
			answers := 0
			for range v.asks {
				if l.spend("ann", noon.AddDate(0, 0, v.day)) == nil {
					answers++
				}
			}
			require.Equal(t, v.gets, answers, "%s, visit %d", name, i)
			require.NoError(t, l.Close())
			l = open(t, l.path, l.budget)
		}
	}
}

func TestRecoveryAfterAClockWasAhead(t *testing.T) {
	var h History
	ahead, used := noon.AddDate(1, 0, 0), NewLedger(fivePerDay(t))
	for i, clock := range []time.Time{noon, noon, ahead, ahead.Add(3 * time.Hour)} {
		hold, err := used.Hold("ann", dated(fmt.Sprint(i), clock), 1, clock)
		require.NoError(t, err)
		require.NoError(t, hold.Charge(clock, func(r Receipt) error {
			h.add(Entry{Time: clock, User: "ann", Outcome: Answered, Receipt: r}, noon)
			return nil
		}))
	}
	for _, l := range []*Ledger{used, NewLedger(used.budget)} {
		require.NoError(t, l.CatchUp(&h, noon))
		require.Equal(t, noon, l.known["ann"].Last)
		require.NoError(t, l.answer("ann", dated("fifth", noon), noon))
		require.ErrorContains(t, l.answer("ann", dated("sixth", noon), noon), "renews at 2026-03-05")
	}
}

func TestAClockThatWasAheadBlocksARateForOnePeriod(t *testing.T) {
	each, err := ParseRate("1/h")
	require.NoError(t, err)
	l := NewLimiter(each, Rate{})
	require.NoError(t, l.Take("ann", Ticket{}, noon.AddDate(1, 0, 0)))
	require.Error(t, l.Take("ann", Ticket{}, noon))
	require.NoError(t, l.Take("ann", Ticket{}, noon.Add(time.Hour)))
}

package policy

import (
	"errors"
	"fmt"
	"maps"
	"time"
)

// ErrLogsIncomplete refuses a refund that cannot be worked out.
var ErrLogsIncomplete = errors.New("the audit logs lack answers that the ledger has")

// A tally adds up one user's lines in one party's audit logs.
type tally struct {
	// charges counts the answers of all periods.
	charges int64
	// The rest is ε in the present period. Unsigned queries are those of version 1 of the federation file.
	signedAnswers, unsignedAnswers, unsignedFailures int64
}

// readTallies takes lines that are dated in the future for those of the present period.
func readTallies(logs []string, renew Period, now time.Time) (map[string]tally, error) {
	tallies := map[string]tally{}
	for _, path := range logs {
		if err := readLines(path, func(e Entry) {
			t := tallies[accountName(e.User)]
			if e.Outcome == Answered {
				t.charges += e.charges()
			}
			switch signed := len(e.Signature) > 0; {
			case e.Time.Before(now) && !renew.same(e.Time, now):
			case e.Outcome == Answered && signed:
				t.signedAnswers += e.price()
			case e.Outcome == Answered:
				t.unsignedAnswers += e.price()
			case e.Outcome == Failed && !signed:
				t.unsignedFailures += e.price()
			}
			tallies[accountName(e.User)] = t
		}); err != nil {
			return nil, auditError(err)
		}
	}
	return tallies, nil
}

// Refund gives back what a holder has counted for its answers under version 1 of the federation
// file, where the aggregator's logs say that the query failed and so cost nothing. It returns the
// sum over all users. The holder had only the aggregator's word for those queries anyway. No signed
// query is ever refunded, and a second call gives back nothing more.
func (l *Ledger) Refund(ownLogs, aggregatorLogs []string, now time.Time) (refunded int64, _ error) {
	own, ownErr := readTallies(ownLogs, l.budget.Renew, now)
	theirs, theirErr := readTallies(aggregatorLogs, l.budget.Renew, now)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := errors.Join(ownErr, theirErr, l.check(everyone)); err != nil {
		return 0, err
	}
	changed := accounts{}
	for user, a := range l.known {
		mine, other := own[user], theirs[user]
		if mine.charges < a.Charges {
			return 0, fmt.Errorf("%w: they have %d of the %d answers to %s", ErrLogsIncomplete, mine.charges, a.Charges, user)
		}
		inVain := min(other.unsignedFailures, mine.unsignedAnswers-other.unsignedAnswers)
		due := mine.signedAnswers + mine.unsignedAnswers - inVain
		a = l.budget.current(a, now)
		if inVain > 0 && due < a.Spent {
			refunded += a.Spent - due
			a.Spent = due
			changed[user] = a
		}
	}
	if err := l.write(changed); err != nil {
		return 0, err
	}
	maps.Copy(l.known, changed)
	return refunded, nil
}

package accounting

import (
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
)

// Refund is [policy.Ledger.Refund] for a holder's ledger, with its audit log and these rotated ones.
func (f Files) Refund(ledger *policy.Ledger, rotated, aggregatorLogs []string) (refunded int64, _ error) {
	if _, budgeted := f.File.Budget(); !budgeted {
		return 0, errNoBudget
	}
	own, ownErr := f.logs(rotated)
	theirs, theirErr := distinctFiles(aggregatorLogs)
	if err := errors.Join(ownErr, theirErr); err != nil {
		return 0, err
	}
	refunded, err := ledger.Refund(own, theirs, time.Now())
	if errors.Is(err, policy.ErrLogsIncomplete) {
		return 0, option.Hint(err, "name this holder's rotated logs too")
	}
	return refunded, err
}

// refundAtFirstStart keeps users' balances over an upgrade from version 1, if the aggregator's audit
// log is in the holder's folder. Otherwise it warns that they may have fallen.
func (f Files) refundAtFirstStart(ledger *policy.Ledger, h *policy.History, log *slog.Logger) {
	_, budgeted := f.File.Budget()
	if !budgeted || !slices.ContainsFunc(f.File.InRole(federation.User), func(u federation.Member) bool { return h.Knows(u.Name) }) {
		return
	}
	theirs := federation.AuditPath(f.Dir, f.File.InRole(federation.Aggregator)[0].Name)
	refunded, err := f.Refund(ledger, nil, []string{theirs})
	if err != nil {
		log.Warn("the new ledger counts every answer in the audit log, even where the query failed and cost nothing; "+
			"'pprc ledger refund' gives those back", "cause", err.Error())
		return
	}
	log.Info("left out of the ledger the queries that failed", "epsilon", policy.Epsilon(refunded), "file", theirs)
}

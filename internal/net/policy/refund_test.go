package policy

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// logOf writes a line for each letter: a for an answer and f for a failure, in capitals if it was signed.
func logOf(t *testing.T, letters string) []string {
	path := filepath.Join(t.TempDir(), "audit.jsonl")
	audit, err := OpenAudit(path)
	require.NoError(t, err)
	for _, letter := range letters {
		e := Entry{Time: noon, User: "ann", Epsilon: new(0.1), Outcome: Answered}
		if letter == 'f' || letter == 'F' {
			e.Outcome = Failed
		}
		if letter == 'A' || letter == 'F' {
			e.Signature = []byte("signature")
		}
		require.NoError(t, audit.Append(e))
	}
	return []string{path}
}

func TestOnlyUnsignedFailuresAreRefunded(t *testing.T) {
	for _, c := range []struct {
		holder, aggregator string
		refunds            int64
	}{{"aaa", "aff", 2}, {"aaa", "f", 1}, {"aaa", "", 0}, {"aa", "aaff", 0}, {"aAA", "ffff", 1}, {"aAA", "FF", 0}} {
		var h History
		own, l := logOf(t, c.holder), NewLedger(tenths)
		require.NoError(t, h.Read(own[0], noon))
		require.NoError(t, l.CatchUp(&h, noon))
		_, err := l.Refund(nil, logOf(t, c.aggregator), noon)
		require.ErrorIs(t, err, ErrLogsIncomplete)
		for _, want := range []int64{c.refunds, 0} {
			refunded, err := l.Refund(own, logOf(t, c.aggregator), noon)
			require.NoError(t, err)
			require.Equal(t, want*tenths.Price, refunded, c)
		}
		require.Equal(t, (int64(len(c.holder))-c.refunds)*tenths.Price, l.known["ann"].Spent, c)
	}
}

package policy

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

func TestATableIsChargedWholeOrNotAtAll(t *testing.T) {
	l := newLedger(t, tenths)
	table, err := l.Hold("ann", Ticket{}, 7, noon)
	require.NoError(t, err)
	_, err = l.Hold("ann", Ticket{}, 4, noon)
	require.ErrorIs(t, err, ErrHeld)
	require.NoError(t, table.Charge(noon, func(r Receipt) error {
		require.Equal(t, Receipt{Charges: 7, Spent: laplace.Units(0.7)}, r)
		return nil
	}))
	_, err = l.Hold("ann", Ticket{}, 4, noon)
	require.ErrorContains(t, err, "0.3 of 1 is left and the table costs 0.4")
	require.EqualValues(t, 7, l.charges(t, "ann"))
	require.NoError(t, l.spend("ann", noon))
}

// A party without a ledger writes no receipts, so a later ledger goes by the price in each line.
func TestATableWithoutAReceiptCountsInFull(t *testing.T) {
	var h History
	h.add(Entry{Time: noon, User: "ann", Outcome: Answered, Epsilon: new(4096.0), Answers: 4096}, noon)
	path, budget := filepath.Join(t.TempDir(), "ledger.db"), Budget{Total: laplace.Units(5000), Price: laplace.Units(1)}
	require.NoError(t, h.CreateLedger(path, budget, noon))
	b, err := open(t, path, budget).Balance("ann", noon)
	require.NoError(t, err)
	require.Equal(t, laplace.Units(904), b.Left())
	require.EqualValues(t, 4096, b.Charges)
}

package cli

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// A limit on the size of files stands in for a full disk, which takes root to set up.
func TestAFullDiskCostsNothing(t *testing.T) {
	const auditSize = 4 << 20 // more than the ledger's
	p := newBudgeted(t, "300")
	require.NoError(t, os.WriteFile(federation.AuditPath(p.Dir, fedtest.Aggregator), bytes.Repeat([]byte("\n"), auditSize), 0o600))
	var free unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &free))
	limit := func(size uint64) {
		require.NoError(t, unix.Prlimit(p.aggregator.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: free.Max}, nil))
	}
	for i, c := range []struct {
		size uint64
		file string
	}{{0, "ledger.db"}, {auditSize + 10, "the audit log"}} {
		limit(c.size)
		require.Empty(t, p.Query(square.Flag()).Fails(exitTryLater, "releases nothing"))
		require.Regexp(t, "nothing: .*"+c.file+".*file too large", p.aggregator.Logged("query", i+1).Cause)
		require.Zero(t, p.charges())
	}
	limit(free.Cur)
	p.works()
	p.kill()
	require.EqualValues(t, 1, p.storedCharges())
	require.Equal(t, []string{"answered"}, p.audited(fedtest.Aggregator))
}

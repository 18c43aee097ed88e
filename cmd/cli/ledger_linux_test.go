package cli

import (
	"bytes"
	"os"
	"os/exec"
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
		require.Contains(t, p.As(fedtest.User, "status").Fails(1), "cannot keep its ledger")
	}
	limit(free.Cur)
	p.As(fedtest.User, "status").Succeeds()
	p.works()
	p.kill()
	require.EqualValues(t, 1, p.storedCharges())
	require.Equal(t, []string{"answered"}, p.audited(fedtest.Aggregator))
}

func TestCreateOnAFullDiskLeavesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	out, err := exec.Command("sh", "-c", `ulimit -f 0; exec pprc ledger create --dir "$0"`, dir).CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(out), "file too large")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
}

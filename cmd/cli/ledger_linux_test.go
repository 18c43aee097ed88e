package cli

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// limitFiles limits the size of a process's files. That stands in for a full disk, which takes root to set up.
func limitFiles(t *testing.T, p *fedtest.Process, size uint64) {
	var limit unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	limit.Cur = min(size, limit.Max)
	require.NoError(t, unix.Prlimit(p.PID(), unix.RLIMIT_FSIZE, &limit, nil))
}

func TestAFullDiskCostsNothing(t *testing.T) {
	const auditSize = 4 << 20 // more than the ledger's
	p := newBudgeted(t, "300")
	require.NoError(t, os.WriteFile(federation.AuditPath(p.Dir, fedtest.Aggregator), bytes.Repeat([]byte("\n"), auditSize), 0o600))
	for i, c := range []struct {
		size uint64
		file string
	}{{0, "ledger.db"}, {auditSize + 10, "the audit log"}} {
		limitFiles(t, p.aggregator, c.size)
		require.Empty(t, p.Query(square.Flag()).Fails(exitTryLater, "releases nothing"))
		require.Regexp(t, "nothing: .*"+c.file+".*file too large", p.aggregator.Logged("query", i+1).Cause)
		require.Contains(t, p.As(fedtest.User, "status").Fails(1), "cannot keep its ledger")
	}
	limitFiles(t, p.aggregator, math.MaxUint64)
	p.As(fedtest.User, "status").Succeeds()
	p.works()
	p.kill()
	require.EqualValues(t, 1, p.storedCharges())
	require.Equal(t, []string{"answered"}, p.audited(fedtest.Aggregator))
	require.EqualValues(t, 1, shownBalance(t, p.Dir, "a").Answers)
}

func TestLongAFullDiskAtAnyPartyCostsNothing(t *testing.T) {
	longtest.Only(t)
	const auditSize = 4 << 20 // more than the ledger's
	p, answers := newBudgeted(t, "1e6"), int64(0)
	for name, party := range map[string]*fedtest.Process{fedtest.Aggregator: p.aggregator, "a": p.a, "b": p.b} {
		require.NoError(t, os.WriteFile(federation.AuditPath(p.Dir, name), bytes.Repeat([]byte("\n"), auditSize), 0o600))
		for _, size := range []uint64{0, auditSize + 10} {
			limitFiles(t, party, size)
			for range 3 {
				p.Query(square.Flag()).Fails(exitTryLater, "releases nothing")
			}
			limitFiles(t, party, math.MaxUint64)
			p.works()
			answers++
			require.Equal(t, []int64{answers, answers, answers}, everyCharge(t, p.Dir), "%s at %d bytes", name, size)
		}
	}
}

// The aggregator's disk fills while a holder's answer is on its way.
func TestADiskThatFillsDuringAQueryCostsNothing(t *testing.T) {
	p := newBudgeted(t, "300")
	var query *fedtest.Process
	release := p.Relay("a").Hold(func() { query = p.Query(square.Flag()) })
	limitFiles(t, p.aggregator, 0)
	release()
	query.Fails(exitTryLater, "releases nothing")
	require.Equal(t, []int64{0, 0, 0}, everyCharge(t, p.Dir))
}

// A holder's disk fills after its last check, so the other holder may charge, once.
func TestAFailedReleaseIsNotToBeRetried(t *testing.T) {
	p := newBudgeted(t, "900")
	var query *fedtest.Process
	release := p.Relay("a").Hold(func() { query = p.Query(square.Flag()) })
	limitFiles(t, p.a, 0)
	release()
	query.Fails(1, "holder a", "may have charged")
	for range 2 {
		p.Query(square.Flag()).Fails(exitTryLater, "holder a", "releases nothing")
	}
	require.Contains(t, [][]int64{{0, 0, 0}, {0, 0, 1}}, everyCharge(t, p.Dir))
	limitFiles(t, p.a, math.MaxUint64)
	p.works()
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

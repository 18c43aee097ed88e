//go:build unix

package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/longtest"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/protocol"
)

// newBudgeted has an ε at which the noise is zero in all but one query of 10^43,
// so that answers can be checked.
func newBudgeted(t *testing.T, budget string, initFlags ...string) *pair {
	return newPair(t, append(initFlags, "--epsilon", "100", "--budget", budget, "--exact-up-to", "1000")...)
}

// charges asks the running aggregator.
func (p *pair) charges() int64 {
	return fedtest.Decode[amounts](p.As(fedtest.User, "budget --json")).Answers
}

// storedCharges reads the ledger of a stopped aggregator.
func (p *pair) storedCharges() int64 {
	return fedtest.Decode[[]amounts](fedtest.Start(p.t, "ledger", "show", "--json", "--dir", p.Dir))[0].Answers
}

func (p *pair) kill() {
	p.aggregator.Signal(os.Kill)
	p.aggregator.Wait()
}

// audited returns the outcomes in a member's audit log.
func (p *pair) audited(name string) (outcomes []string) {
	data, err := os.ReadFile(federation.AuditPath(p.Dir, name))
	require.NoError(p.t, err)
	for line := range bytes.Lines(bytes.TrimLeft(data, "\n")) {
		var e policy.Entry
		require.NoError(p.t, json.Unmarshal(line, &e))
		require.Equal(p.t, fedtest.User, e.User)
		outcomes = append(outcomes, e.Outcome)
	}
	return outcomes
}

func TestKillsNeverLoseACharge(t *testing.T) {
	longtest.Only(t)
	const kills, askers = 50, 3
	p := newBudgeted(t, "1e9")
	user, err := federation.Join(federation.Login{Dir: p.Dir, Name: fedtest.User, AllowInsecure: true}, federation.User)
	require.NoError(t, err)
	client, err := service.NewClient(t.Context(), user, size.Size{Boxes: 1}, "")
	require.NoError(t, err)
	side := protocol.Interval{Lo: uint32(square.Lo), Hi: uint32(square.Hi)}
	want, random := square.Count(p.dataA, p.dataB), rand.New(rand.NewPCG(8, 0))

	var received atomic.Int64
	var charged int64
	for kill := range kills {
		ctx, stop := context.WithCancel(t.Context())
		var wg sync.WaitGroup
		before, start := received.Load(), time.Now()
		for range askers {
			wg.Go(func() {
				for ctx.Err() == nil {
					// Answers already on their way at the kill must still be counted.
					if r, err := client.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{{side, side}}}, false); err == nil {
						received.Add(1)
						assert.Equal(t, want, r.Count)
					}
				}
			})
		}
		// The first answer's time scales the moment to this machine.
		fedtest.Await(t, "an answer", func() bool { return received.Load() > before })
		time.Sleep(time.Duration(random.Float64() * float64(time.Since(start))))
		stop()
		p.kill()
		wg.Wait()

		budget, _ := user.File.Budget()
		ledger, err := policy.OpenLedger(federation.LedgerPath(p.Dir), budget)
		require.NoError(t, err)
		b, err := ledger.Balance(fedtest.User, time.Now())
		require.NoError(t, errors.Join(err, ledger.Close()))
		p.aggregator = p.Aggregator()
		answers := received.Load() - before
		require.LessOrEqual(t, answers, b.Charges-charged, "kill %d", kill)
		require.LessOrEqual(t, b.Charges-charged, answers+askers, "only queries under way are charged in vain")
		require.Equal(t, b.Charges*b.Price, b.Spent)
		charged = b.Charges
	}
	p.kill()
	require.Equal(t, charged, p.storedCharges())
	t.Logf("%d kills: %d answers received, %d charged", kills, received.Load(), charged)
}

func TestALostLedgerStopsTheService(t *testing.T) {
	t.Parallel()
	for cause, harm := range map[string]func(path string, whole []byte) error{
		"is missing": func(path string, _ []byte) error { return os.Remove(path) },
		"is damaged": func(path string, whole []byte) error { return os.WriteFile(path, make([]byte, len(whole)), 0o600) },
		"do not match their checksum": func(path string, whole []byte) error {
			return os.WriteFile(path, bytes.ReplaceAll(whole, []byte(`"spent":1`), []byte(`"spent":2`)), 0o600)
		},
	} {
		t.Run(cause, func(t *testing.T) {
			p := newBudgeted(t, "200")
			p.works()
			path := federation.LedgerPath(p.Dir)
			backup, err := os.ReadFile(path)
			require.NoError(t, err)
			require.NoError(t, harm(path, backup))
			assert.Empty(t, p.Query(square.Flag()).Fails(exitTryLater, "releases nothing"))
			p.aggregator.Fails(1, "the ledger is damaged")
			p.As(fedtest.Aggregator, "serve aggregator --listen 127.0.0.1:0").Fails(1, cause, "restore it")

			require.NoError(t, os.WriteFile(path, backup, 0o600))
			p.Aggregator()
			p.works()
			p.Query(square.Flag()).Fails(1, "budget is spent", "does not renew")
			assert.Equal(t, []string{"answered", "refused", "answered", "refused"}, p.audited(fedtest.Aggregator))
		})
	}
}

func TestRatesAndRenewal(t *testing.T) {
	p := newBudgeted(t, "300", "--rate", "4/d", "--renew", "3000d")
	restart := func(flags ...string) {
		p.a.Signal(os.Interrupt)
		p.a.Succeeds()
		p.a = p.Holder("a", append(flags, p.dataA.Path)...)
	}
	restart("--max-epsilon", "1")
	p.Query(square.Flag()).Fails(1, "holder a: it answers at an epsilon of up to 1")
	restart("--max-epsilon", "100", "--rate", "2/d")
	p.works()
	p.works()
	restart("--max-epsilon", "100", "--rate", "2/d")
	p.Query(square.Flag()).Fails(exitTryLater, "holder a: the rate limit of 2/d")
	p.kill()
	p.aggregator = p.Aggregator()
	p.Query(square.Flag()).Fails(exitTryLater, "aggregator: the rate limit of 4/d")
	assert.EqualValues(t, 2, p.charges())
	assert.Regexp(t, `^analyst has 100 left of a budget of 300, enough for 1 answer at epsilon 100. It renews at 2`, p.As(fedtest.User, "budget").Succeeds())
	assert.Equal(t, []string{"refused", "answered", "answered", "refused"}, p.audited("a"))
	assert.Equal(t, []string{"failed", "answered", "answered", "failed", "refused"}, p.audited(fedtest.Aggregator))
}

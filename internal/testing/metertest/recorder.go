package metertest

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

// A Recorder is the backend clear, with a record of who uses it for what. Time passes only while it
// works. It tells the parties apart by their keys: the user has the secret one, the aggregator
// is the first to parse the public one, and the holders follow in order.
type Recorder struct {
	he.Backend
	User Party
	// Parties are the aggregator and then the holders.
	Parties []*Party
	// Query is the bytes that the user encrypted before anyone had its public key.
	Query int

	mu  sync.Mutex
	now protocol.Cost
}

// A Party is the work of one party, and the bytes that it gave to the backend or had from it.
type Party struct {
	protocol.Cost
	// Keys and Inputs came from the user. Shares and Results are what it sealed.
	Keys, Inputs, Shares, Results int
	// Trips is how often it had inputs in reply to results.
	Trips int

	waiting bool
	// step is the time of one operation on its machine.
	step protocol.Cost
}

// NewRecorder returns an empty Recorder, which is also the clock until the test ends.
func NewRecorder(t *testing.T) *Recorder {
	b := &Recorder{Backend: clear.Backend{}, User: Party{step: protocol.Cost{Wall: 7, CPU: 11}}}
	Clock(t, func() protocol.Cost {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.now
	})
	return b
}

// join adds a party. No two have machines of one speed, and the second holder's is the slowest.
func (b *Recorder) join() *Party {
	b.mu.Lock()
	defer b.mu.Unlock()
	n := time.Duration(len(b.Parties))
	p := &Party{step: protocol.Cost{Wall: 13 + n, CPU: 29 + 2*n}}
	if n == 2 {
		p.step.Wall *= 1000
	}
	b.Parties = append(b.Parties, p)
	return p
}

// work notes one operation of p. If note is not nil, it is called with the Recorder locked.
func (b *Recorder) work(p *Party, note func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p.Cost, b.now = Sum(p.Cost, p.step), Sum(b.now, p.step)
	if note != nil {
		note()
	}
}

// RequireTimes compares every time in r with the record of one query over two holders or more.
func (b *Recorder) RequireTimes(t *testing.T, r protocol.Report) {
	t.Helper()
	var holders []protocol.Cost
	for _, p := range b.Parties[1:] {
		holders = append(holders, p.Cost)
	}
	require.Equal(t, b.User.Cost, r.User, "the user")
	require.Equal(t, b.Parties[0].Cost, r.Aggregator, "the aggregator")
	require.Equal(t, holders, r.Holders, "the holders")
	require.Empty(t, r.Servers)
	require.Nil(t, r.Later)
	require.Equal(t, b.now.CPU, r.CPU(), "all CPU time is charged once")
	require.Equal(t, b.User.Wall+b.Parties[0].Wall+holders[1].Wall, r.CriticalPath(), "the critical path")
}

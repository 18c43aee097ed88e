package local

import (
	"time"

	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

// rounds counts the query, the requests, the answers and the result.
const rounds = 4

// A Report is the answer to a query, and what it cost.
type Report struct {
	Estimate protocol.Estimate
	// User, Aggregator and Holders are the time that each party worked.
	User, Aggregator usage.Cost
	Holders          []usage.Cost
	// Rounds is the number of messages on the way from question to answer.
	Rounds int
	// Bytes is the query and result traffic on all links.
	Bytes int64
	// KeyBytes is the traffic that brings the user's public keys to the
	// aggregator and to every holder. A deployment pays it once for each user.
	KeyBytes int64
}

// CriticalPath is the wall time of the user, the slowest holder and the
// aggregator: the latency if every party had a machine like this one.
func (r Report) CriticalPath() time.Duration {
	var slowest time.Duration
	for _, h := range r.Holders {
		slowest = max(slowest, h.Wall)
	}
	return r.User.Wall + slowest + r.Aggregator.Wall
}

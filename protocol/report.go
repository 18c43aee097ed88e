package protocol

import (
	"slices"
	"time"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/usage"
)

// A Cost is the time that some work took.
type Cost struct {
	// Wall is elapsed time. CPU is user and system time on all cores, of the
	// whole process.
	Wall, CPU time.Duration
}

// Start begins to time work. The function that it returns adds the time since
// then to c.
func (c *Cost) Start() (stop func()) {
	from := usage.Now()
	return func() {
		to := usage.Now()
		c.Wall += to.Wall - from.Wall
		c.CPU += to.CPU - from.CPU
	}
}

// A Report is the answer to a query, and what it cost.
type Report struct {
	// Estimate is the count. Under rcc and data-private it is the sum of the
	// holders' own counts, and its interval holds every possible overlap.
	Estimate Estimate
	// User, Aggregator and Holders are the time that each party worked.
	User, Aggregator Cost
	Holders          []Cost
	// Servers is the time of each of tva's computing parties, which take the
	// aggregator's place.
	Servers []Cost
	// Rounds is the number of messages on the way from question to answer.
	Rounds int
	// Bytes is the traffic on all links, less KeyBytes.
	Bytes int64
	// KeyBytes is the traffic that brings keys to the parties. A deployment
	// pays it once for each user.
	KeyBytes int64
	// Later, under tva, is the part of all this that a further query on the
	// same records pays again. It is nil under the other protocols.
	Later *Report
	// Scheme describes the parameters of the encryption. It is zero if there was none.
	Scheme he.Info
	// NoiseBits is log₂ of the noise that was measured in a ciphertext just before it was sealed, and
	// NoiseRoom that of the noise at which it would no longer decrypt. They are of the one with the least
	// room left, among the holders' sketches and any shuffled sum, and 0 without Input.MeasureNoise.
	NoiseBits, NoiseRoom float64
}

// CriticalPath is the wall time of the user, the slowest holder, and the
// aggregator or the slowest server: the latency if every party had a machine
// like this one.
func (r Report) CriticalPath() time.Duration {
	return r.User.Wall + slowest(r.Holders) + r.Aggregator.Wall + slowest(r.Servers)
}

// CPU is the CPU time of all parties.
func (r Report) CPU() time.Duration {
	total := r.User.CPU + r.Aggregator.CPU
	for _, c := range slices.Concat(r.Holders, r.Servers) {
		total += c.CPU
	}
	return total
}

func slowest(parties []Cost) (wall time.Duration) {
	for _, c := range parties {
		wall = max(wall, c.Wall)
	}
	return wall
}

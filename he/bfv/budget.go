package bfv

import (
	"fmt"
	"math"

	"github.com/pprc-go/pprc/he"
)

const (
	// floodBits is how far the flood lies above the bound on a result's noise.
	floodBits = 40
	// maxError is the largest error, as a part of Q, that Decrypt accepts.
	// Decryption is right up to 0.5/t, and garbage is uniform up to there.
	maxError = 0.48 / plainModulus
	// floodRoom is what the floods in a result may take of that.
	floodRoom = 0.47 / plainModulus
	// minLoad and minLoadPerPass are the least that an accumulator must be able
	// to take, in all and in each pass, counted in batches of 8,192 records.
	minLoad        = 1 << 18
	minLoadPerPass = 1 << 14
)

// A budget is a circuit with the primes that it needs, and how it spends them.
type budget struct {
	chain
	circuit he.Circuit
	// label is the noise of what is added to an accumulator, at most.
	label noise
	// share is the noise of one share that is not flooded, at most. Shares are
	// flooded by their makers unless a shuffle follows.
	share      noise
	shareLevel int
	// load is how many batches each pass may add to an accumulator.
	load float64
}

// fit returns the budget with the fewest primes that has room for c.
func fit(c he.Circuit) (budget, error) {
	need := max(minLoad/float64(c.Passes), minLoadPerPass)
	for n := 2; n < maxPrimes; n++ {
		if b := newBudget(newChain(n), c); b.load >= need {
			return b, nil
		}
	}
	return budget{}, fmt.Errorf("%w: bfv has no room for depth %d at 128-bit security", he.ErrCircuit, c.Depth)
}

// newBudget follows the noise through the circuit, and gives what room is left
// to the accumulator.
func newBudget(ch chain, c he.Circuit) budget {
	b := budget{chain: ch, circuit: c}
	b.label = ch.lookedUp(ch.fresh(), layoutOf(c.Table), false)
	b.label.sigma *= float64(c.Terms)
	for range c.Depth {
		b.label = ch.product(b.label, ch.switched(b.label, 1))
	}

	// The last factor leaves room for rotations and for dropping primes.
	b.share = b.accumulated(b.label, 1)
	room := b.shareFlood() / floodRatio / 1.1
	if c.Shuffle {
		// Holders with equal records have equal noise, so shares add in full.
		growth := ch.lookedUp(b.share, layoutOf(c.Rows*c.Buckets), true).sigma / b.share.sigma
		room = floodRoom / floodRatio / growth / float64(c.Shares) / 1.1
	}
	b.load = b.spend(room/b.share.sigma) / float64(c.Passes)
	b.share.sigma = room * 1.08
	if c.Shuffle {
		b.shareLevel = min(b.label.level, ch.cheapest(b.share))
		b.share.level = b.shareLevel
	}
	return b
}

// floodRatio is the least ratio of a flood's bound to the deviation it hides.
const floodRatio = sigmas << floodBits

// shareFlood bounds the uniform flood of one share, as a part of Q. The sum of
// all shares' floods has room for seven standard deviations.
func (b *budget) shareFlood() float64 {
	shares := float64(b.circuit.Shares)
	return floodRoom / min(shares, 7*math.Sqrt(shares/3))
}

// accumulated is the noise that a batch of noise n brings to an accumulator, if
// its runs have the given length.
func (b *budget) accumulated(n noise, length int) noise {
	return weighted(n, float64(length*width/newGeometry(b.circuit).columns))
}

// exponent is the power of the batches' deviations that adds up. With many rows
// each group has its own weights, so batches are unrelated and variances add.
// With one, two batches may be equal in labels and weights, and so in noise.
func (b *budget) exponent() float64 { return float64(min(b.circuit.Rows, 2)) }

func (b *budget) spend(sigma float64) float64 { return math.Pow(sigma, b.exponent()) }

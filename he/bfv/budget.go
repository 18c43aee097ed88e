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
	// to take, in all and in each pass, counted in sheets of 8,192 records.
	minLoad        = 1 << 18
	minLoadPerPass = 1 << 14
)

// A budget is a circuit with the primes that it needs, and how it spends them.
type budget struct {
	chain
	circuit he.Circuit
	// wideLevel is that of the wide table, and middleLevel of the second step in it.
	wideLevel, middleLevel int
	// longInTwoSteps says that other long tables are read as the wide one is.
	longInTwoSteps bool
	// noiseSlack multiplies the noise that products may leave, in all, which often lets them be
	// direct. Zero stands for 1.
	noiseSlack float64
	// label is the noise of what is added to an accumulator, at most.
	label noise
	// allowed[d] is the deviation that there is room for after d+1 products.
	allowed []float64
	// share is the noise of one share that is not flooded, at most. Shares are
	// flooded by their makers unless a shuffle follows.
	share      noise
	shareLevel int
	// load is how many sheets each pass may add to an accumulator.
	load float64
}

// fit returns the budget with the fewest primes that has room for c, and among those
// with the fewest for a wide table.
func (backend Backend) fit(c he.Circuit) (budget, error) {
	need := max(minLoad/float64(c.Passes), minLoadPerPass)
	for n := 2; n < maxPrimes; n++ {
		for wide := range n {
			for middle := range wide + 1 {
				b := newBudget(budget{chain: newChain(n), circuit: c, wideLevel: wide, middleLevel: middle})
				if b.load < need {
					continue
				}
				b = b.withTwoSteps(need)
				if b.longInTwoSteps || !backend.twoStep || !hasLongInputs(c) {
					return b.withNoiseSlack(need), nil
				}
			}
		}
	}
	if backend.twoStep && hasLongInputs(c) {
		return budget{}, fmt.Errorf("%w: bfv has no room for depth %d after look-ups in two steps, at 128-bit security", he.ErrCircuit, c.Depth)
	}
	return budget{}, fmt.Errorf("%w: bfv has no room for depth %d at 128-bit security", he.ErrCircuit, c.Depth)
}

// hasLongInputs reports whether c has tables, other than a wide one, that are read faster in two steps.
func hasLongInputs(c he.Circuit) bool {
	return c.Bundle+c.Wide == 0 && layoutOf(c.Table).period > 2*maxOneStep
}

// withTwoSteps has long inputs read in two steps, if that still leaves the load. The keys
// and the messages stay those of one step.
func (b budget) withTwoSteps(need float64) budget {
	l := layoutOf(b.circuit.Table)
	if !hasLongInputs(b.circuit) {
		return b
	}
	growth := b.inTwoStepsAnyhow(b.fresh(), l, b.keptSteps()).sigma / b.lookedUp(b.fresh(), l, b.keptSteps(), false).sigma
	if load := b.load / b.spend(growth); load >= need {
		b.load, b.longInTwoSteps = load, true
	}
	return b
}

// withNoiseSlack sets noiseSlack if the circuit has a bundle. The first try is enough for a direct last
// product of a box on a city's grid, and must leave every pass room for the most records. The second
// need only leave the load. Other circuits keep the capacity that they were released with.
func (b budget) withNoiseSlack(need float64) budget {
	for _, try := range []struct{ noiseSlack, load float64 }{{4, minLoad}, {2, need}} {
		relaxed := b
		relaxed.noiseSlack, relaxed.allowed = try.noiseSlack, nil
		relaxed = newBudget(relaxed)
		if b.circuit.Bundle > 0 && relaxed.load >= try.load {
			return relaxed
		}
	}
	return b
}

// chainOf bounds the mean number of key switches behind a table's first rotations. Each
// has a mask of its own, so their variances add.
func (b *budget) chainOf(steps int) int {
	middle := b.step(middleKey)
	return ceilDiv(min(steps, middle+steps/middle), 2)
}

// labelNoise follows the noise from the inputs to the accumulator, and fills in allowed.
func (b *budget) labelNoise() noise {
	c := b.circuit
	n := b.lookedUp(b.fresh(), layoutOf(c.Table), b.keptSteps(), false)
	if bundled := b.lookedUp(b.unpacked(b.packing()), b.bundled(c.Table), b.chainOf(b.bundled(2).period), false); c.Bundle > 0 {
		n = bundled
	}
	n.sigma *= float64(c.Terms)
	wide := b.lookedUpWide(b.lowered(b.fresh(), b.wideLevel), layoutOf(c.Wide), b.middleLevel)
	if c.Wide > 0 && c.Depth == 0 {
		n = b.sum(n, wide)
		return b.lowered(n, b.cheapest(n))
	}
	noiseSlack := 1.0
	if c.Depth > 0 {
		noiseSlack = max(b.noiseSlack, 1)
	}
	for depth := range c.Depth {
		other := b.switched(n, 1)
		if c.Wide > 0 && depth == c.Depth-max(c.WideDepth, 1) {
			other = b.sum(other, wide)
			if c.WideDepth > 0 {
				n = b.sum(n, wide)
			}
		}
		n = b.product(b.sum(n, other))
		n = b.lowered(n, b.cheapest(n))
		b.allowed = append(b.allowed, noiseSlack*n.sigma/float64(c.Terms))
	}
	n.sigma *= noiseSlack
	return n
}

// newBudget completes a budget that has its circuit and its primes. What room the
// labels leave goes to the accumulator.
func newBudget(b budget) budget {
	ch, c := b.chain, b.circuit
	b.label = b.labelNoise()
	// The last factor leaves room for rotations and for dropping primes.
	b.share = b.accumulated(b.label, 1)
	if c.Bundle+c.Wide > 0 { // Their labels may be so quiet that those rotations count.
		b.share = b.accumulated(b.switched(b.label, foldRotations), 1)
	}
	room := b.shareFlood() / floodRatio / 1.1
	if c.Shuffle {
		// Holders with equal records have equal noise, so shares add in full.
		growth := ch.lookedUp(b.share, layoutOf(c.Rows*c.Buckets), b.keptSteps(), true).sigma / b.share.sigma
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

// BucketCapacity implements [he.BucketLimiter]. A sheet has a few slots for
// each column of buckets.
func (b *budget) BucketCapacity() int64 {
	g := newGeometry(b.circuit)
	return int64(min(b.load, 1<<40)) * int64(g.depth()) / int64(ceilDiv(g.buckets, g.columns))
}

// accumulated is the noise that a sheet of noise n brings to an accumulator, if
// its runs have the given length.
func (b *budget) accumulated(n noise, length int) noise {
	return weighted(n, float64(length*width/newGeometry(b.circuit).columns))
}

// exponent is the power of the sheets' deviations that adds up. With many rows
// sheets are unrelated and variances add, provided that no two have both equal labels and
// equal weights. Package protocol merges those records of a group that have equal look-ups.
// With one, two sheets may be equal in labels and weights, and so in noise.
func (b *budget) exponent() float64 { return float64(min(b.circuit.Rows, 2)) }

func (b *budget) spend(sigma float64) float64 { return math.Pow(sigma, b.exponent()) }

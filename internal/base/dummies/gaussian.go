package dummies

import (
	"math"
	"math/rand/v2"
	"sort"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

// sixteenths is the unit of a standard deviation. Rounding up to it keeps the sampler on small
// integers, and parties in agreement however their processors round.
const sixteenths = 16

func (d Distribution) deviation() float64 { return float64(d.sigma) / sixteenths }

// newGaussian follows Canonne, Kamath and Steinke ("The discrete Gaussian for differential
// privacy", 2020). Half of δ goes to turning their zero-concentrated privacy into (ε, δ), and half
// to cutting off the tails. With no deviation that will do, its Mean is above maxMean.
func newGaussian(epsilon, delta float64, reach int) Distribution {
	// Cutting off the tails scales every chance up, by at most 1/(1 − δ) over all changed rows.
	allowed := delta / 2 * (1 - delta)
	var d Distribution
	d.sigma = sixteenths + int64(sort.Search(maxMean*sixteenths, func(more int) bool {
		deviation := 1 + float64(more)/sixteenths
		return deltaOf(float64(reach)/(2*deviation*deviation), epsilon) <= allowed
	}))
	// Each tail from Mean on has a chance of at most exp(−Mean²/2σ²).
	d.Mean = int(math.Ceil(d.deviation() * math.Sqrt(2*math.Log(2*float64(reach)/allowed))))
	return d
}

// deltaOf returns a δ at which ρ-zCDP is (ε, δ)-differential privacy. Every order α above 1
// gives one, and this searches for the least.
func deltaOf(rho, epsilon float64) float64 {
	logDelta := func(alpha float64) float64 {
		return (alpha-1)*(alpha*rho-epsilon) - math.Log(alpha-1) + alpha*math.Log1p(-1/alpha)
	}
	lo, hi := 1.01, max((epsilon+1)/(2*rho), 0)+2
	for range 100 {
		if alpha := (lo + hi) / 2; (2*alpha-1)*rho-epsilon+math.Log1p(-1/alpha) < 0 {
			lo = alpha
		} else {
			hi = alpha
		}
	}
	return math.Exp(logDelta(hi))
}

// sampleGaussian draws from a discrete Laplace distribution of scale σ, and keeps y with
// chance exp(−(|y| − σ)²/2σ²). What it keeps has a chance in proportion to exp(−y²/2σ²).
func (d Distribution) sampleGaussian(random *rand.Rand) int {
	for {
		y := laplace.Signed(random, sixteenths, d.sigma)
		size := max(y, -y)
		if off := sixteenths*size - d.sigma; size <= int64(d.Mean) && laplace.ExpCoin(random, off*off, 2*d.sigma*d.sigma) {
			return d.Mean + int(y)
		}
	}
}

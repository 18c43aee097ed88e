// Package dummies chooses how many dummy identities hide a real one in each row of a table.
// docs/privacy.md has the argument.
package dummies

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pprc-go/pprc/internal/base/laplace"
)

// A Distribution is that of the number of dummies in one row. It is symmetric about Mean, and
// runs from 0 to twice that.
type Distribution struct {
	Mean int
	// Epsilon is that of one row under Laplace noise, in billionths. It is 0 for a Gaussian.
	Epsilon int64
	// sigma is the Gaussian's standard deviation, in sixteenths.
	sigma int64
}

const (
	// maxRowEpsilon is where a row's noise is as good as none.
	maxRowEpsilon = 100 * laplace.Unit
	// maxMean is far more dummies than any sketch has room for.
	maxMean = 1 << 23
)

// Laplace returns the noise that makes one count (ε, δ)-differentially private. ε is in billionths.
func Laplace(epsilon int64, delta float64) Distribution {
	return Distribution{Mean: laplace.New(epsilon, delta).Mean, Epsilon: epsilon}
}

// ForTable returns the noise of each row that makes a whole table (ε, δ)-differentially private,
// where an identity changes at most reach rows, each by one. Of Laplace and Gaussian noise it is
// the one with the smaller mean error. ε is in billionths.
func ForTable(epsilon int64, delta float64, reach int) (Distribution, error) {
	each := Distribution{Epsilon: min(epsilon/int64(reach), maxRowEpsilon)}
	gaussian := newGaussian(float64(epsilon)/laplace.Unit, delta, reach)
	switch eachDelta := delta / float64(reach); {
	case gaussian.Mean <= maxMean && (each.Epsilon == 0 || gaussian.MeanError() < each.MeanError()):
		return gaussian, nil
	case -math.Log(eachDelta)*laplace.Unit > maxMean*float64(each.Epsilon):
		return each, fmt.Errorf("the noise would need over %d dummy records in each row", maxMean)
	default:
		return Laplace(each.Epsilon, eachDelta), nil
	}
}

// String names the distribution with all its parameters. Parties compare it.
func (d Distribution) String() string {
	if d.sigma != 0 {
		return fmt.Sprintf("gaussian %d|%d", d.sigma, d.Mean)
	}
	return fmt.Sprintf("%d|%d", d.Epsilon, d.Mean)
}

func (d Distribution) laplace() laplace.Distribution {
	return laplace.Distribution{Epsilon: d.Epsilon, Mean: d.Mean}
}

// MeanError is about the mean distance of a sample from Mean.
func (d Distribution) MeanError() float64 {
	if d.sigma != 0 {
		return d.deviation() * math.Sqrt(2/math.Pi)
	}
	return 1 / math.Sinh(float64(d.Epsilon)/laplace.Unit)
}

// Within returns the least distance from Mean that holds the given part of the samples.
func (d Distribution) Within(part float64) int {
	if d.sigma != 0 {
		return int(math.Ceil(d.deviation()*math.Sqrt2*math.Erfinv(part) - 0.5))
	}
	return d.laplace().Within(part)
}

// Sample draws one value, on integers alone. It is as secret as random is.
func (d Distribution) Sample(random *rand.Rand) int {
	if d.sigma != 0 {
		return d.sampleGaussian(random)
	}
	return d.laplace().Sample(random)
}

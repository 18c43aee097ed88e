package bfv

import (
	"math"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
)

// floodLevel is where every flood is added. One prime is too few, and with two the rounding
// is 60 bits below the flood. It must not follow the noise, which depends on the records:
// a flood's bound is rounded, differently at each level, and that would show more than the
// noise itself does.
const floodLevel = 1

// zeroError is the error of a fresh encryption of zero. The flood hides that too, or the key
// owner could take the encryption off again.
var zeroError = rlwe.DefaultNoise * math.Sqrt(1+2*secretWeight)

// widening is how much wider the flood is of a share that counts as so many. It then has the
// variance of their sum. A sum of uniform values has tails no heavier than a normal one of
// its variance, so the seven deviations of shareFlood hold for any mix of shares.
func widening(shares int) float64 { return math.Sqrt(float64(shares)) }

// SealingDistance implements [he.SealingBounder].
//
// A shift by e moves a part |e|/2F of a flood that is uniform within ±F, and the parts of all
// coefficients add up. The mean of |e| is σ·√(2/π). For σ it takes the most that floodFor lets
// through, and not that of evenly spread records: those of a few large identities reach it.
func (b *budget) SealingDistance(shares int) float64 {
	ratio := float64(floodRatio)
	if !b.circuit.Shuffle {
		ratio *= widening(shares)
	}
	return float64(newGeometry(b.circuit).pages*degree) * math.Sqrt(2/math.Pi) / (2 * ratio)
}

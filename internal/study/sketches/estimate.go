package sketches

import (
	"fmt"
	"math"
	"sort"

	"github.com/pprc-go/pprc/internal/base/normal"
	"github.com/pprc-go/pprc/protocol"
)

// phi is Flajolet and Martin's correction.
const phi = 0.77351

// Estimate applies the sketch's estimator to the total of its runs.
//
// FM and LL have their published estimators, which are far too high when few
// records are in range. So the interval does not lie evenly around the count:
// it holds every count under which the total is not in a 2.5% tail, and is then
// stretched to reach the estimate.
func (d Design) Estimate(total int) (protocol.Estimate, error) {
	if total < 0 || total > d.Len() {
		return protocol.Estimate{}, fmt.Errorf("%w: a total of %d from %d counters", protocol.ErrMessage, total, d.Len())
	}
	if d.Kind == LC {
		view := make([]uint32, d.Len())
		for i := range view[total:] {
			view[i] = 1
		}
		return protocol.Linear{}.Estimate(view, 0)
	}
	c := float64(d.Arrays)
	z, factor := float64(total), 1/phi
	if d.Kind == LL {
		alpha := math.Pow(math.Gamma(-1/c)*(1-math.Exp2(1/c))/math.Ln2, -c)
		z, factor = float64(d.Len()-total), alpha*c
	}
	count := int64(math.Round(factor * math.Exp2(z/c)))

	// first finds the least count at which the band of likely totals has risen,
	// with the given edge, above z. No holders have as many records as limit.
	limit := int(min(math.MaxInt32<<16, math.MaxInt, int64(d.Arrays)<<min(d.Width, 46)))
	first := func(edge float64) int64 {
		return int64(sort.Search(limit, func(n int) bool {
			mean, variance := d.moments(float64(n))
			return c*mean+edge*(normal.Z95*math.Sqrt(c*variance)+0.5) > z
		}))
	}
	// One more on each side covers the approximation in moments.
	return protocol.Estimate{Count: count, Low: min(count, max(0, first(1)-1)), High: max(count, first(-1))}, nil
}

// moments returns the mean and variance of one array's part of Z after n
// records. Under FM it takes the bits of an array to be independent. Under LL
// the arrays compete for records, so the sum of their variances is an upper bound.
func (d Design) moments(n float64) (mean, variance float64) {
	above, square := 1.0, 0.0
	for k := range d.Width {
		// above is the chance that the part is more than k.
		if d.Kind == FM {
			above *= -math.Expm1(-math.Ldexp(n, -min(k+1, d.Width-1)))
		} else {
			above = -math.Expm1(n * math.Log1p(-math.Ldexp(1/float64(d.Arrays), -k)))
		}
		mean, square = mean+above, square+float64(2*k+1)*above
	}
	return mean, max(0, square-mean*mean)
}

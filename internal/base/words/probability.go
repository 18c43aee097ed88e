package words

import (
	"fmt"
	"math"
)

// Probability writes a bound on a probability, rounded up to two digits.
func Probability(p float64) string {
	unit := math.Pow(10, math.Floor(math.Log10(p))-1)
	return fmt.Sprintf("%.2g", min(math.Ceil(p/unit)*unit, 1))
}

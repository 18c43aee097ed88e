// Package defaults holds the numbers that the predicates and sketches take when
// nobody chooses. All but ExactUpTo and the hashes of a packed backend are the paper's.
package defaults

const (
	// FP is the false-positive rate of a Bloom filter.
	FP = 1e-4
	// MaxSide is the most cells in the span of a Bloom filter.
	MaxSide = 100
	// Counters is the size of the linear sketch.
	Counters = 2048
	// ExactUpTo is the count up to which the power-sum sketch is exact.
	ExactUpTo = 15_000
)

// Hashes is the number of a Bloom filter's hash functions. A packed backend
// takes fewer, since long tables cost it little and products much.
func Hashes(packed bool) int {
	if packed {
		return 3
	}
	return 7
}

// MaxAxes is the most axes of a grid.
const MaxAxes = 8

// MaxColumns is the most coordinates of a holder's record: the axes of a grid, and its zone.
const MaxColumns = 9

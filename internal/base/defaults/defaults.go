// Package defaults holds the numbers that the predicates and sketches take when
// nobody chooses. All but ExactUpTo and the hashes of a packed backend are the paper's.
package defaults

import "strings"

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

// MaxColumns is the most coordinates of a record: the axes of a grid, its zone, and its row in a table.
const MaxColumns = MaxAxes + 2

// Limits of a table that is counted in one pass.
const (
	// MaxRows is the most rows.
	MaxRows = 1 << 16
	// MaxPairs is the most pairs of a row and an identity that a sketch is made for, dummies included.
	MaxPairs = 1_500_000
)

// MaxExactUpTo is the largest single count that a sketch can be exact up to.
const MaxExactUpTo = 500_000

// InDigest returns what stands for a backend with its settings in the digest that parties compare. For
// all that was released it is the name alone: bfv with its defaults, and she with primes of any size,
// which show in the sizes of its messages.
func InDigest(described string) string {
	switch {
	case described == "bfv(lookups=auto)":
		return "bfv"
	case strings.HasPrefix(described, "she("):
		return "she"
	}
	return described
}

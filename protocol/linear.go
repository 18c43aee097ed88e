package protocol

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/spaolacci/murmur3"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/normal"
)

// Linear is the paper's Sketch, linear counting (Whang et al., 1990): one row
// of counters, a public hash, and an estimate from the number of zeros. The
// aggregator masks and shuffles the counters. It does not use the salt.
type Linear struct {
	// Counters is the paper's S, an even number up to 65,536. Zero means 2,048.
	// The sketch fills up at about S·ln S records.
	Counters int
}

const maxCounters = 1 << 16

func (l Linear) counters() int { return cmp.Or(l.Counters, defaults.Counters) }

// String returns the name and the settings.
func (l Linear) String() string { return fmt.Sprintf("linear(counters=%d)", l.counters()) }

// Shape is one row, shuffled.
func (l Linear) Shape() (Shape, error) {
	s := l.counters()
	if s < 2 || s > maxCounters || s%2 != 0 {
		return Shape{}, fmt.Errorf("the number of counters must be even, from 2 to %d", maxCounters)
	}
	return Shape{Rows: 1, Buckets: s, Shuffle: true}, nil
}

// Hasher is the paper's h, with a weight of 1.
func (l Linear) Hasher(Salt, uint32) Hasher { return linearHasher(l.counters()) }

type linearHasher uint64

func (h linearHasher) Buckets(ids []Identity, buckets []int32) {
	for i := range ids {
		buckets[i] = int32(murmur3.Sum64(ids[i][:]) % uint64(h))
	}
}

func (linearHasher) Weights(_ []Identity, rows [][]uint32) {
	for i := range rows[0] {
		rows[0][i] = 1
	}
}

// Estimate is the formula of Algorithm 3, less Whang's bias. The interval holds the
// counts under which the observed number of zeros is not in a 2.5% tail.
func (Linear) Estimate(view []uint32, _ uint32) (Estimate, error) {
	s, empty := float64(len(view)), float64(zeros(view))
	if empty == 0 {
		return Estimate{}, fmt.Errorf("%w: none of its %d counters is zero; use more counters, the powersum sketch, or a smaller range", ErrSketchFull, len(view))
	}
	if empty == s {
		return Estimate{}, nil
	}
	load := math.Log(s / empty)
	count := s*load - (math.Expm1(load)-load)/2

	// first finds the least count at which the band of likely numbers of
	// zeros has fallen, with the given edge, to what was observed.
	occupied := int(s - empty)
	first := func(edge float64) int64 {
		return int64(occupied + sort.Search(40*len(view), func(i int) bool {
			mean, deviation := emptyCounters(s, float64(occupied+i))
			return mean+edge*(normal.Z95*deviation+0.5) < empty
		}))
	}
	low := first(-1)
	high := max(low, first(1)-1)
	return Estimate{Count: min(max(int64(math.Round(count)), low), high), Low: low, High: high}, nil
}

// emptyCounters returns the mean and standard deviation of the number of zeros
// among s counters after n records.
func emptyCounters(s, n float64) (mean, deviation float64) {
	mean = s * math.Exp(n*math.Log1p(-1/s))
	pairs := s * (s - 1) * math.Exp(n*math.Log1p(-2/s))
	return mean, math.Sqrt(max(0, pairs+mean-mean*mean))
}

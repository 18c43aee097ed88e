package records

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// A distinctCounter is exact up to exactDistinct values. Beyond that it keeps at most sampledDistinct
// hashes, which fit a processor's cache, and its standard error is at most 1.1%.
const (
	exactDistinct   = 1 << 16
	sampledDistinct = 1 << 14
)

// A distinctCounter counts distinct values in bounded memory, by adaptive sampling: it keeps the hashes
// that end in some zero bits, and asks for one more zero whenever it is full. The hash has no seed, so
// that the same values always give the same count.
type distinctCounter struct {
	hashes map[uint64]struct{}
	mask   uint64
	// added is the number of values, with repeats.
	added int64
}

func (c *distinctCounter) add(value string) {
	c.added++
	hash := xxhash.Sum64String(value)
	if hash&c.mask != 0 {
		return
	}
	if c.hashes == nil {
		c.hashes = map[uint64]struct{}{}
	}
	c.hashes[hash] = struct{}{}
	for len(c.hashes) > exactDistinct || c.mask != 0 && len(c.hashes) > sampledDistinct {
		c.mask = c.mask<<1 | 1
		kept := make(map[uint64]struct{}, sampledDistinct) // A map does not shrink.
		for hash := range c.hashes {
			if hash&c.mask == 0 {
				kept[hash] = struct{}{}
			}
		}
		c.hashes = kept
	}
}

func (c *distinctCounter) count() ValueCount {
	return ValueCount{Distinct: min(int64(len(c.hashes))*int64(c.mask+1), c.added), Estimated: c.mask != 0, Rows: c.added}
}

// A ValueCount is the number of distinct values in a column, and of the rows that have a value there.
type ValueCount struct {
	Distinct  int64 `json:"distinct,omitempty"`
	Estimated bool  `json:"estimated,omitempty"`
	Rows      int64 `json:"rows,omitempty"`
}

// below reports whether c has fewer distinct values than other, by more than an estimate may be off.
func (c ValueCount) below(other ValueCount) bool {
	if c.Estimated || other.Estimated {
		return 100*c.Distinct < 95*other.Distinct
	}
	return c.Distinct < other.Distinct
}

func (c ValueCount) repeats() bool { return c.below(ValueCount{Distinct: c.Rows}) }

// about qualifies the text of an estimate.
func (c ValueCount) about(number string) string {
	if c.Estimated {
		return "about " + number
	}
	return number
}

func (c ValueCount) number() string { return c.about(fmt.Sprint(c.Distinct)) }

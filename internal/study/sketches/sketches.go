// Package sketches has the plaintext side of lc-count, fm-count and ll-count:
// their shapes, hashes and estimators, and [Simulate], which gives their answers
// without encrypting anything. [Plain] does the same for the sketches of PPRC.
//
// All three sketches are arrays of bits, and all three estimate from one total:
// the sum, over the arrays, of the length of the run that each starts with.
package sketches

import (
	"crypto/rand"
	"fmt"
	"io"

	"github.com/pprc-go/pprc/protocol"
)

// A Kind is a sketch, by the name of its protocol.
type Kind string

// The sketches: linear counting, Flajolet and Martin's, and LogLog.
const (
	LC Kind = "lc-count"
	FM Kind = "fm-count"
	LL Kind = "ll-count"
)

// maxFMCounters bounds the memory of FM, in which a batch of records has a
// weight for every counter.
const maxFMCounters = 1 << 14

// A Design is the public shape of a sketch. Its counters lie array after array.
type Design struct {
	Kind Kind
	// Arrays is the paper's C, and Width its W. Under LC the width is 1.
	Arrays, Width int
}

// New divides the counters of sketch, a [protocol.Linear] or nil, into the
// narrowest arrays that can count all the records of the holders.
func New(kind Kind, sketch protocol.Sketch, holders []*protocol.Dataset) (Design, error) {
	var records int64
	for _, data := range holders {
		records += int64(data.Len())
	}
	return Sized(kind, sketch, records)
}

// Sized is [New] for holders with so many records in all.
func Sized(kind Kind, sketch protocol.Sketch, records int64) (Design, error) {
	linear, ok := sketch.(protocol.Linear)
	if !ok && sketch != nil {
		return Design{}, fmt.Errorf("%s takes its number of counters from a linear sketch, not from %s", kind, sketch)
	}
	shape, err := linear.Shape()
	if err != nil {
		return Design{}, err
	}
	counters := shape.Buckets
	records++
	// A sketch needs a few more bits than the logarithm of an array's load.
	// LL needs more than FM, as it reads the highest bit that is set.
	width := 2
	switch kind {
	case LC:
		return Design{kind, counters, 1}, nil
	case FM:
		if counters > maxFMCounters {
			return Design{}, fmt.Errorf("%s takes at most %d counters", kind, maxFMCounters)
		}
		for int64(1)<<width < records<<3 {
			width += 2
		}
	case LL:
		for int64(max(1, counters/width))<<width < records<<7 {
			width += 2
		}
	default:
		return Design{}, fmt.Errorf("%q is not a protocol with a sketch of its own", kind)
	}
	if counters < 2*width {
		return Design{}, fmt.Errorf("%s needs at least %d counters for these records", kind, 2*width)
	}
	return Design{kind, counters / width, width}, nil
}

// Len is the number of counters. It is even.
func (d Design) Len() int { return d.Arrays * d.Width }

// Shape lays the counters out in an accumulator. Under FM a record reaches many
// counters, so they are the rows of one bucket.
func (d Design) Shape() (rows, buckets int) {
	if d.Kind == FM {
		return d.Len(), 1
	}
	return 1, d.Len()
}

// RunsOfOnes reports whether the total is of runs of ones, and not of zeros.
func (d Design) RunsOfOnes() bool { return d.Kind == FM }

// NewSalt draws a salt from random, or from crypto/rand if that is nil.
func NewSalt(random io.Reader) (salt protocol.Salt, err error) {
	if random == nil {
		random = rand.Reader
	}
	if _, err := io.ReadFull(random, salt[:]); err != nil {
		return salt, fmt.Errorf("drawing a salt: %w", err)
	}
	return salt, nil
}

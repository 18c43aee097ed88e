package records

import (
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/text/cases"

	"github.com/pprc-go/pprc/protocol"
)

// hash is a digest of what the file says of r, and is the same on every machine. It
// guards against slips, not against forgery.
func (r *Record) hash() uint64 {
	text := make([]byte, 0, 256)
	// Released workers compute the same from the first four values, where the others are 0.
	values := r.Values[:]
	for len(values) > protocol.MaxAxes && values[len(values)-1] == 0 {
		values = values[:len(values)-1]
	}
	for _, v := range values {
		text = binary.LittleEndian.AppendUint64(text, math.Float64bits(v))
	}
	return xxhash.Sum64(append(append(append(text, r.code...), 0), r.ID...))
}

// shard returns the part that r belongs in.
func (r *Record) shard(distinct protocol.Distinct, shards int) int {
	return int(r.dealingHash(distinct) % uint64(shards)) //nolint:gosec // It is below shards.
}

// dealingHash follows from what is counted of r alone, and is the same for all spellings of an id
// that any value of IDs takes for one.
func (r *Record) dealingHash(distinct protocol.Distinct) uint64 {
	counted := Record{Values: r.Values, code: r.code}
	if distinct == protocol.ByID {
		counted = Record{}
	}
	var ok bool
	counted.ID, ok = asUUID(r.ID)
	if !ok {
		counted.ID, ok = asInteger(r.ID)
		if !ok {
			counted.ID = cases.Fold().String(r.ID)
		}
	}
	return counted.hash()
}

// A DealCheck finds out whether records are all in the shard that [Deal] gives their ids to. A label
// does not say that, as the split may have gone by whole records, or by another column.
//
// The number of shards need not be known until the end: a record belongs if that number divides its
// hash less the shard, so all do if it divides the greatest common divisor of those differences.
type DealCheck struct {
	Shard   int
	divisor uint64
}

func (c *DealCheck) add(r *Record) {
	for rest := r.dealingHash(protocol.ByID) - uint64(c.Shard); rest != 0; { //nolint:gosec // A shard is not negative.
		c.divisor, rest = rest, c.divisor%rest
	}
}

// ByID reports whether a split by id into so many shards gives every record so far to c.Shard.
func (c *DealCheck) ByID(shards int) bool {
	return c.Shard < shards && c.divisor%uint64(shards) == 0 //nolint:gosec // It is positive.
}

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

// shard returns the part that r belongs in. It follows from what is counted of r alone, and
// is the same for all spellings of an id that any value of IDs takes for one.
func (r *Record) shard(distinct protocol.Distinct, shards int) int {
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
	return int(counted.hash() % uint64(shards)) //nolint:gosec // It is below shards.
}

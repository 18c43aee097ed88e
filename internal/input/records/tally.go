package records

import (
	"strings"
	"sync"

	"github.com/pprc-go/pprc/protocol"
)

// A Tally counts distinct records in plaintext, straight from
// the rows. It shares no logic with the protocol, and so can check it. It is
// safe for concurrent use.
type Tally struct {
	distinct protocol.Distinct
	place    int

	mu   sync.Mutex
	seen map[tallyKey]struct{}
}

type tallyKey struct {
	id   string
	cell [protocol.MaxAxes]uint32
}

// NewTally returns an empty Tally. So many of the first columns are a record's place.
func NewTally(distinct protocol.Distinct, place int) *Tally {
	return &Tally{distinct: distinct, place: place, seen: map[tallyKey]struct{}{}}
}

// Add counts r if it is new.
func (t *Tally) Add(r Record) {
	var key tallyKey
	if t.distinct != protocol.ByLocation {
		key.id = strings.Clone(r.ID)
	}
	if t.distinct != protocol.ByID {
		copy(key.cell[:], r.Cell[:t.place])
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seen[key] = struct{}{}
}

// Count returns the number of distinct records so far.
func (t *Tally) Count() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return int64(len(t.seen))
}

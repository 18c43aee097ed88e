package records

import (
	"sync"

	"github.com/pprc-go/pprc/protocol"
)

// A Tally counts the distinct records in a box in plaintext, straight from the
// rows. It shares no logic with the protocol, and so can check it. It is safe
// for concurrent use.
type Tally struct {
	distinct protocol.Distinct
	box      protocol.Box

	mu   sync.Mutex
	seen map[Record]struct{}
}

// NewTally returns an empty Tally for a box with one interval for each of the
// Axes.
func NewTally(distinct protocol.Distinct, box protocol.Box) *Tally {
	return &Tally{distinct: distinct, box: box, seen: map[Record]struct{}{}}
}

// Add counts r if it is in the box and new.
func (t *Tally) Add(r Record) {
	for axis, in := range t.box {
		below, above := r.Cell[axis] < in.Lo, r.Cell[axis] > in.Hi
		if wraps := in.Lo > in.Hi; below && above || !wraps && (below || above) {
			return
		}
	}
	switch t.distinct {
	case protocol.ByID:
		r = Record{ID: r.ID}
	case protocol.ByLocation:
		r = Record{Cell: r.Cell}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seen[r] = struct{}{}
}

// Count returns the number of distinct records so far.
func (t *Tally) Count() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return int64(len(t.seen))
}

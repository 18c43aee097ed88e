package records

import (
	"slices"
	"strings"
	"sync"

	"github.com/pprc-go/pprc/protocol"
)

// A Tally counts the distinct records in some boxes in plaintext, straight from
// the rows. It shares no logic with the protocol, and so can check it. It is
// safe for concurrent use.
type Tally struct {
	distinct protocol.Distinct
	spatial  int
	boxes    []protocol.Box

	mu   sync.Mutex
	seen map[tallyKey]struct{}
}

type tallyKey struct {
	id   string
	cell [protocol.MaxAxes]uint32
}

// NewTally returns an empty Tally. The first spatial axes are a record's place.
func NewTally(distinct protocol.Distinct, spatial int, boxes ...protocol.Box) *Tally {
	return &Tally{distinct: distinct, spatial: spatial, boxes: boxes, seen: map[tallyKey]struct{}{}}
}

// Add counts r if it is in a box and new.
func (t *Tally) Add(r Record) {
	if !slices.ContainsFunc(t.boxes, r.within) {
		return
	}
	var key tallyKey
	if t.distinct != protocol.ByLocation {
		key.id = strings.Clone(r.ID)
	}
	if t.distinct != protocol.ByID {
		copy(key.cell[:], r.Cell[:t.spatial])
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seen[key] = struct{}{}
}

func (r Record) within(box protocol.Box) bool {
	for axis, in := range box {
		below, above := r.Cell[axis] < in.Lo, r.Cell[axis] > in.Hi
		if wraps := in.Lo > in.Hi; below && above || !wraps && (below || above) {
			return false
		}
	}
	return true
}

// Count returns the number of distinct records so far.
func (t *Tally) Count() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return int64(len(t.seen))
}

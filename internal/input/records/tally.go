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
	boxes    *boxTree

	mu   sync.Mutex
	seen map[tallyKey]struct{}
}

type tallyKey struct {
	id   string
	cell [protocol.MaxAxes]uint32
}

// NewTally returns an empty Tally. The first spatial axes are a record's place.
func NewTally(distinct protocol.Distinct, spatial int, boxes ...protocol.Box) *Tally {
	return &Tally{distinct: distinct, spatial: spatial, boxes: newBoxTree(boxes, 0), seen: map[tallyKey]struct{}{}}
}

// Add counts r if it is in a box and new.
func (t *Tally) Add(r Record) {
	if !t.boxes.holds(r) {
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

// A boxTree finds a record among thousands of boxes. It has either boxes of its own, or
// two halves that a cut across one axis parts. A box across the cut is in both.
type boxTree struct {
	boxes        []protocol.Box
	axis         int
	cut          uint32
	below, above *boxTree
}

func newBoxTree(boxes []protocol.Box, axis int) *boxTree {
	if len(boxes) <= 8 {
		return &boxTree{boxes: boxes}
	}
	for range boxes[0] {
		axis = (axis + 1) % len(boxes[0])
		starts := make([]uint32, len(boxes))
		for i, box := range boxes {
			starts[i] = box[axis].Lo
		}
		slices.Sort(starts)
		cut := starts[len(starts)/2]
		var below, above []protocol.Box
		for _, box := range boxes {
			in := box[axis]
			if in.Lo < cut || in.Lo > in.Hi {
				below = append(below, box)
			}
			if in.Hi >= cut || in.Lo > in.Hi {
				above = append(above, box)
			}
		}
		if 3*max(len(below), len(above)) <= 2*len(boxes) {
			return &boxTree{axis: axis, cut: cut, below: newBoxTree(below, axis), above: newBoxTree(above, axis)}
		}
	}
	return &boxTree{boxes: boxes}
}

func (t *boxTree) holds(r Record) bool {
	for t.below != nil {
		if r.Cell[t.axis] < t.cut {
			t = t.below
		} else {
			t = t.above
		}
	}
	return slices.ContainsFunc(t.boxes, r.within)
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

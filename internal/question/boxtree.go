package question

import (
	"slices"

	"github.com/pprc-go/pprc/protocol"
)

// A boxTree finds a cell among thousands of boxes. It has either boxes of its own, or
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

func (t *boxTree) holds(cell []uint32) bool {
	for t.below != nil {
		if cell[t.axis] < t.cut {
			t = t.below
		} else {
			t = t.above
		}
	}
	return slices.ContainsFunc(t.boxes, func(box protocol.Box) bool { return within(cell, box) })
}

func within(cell []uint32, box protocol.Box) bool {
	for axis, in := range box {
		below, above := cell[axis] < in.Lo, cell[axis] > in.Hi
		if wraps := in.Lo > in.Hi; below && above || !wraps && (below || above) {
			return false
		}
	}
	return true
}

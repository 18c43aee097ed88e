package hekit

import "math/bits"

// A layout places a vector in slots. Each half has a lane. A short half is padded with zeros to a
// power of two and repeated, so that rotating the lane rotates it. A long one is cut into pages,
// each a ciphertext.
type layout struct {
	half, width, pages int
	// period is the distance at which a lane repeats.
	period int
}

func layoutOf(n, width int) layout {
	half := max(1, (n+1)/2)
	return layout{half: half, width: width, pages: (half + width - 1) / width, period: min(ceilPowerOfTwo(half), width)}
}

func ceilPowerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }

func (l layout) Len() int { return 2 * l.half }

// elements yields each slot of a page that is not padding, with the index of the value in it.
func (l layout) elements(page int) func(yield func(slot, element int) bool) {
	return func(yield func(slot, element int) bool) {
		for slot := range 2 * l.width {
			position := page*l.period + slot%l.period
			if position < l.half && !yield(slot, slot/l.width*l.half+position) {
				return
			}
		}
	}
}

// locate returns the first place of an element.
func (l layout) locate(element int) (page, lane, offset int) {
	position := element % l.half
	return position / l.period, element / l.half, position % l.period
}

// slots returns one page of values.
func (l layout) slots(values []uint32, page int) []uint32 {
	slots := make([]uint32, 2*l.width)
	for slot, element := range l.elements(page) {
		slots[slot] = values[element]
	}
	return slots
}

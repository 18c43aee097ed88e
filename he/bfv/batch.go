package bfv

import (
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A batch is normal batch number index of its plan, if its window is 1, or else a
// spread batch with its runs.
type batch struct {
	plan          *plan
	window, index int
	runs          []placed
}

// A placed run starts at a slot, taken modulo width.
type placed struct {
	run
	slot int
}

// each calls visit with every run and the slot of its first record. That slot is
// in its bucket's column, or, for a guest, in the next one.
func (b *batch) each(visit func(r run, slot int, guest bool)) {
	if b.window > 1 {
		for _, r := range b.runs {
			visit(r.run, r.slot%width, false)
		}
		return
	}
	p, depth := b.plan, b.plan.depth()
	first := b.index * depth
	for column, queue := range p.queues {
		for i, r := range queue[min(first, len(queue)):min(first+depth, len(queue))] {
			visit(r, column+i*p.columns, false)
		}
	}
	// Guests fill their hosts' columns from the last batch backwards.
	for column, guests := range p.guests {
		for i := range depth {
			if n := p.normal*depth - 1 - first - i; n < len(guests) {
				visit(guests[n], column+i*p.columns, true)
			}
		}
	}
}

func (b *batch) Positions() (record, group []int32) {
	record, group = slices.Repeat([]int32{he.None}, width), slices.Repeat([]int32{he.None}, width)
	b.each(func(r run, slot int, _ bool) {
		n := 1
		if b.window > 1 {
			n = min(b.window, int(b.plan.ends[r.group]-r.record))
		}
		for i := range n {
			at := (slot + i) % width
			record[at], group[at] = r.record+int32(i), r.group
		}
	})
	return record, group
}

// A seat is a slot whose weights count.
type seat struct {
	bucket int32
	// position is the slot of its weights.
	column, position uint16
}

// seats returns the seats in each block of the lane, a block having one slot of every
// column. If there are guests, a second list has theirs, as they sit after a rotation
// by one.
func (b *batch) seats() [][][]seat {
	p := b.plan
	lists := [][][]seat{make([][]seat, p.depth())}
	b.each(func(r run, position int, guest bool) {
		list, slot := 0, position
		if guest {
			if list, slot = 1, (slot+width-1)%width; len(lists) == 1 {
				lists = append(lists, make([][]seat, p.depth()))
			}
		}
		block := &lists[list][slot/p.columns]
		*block = append(*block, seat{p.groups[r.group].Bucket, uint16(slot % p.columns), uint16(position)})
	})
	return lists
}

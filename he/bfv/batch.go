package bfv

import (
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A batch is a few sheets. They go through the tables and the sums together, which
// then come from memory once for all of them.
type batch []*sheet

const (
	// sheetsTogether is the most sheets in a batch. A plan with few has one in each.
	sheetsTogether = 4
	// maxWeightRows bounds sheets times rows, as the caller has a batch's weights in memory.
	maxWeightRows = 512
)

func batchesOf(sheets []*sheet, rows int) (batches []he.Batch) {
	for b := range slices.Chunk(sheets, max(min(len(sheets)/6, sheetsTogether, maxWeightRows/rows), 1)) {
		batches = append(batches, batch(b))
	}
	return batches
}

// A sheet is the records of one page: normal sheet number index of its plan, if its
// window is 1, or else a spread sheet with its runs.
type sheet struct {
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
func (b *sheet) each(visit func(r run, slot int, guest bool)) {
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
	// Guests fill their hosts' columns from the last sheet backwards.
	for column, guests := range p.guests {
		for i := range depth {
			if n := p.normal*depth - 1 - first - i; n < len(guests) {
				visit(guests[n], column+i*p.columns, true)
			}
		}
	}
}

func (b batch) Positions() (record, group []int32) {
	record, group = slices.Repeat([]int32{he.None}, len(b)*width), slices.Repeat([]int32{he.None}, len(b)*width)
	for page, s := range b {
		s.each(func(r run, slot int, _ bool) {
			n := 1
			if s.window > 1 {
				n = min(s.window, int(s.plan.ends[r.group]-r.record))
			}
			for i := range n {
				at := page*width + (slot+i)%width
				record[at], group[at] = r.record+int32(i), r.group
			}
		})
	}
	return record, group
}

// A seat is a slot whose weights count. A block has one slot of every column.
type seat struct {
	// position is that of its weights in the batch.
	bucket, position int32
	block, column    uint16
}

// seats returns the seats of the sheet that is a page of a batch. If there are guests, a
// second list has theirs, as they sit after a rotation by one. The slots of a column
// are neighbours in the transform, so a normal sheet lists them together.
func (b *sheet) seats(page int) [][]seat {
	p := b.plan
	lists := [][]seat{make([]seat, 0, width)}
	b.each(func(r run, position int, guest bool) {
		list, slot := 0, position
		if guest {
			if list, slot = 1, (slot+width-1)%width; len(lists) == 1 {
				lists = append(lists, nil)
			}
		}
		s := seat{p.groups[r.group].Bucket, int32(page*width + position), uint16(slot / p.columns), uint16(slot % p.columns)}
		lists[list] = append(lists[list], s)
	})
	return lists
}

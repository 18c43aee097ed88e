package bfv

import (
	"math/bits"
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
	runs          []placedRun
}

// A placedRun starts at a slot, taken modulo width.
type placedRun struct {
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

// A slotRange is consecutive slots that get a weight. It gives the slot, the column and the
// bucket of the first, and the position of its weights in the batch. All four go up by one
// with each further slot.
type slotRange struct{ length, slot, column, bucket, position int }

// weightedSlots returns the slots that get a weight, in the sheet that is that page of a batch.
// If there are guests, a second list has theirs, as they lie after a rotation by one.
func (b *sheet) weightedSlots(page int) [][]slotRange {
	p, lists := b.plan, make([][]slotRange, 1, 2)
	// last has, for each list and each block of one slot of every column, the index of its latest range plus 1.
	last := [2][]int{make([]int, p.depth()), make([]int, p.depth())}
	columnBits := bits.TrailingZeros(uint(p.columns))
	b.each(func(r run, position int, guest bool) {
		list, slot := 0, position
		if guest {
			list, slot, lists = 1, (slot+width-1)%width, lists[:2]
		}
		next := slotRange{1, slot, slot & (p.columns - 1), slot & (p.columns - 1), page*width + position}
		if p.buckets != p.columns {
			next.bucket = int(p.groups[r.group].Bucket)
		}
		latest := &last[list][slot>>columnBits]
		if *latest == 0 || !lists[list][*latest-1].extend(next) {
			lists[list] = append(lists[list], next)
			*latest = len(lists[list])
		}
	})
	return lists
}

// extend adds a slot of the same block to b, if it is the next one.
func (b *slotRange) extend(next slotRange) bool {
	if next.slot != b.slot+b.length || next.bucket != b.bucket+b.length || next.position != b.position+b.length {
		return false
	}
	b.length++
	return true
}

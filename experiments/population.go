package experiments

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"iter"
	"slices"
	"sort"

	"github.com/pprc-go/pprc/protocol"
)

// A population is a set of distinct records, ordered by column. A record is
// known by its index.
type population struct {
	cells [][2]uint32
	// columns has the first record of each occupied x, and then len(cells).
	columns []int
	// rows has each occupied y, and row the index there of each record's.
	rows []uint32
	row  []int32
	// low and high are the corners of the bounding box.
	low, high [2]uint32
}

// newPopulation takes at least one cell, and leaves cells as they are.
func newPopulation(cells [][2]uint32) *population {
	u := &population{cells: slices.Clone(cells), low: cells[0], high: cells[0]}
	slices.SortFunc(u.cells, func(a, b [2]uint32) int {
		return cmp.Compare(uint64(a[0])<<32|uint64(a[1]), uint64(b[0])<<32|uint64(b[1]))
	})
	rowOf := map[uint32]int32{}
	for i, cell := range u.cells {
		row, ok := rowOf[cell[1]]
		if !ok {
			row = int32(len(u.rows))
			rowOf[cell[1]], u.rows = row, append(u.rows, cell[1])
		}
		u.row = append(u.row, row)
		if i == 0 || cell[0] != u.cells[i-1][0] {
			u.columns = append(u.columns, i)
		}
		for axis, c := range cell {
			u.low[axis], u.high[axis] = min(u.low[axis], c), max(u.high[axis], c)
		}
	}
	u.columns = append(u.columns, len(cells))
	return u
}

func (u *population) extent() []uint64 {
	return []uint64{uint64(u.high[0]) + 1, uint64(u.high[1]) + 1}
}

func (u *population) digest() string {
	text := make([]byte, 0, 8*len(u.cells))
	for _, cell := range u.cells {
		text = binary.BigEndian.AppendUint64(text, uint64(cell[0])<<32|uint64(cell[1]))
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

func (u *population) all() iter.Seq[int] { return upTo(len(u.cells)) }

func upTo(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range n {
			if !yield(i) {
				return
			}
		}
	}
}

// accepted returns the records that pass a range test for box. The test is a
// product of one for each axis, so a column is decided by its cell in the box's
// first row, and a row by its cell in the box's first column.
func (u *population) accepted(box protocol.Box, accepts func(cell []uint32) bool) (records []int) {
	probe, passes := []uint32{box[0].Lo, 0}, make([]bool, len(u.rows))
	for row, y := range u.rows {
		probe[1] = y
		passes[row] = accepts(probe)
	}
	probe[1] = box[1].Lo
	for c, first := range u.columns[:len(u.columns)-1] {
		if probe[0] = u.cells[first][0]; !accepts(probe) {
			continue
		}
		for i := first; i < u.columns[c+1]; i++ {
			if passes[u.row[i]] {
				records = append(records, i)
			}
		}
	}
	return records
}

// inside returns the records in box. It shares no logic with the predicates.
func (u *population) inside(box protocol.Box) (records []int) {
	i := sort.Search(len(u.cells), func(i int) bool { return u.cells[i][0] >= box[0].Lo })
	for ; i < len(u.cells) && u.cells[i][0] <= box[0].Hi; i++ {
		if within(box[1], u.cells[i][1]) {
			records = append(records, i)
		}
	}
	return records
}

func within(span protocol.Interval, x uint32) bool { return span.Lo <= x && x <= span.Hi }

package hekit

import (
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// A record sits in a slot of its bucket's column, from where rotations that all records share
// bring it to each counter of the bucket. A large group would fill its column in many batches that
// are otherwise empty. So its records lie side by side, in windows that start in the column, and
// each window is added up into its first slot.
var windows = []int{256, 16, 1}

// maxLoad bounds the sum of the window lengths of the batches that go into one page of the
// matrix, and so the noise.
const maxLoad = 1 << 14

// A packedBatch has one position for each slot of a lane, and windows of one length.
type packedBatch struct {
	geometry      geometry
	window        int
	record, group []int32
	starts        []windowStart
}

type windowStart struct{ slot, bucket int32 }

func (b *packedBatch) Positions() (record, group []int32) { return b.record, b.group }

// column returns the column of a bucket. Columns of a matrix that is wider than a lane go on
// counting through its pages.
func (g geometry) column(bucket int32) int { return int(bucket) % g.matrix.half }

// BucketCapacity implements [he.BucketLimiter]. With one row, two buckets share a column.
func (g geometry) BucketCapacity() int64 {
	return maxLoad * int64(g.depth()) / 2 * int64(min(g.circuit.Rows, 2))
}

// Fits implements [he.PlanChecker].
func (g geometry) Fits(groups []he.Group) bool {
	if _, err := hecheck.Groups(g.circuit, groups); err != nil {
		return false
	}
	records := make([]int, g.circuit.Buckets)
	for _, group := range groups {
		records[g.column(group.Bucket)] += int(group.Records)
	}
	return slices.Max(records) <= maxLoad*g.depth()
}

// Plan takes the longest windows that stay within maxLoad. Those of length 1 do if the groups fit.
func (g geometry) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(g.circuit, groups); err != nil {
		return nil, err
	}
	if g.Fits(groups) {
		for i, window := range windows {
			if window > g.columns {
				continue
			}
			if batches, ok := g.place(groups, windows[i:]); ok {
				return batches, nil
			}
		}
	}
	return nil, fmt.Errorf("%w: a bucket has more than %d records", he.ErrBudget, g.BucketCapacity())
}

// place puts each window in the first batch that has room for it. It fails above maxLoad.
func (g geometry) place(groups []he.Group, lengths []int) (all []he.Batch, ok bool) {
	pages := (min(g.circuit.Buckets, g.matrix.half) + g.columns - 1) / g.columns
	load, placed := make([]int, pages), make([]int32, len(groups))
	for _, window := range lengths {
		// tried counts the slots of each column that are known to be of no use, through its batches.
		batches, tried := make([][]*packedBatch, pages), make([]int, pages*g.columns)
		first := int32(0)
		for i, group := range groups {
			column := g.column(group.Bucket)
			page := column / g.columns
			for ; int(group.Records-placed[i]) >= window; tried[column]++ {
				n, slot := tried[column]/g.depth(), tried[column]%g.depth()*g.columns+column%g.columns
				if n == len(batches[page]) {
					load[page] += window
					if load[page] > maxLoad {
						return nil, false
					}
					unused := slices.Repeat([]int32{he.None}, g.width)
					b := &packedBatch{geometry: g, window: window, record: unused, group: slices.Clone(unused)}
					batches[page], all = append(batches[page], b), append(all, b)
				}
				if batches[page][n].fill(slot, first+placed[i], int32(i), group.Bucket) {
					placed[i] += int32(window)
				}
			}
			first += group.Records
		}
	}
	return all, true
}

// fill puts consecutive records in the window that starts at a slot, unless part of it is taken.
func (b *packedBatch) fill(slot int, record, group, bucket int32) bool {
	width := len(b.record)
	// Windows have one length, so one that overlaps this covers one of its ends.
	if b.record[slot] != he.None || b.record[(slot+b.window-1)%width] != he.None {
		return false
	}
	for k := range b.window {
		b.record[(slot+k)%width], b.group[(slot+k)%width] = record+int32(k), group
	}
	b.starts = append(b.starts, windowStart{int32(slot), bucket})
	return true
}

// Package hebatch plans batches for backends in which any record may take any
// position.
package hebatch

import (
	"errors"

	"github.com/pprc-go/pprc/he"
)

// batch is a run of consecutive records. It holds no positions, so that a plan
// stays small however many records it has.
type batch struct {
	groups        []he.Group // of the whole plan
	record, group int32      // at the first position
	skip          int32      // records of that group in earlier batches
	size          int
}

// Split cuts the records of groups into consecutive batches of size positions.
// The last may be shorter, and no position is unused. The groups must have
// passed hecheck.Groups, and size must be positive.
func Split(groups []he.Group, size int) []he.Batch {
	var (
		plan   []he.Batch
		last   *batch
		record int32
	)
	for i, g := range groups {
		for done := int32(0); done < g.Records; {
			if last == nil || last.size == size {
				last = &batch{groups: groups, record: record, group: int32(i), skip: done}
				plan = append(plan, last)
			}
			n := min(int(g.Records-done), size-last.size)
			last.size += n
			done += int32(n)
			record += int32(n)
		}
	}
	return plan
}

func (b *batch) Positions() (record, group []int32) {
	record = make([]int32, b.size)
	for i := range record {
		record[i] = b.record + int32(i)
	}
	return record, b.groupNumbers()
}

func (b *batch) groupNumbers() []int32 {
	out := make([]int32, b.size)
	g, done := b.group, b.skip
	for i := range out {
		if done == b.groups[g].Records {
			g, done = g+1, 0
		}
		out[i] = g
		done++
	}
	return out
}

var errForeign = errors.New("batch was not planned for this accumulator")

// Buckets returns the bucket of each position of b. It fails unless b came from
// Split and fits an accumulator with the given number of buckets.
func Buckets(b he.Batch, buckets int) ([]int32, error) {
	own, ok := b.(*batch)
	if !ok {
		return nil, errForeign
	}
	out := own.groupNumbers()
	for i, g := range out {
		out[i] = own.groups[g].Bucket
		if int(out[i]) >= buckets {
			return nil, errForeign
		}
	}
	return out, nil
}

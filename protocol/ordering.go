package protocol

import (
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A sortKey gives each cell a number below count. Cells with near numbers read near parts of a
// table. A packed backend fills its batches in the order of the identities, and skips the parts
// of a table that no record of a batch reads. So sorting saves look-ups. It uses only the holder's
// records, and does not change their sketch.
type sortKey struct {
	count int
	of    func(cell []uint32) int
}

// An ordering has the identities of a Dataset in another order. If it is nil, they keep theirs.
type ordering []movedGroup

// A movedGroup is the identity with an index in the Dataset. Its records are further there by shift.
type movedGroup struct{ index, shift int32 }

// minSortedBuckets is the size of a table's sketch from which a holder orders its records by
// bucket. A batch then adds to only some parts of each row, which saves more than a sortKey would.
const minSortedBuckets = 1 << 15

// order returns the order in which a holder should take its identities, which have these groups.
func (p *Protocol) order(d *Dataset, groups []he.Group) ordering {
	if p.table != nil && p.shape.Buckets >= minSortedBuckets {
		return d.orderByIdentity(p.shape.Buckets, func(g int32) int32 { return groups[g].Bucket })
	}
	return d.orderBy(p.labelling.sortKey())
}

// orderBy orders the identities by the key of their first records, unless key is nil.
func (d *Dataset) orderBy(key *sortKey) ordering {
	if key == nil {
		return nil
	}
	return d.orderByIdentity(key.count, func(g int32) int32 { return int32(key.of(d.cell(d.firstRecord(g)))) })
}

func (d *Dataset) firstRecord(g int32) int32 {
	if g == 0 {
		return 0
	}
	return d.ends[g-1]
}

// orderByIdentity is a counting sort. keyOf gives the index of each identity a number below count.
func (d *Dataset) orderByIdentity(count int, keyOf func(g int32) int32) ordering {
	keys, next := make([]int32, len(d.ids)), make([]int32, count+1)
	for g := range keys {
		keys[g] = keyOf(int32(g))
		next[keys[g]+1]++
	}
	for k := range count {
		next[k+1] += next[k]
	}
	order := make(ordering, len(keys))
	for g, k := range keys {
		order[next[k]].index = int32(g)
		next[k]++
	}
	record := int32(0)
	for i, moved := range order {
		order[i].shift = d.firstRecord(moved.index) - record
		record += d.ends[moved.index] - d.firstRecord(moved.index)
	}
	return order
}

// arrange puts the groups of the Dataset in order.
func (o ordering) arrange(groups []he.Group) []he.Group {
	if o == nil {
		return groups
	}
	arranged := make([]he.Group, len(o))
	for i, moved := range o {
		arranged[i] = groups[moved.index]
	}
	return arranged
}

// restore turns the positions of a batch of arranged groups into those of the Dataset.
func (o ordering) restore(records, groups []int32) (_, _ []int32) {
	if o == nil {
		return records, groups
	}
	records, groups = slices.Clone(records), slices.Clone(groups)
	for i, g := range groups {
		if g != he.None {
			records[i], groups[i] = records[i]+o[g].shift, o[g].index
		}
	}
	return records, groups
}

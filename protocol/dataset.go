package protocol

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/par"
)

// MaxRecords is the most records that go into one Dataset. Duplicates do not count, unless
// the distinct records come within a 64th of it.
const MaxRecords = 1 << 30

// Distinct says which records are the same, and so count once.
type Distinct int

const (
	// ByID counts an id once if any of its records is in range.
	ByID Distinct = iota
	// ByRecord counts each pair of an id and a cell once, as the paper does.
	ByRecord
	// ByLocation counts each occupied cell once, and ignores ids.
	ByLocation
)

// String returns "id", "record" or "location".
func (d Distinct) String() string {
	if d.check() != nil {
		return fmt.Sprintf("Distinct(%d)", int(d))
	}
	return [...]string{"id", "record", "location"}[d]
}

func (d Distinct) check() error {
	if d < ByID || d > ByLocation {
		return fmt.Errorf("unknown value %d of Distinct", int(d))
	}
	return nil
}

// An Identity is a digest of what makes a record distinct. It is the same at
// every holder, and as sensitive as the record.
type Identity [16]byte

// A Dataset is a holder's records, without duplicates. It is immutable, and
// keeps digests in place of ids.
type Dataset struct {
	distinct Distinct
	extent   []uint64
	ids      []Identity
	// ends[g] is one past the last record of ids[g].
	ends []int32
	// cells has len(extent) coordinates for each record.
	cells []uint32
	// largest is the most records of one identity, and squares the sum of the square
	// of that number over all of them.
	largest, squares float64
}

// Len is the number of distinct pairs of an identity and a cell.
func (d *Dataset) Len() int { return len(d.cells) / len(d.extent) }

// Extent returns the size of the smallest grid that holds every record: at
// least 1 along each axis.
func (d *Dataset) Extent() []uint64 { return slices.Clone(d.extent) }

func (d *Dataset) cell(record int32) []uint32 { return d.cells[int(record)*len(d.extent):] }

// All yields each pair of an identity and a cell once, ordered by identity and
// then by cell. The cell includes any attributes. Do not modify it.
func (d *Dataset) All() iter.Seq2[Identity, []uint32] {
	return func(yield func(Identity, []uint32) bool) {
		axes, record := len(d.extent), 0
		for g, id := range d.ids {
			for ; record < int(d.ends[g]); record++ {
				if !yield(id, d.cells[record*axes:][:axes:axes]) {
					return
				}
			}
		}
	}
}

// View returns the same identities with other coordinates. For each record, place fills in
// the axes of its cell in the view, or returns false to leave the record out. Records that
// become equal are merged. distinct is that of the Config under which the view is tested.
func (d *Dataset) View(distinct Distinct, axes int, place func(view, cell []uint32) bool) (*Dataset, error) {
	if err := errors.Join(distinct.check(), checkColumns(axes)); err != nil {
		return nil, err
	}
	return d.view(distinct, axes, place), nil
}

func (d *Dataset) view(distinct Distinct, axes int, place func(view, cell []uint32) bool) *Dataset {
	view := newDataset(distinct, axes, len(d.ids), d.Len())
	var placed, kept []uint32
	var order sorter
	record, cell := int32(0), make([]uint32, axes)
	for g, id := range d.ids {
		for placed = placed[:0]; record < d.ends[g]; record++ {
			if place(cell, d.cell(record)[:len(d.extent)]) {
				placed = append(placed, cell...)
			}
		}
		kept = order.appendDistinct(kept[:0], placed, axes)
		for cell := range slices.Chunk(kept, axes) {
			view.add(id, cell)
		}
	}
	return view
}

// newDataset returns an empty Dataset with room for so many identities and records.
func newDataset(distinct Distinct, axes, ids, records int) *Dataset {
	return &Dataset{
		distinct: distinct,
		extent:   slices.Repeat([]uint64{1}, axes),
		ids:      make([]Identity, 0, ids),
		ends:     make([]int32, 0, ids),
		cells:    make([]uint32, 0, records*axes),
	}
}

// add appends a record, which must come after all that d has.
func (d *Dataset) add(id Identity, cell []uint32) {
	d.cells = append(d.cells, cell...)
	for axis, x := range cell {
		d.extent[axis] = max(d.extent[axis], uint64(x)+1)
	}
	start, last := int32(0), len(d.ids)-1
	if last < 0 || d.ids[last] != id {
		d.ids, d.ends, last = append(d.ids, id), append(d.ends, 0), last+1
	}
	if last > 0 {
		start = d.ends[last-1]
	}
	d.ends[last] = max(d.ends[last], start) + 1
	size := float64(d.ends[last] - start)
	d.largest, d.squares = max(d.largest, size), d.squares+2*size-1
}

// CheckData returns the error that [Protocol.Answer] would return for data
// that does not fit the settings.
func (p *Protocol) CheckData(data *Dataset) error {
	want := p.config.dataExtent()
	if data == nil || len(data.extent) != len(want) {
		return fmt.Errorf("the records do not have the grid's %d axes", len(want))
	}
	if data.distinct != p.config.Distinct {
		return fmt.Errorf("the records are distinct by %s, but the settings say %s", data.distinct, p.config.Distinct)
	}
	for axis, extent := range want {
		if data.extent[axis] > extent {
			return fmt.Errorf("a record lies outside the %d cells of axis %d", extent, axis+1)
		}
	}
	return p.checkCapacity(data)
}

// groups returns one group for each identity.
func (d *Dataset) groups(hasher Hasher) []he.Group {
	const chunk = 4096
	groups := make([]he.Group, len(d.ids))
	par.Each((len(groups)+chunk-1)/chunk, func(c int) {
		first, last := c*chunk, min((c+1)*chunk, len(groups))
		buckets := make([]int32, last-first)
		hasher.Buckets(d.ids[first:last], buckets)
		for g := first; g < last; g++ {
			groups[g] = he.Group{Bucket: buckets[g-first], Records: d.ends[g]}
			if g > 0 {
				groups[g].Records -= d.ends[g-1]
			}
		}
	})
	return groups
}

func checkAxes(axes int) error {
	if axes < 1 || axes > defaults.MaxAxes {
		return fmt.Errorf("%d axes, where 1 to %d are possible", axes, defaults.MaxAxes)
	}
	return nil
}

package question

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// Data is a holder's records, with every column of a grid.
type Data struct {
	Grid     grid.Space
	Distinct protocol.Distinct
	Records  *protocol.Dataset
}

// ErrOnlyCodes reports records that cannot be tested against a region in degrees.
var ErrOnlyCodes = errors.New("its records have only their zones' codes, so it can count only zones")

// OnlyCodes reports whether the grid has coordinates that some record lacks.
func (d Data) OnlyCodes() bool {
	return d.Grid.Geo != nil && d.Grid.Zones != nil && d.Records.Extent()[0] > d.Grid.Extent()[0]
}

// View returns the records that queries of a size test.
func (d Data) View(z size.Size) (*protocol.Dataset, error) {
	v := newView(d.Grid, z)
	tiled := slices.ContainsFunc(z.Table.Used(), func(key size.Key) bool { return key.Tile > 0 })
	if (!z.Zones || tiled) && d.OnlyCodes() {
		return nil, ErrOnlyCodes
	}
	distinct := d.Distinct
	if z.Zones {
		distinct = protocol.ByID
	}
	if z.Table != (size.Table{}) {
		return d.tableView(v, distinct, z.Table)
	}
	// Where the view would change nothing, the records serve as they are.
	extent := d.Records.Extent()
	if d.Grid.Axes == nil && d.Grid.Zones == nil ||
		distinct == d.Distinct && len(extent) == len(v.columns) && slices.EqualFunc(extent, v.extent, func(has, room uint64) bool { return has <= room }) {
		return d.Records, nil
	}
	return d.Records.View(distinct, len(v.columns), v.place)
}

// tableView puts each record's row before the columns of v.
func (d Data) tableView(v view, distinct protocol.Distinct, t size.Table) (*protocol.Dataset, error) {
	rowOf, err := rowNumbers(d.Grid, t)
	if err != nil {
		return nil, err
	}
	records, err := d.Records.View(distinct, 1+len(v.columns), func(to, cell []uint32) bool {
		row := rowOf(cell)
		to[0] = uint32(row)
		return row >= 0 && v.place(to[1:], cell)
	})
	if err != nil || t.RowsPerID == 0 {
		return records, err
	}
	keep := chooseRows(records, t.RowsPerID)
	return records.View(distinct, 1+len(v.columns), func(to, cell []uint32) bool {
		copy(to, cell)
		kept := keep[0]
		keep = keep[1:]
		return kept
	})
}

// chooseRows says of each record of a table, in order, whether it is in one of the rows that its
// identity keeps. Those are the rows where it has the most records. Ties go by a hash, which
// favours no row and is the same at every holder.
func chooseRows(records *protocol.Dataset, most int) (keep []bool) {
	type run struct {
		start, length int
		hash          uint64
	}
	var runs []run
	keep = make([]bool, records.Len())
	choose := func() {
		slices.SortFunc(runs, func(a, b run) int { return cmp.Or(b.length-a.length, cmp.Compare(a.hash, b.hash)) })
		for _, r := range runs[:min(len(runs), most)] {
			for i := range r.length {
				keep[r.start+i] = true
			}
		}
		runs = runs[:0]
	}
	record, lastID, lastRow := 0, protocol.Identity{}, uint32(0)
	for id, cell := range records.All() {
		if id != lastID {
			choose()
		}
		if len(runs) == 0 || cell[0] != lastRow {
			runs = append(runs, run{start: record, hash: xxhash.Sum64(binary.BigEndian.AppendUint32(id[:], cell[0]))})
		}
		runs[len(runs)-1].length++
		record, lastID, lastRow = record+1, id, cell[0]
	}
	choose()
	return keep
}

// A view is the columns that a query tests, by their numbers among all of a grid.
type view struct {
	columns []int
	extent  []uint64
}

func newView(space grid.Space, z size.Size) view {
	all, tested := space.Columns(), space.View(z.Zones)
	v := view{extent: tested.Extent()}
	for _, column := range tested.Columns() {
		v.columns = append(v.columns, slices.Index(all, column))
	}
	return v
}

// place fills in a record's cell in the view. It is false for one that no query can count, as
// it has no value in a column, and the view has no cell for that.
func (v view) place(to, cell []uint32) bool {
	for axis, column := range v.columns {
		to[axis] = cell[column]
		if uint64(to[axis]) >= v.extent[axis] {
			return false
		}
	}
	return true
}

// CheckData refuses records that some allowed query could not take. Its errors do
// not say how many there are.
func (s Setup) CheckData(data Data) error {
	views := map[bool]*protocol.Dataset{}
	for _, z := range slices.Backward(s.Sizes()) {
		// A size that cannot run takes no records, and refuses none.
		p, err := s.Protocol(z)
		if err == nil && views[z.Zones] == nil {
			views[z.Zones], err = data.View(z)
		}
		if err != nil {
			continue
		}
		if err := p.CheckData(views[z.Zones]); err != nil {
			return fmt.Errorf("the federation allows %s: %w", z, err)
		}
	}
	return nil
}

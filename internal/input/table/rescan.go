package table

import (
	"errors"
	"io"
	"slices"
)

// A readPosition is how far a Reader has come since it was last rewound.
type readPosition struct {
	// calls counts those of Next, and cells are what the last one returned.
	calls    int64
	cells    []Cell
	selected selection
}

// Rescan passes every readable row of the file to visit, and then puts the Reader back
// where it was. The row that Next last returned stays valid.
func (r *Reader) Rescan(visit func([]Cell)) error {
	mark, cells := r.mark, slices.Clone(r.mark.cells)
	defer copy(mark.cells, cells)
	if err := r.replay(mark.selected, -1, visit); !errors.Is(err, io.EOF) {
		return err
	}
	err := r.replay(mark.selected, mark.calls, func([]Cell) {})
	if errors.Is(err, io.EOF) || err == nil && !slices.EqualFunc(r.mark.cells, cells, sameText) {
		r.fatal = errors.New("the rows changed while they were read")
		return r.fatal
	}
	return err
}

func sameText(a, b Cell) bool { return a.Text() == b.Text() }

// replay rewinds and calls Next so many times, or to the end if calls is negative.
func (r *Reader) replay(selected selection, calls int64, visit func([]Cell)) error {
	if err := r.Rewind(); err != nil {
		return err
	}
	r.choose(selected)
	for r.mark.calls != calls {
		if row, err := r.Next(); err == nil {
			visit(row.Cells)
		} else if !isRowError(err) {
			return err
		}
	}
	return nil
}

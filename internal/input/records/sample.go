package records

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/pprc-go/pprc/internal/input/table"
)

// sampleRows is how many rows are looked at where names do not settle a choice.
const sampleRows = 100

// A sampler reads a file's first rows when a choice calls for them, so that no column is decoded
// only to find the others. It leaves its reader at the first row.
type sampler struct {
	reader *table.Reader
	// wholeRows is a sample of every column, once a place has had to be found by its values.
	wholeRows [][]table.Cell
	// failure is the first error that is not a bad row.
	failure error
}

// sample returns the first rows, with the cells of the columns in use so far and of also.
func (d *detector) sample(also ...int) [][]table.Cell {
	d.reader.Select(d.where(d.uses), also...)
	return d.firstRows()
}

// isEmpty reports whether the file starts with no readable row.
func (s *sampler) isEmpty() bool { return s.firstRows() == nil && s.failure == nil }

func (s *sampler) firstRows() (rows [][]table.Cell) {
	// Rows may be long or wide, so their size bounds the sample too.
	for tried, size := 0, 0; s.failure == nil && tried < sampleRows && size < table.MaxRow; tried++ {
		row, err := s.reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if _, bad := errors.AsType[*table.RowError](err); bad {
			continue
		}
		s.failure = err
		if err != nil {
			break
		}
		rows = append(rows, slices.Clone(row.Cells))
		for _, cell := range row.Cells {
			size += 1 + len(cell.Text())
		}
	}
	s.failure = cmp.Or(s.failure, s.reader.Rewind())
	return rows
}

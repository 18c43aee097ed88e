package records

import (
	"errors"
	"maps"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A fileWideFacts answers what one row leaves open, from all the rows of its file. Each kind of
// question costs a pass over the file, and only once a row raises it.
type fileWideFacts struct {
	reader *table.Reader
	// order is the one that the user has stated, if any.
	order grid.DateOrder
	// clues has those of each column, or is nil until they are needed.
	clues []columnClues
	// times has what has been seen of each column whose times were read.
	times []timeColumn
	// eastward says, of a column of longitudes or points, whether it runs from 0 to 360.
	eastward map[int]bool
}

// rescan shows visit every row. It fails only if the file is damaged.
func (w *fileWideFacts) rescan(visit func([]table.Cell)) *Error {
	fault, failed := errors.AsType[*Error](fileError("", w.reader.Rescan(visit)))
	if failed {
		fault.kind = ofFile
	}
	return fault
}

// columnClues is what all the cells of a column say of how it writes times.
type columnClues struct {
	grid.TimeClues
	numbers grid.UnixTally
	unix    grid.UnixColumn
}

func (w *fileWideFacts) timeClues(column int) (*columnClues, *Error) {
	if w.clues == nil {
		clues := make([]columnClues, w.reader.Info().Width)
		fault := w.rescan(func(cells []table.Cell) {
			for i, cell := range cells[:min(len(cells), len(clues))] {
				clues[i].TimeClues[clueOf(cell)]++
				if mayBeUnix(cell) {
					clues[i].numbers.Add(cell.Text())
				}
			}
		})
		if fault != nil {
			return nil, fault
		}
		for i := range clues {
			clues[i].unix = clues[i].numbers.Column()
		}
		w.clues = clues
	}
	return &w.clues[column], nil
}

func clueOf(cell table.Cell) grid.TimeClue {
	if cell.Kind() != table.Text && cell.Kind() != table.Number {
		return grid.NoClue
	}
	return grid.ClueOf(cell.Text())
}

func mayBeUnix(cell table.Cell) bool {
	return (cell.Kind() == table.Text || cell.Kind() == table.Number) && grid.MayBeUnix(cell.Text())
}

// notes returns the notes on a file that l, which may be nil, has read.
func (l *layout) notes(path string) []string {
	if l == nil || !slices.Contains(slices.Collect(maps.Values(l.facts.eastward)), true) {
		return nil
	}
	return []string{path + ": longitudes run from 0 to 360, so those above 180 are read as west"}
}

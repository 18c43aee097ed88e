package generate

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/protocol"
)

// A File is the good rows of a file with two axes, in order.
type File struct {
	// Geo is true for longitude and latitude, which go on a grid of 20 m.
	Geo    bool
	Rows   []Row
	Report records.Report
}

// A Row is a record of a File.
type Row struct {
	ID     string
	Values [2]float64
	Cell   [2]uint32
}

// Read reads a file in any format of package records. If the file has no ids,
// its rows are numbered, and a note in the Report says so.
func Read(ctx context.Context, path string, o records.Options) (File, error) {
	if pgurl.Is(path) {
		return File{}, fmt.Errorf("%s is read more than once, so it cannot be a database", pgurl.Name(path))
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return File{}, fmt.Errorf("%s is read more than once, so it must be a file and not a pipe", path)
	}
	o.Distinct = protocol.ByRecord
	summary, err := records.Inspect(ctx, path, o)
	if err != nil {
		return File{}, err
	}
	if axes := len(summary.Cells); axes != 0 && axes != 2 {
		return File{}, option.Errorf("%s does not have two axes, but %d: name two with `Columns` x=COLUMN,y=COLUMN",
			path, axes)
	}
	if summary.Report.Records == 0 {
		if skipped := summary.Report.Skipped; len(skipped) > 0 {
			return File{}, &skipped[0].First
		}
		return File{}, fmt.Errorf("%s has no records", path)
	}
	if summary.NoID != nil {
		o.Distinct = protocol.ByLocation
	}
	f, plan := File{Geo: summary.Area != nil}, grid.Spec{Degrees: summary.Area != nil, Area: summary.Area}
	if !f.Geo {
		plan.Plain, plan.Extent = 2, records.Widest(2)
	}
	if err := f.load(ctx, path, o, plan); err != nil {
		return File{}, err
	}
	if summary.NoID != nil {
		for i := range f.Rows {
			f.Rows[i].ID = strconv.Itoa(i)
		}
		f.Report.Notes = append(f.Report.Notes,
			path+": found no column of ids, so each row is a record of its own; `Columns` id=COLUMN names one")
	}
	return f, nil
}

func (f *File) load(ctx context.Context, path string, o records.Options, plan grid.Spec) error {
	files, err := records.Open([]string{path}, o)
	if err != nil {
		return err
	}
	defer func() { _ = files.Close() }() // A regular file has no copy to remove.
	space, err := files.Fit(ctx, plan)
	if err != nil {
		return err
	}
	f.Report, err = records.Stream(ctx, []string{path}, space, o, func(r records.Record) error {
		f.Rows = append(f.Rows, Row{strings.Clone(r.ID), [2]float64(r.Values[:]), [2]uint32(r.Cell[:])})
		return nil
	})
	return err
}

// Cells returns the cell of each distinct pair of an id and a cell.
func (f File) Cells() [][2]uint32 {
	seen, cells := make(map[Row]bool, len(f.Rows)), make([][2]uint32, 0, len(f.Rows))
	for _, r := range f.Rows {
		if key := (Row{ID: r.ID, Cell: r.Cell}); !seen[key] {
			seen[key], cells = true, append(cells, r.Cell)
		}
	}
	return cells
}

// Source returns f for [Split.Write].
func (f File) Source() Source {
	points := func(yield func(int, [2]float64) bool) {
		for i, r := range f.Rows {
			if !yield(i, r.Values) {
				return
			}
		}
	}
	return Source{Geo: f.Geo, ID: func(i int) string { return f.Rows[i].ID }, Points: points}
}

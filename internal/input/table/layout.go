package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// What Open looks at to lay out a file.
const (
	sampleRows  = 1000
	sampleCells = 1 << 18
	sampleBytes = 8 << 20
)

// A lineReader yields the lines of a CSV file or a sheet, whatever they hold.
type lineReader interface {
	record() (Row, error)
}

// A cellGrid is a lineReader that can be read again.
type cellGrid interface {
	lineReader
	rewind() error
	close() error
}

// A gridTable is the table within a cellGrid.
type gridTable struct {
	cellGrid
	info *Info
	// Lines before top are a title; start is the first line of data.
	top, start int
	// minFields is the number of fields that a row needs.
	// usualFields is the number in the header, or else in most rows.
	minFields, usualFields int
	cells                  []Cell
	names                  nameSet
	// shortHeader is set if the rows have one value more than the header has names.
	shortHeader bool
}

// readSample returns the first rows that are not blank.
func readSample(r lineReader) (sample []Row, err error) {
	for cells, size, tries := 0, 0, 0; tries < sampleRows && cells < sampleCells && size < sampleBytes; {
		row, err := r.record()
		switch {
		case errors.Is(err, io.EOF):
			return sample, nil
		case isRowError(err):
			tries++
		case err != nil:
			return sample, err
		case filled(row.Cells) > 0:
			sample = append(sample, Row{Line: row.Line, Cells: slices.Clone(row.Cells)})
			tries, cells = tries+1, cells+len(row.Cells)
			for _, cell := range row.Cells {
				size += len(cell.text)
			}
		}
	}
	return sample, nil
}

// filled is the number of cells up to the last that is not Null.
func filled(cells []Cell) int {
	n := len(cells)
	for n > 0 && cells[n-1].kind == Null {
		n--
	}
	return n
}

// layOut finds the table in a cellGrid, and returns it with its first data rows.
// The table is to be rewound before it is read.
func layOut(g cellGrid, choice Header, info *Info) (*gridTable, []Row, error) {
	if err := g.rewind(); err != nil {
		return nil, nil, err
	}
	t := &gridTable{cellGrid: g, info: info}
	sample, err := readSample(g)
	if err != nil || len(sample) == 0 {
		return t, nil, err
	}
	top, header := findTop(sample)
	if choice != DetectHeader {
		header = choice == WithHeader
	}
	if top > 0 || header {
		t.top = sample[top].Line
	}
	if top > 0 {
		t.noteTitle()
	}
	first := sample[top]
	t.start, sample = t.top, sample[top:]
	t.usualFields = usualWidth(sample)
	t.minFields = commonest(sample, filled)
	if header {
		t.start, sample = first.Line+1, sample[1:]
		t.names = newNameSet(first.Cells)
		first.Cells = t.withRowNames(first.Cells, sample)
		t.minFields, t.usualFields = filled(first.Cells), len(first.Cells)
	}
	// Columns without a name count if the rows fill them. In a CSV file there
	// must be room for them too, so that a stray delimiter adds none.
	info.Width = t.minFields
	for _, row := range sample {
		if n := filled(row.Cells); info.Format == XLSX || n <= t.usualFields {
			info.Width = max(info.Width, n)
		}
	}
	if info.Format == XLSX {
		t.minFields = 0
	}
	if header {
		info.Columns = make([]string, info.Width)
		for i, cell := range first.Cells[:filled(first.Cells)] {
			info.Columns[i] = strings.Clone(cell.Text())
		}
		if name := strings.TrimSpace(strings.TrimPrefix(info.Columns[0], "#")); name != "" {
			info.Columns[0] = name
		}
	}
	t.cells = make([]Cell, info.Width)
	return t, sample, nil
}

// withRowNames returns the cells of the header, after an empty one if the rows start with R's row names.
// Only R's quotes and numbers show that it is the first column which lacks a name, and not the last.
func (t *gridTable) withRowNames(header []Cell, sample []Row) []Cell {
	fits := func(row Row) bool { return filled(row.Cells) > len(header) }
	t.shortHeader = usualWidth(sample) == len(header)+1 && slices.ContainsFunc(sample, fits) &&
		!slices.ContainsFunc(sample, func(row Row) bool { return len(row.Cells) == len(header) && hasPlace(row.Cells) })
	if f, ok := t.cellGrid.(*csvFile); !ok || !f.fromR || !t.shortHeader {
		return header
	}
	seen := map[string]bool{}
	for _, row := range sample {
		name := row.Cells[0].text
		if seen[name] || strings.Trim(name, "0123456789.") != "" {
			return header
		}
		seen[name] = true
	}
	t.shortHeader = false
	t.info.note("the header lacks one name, so the first column was taken for R's row names")
	return append([]Cell{{}}, header...)
}

func (t *gridTable) next() (Row, error) {
	for {
		row, err := t.record()
		if err != nil {
			if bad, ok := errors.AsType[*RowError](err); ok && bad.Line < t.top {
				t.noteTitle()
				continue
			}
			return Row{}, err
		}
		n, width := filled(row.Cells), t.info.Width
		switch {
		case n == 0 || row.Line < t.start || n == 1 && row.Cells[0].text == "\x1A": // DOS ends files so
			continue
		case t.names.reorderedIn(row.Cells):
			return Row{}, fmt.Errorf("%s %d: %w", t.info.Format.Unit(), row.Line, ErrSecondHeader)
		case n > width && t.shortHeader && t.info.Format != XLSX:
			return Row{}, t.bad(row, ErrFieldCount, fmt.Sprintf("expected %d, found %d; "+
				"if the first column has R's row names, add a name for it to the header", width, len(row.Cells)))
		case n > width && t.info.Format != XLSX || len(row.Cells) < t.minFields:
			return Row{}, t.bad(row, ErrFieldCount, fmt.Sprintf("expected %d, found %d", width, len(row.Cells)))
		case len(row.Cells) < width:
			clear(t.cells[copy(t.cells, row.Cells):])
			row.Cells = t.cells
		}
		row.Cells = row.Cells[:width]
		if t.repeatsHeader(row.Cells) {
			return Row{}, t.bad(row, ErrRepeatedHeader, "")
		}
		return row, nil
	}
}

func (t *gridTable) noteTitle() {
	t.info.note(fmt.Sprintf("what is above %s %d was skipped as a title", t.info.Format.Unit(), t.top))
}

func (t *gridTable) bad(row Row, kind error, detail string) error {
	return &RowError{Unit: t.info.Format.Unit(), Line: row.Line, Kind: kind, Detail: detail}
}

func (t *gridTable) repeatsHeader(cells []Cell) bool {
	for i, name := range slices.Backward(t.info.Columns) {
		// Files joined end to end bring their byte-order marks along.
		text := cells[i].text
		if !strings.EqualFold(text, name) && (i > 0 || !strings.EqualFold(strings.Trim(text, "\uFEFF#\" "), name)) {
			return false
		}
	}
	return t.info.Columns != nil
}

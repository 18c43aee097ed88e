// Package records reads holders' files.
package records

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// MaxRow is the length in bytes up to which a row is always read.
const MaxRow = 1 << 20

// Axes is the number of coordinates of a Record.
const Axes = 2

// A Record is one row of a file.
type Record struct {
	// ID is empty if the file has no id for the row.
	ID   string
	Cell [Axes]uint32
}

// ReadCSV calls visit for each row of a CSV of id, x and y, in order. It stops
// at the first error, its own or visit's, and adds name and the line to it.
// Unless needID is set, the ids or their column may be missing.
func ReadCSV(name string, r io.Reader, needID bool, visit func(Record) error) error {
	limit := &rowLimit{r: r}
	limit.reset()
	buffered := bufio.NewReaderSize(limit, bufferSize)
	if start, err := buffered.Peek(len(byteOrderMark)); string(start) == byteOrderMark {
		_, _ = buffered.Discard(len(byteOrderMark)) // they are in the buffer
	} else if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", name, err)
	}
	rows := csv.NewReader(buffered)
	rows.FieldsPerRecord, rows.ReuseRecord = -1, true
	parser := rowParser{needID: needID, visit: visit}
	for line := 0; ; limit.reset() {
		fields, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			return fmt.Errorf("%s:%d: %w", name, syntax.StartLine, syntax.Err)
		}
		line++
		if len(fields) > 0 {
			line, _ = rows.FieldPos(0)
		}
		if err == nil {
			err = parser.row(fields)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", name, line, err)
		}
	}
}

// A rowParser takes its columns from the first row, and records from the rest.
type rowParser struct {
	columns
	needID bool
	visit  func(Record) error
}

func (p *rowParser) row(fields []string) (err error) {
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if p.width == 0 {
		var header bool
		if p.columns, header, err = findColumns(fields, p.needID); header || err != nil {
			return err
		}
	}
	if len(fields) != p.width {
		return fmt.Errorf("expected %d fields, found %d", p.width, len(fields))
	}
	var r Record
	if p.id != absent {
		r.ID = fields[p.id]
	}
	if r.ID == "" && p.needID {
		return errors.New("the id is empty")
	}
	for axis, column := range p.cell {
		n, err := strconv.ParseUint(fields[column], 10, 32)
		if err != nil {
			return fmt.Errorf("%s is %.40q, not a whole number of cells from 0 to %d", axisNames[axis], fields[column], uint32(math.MaxUint32))
		}
		r.Cell[axis] = uint32(n)
	}
	return p.visit(r)
}

const (
	byteOrderMark = "\uFEFF"
	bufferSize    = 64 << 10
)

// A rowLimit fails once more than a row and a buffer have been read since it
// was reset, so that a file without line ends cannot fill the memory.
type rowLimit struct {
	r    io.Reader
	left int
}

func (l *rowLimit) reset() { l.left = MaxRow + bufferSize }

func (l *rowLimit) Read(p []byte) (int, error) {
	if l.left <= 0 {
		return 0, fmt.Errorf("the row is longer than %d bytes", MaxRow)
	}
	n, err := l.r.Read(p)
	l.left -= n
	return n, err
}

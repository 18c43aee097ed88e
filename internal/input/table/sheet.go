package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A sheet is the cellGrid of a worksheet.
type sheet struct {
	book  *workbook
	part  string
	xml   *xmlPart
	row   int
	cells []Cell
	// stored has the cells of the row that are not empty, as the file has them.
	stored []storedCell
	// used marks the selected columns, or is nil. names is then the header, if there is one.
	used  selection
	names []string
}

type storedCell struct {
	column  int
	element xml.StartElement
	raw     string
}

// A sheetTable is the table within a sheet.
type sheetTable struct {
	*gridTable
	sheet *sheet
}

func (t sheetTable) selectColumns(s selection) { t.sheet.used, t.sheet.names = s, t.info.Columns }

func (s *sheet) rewind() (err error) {
	s.row, s.used, s.names = 0, nil, nil
	s.xml, err = s.book.open(s.part)
	return err
}

func (s *sheet) close() error { return nil }

func (s *sheet) record() (Row, error) {
	for {
		token, err := s.xml.token()
		if e, ok := token.(xml.StartElement); ok && e.Name.Local == "row" && s.xml.depth == 3 {
			number, _ := strconv.Atoi(attribute(e, "r")) // It is optional.
			s.row = max(s.row+1, number)
			err = s.readCells()
			if err == nil {
				return Row{Line: s.row, Cells: s.cells}, nil
			}
		}
		if errors.Is(err, io.EOF) {
			return Row{}, io.EOF
		} else if err != nil {
			return Row{}, fmt.Errorf("row %d: %w", s.row, err)
		}
	}
}

func (s *sheet) readCells() error {
	s.stored = s.stored[:0]
	for depth, column, size := s.xml.depth, 0, 0; s.xml.depth >= depth; {
		token, err := s.xml.token()
		if err != nil {
			return err
		}
		e, ok := token.(xml.StartElement)
		if !ok || e.Name.Local != "c" {
			continue
		}
		column++
		last := 0
		if n := len(s.stored); n > 0 {
			last = s.stored[n-1].column + 1
		}
		if name := attribute(e, "r"); name != "" {
			column = columnOf(name)
		}
		if column <= last || column > MaxColumns {
			return errors.New("the workbook is damaged: a cell is out of place")
		}
		raw, err := s.xml.text()
		if err != nil {
			return err
		}
		// Past the limit of a row, there is still room for ids and coordinates.
		const short = 256
		size += len(raw)
		if size > MaxRow && len(raw) > short {
			raw = unreadable
		}
		if strings.TrimSpace(raw) != "" {
			s.stored = append(s.stored, storedCell{column - 1, e, raw})
		}
	}
	// It takes the other columns to tell a blank row, or a repeated header, from a bad one.
	if s.used == nil || !s.decode(s.used.has) {
		s.decode(func(int) bool { return true })
	}
	return nil
}

// decode fills in some columns, and reports whether a cell is neither empty nor its column's name.
func (s *sheet) decode(wanted func(column int) bool) (data bool) {
	s.cells = s.cells[:0]
	for _, c := range s.stored {
		if !wanted(c.column) {
			continue
		}
		if cell := s.book.cell(c.element, c.raw); cell.kind != Null {
			s.cells = append(append(s.cells, make([]Cell, c.column-len(s.cells))...), cell)
			data = data || c.column >= len(s.names) || !strings.EqualFold(cell.text, s.names[c.column])
		}
	}
	return data
}

// isoLayouts has a layout for each grid.Form.
var isoLayouts = [...]string{grid.Absolute: time.RFC3339, grid.Local: "2006-01-02T15:04:05", grid.Date: time.DateOnly}

func (b *workbook) cell(e xml.StartElement, raw string) Cell {
	const damaged = "a damaged or overlong cell"
	raw = strings.TrimSpace(raw)
	if raw == unreadable {
		return otherCell(damaged)
	}
	switch attribute(e, "t") {
	case "s":
		i, err := strconv.Atoi(raw)
		if err != nil || i < 0 || i >= len(b.strings) || b.strings[i] == unreadable {
			return otherCell(damaged)
		}
		return textCell(unescape(b.strings[i])).in(b.notation)
	case "str", "inlineStr":
		return textCell(unescape(raw)).in(b.notation)
	case "b":
		return textCell(strconv.FormatBool(raw != "0"))
	case "e":
		return otherCell(raw)
	case "d":
		for form, layout := range isoLayouts {
			if t, err := time.Parse(layout, raw); err == nil {
				return timeCell(t, grid.Form(form))
			}
		}
		return textCell(raw)
	}
	f, ok := parseFloat(raw, false)
	style, _ := strconv.Atoi(attribute(e, "s")) // 0 is the default
	var shows timeFormat
	if style >= 0 && style < len(b.formats) {
		shows = b.formats[style]
	}
	switch {
	case !ok:
		return textCell(raw)
	case shows.date:
		return b.date(f, shows)
	case shows.clock:
		cell := floatCell(f, 64)
		cell.form = grid.Local
		return cell
	case strings.Contains(raw, "."):
		return floatCell(f, 64) // Excel writes 0.1 with 17 digits.
	}
	return numberCell(raw)
}

// date reads a count of days.
func (b *workbook) date(days float64, shows timeFormat) Cell {
	t, inRange := timeOf(days, b.date1904)
	if !inRange {
		return otherCell("a date out of range")
	}
	if shows.clock || days != math.Floor(days) {
		return timeCell(t, grid.Local)
	}
	return timeCell(t, grid.Date)
}

var escapedRune = regexp.MustCompile(`_x[[:xdigit:]]{4}_`)

// unescape undoes the escapes of characters that XML cannot hold.
func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escapedRune.ReplaceAllStringFunc(s, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // It has been matched.
		return string(rune(code))
	})
}

package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A sheet is the grid of a worksheet.
type sheet struct {
	book  *workbook
	part  string
	xml   *xmlPart
	row   int
	cells []Cell
}

func (s *sheet) rewind() (err error) {
	s.row = 0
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
			if err = s.readCells(); err == nil {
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
	s.cells = s.cells[:0]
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
		if name := attribute(e, "r"); name != "" {
			column = columnOf(name)
		}
		if column <= len(s.cells) || column > MaxColumns {
			return errors.New("the workbook is damaged: a cell is out of place")
		}
		raw, err := s.xml.text()
		if err != nil {
			return err
		}
		if size += len(raw); size > MaxRow {
			return fmt.Errorf("the row is longer than %d bytes", MaxRow)
		}
		if cell := s.book.cell(e, raw); cell.kind != Null {
			s.cells = append(append(s.cells, make([]Cell, column-1-len(s.cells))...), cell)
		}
	}
	return nil
}

func (b *workbook) cell(e xml.StartElement, raw string) Cell {
	if raw = strings.TrimSpace(raw); raw == "" {
		return Cell{}
	}
	switch attribute(e, "t") {
	case "s":
		i, err := strconv.Atoi(raw)
		if err != nil || i < 0 || i >= len(b.strings) {
			return otherCell("a damaged cell")
		}
		return textCell(unescape(b.strings[i])).in(b.notation)
	case "str", "inlineStr":
		return textCell(unescape(raw)).in(b.notation)
	case "b":
		return textCell(strconv.FormatBool(raw != "0"))
	case "e":
		return otherCell(raw)
	case "d":
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
			if t, err := time.Parse(layout, raw); err == nil {
				return timeCell(t)
			}
		}
		return textCell(raw)
	}
	f, ok := parseFloat(raw, false)
	style, _ := strconv.Atoi(attribute(e, "s")) // 0 is the default
	switch {
	case !ok:
		return textCell(raw)
	case style >= 0 && style < len(b.dates) && b.dates[style]:
		return b.date(f)
	case strings.Contains(raw, "."):
		return floatCell(f, 64) // Excel writes 0.1 with 17 digits.
	}
	return numberCell(raw)
}

// date reads a count of days.
func (b *workbook) date(days float64) Cell {
	t, inRange := timeOf(days, b.date1904)
	if !inRange {
		return otherCell("a date out of range")
	}
	return timeCell(t)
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

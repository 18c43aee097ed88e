// Package csvtext writes CSV that people open in spreadsheets, where no text may pass for a formula.
package csvtext

import (
	"encoding/csv"
	"io"
	"regexp"
	"strings"
	"unicode"
)

const (
	// separators may end a cell within a field. A spreadsheet that splits at semicolons or tabs
	// does not see the quotes around a field in the middle of a line, so line breaks count too.
	separators   = ";\t\r\n"
	formulaSigns = "=+-@＝＋－＠"
)

var negativeNumber = regexp.MustCompile(`^-(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$`)

// Write writes rows with commas between their fields. It puts an apostrophe before whatever
// could begin a formula, whether the spreadsheet splits at commas, semicolons or tabs.
func Write(w io.Writer, rows [][]string) error {
	escaped := make([][]string, len(rows))
	for i, row := range rows {
		for _, field := range row {
			escaped[i] = append(escaped[i], escape(field))
		}
	}
	return csv.NewWriter(w).WriteAll(escaped)
}

func escape(field string) string {
	if negativeNumber.MatchString(field) {
		return field
	}
	var out strings.Builder
	// Some spreadsheets take a leading tab or line break for the start of a formula.
	if strings.IndexAny(strings.TrimLeft(field, " "), "\t\r\n") == 0 {
		out.WriteByte('\'')
	}
	for field != "" {
		cell := field
		if end := strings.IndexAny(field, separators); end >= 0 {
			cell = field[:end+1]
		}
		start := strings.TrimLeftFunc(cell, func(r rune) bool { return r == '"' || unicode.IsSpace(r) })
		if strings.IndexAny(start, formulaSigns) == 0 {
			out.WriteByte('\'')
		}
		out.WriteString(cell)
		field = field[len(cell):]
	}
	return out.String()
}

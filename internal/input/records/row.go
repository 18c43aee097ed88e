package records

import (
	"fmt"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/pprc-go/pprc/internal/input/table"
)

// isNull reports whether text is how some program writes a missing value.
func isNull(text string) bool {
	switch text {
	case "", "NA", "N/A", "n/a", "#N/A", "<NA>", `\N`,
		"NULL", "Null", "null", "(null)", "NaN", "nan", "None", "undefined":
		return true
	}
	return false
}

// normalise trims spaces, invisible ones and NUL padding too, and composes
// accents.
func normalise(id string) string {
	for i := range len(id) {
		if id[i] >= utf8.RuneSelf || id[i] == 0 {
			return norm.NFC.String(strings.TrimFunc(id, func(r rune) bool {
				return unicode.IsSpace(r) || r == 0 || r == '\u200b' || r == '\u2060' || r == '\ufeff'
			}))
		}
	}
	return id
}

func badCell(what, expected string, cell table.Cell) *Error {
	if cell.Kind() == table.Null {
		return &Error{Cause: what + " is empty"}
	}
	return &Error{Cause: what + " is not " + expected, Detail: fmt.Sprintf("%.40q", cell.Text())}
}

// parse fills in the ID and Values of r.
func (l *layout) parse(cells []table.Cell, r *Record) (fault *Error) {
	r.source = l.source
	switch {
	case l.source == codeAlone:
	case l.geo:
		fault = l.parseDegrees(cells, r)
	default:
		fault = l.parseCells(cells, r)
	}
	if fault == nil && l.source != coordinates {
		r.code, fault = parseCode(cells[l.zone])
	}
	if fault == nil && l.needID {
		r.ID, fault = l.parseID(cells)
	}
	for i := 0; i < len(l.axes) && fault == nil; i++ {
		fault = l.parseValue(i, cells, r)
	}
	return fault
}

func isCell(v float64) bool { return v >= 0 && v <= math.MaxUint32 && v == math.Trunc(v) }

func (l *layout) parseCells(cells []table.Cell, r *Record) *Error {
	for axis, column := range l.coordinates {
		v, ok := cells[column].Float()
		if !ok || !isCell(v) {
			fault := badCell(axisRoles[axis], "a whole number of cells from 0 to 4294967295", cells[column])
			if ok && math.Abs(v) <= 180 {
				fault.Hint = "`Range` counts grid cells; " + useDegrees
			}
			return fault
		}
		r.Values[axis] = v
	}
	return nil
}

package table

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A Kind is the type of a Cell.
type Kind uint8

// The kinds of Cell.
const (
	// Null is a missing, null or blank value. "NA" and the like are Text.
	Null Kind = iota
	// Text is a string or a boolean, and every CSV field that is not blank.
	Text
	Number
	Time
	Point
	// Other is a list, a spreadsheet error or the like.
	Other
)

// A Cell is one value. The zero Cell is Null. A copy stays valid, but may keep
// a block of the file in memory: clone the text of cells kept in bulk.
type Cell struct {
	// text is, for a Point, the name of its reference system.
	text string
	// x and y are a Point's coordinates, or a Time's Unix seconds and
	// nanoseconds.
	x, y     float64
	kind     Kind
	notation notation
	// form is that of a Time. It is Local for a Number that a workbook shows as a time of day.
	form grid.Form
	// imprecise is set for a Number that was a float, and too large for that to hold every integer.
	imprecise bool
}

// Kind returns the cell's type.
func (c Cell) Kind() Kind { return c.kind }

// Text returns the canonical text. Text is trimmed of white space and
// otherwise untouched. A Number is a plain decimal with every digit and no
// needless zero, so 42.0 and 4.2e1 are "42". A Time is RFC 3339 in UTC, or a
// bare date at midnight; a Point is WKT; Null is empty; Other is a description
// for messages.
func (c Cell) Text() string {
	switch c.kind {
	case Time:
		t := c.time()
		if t.Equal(t.Truncate(24 * time.Hour)) {
			return t.Format(time.DateOnly)
		}
		return t.Format(time.RFC3339Nano)
	case Point:
		return formatWKT(c)
	default:
		return c.text
	}
}

// Float reads a Number, or Text that spells a finite decimal number, with or
// without an exponent. A decimal comma is read if Info.DecimalComma is set.
// Digit grouping is never read, so 1.234 is refused among decimal commas.
func (c Cell) Float() (float64, bool) {
	if c.kind != Text && c.kind != Number || c.notation == decimalComma && mayBeGrouped(c.text, ".") {
		return 0, false
	}
	return parseFloat(c.text, c.notation != decimalPoint)
}

// Imprecise reports whether a Number is a float so large that several integers round to it:
// from 2⁵³ up, or from 2²⁴ in single precision.
func (c Cell) Imprecise() bool { return c.imprecise }

// Moment returns the value of a Time cell. It does not parse Text.
func (c Cell) Moment() (grid.Moment, bool) {
	if c.kind != Time {
		return grid.Moment{}, false
	}
	return grid.Moment{Clock: grid.FromTime(c.time()), Form: c.form}, true
}

func (c Cell) time() time.Time { return time.Unix(int64(c.x), int64(c.y)).UTC() }

// Written is Text, except that it keeps what a cell's type says about a time. A Time has an
// offset and a time of day only if it came with them. A workbook's time of day, which is a
// fraction of a day, has at least three decimals. Ids are compared by Text.
func (c Cell) Written() string {
	switch {
	case c.kind == Time && c.form == grid.Absolute:
		return c.time().Format(time.RFC3339Nano)
	case c.kind == Time && c.form == grid.Local:
		return c.time().Format("2006-01-02T15:04:05.999999999")
	case c.kind == Number && c.form == grid.Local:
		whole, decimals, _ := strings.Cut(c.text, ".")
		return whole + "." + decimals + "000"[min(len(decimals), 3):]
	}
	return c.Text()
}

// Point returns the coordinates of AsPoint. Further ones are dropped.
func (c Cell) Point() (x, y float64, ok bool) {
	c = c.AsPoint()
	return c.x, c.y, c.kind == Point
}

// AsPoint returns a Point, or the one that Text spells: in WKT, such as "POINT (8.5 47.4)"
// or "SRID=4326;POINT Z (8.5 47.4 400)", or in hexadecimal WKB. Anything else is Null.
func (c Cell) AsPoint() Cell {
	if c.kind == Text && strings.HasSuffix(c.text, ")") {
		c = parseWKT(c.text)
	} else if c.kind == Text {
		c = parseHexWKB(c.text)
	}
	if c.kind != Point {
		return Cell{}
	}
	return c
}

// CRS is Info.CRS for the system that a Point declares for itself.
func (c Cell) CRS() string {
	if c.kind != Point {
		return ""
	}
	return c.text
}

// WithText returns a Text cell of the same file.
func (c Cell) WithText(text string) Cell { return textCell(text).in(c.notation) }

// declaring gives a Point a reference system.
func (c Cell) declaring(system string) Cell {
	if c.kind == Point && system != "" {
		c.text = system
	}
	return c
}

func textCell(s string) Cell {
	s = strings.TrimSpace(s)
	if s == "" {
		return Cell{}
	}
	return Cell{kind: Text, text: s}
}

func (c Cell) in(n notation) Cell {
	c.notation = n
	return c
}

// numberCell takes a decimal literal. One with a point or an exponent is taken to have been a float.
func numberCell(s string) Cell {
	text := canonical(s)
	return Cell{kind: Number, text: text, imprecise: text != s && BeyondFloat(text)}
}

// floatCell takes NaN for a missing value, as data frames do.
func floatCell(f float64, bits int) Cell {
	switch {
	case math.IsNaN(f):
		return Cell{}
	case math.IsInf(f, 0):
		return otherCell("infinity")
	case f == 0:
		return numberCell("0")
	}
	imprecise := math.Abs(f) >= 1<<53 || bits == 32 && math.Abs(f) >= 1<<24
	return Cell{kind: Number, text: strconv.FormatFloat(f, 'f', -1, bits), imprecise: imprecise}
}

func timeCell(t time.Time, form grid.Form) Cell {
	return Cell{kind: Time, form: form, x: float64(t.Unix()), y: float64(t.Nanosecond())}
}

func pointCell(x, y float64) Cell { return Cell{kind: Point, x: x, y: y} }

func otherCell(what string) Cell { return Cell{kind: Other, text: what} }

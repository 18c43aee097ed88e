package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/pprc-go/pprc/internal/geo/crs"
)

var (
	tooLong   = otherCell("more than 1 MiB of text")
	badEscape = otherCell("text with a bad escape")
)

// unescapeJSON returns the content of a string, or false and text itself if that has a bad escape.
func unescapeJSON(text []byte) ([]byte, bool) {
	if bytes.IndexByte(text, '\\') < 0 {
		return text, true
	}
	plain, err := jsontext.AppendUnquote(nil, slices.Concat([]byte{'"'}, text, []byte{'"'}))
	if err != nil {
		return text, false
	}
	return plain, true
}

// cell reads any value. One that JSON does not allow is of the kind Other.
func (s *jsonScanner) cell() Cell {
	switch s.peek() {
	case '{':
		s.skip()
		return otherCell("an object")
	case '[':
		if _, n := s.position(); n == 2 {
			return otherCell("a pair in no known order")
		}
		return otherCell("a list")
	}
	text, quoted := s.scalar(MaxRow)
	switch {
	case len(text) > MaxRow:
		return tooLong
	case quoted:
		if plain, ok := unescapeJSON(text); ok {
			return textCell(string(plain))
		}
		return badEscape
	case isJSONNumber(text):
		return numberCell(string(text))
	case string(text) == "null":
		return Cell{}
	case string(text) == "true" || string(text) == "false":
		return textCell(string(text))
	}
	return otherCell(string(text))
}

func isJSONNumber(text []byte) bool {
	i := 0
	take := func(a, b byte) bool {
		found := i < len(text) && (text[i] == a || text[i] == b)
		if found {
			i++
		}
		return found
	}
	digits := func() bool {
		start := i
		for i < len(text) && text[i]-'0' <= 9 {
			i++
		}
		return i > start
	}
	take('-', '-')
	ok := (take('0', '0') || digits()) && (!take('.', '.') || digits())
	if ok && take('e', 'E') {
		take('+', '-')
		ok = digits()
	}
	return ok && i == len(text)
}

// position reads a value, and returns a Point and its number of elements if it is a list
// that starts with two numbers.
func (s *jsonScanner) position() (point Cell, n int) {
	var at [2]Cell
	s.elements(func() {
		if n < len(at) && s.peek() != '[' {
			at[n] = s.cell()
		} else {
			s.skip()
		}
		n++
	})
	point = pointOf(at[0], at[1])
	if point.kind == Null {
		return point, 0
	}
	return point, n
}

func pointOf(xCell, yCell Cell) Cell {
	x, hasX := xCell.Float()
	if y, hasY := yCell.Float(); hasX && hasY {
		return pointCell(x, y)
	}
	return Cell{}
}

// geometry reads one of GeoJSON or Esri. It returns a Point, or else says what is there.
func (s *jsonScanner) geometry() (point Cell, shape, system string) {
	var kind, x, y Cell
	s.members(func(name []byte) {
		switch string(name) {
		case "type":
			kind = s.cell()
		case "coordinates":
			point, _ = s.position()
		case "x":
			x = s.cell()
		case "y":
			y = s.cell()
		case "rings", "paths", "points":
			kind = cmp.Or(kind, textCell(string(name)))
			s.skip()
		case "crs", "spatialReference":
			system = s.system()
		default:
			s.skip()
		}
	})
	switch {
	case kind.kind == Null && x.kind != Null:
		point = pointOf(x, y)
	case !strings.EqualFold(kind.text, "Point"):
		return Cell{}, fmt.Sprintf("its type is %.40q", kind.text), system
	}
	return point, "its coordinates are not two numbers", system
}

func declaresSystem(name []byte) bool {
	return string(name) == "crs" || string(name) == "spatialReference"
}

// system reads the value of a member that declaresSystem, as Info.CRS spells it.
func (s *jsonScanner) system() string { return crs.OfJSON(s.outline(nil, 3)) }

// outline appends a value as valid JSON, with null for lists and for objects below depth.
func (s *jsonScanner) outline(out []byte, depth int) []byte {
	if s.peek() == '{' && depth > 0 {
		out = append(out, '{')
		s.members(func(name []byte) {
			if len(out) > MaxRow {
				s.skip()
				return
			}
			out, _ = jsontext.AppendQuote(out, name) // It mends what is not UTF-8.
			out = append(s.outline(append(out, ':'), depth-1), ',')
		})
		return append(bytes.TrimSuffix(out, []byte(",")), '}')
	}
	switch cell := s.cell(); cell.kind {
	case Text:
		out, _ = jsontext.AppendQuote(out, cell.text)
		return out
	case Number:
		return append(out, cell.text...)
	default:
		return append(out, "null"...)
	}
}

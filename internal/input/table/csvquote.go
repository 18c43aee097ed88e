package table

import (
	"errors"
	"strings"
)

// A quoting says what a quote at the start of a field means. Under all but bareQuotes it opens
// the field if it is closed as it should be. They differ in where the field ends otherwise.
type quoting int

const (
	strictQuotes quoting = iota // nowhere: the row is bad
	strayQuotes                 // at the next delimiter
	pairedQuotes                // at the delimiter after the next quote, as in "a, b" c
	nestedQuotes                // at the delimiter after its last quote, as in "a "b", c" and "a \"b\", c"
	bareQuotes                  // It is always text.
)

// splitAgain tries whether a line is a whole row if some quotes are text. Tab files often have
// no quoting; in others this is for columns that are not needed. Failing that, it returns fault,
// or splits as at first if there was none.
func (s *csvScanner) splitAgain(text string, final bool, fault error) (size, breaks int, err error) {
	n := strings.IndexAny(text, "\r\n")
	if !final && (n < 0 || n == len(text)-1) {
		return 0, 0, errShort
	} else if n < 0 {
		n = len(text)
	}
	ways := []quoting{strayQuotes, bareQuotes}
	if s.delimiter != '\t' {
		ways = []quoting{pairedQuotes, nestedQuotes}
		if errors.Is(fault, errEncloses) {
			return 0, 0, fault
		}
	}
	for _, way := range ways {
		if _, _, err := s.split(text[:n], true, way); err == nil && s.isWhole() {
			return n + lineEnd(text[n:]), 0, nil
		}
	}
	if fault != nil {
		return 0, 0, fault
	}
	return s.split(text, final, strictQuotes)
}

// isWhole reports whether s.fields are a row. Where the delimiter may stand within a value, not
// even a blank field may be left over: the value's halves would shift the columns after it.
func (s *csvScanner) isWhole() bool {
	if s.width == 0 {
		return true
	}
	return len(s.fields) >= s.width && filled(s.fields) <= s.width && (s.delimiter == '\t' || len(s.fields) == s.usual)
}

// strayEnd returns the end of a field of a line whose quote at start is not closed as it should
// be, or false if the field cannot be read in that way.
func (s *csvScanner) strayEnd(line string, start int, way quoting) (end int, ok bool) {
	isName := s.named && s.line == 0
	if way == strictQuotes || way != strayQuotes && !isName && s.used.needs(len(s.fields)) {
		return 0, false
	}
	last := start
	for way == nestedQuotes || way == pairedQuotes && last == start {
		n := strings.IndexByte(line[last+1:], '"')
		if n < 0 || s.startsField(line, last+1+n) {
			break
		}
		last += 1 + n
	}
	end = s.fieldEnd(line, last)
	return end, way != pairedQuotes || strings.Count(line[start:end], `"`)%2 == 0
}

func (s *csvScanner) startsField(line string, i int) bool {
	for s.delimiter != ' ' && line[i-1] == ' ' {
		i--
	}
	return line[i-1] == s.delimiter
}

// joinsRows reports whether the line on which a quote opens and the next would each be a row
// without it. rest is what follows the quote. Unlike holdsRows it looks past the closing quote and
// allows blank fields at the ends of rows, and so it asks for more: a place on the second line.
func (s *csvScanner) joinsRows(rest string) bool {
	delimiter := string(rune(s.delimiter))
	isRow := func(fields int) bool { return fields >= s.width && fields <= max(s.width, s.usual) }
	n := strings.IndexAny(rest, "\r\n")
	if !isRow(len(s.fields) + 1 + strings.Count(rest[:n], delimiter)) {
		return false
	}
	second := strings.TrimLeft(rest[n:], "\r\n")
	n = strings.IndexAny(second, "\r\n")
	if n >= 0 {
		second = second[:n]
	}
	return isRow(1+strings.Count(second, delimiter)) && hasPlace(cellsOf(second, s.delimiter))
}

package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// A csvScanner splits text into records. Unlike encoding/csv it takes CR for
// a line end, allocates per block and not per row, and resumes on the line
// after a misplaced quote, so that no row is lost to it.
type csvScanner struct {
	r         io.Reader
	delimiter byte
	text      string // read and not yet split
	block     []byte
	err       error // of r
	line      int   // lines consumed
	fields    []Cell
	notation  notation
	// width, once known, exposes two stray quotes that enclose whole rows.
	width int
	// usual is how many fields a row has, with any blank ones past width.
	usual int
	// gap is how many spaces in a row end a field, if they are the delimiter.
	gap  int
	used selection
	// named is set if the first line may be a header, where a stray quote spoils only a name.
	named bool
}

var (
	errUnclosed = errors.New("it is not closed")
	errShort    = errors.New("the record is incomplete")
	errSwallows = errors.New("it is not closed on its line, and would swallow the rows below")
	// errEncloses is for quotes that are in order, but seem to hold rows.
	errEncloses = fmt.Errorf("%w", errSwallows)
)

func (s *csvScanner) fill() {
	size := len(s.text) + max(blockSize, len(s.text))
	if cap(s.block) < size {
		s.block = make([]byte, size+blockSize)
	}
	n := copy(s.block, s.text)
	for n < size && s.err == nil {
		var more int
		more, s.err = s.r.Read(s.block[n:size])
		n += more
	}
	s.text = string(s.block[:n])
}

// record returns the next record, blank ones too.
func (s *csvScanner) record() (Row, error) {
	for {
		if s.text == "" && errors.Is(s.err, io.EOF) {
			return Row{}, io.EOF
		}
		line := s.line + 1
		text := s.text[:min(len(s.text), MaxLine+len("\r\n"))]
		atEnd := len(text) == len(s.text) && s.err == io.EOF //nolint:errorlint // Readers return it bare.
		size, breaks, err := s.split(text, atEnd, strictQuotes)
		if err != nil && len(text) < len(s.text) && errors.Is(err, errShort) &&
			strings.ContainsAny(text[:MaxLine], "\r\n") {
			err = errUnclosed
		}
		if err != nil && !errors.Is(err, errShort) || err == nil && s.delimiter == '\t' && len(s.fields) < s.width {
			size, breaks, err = s.splitAgain(text, atEnd, err)
		}
		switch {
		case err == nil:
			s.text, s.line = s.text[size:], line+breaks
			return Row{Line: line, Cells: s.fields}, nil
		case len(s.fields) > MaxColumns:
			return Row{}, fmt.Errorf("line %d: the row has more than %d columns", line, MaxColumns)
		case !errors.Is(err, errShort):
			return Row{}, s.skipLine(err.Error())
		case len(text) < len(s.text):
			return Row{}, fmt.Errorf("line %d: the row is longer than %d bytes", line, MaxLine)
		case s.err != nil:
			return Row{}, fmt.Errorf("line %d: %w", line, s.err)
		}
		s.fill()
	}
}

// skipLine gives up on one line only.
func (s *csvScanner) skipLine(detail string) error {
	end := strings.IndexAny(s.text, "\r\n")
	for (end < 0 || end == len(s.text)-1) && s.err == nil && len(s.text) <= MaxLine {
		s.fill()
		end = strings.IndexAny(s.text, "\r\n")
	}
	s.line++
	switch {
	case end >= 0:
		s.text = s.text[end+lineEnd(s.text[end:]):]
	case len(s.text) > MaxLine:
		return fmt.Errorf("line %d: the row is longer than %d bytes", s.line, MaxLine)
	default:
		s.text = ""
	}
	return &RowError{Unit: CSV.Unit(), Line: s.line, Kind: ErrQuote, Detail: detail}
}

func lineEnd(text string) int {
	if strings.HasPrefix(text, "\r\n") {
		return 2
	}
	return min(1, len(text))
}

// split puts the first record of text in s.fields, and returns its size and
// the number of line breaks within it. If final, no text follows.
func (s *csvScanner) split(text string, final bool, quotes quoting) (size, breaks int, err error) {
	s.fields = s.fields[:0]
	delimiter := s.delimiter
	for i := 0; len(s.fields) < MaxColumns; i++ {
		i = skipSpaces(text, i)
		var field string
		start := i
		if i < len(text) && text[i] == '"' && quotes != bareQuotes {
			var within int
			field, i, within, err = s.quoted(text, i+1, final)
			breaks += within
			if err != nil {
				var ok bool
				i, ok = s.strayEnd(text, start, quotes)
				if !ok {
					return 0, 0, err
				}
				field = text[start:i]
			}
		}
		if i == start {
			i = s.fieldEnd(text, i)
			field = text[start:i]
		}
		// Filled in place: copying a Cell just built stalls the processor.
		s.fields = append(s.fields, Cell{})
		field = strings.TrimSpace(field)
		if field != "" {
			cell := &s.fields[len(s.fields)-1]
			cell.text, cell.kind, cell.notation = field, Text, s.notation
		}
		if delimiter == ' ' {
			i = skipSpaces(text, i)
			if i < len(text) && !endsLine[text[i]] {
				i--
			}
		}
		if i < len(text) && text[i] == delimiter {
			continue
		}
		if !final && (i == len(text) || i == len(text)-1 && text[i] == '\r') {
			return 0, 0, errShort
		}
		return i + lineEnd(text[i:]), breaks, nil
	}
	s.fields = append(s.fields, Cell{})
	return 0, 0, errShort
}

var (
	sridEnd = regexp.MustCompile(`(?i)SRID=\d+;[a-z]$`)
	// spacedStart matches what is one field despite its spaces: a WKT point, or a mark before a header.
	spacedStart = regexp.MustCompile(`(?i)^((SRID=\d+;)?POINT[ ZM]*\([^()\r\n]*\)|# +)`)
)

// fieldEnd returns the end of a field without quotes that starts at i.
func (s *csvScanner) fieldEnd(text string, i int) int {
	start, delimiter := i, s.delimiter
	if delimiter == ' ' && i < len(text) && (strings.IndexByte("PpSs", text[i]) >= 0 || i == 0 && text[i] == '#') {
		i += len(spacedStart.FindString(text[i:min(len(text), i+256)]))
	}
	for ; ; i++ {
		for i < len(text) && text[i] != delimiter && text[i] != '\n' && text[i] != '\r' {
			i++
		}
		switch {
		case i+1 >= len(text):
			return i
		case text[i] == ' ' && s.gap > 1 && text[i+1] != ' ':
		case text[i] == ';' && text[i+1] >= 'A' && strings.Contains(text[max(start, i-12):i], "=") &&
			sridEnd.MatchString(text[max(start, i-16):i+2]):
		default:
			return i
		}
	}
}

func skipSpaces(text string, i int) int {
	for i < len(text) && text[i] == ' ' {
		i++
	}
	return i
}

// quoted reads the field whose opening quote is just before start.
func (s *csvScanner) quoted(text string, start int, final bool) (field string, end, breaks int, err error) {
	for end = start; ; end++ {
		n := strings.IndexByte(text[end:], '"')
		if n < 0 && final {
			return "", 0, 0, errUnclosed
		} else if n < 0 {
			return "", 0, 0, errShort
		}
		end += n + 1
		if end == len(text) || text[end] != '"' {
			break
		}
	}
	field, end = text[start:end-1], skipSpaces(text, end)
	breaks = strings.Count(field, "\n")
	if returns := strings.Count(field, "\r"); returns > 0 {
		breaks += returns - strings.Count(field, "\r\n")
	}
	closed := end == len(text) || text[end] == s.delimiter || text[end] == '\n' || text[end] == '\r'
	if s.delimiter == ' ' && text[end-1] == ' ' {
		closed = true
	}
	switch {
	case breaks > 0 && !closed:
		return "", 0, 0, errSwallows
	case breaks > 0 && (s.holdsRows(field) || s.joinsRows(text[start:])):
		if field[0] == s.delimiter { // The quote is a value by itself, as a ditto mark is.
			return "", 0, 0, errSwallows
		}
		return "", 0, 0, errEncloses
	case !closed:
		return "", 0, 0, errors.New("text follows the closing quote")
	}
	if !s.used.has(len(s.fields)) {
		return field, end, breaks, nil
	}
	return strings.ReplaceAll(field, `""`, `"`), end, breaks, nil
}

// holdsRows reports whether a field of several lines is better explained by
// two stray quotes: without them its first line would complete the row, and
// its second would be a row too, and one of its values would be a number.
func (s *csvScanner) holdsRows(field string) bool {
	delimiter := string(rune(s.delimiter))
	lines := strings.FieldsFunc(field, func(r rune) bool { return r == '\n' || r == '\r' })
	if s.delimiter == ' ' { // Such files have no values of several lines.
		return true
	}
	if len(lines) == 1 && field[0] == s.delimiter { // The second quote may start its line.
		lines = append(lines, "")
	}
	if s.width < 2 || len(lines) < 2 || len(s.fields)+strings.Count(lines[0], delimiter) != s.width-1 {
		return false
	}
	whole := func(line string) bool { return strings.Count(line, delimiter) == s.width-1 }
	if len(lines) > 2 && !whole(lines[1]) || len(lines) == 2 && strings.Count(lines[1], delimiter) < len(s.fields) {
		return false
	}
	for _, line := range lines {
		for value := range strings.SplitSeq(line, delimiter) {
			if _, ok := parseFloat(strings.TrimSpace(value), true); ok {
				return true
			}
		}
	}
	return false
}

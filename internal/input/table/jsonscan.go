package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A jsonScanner walks JSON in bounded memory. Unlike a decoder it checks only
// the structure, so what is skipped may hold NaN, a bad escape or a gigabyte.
//
// After a fault every method does nothing, so callers look at fault just once.
type jsonScanner struct {
	r     io.Reader
	block []byte
	rest  []byte // of block, not yet scanned
	read  int64  // bytes in all blocks so far
	err   error  // of r
	fault error
	// byLine makes the end of a line the end of the input, until nextLine.
	byLine bool
	token  []byte
	open   []byte // the closing brackets that skip waits for
}

// A syntaxError is a fault in the structure of JSON.
type syntaxError struct {
	offset int64
	what   string
}

const cutShort = "unexpected EOF"

func (e *syntaxError) Error() string {
	if e.what == cutShort {
		return "the JSON is cut short"
	}
	return fmt.Sprintf("invalid JSON at byte %d: %s", e.offset, e.what)
}

const (
	recordSeparator = 0x1E
	// end is what peek returns if nothing follows.
	end = -1
)

var (
	endsWord   = byteSet(" \t\r\n\x1A\x1E\",:[]{}")
	endsString = byteSet("\"\\\r\n")
	endsLine   = byteSet("\r\n")
)

func byteSet(members string) *[256]bool {
	var set [256]bool
	for _, b := range []byte(members) {
		set[b] = true
	}
	return &set
}

func newJSONScanner(r io.Reader, byLine bool) *jsonScanner {
	return &jsonScanner{r: r, block: make([]byte, blockSize), byLine: byLine}
}

func (s *jsonScanner) offset() int64 { return s.read - int64(len(s.rest)) }

// more reports whether there is a byte in s.rest, reading if need be.
func (s *jsonScanner) more() bool { return len(s.rest) > 0 || s.refill(1) }

func (s *jsonScanner) refill(want int) bool {
	for len(s.rest) < want && s.err == nil {
		kept := copy(s.block, s.rest)
		var n int
		n, s.err = s.r.Read(s.block[kept:])
		s.rest, s.read = s.block[:kept+n], s.read+int64(n)
	}
	if len(s.rest) == 0 && s.err != io.EOF { //nolint:errorlint // Wrapped, it would be a file cut short.
		s.fault = s.err
	}
	return len(s.rest) >= want
}

// accept passes over text if that comes next.
func (s *jsonScanner) accept(text string) (found bool) {
	s.refill(len(text))
	s.rest, found = bytes.CutPrefix(s.rest, []byte(text))
	return found
}

func (s *jsonScanner) fail(what string) {
	if s.peek() == end {
		what = cutShort
	}
	if s.fault == nil {
		s.fault = &syntaxError{s.offset(), what}
	}
}

// peek returns the next byte that is not space, or end.
func (s *jsonScanner) peek() int {
	for ; s.fault == nil && s.more(); s.rest = s.rest[1:] {
		switch b := s.rest[0]; b {
		case ' ', '\t', 0x1A, recordSeparator:
		case '\r', '\n':
			if s.byLine {
				return end
			}
		default:
			return int(b)
		}
	}
	return end
}

// take passes over b if that comes next.
func (s *jsonScanner) take(b byte) bool {
	found := s.peek() == int(b)
	if found {
		s.rest = s.rest[1:]
	}
	return found
}

// nextLine leaves a line and any fault of its syntax behind, and reports whether another follows.
func (s *jsonScanner) nextLine() bool {
	if _, ok := errors.AsType[*syntaxError](s.fault); ok {
		s.fault = nil
	}
	s.until(endsLine, 0)
	return s.fault == nil && (s.accept("\r\n") || s.accept("\n") || s.accept("\r"))
}

// until moves to the next byte of a set. It adds what it passes to s.token, up to one byte past keep.
func (s *jsonScanner) until(set *[256]bool, keep int) {
	for s.more() {
		rest, n := s.rest, 0
		for n < len(rest) && !set[rest[n]] {
			n++
		}
		if keep > 0 {
			s.token = append(s.token, rest[:max(0, min(n, keep+1-len(s.token)))]...)
		}
		s.rest = rest[n:]
		if n < len(rest) {
			return
		}
	}
}

// scalar reads a bare word, or a string with its escapes as they are and without its quotes.
// The text is valid until the next call, and is cut off if it is longer than keep.
func (s *jsonScanner) scalar(keep int) (text []byte, quoted bool) {
	s.token = s.token[:0]
	if !s.take('"') {
		if b := s.peek(); b == end || endsWord[b] {
			s.fail("a value is missing")
		} else {
			s.until(endsWord, keep)
		}
		return s.token, false
	}
	for escaped := false; ; {
		if !escaped {
			s.until(endsString, keep)
		}
		if !s.more() || s.byLine && endsLine[s.rest[0]] {
			s.fail(cutShort)
			return nil, true
		}
		b := s.rest[0]
		s.rest = s.rest[1:]
		if b == '"' && !escaped {
			return s.token, true
		}
		escaped = b == '\\' && !escaped
		if len(s.token) <= keep {
			s.token = append(s.token, b)
		}
	}
}

// maxName is the size in bytes past which a name is cut off.
const maxName = 4 << 10

// name reads a member up to its value.
func (s *jsonScanner) name() []byte {
	if s.peek() != '"' {
		s.fail("a member has no name in double quotes")
	}
	name, _ := s.scalar(maxName)
	if !s.take(':') {
		s.fail("a member has no name, or no colon after it")
	}
	name, _ = unescapeJSON(name)
	return name
}

// another passes over what follows an item, and reports whether that was a comma.
func (s *jsonScanner) another(closing byte) bool {
	if s.take(',') {
		return true
	}
	if !s.take(closing) {
		s.fail("a comma or " + string(rune(closing)) + " is missing")
	}
	return false
}

// members calls read, which must read one value, for each name of an object. The name is
// valid until then. Any other value is skipped.
func (s *jsonScanner) members(read func(name []byte)) {
	if !s.take('{') {
		s.skip()
		return
	}
	for more := !s.take('}'); more; more = s.another('}') {
		read(s.name())
	}
}

// elements is like members, for a list.
func (s *jsonScanner) elements(read func()) {
	if !s.take('[') {
		s.skip()
		return
	}
	for more := !s.take(']'); more; more = s.another(']') {
		read()
	}
}

// maxSkipDepth bounds the memory of skip, which is a byte for each level.
const maxSkipDepth = 1 << 24

// skip passes over a value.
func (s *jsonScanner) skip() {
	for s.open = s.open[:0]; s.fault == nil; {
		if b := s.peek(); b != '{' && b != '[' {
			s.scalar(0)
		} else if closing := byte(b) + (']' - '['); s.take(byte(b)) && !s.take(closing) {
			s.open = append(s.open, closing)
			if len(s.open) > maxSkipDepth {
				s.fault = fmt.Errorf("values are nested more than %d deep", maxSkipDepth)
			} else if b == '{' {
				s.name()
			}
			continue
		}
		for len(s.open) > 0 && !s.another(s.open[len(s.open)-1]) && s.fault == nil {
			s.open = s.open[:len(s.open)-1]
		}
		if len(s.open) == 0 {
			return
		}
		if s.open[len(s.open)-1] == '}' {
			s.name()
		}
	}
}

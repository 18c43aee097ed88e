package geojson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/pprc-go/pprc/internal/base/names"
)

// A value is valid JSON with no space around it, or empty for a member that is
// absent. As parse has checked the syntax, brackets and quotes alone divide it.
type value []byte

func parse(data []byte) (value, error) {
	if jsontext.Value(data).IsValid(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)) {
		return bytes.TrimSpace(data), nil
	}
	err := json.Unmarshal(data, new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%w, on line %d", err, 1+bytes.Count(data[:syntax.Offset], []byte("\n")))
	}
	return nil, errors.New("invalid JSON")
}

func (v value) null() bool { return len(v) == 0 || v[0] == 'n' }

func (v value) is(opening byte) bool { return len(v) > 0 && v[0] == opening }

// expect refuses a value that is not null and does not start with opening.
func (v value) expect(opening byte) error {
	if v.null() || v.is(opening) {
		return nil
	}
	kind, ok := map[byte]string{'{': "object", '[': "array", '"': "string", 't': "bool", 'f': "bool"}[v[0]]
	if !ok {
		kind = "number"
	}
	return fmt.Errorf("not GeoJSON: a JSON %s is out of place", kind)
}

var (
	separates = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, ',': true, ':': true}
	nests     = [256]bool{'"': true, '[': true, ']': true, '{': true, '}': true}
)

// next cuts the first value from what is between the brackets of an array or
// object. The value is empty at the end.
func next(inside []byte) (first value, rest []byte) {
	for len(inside) > 0 && separates[inside[0]] {
		inside = inside[1:]
	}
	i := 0
	if len(inside) == 0 || !nests[inside[0]] {
		for i < len(inside) && !separates[inside[i]] {
			i++
		}
		return inside[:i], inside[i:]
	}
	for depth := 0; ; i++ {
		for !nests[inside[i]] {
			i++
		}
		switch inside[i] {
		case '"':
			for i++; inside[i] != '"'; i++ {
				if inside[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			depth++
		default:
			depth--
		}
		if depth == 0 {
			return inside[:i+1], inside[i+1:]
		}
	}
}

// inside returns what is between the brackets, if v starts with opening.
func (v value) inside(opening byte) []byte {
	if !v.is(opening) {
		return nil
	}
	return v[1 : len(v)-1]
}

// elements yields those of an array, and nothing for any other value.
func (v value) elements() iter.Seq2[int, value] {
	return func(yield func(int, value) bool) {
		element, rest := next(v.inside('['))
		for i := 0; len(element) > 0 && yield(i, element); i++ {
			element, rest = next(rest)
		}
	}
}

// members yields the keys and values of an object, and nothing for any other value.
func (v value) members() iter.Seq2[value, value] {
	return func(yield func(value, value) bool) {
		for key, rest := next(v.inside('{')); len(key) > 0; key, rest = next(rest) {
			var member value
			member, rest = next(rest)
			if !yield(key, member) {
				return
			}
		}
	}
}

// text returns a string's content.
func (v value) text() string {
	content := v.inside('"')
	if bytes.IndexByte(content, '\\') >= 0 {
		content, _ = jsontext.AppendUnquote(nil, v) // half a surrogate pair becomes U+FFFD
	}
	return string(content)
}

// label writes a string or a number as a name. Other values have none.
func (v value) label() string {
	if v.is('"') {
		return names.Clean(v.text())
	}
	if len(v) == 0 || v[0] != '-' && (v[0] < '0' || v[0] > '9') {
		return ""
	}
	text := string(v)
	if whole, fraction, _ := strings.Cut(text, "."); strings.Trim(fraction, "0") == "" &&
		!strings.ContainsAny(whole, "eE") {
		return whole // with all its digits, which a float may not hold
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(number) < 1e21 {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return text
}

// member returns the first value that an object has under a key. It is empty if there is none.
func (v value) member(key string) value {
	for name, member := range v.members() {
		if name.text() == key {
			return member
		}
	}
	return nil
}

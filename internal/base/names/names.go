// Package names finds a zone or a listed value by its name, however that is spelled.
package names

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// listed is how many names a message gives.
const listed = 5

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutDigits splits text after the digits that it starts with.
func cutDigits(text string) (digits, rest string) {
	i := 0
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

// Compare orders runs of digits as numbers, and ASCII letters without their case.
// It numbers zones, so all parties must agree on it: it uses no Unicode tables.
func Compare(first, second string) int {
	lower := func(c byte) byte {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		return c
	}
	a, b := first, second
	for a != "" && b != "" {
		var order int
		if isDigit(a[0]) && isDigit(b[0]) {
			var x, y string
			x, a = cutDigits(a)
			y, b = cutDigits(b)
			x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
			order = cmp.Or(len(x)-len(y), strings.Compare(x, y))
		} else {
			order, a, b = cmp.Compare(lower(a[0]), lower(b[0])), a[1:], b[1:]
		}
		if order != 0 {
			return order
		}
	}
	return cmp.Or(len(a)-len(b), strings.Compare(first, second))
}

var folder = cases.Fold() // stateless, and so safe to share

// wholeNumber returns "6075" for "06075" and "6075.0", and "" for what is no whole number.
func wholeNumber(text string) string {
	unsigned, negative := strings.CutPrefix(text, "-")
	digits, rest := cutDigits(unsigned)
	if digits == "" || rest != "" && strings.TrimRight(rest, "0") != "." {
		return ""
	}
	digits = strings.TrimLeft(digits, "0")
	if negative && digits != "" {
		return "-" + digits
	}
	return cmp.Or(digits, "0")
}

// several stands for the index of a spelling that more than one have.
const several = -1

// A List has the index of some names by each way to spell them. It is safe for concurrent use.
type List struct {
	// noun says what the names are of.
	noun                   string
	names                  []string
	exact, folded, numbers map[string]int
}

// NewList takes names that are distinct and [Clean].
func NewList(noun string, names []string) *List {
	c := &List{noun, names, make(map[string]int, len(names)), make(map[string]int, len(names)), map[string]int{}}
	for i, name := range names {
		add := func(by map[string]int, key string) {
			if _, taken := by[key]; taken {
				by[key] = several
			} else if key != "" {
				by[key] = i
			}
		}
		add(c.exact, name)
		add(c.folded, folder.String(name))
		add(c.numbers, wholeNumber(name))
	}
	return c
}

// Key returns a text that is the same for all spellings of a clean name.
func Key(name string) string {
	if number := wholeNumber(name); number != "" {
		return number
	}
	return folder.String(name)
}

// Code returns the index of the name that text spells. Space around it and its Unicode form do not
// matter. Nor does case, or how a whole number is written, if that leaves one name.
func (c *List) Code(text string) (int, bool) {
	index, ok := c.exact[text]
	if !ok {
		text = Clean(text)
		index, ok = c.exact[text]
	}
	if !ok {
		if number := wholeNumber(text); number != "" {
			index, ok = c.numbers[number]
		} else {
			index, ok = c.folded[folder.String(text)]
		}
	}
	return max(index, 0), ok && index != several
}

// Find is Code with an error that lists the nearest names. The error quotes name,
// which is the user's secret.
func (c *List) Find(name string) (int, error) {
	if index, ok := c.Code(name); ok {
		return index, nil
	}
	name = Clean(name)
	folded, number := folder.String(name), wholeNumber(name)
	var alike []string
	order, scores := make([]int, len(c.names)), make([]float64, len(c.names))
	for i, other := range c.names {
		otherFolded := folder.String(other)
		if otherFolded == folded || number != "" && wholeNumber(other) == number {
			alike = append(alike, other)
		}
		order[i], scores[i] = i, unlikeness(folded, otherFolded)
	}
	if alike != nil {
		return 0, fmt.Errorf("%.80q could be any of the %ss %s: write it exactly", name, c.noun, QuoteSome(alike))
	}
	if len(order) == 0 {
		return 0, fmt.Errorf("no %s is named %.80q, as there are none", c.noun, name)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[a], scores[b]) })
	var nearest []string
	for _, i := range order[:min(len(order), listed)] {
		if scores[i] <= scores[order[0]]+0.25 {
			nearest = append(nearest, c.names[i])
		}
	}
	return 0, fmt.Errorf("no %s is named %.80q; the nearest: %s", c.noun, name, QuoteSome(nearest))
}

// unlikeness is the edit distance over the length, from 0 to 1. It is a quarter of that
// if one name holds the other.
func unlikeness(first, second string) float64 {
	const longest = 64
	a, b := []rune(first), []rune(second)
	a, b = a[:min(len(a), longest)], b[:min(len(b), longest)]
	var row [longest + 1]int
	for j := range len(b) + 1 {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	score := float64(row[len(b)]) / float64(max(len(a), len(b)))
	if min(len(a), len(b)) > 2 && (strings.Contains(first, second) || strings.Contains(second, first)) {
		score /= 4
	}
	return score
}

// QuoteSome quotes the first few names, and says how many more there are.
func QuoteSome(names []string) string {
	return ListSome(names, ", ", func(name string) string { return fmt.Sprintf("%.80q", name) })
}

// ListSome writes the first few of a list, and says how many more there are.
func ListSome[T any](list []T, separator string, write func(T) string) string {
	var texts []string
	for _, element := range list[:min(len(list), listed)] {
		texts = append(texts, write(element))
	}
	if len(list) > listed {
		texts = append(texts, fmt.Sprintf("and %d more", len(list)-listed))
	}
	return strings.Join(texts, separator)
}

// Clean returns a name as it is kept and compared: trimmed, in NFC, and with spaces for
// control characters, which would break a table or drive a terminal.
func Clean(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		name = controls.ReplaceAllString(name, " ")
	}
	return norm.NFC.String(strings.TrimSpace(name))
}

var controls = regexp.MustCompile(`\p{Cc}+`)

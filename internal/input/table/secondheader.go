package table

import (
	"errors"
	"slices"
	"strings"
)

// ErrSecondHeader is a fault of the whole file, as the rows below it would be read into the wrong columns.
var ErrSecondHeader = errors.New("a second header has the columns in another order; " +
	"keep the tables in separate files, or as the parts of a folder")

// A nameSet has the names of a header, as plainName spells them.
type nameSet struct {
	ordered []string
	has     map[string]bool
	// numeric is set if a name starts as a number does.
	numeric bool
}

func newNameSet(header []Cell) nameSet {
	s := nameSet{has: map[string]bool{}}
	for _, cell := range header {
		name := plainName(cell.Text())
		s.ordered, s.has[name], s.numeric = append(s.ordered, name), name != "", s.numeric || startsAsNumber(name)
	}
	return s
}

// plainName ignores case, and the byte-order mark that a file brings along when it is joined to another.
func plainName(text string) string { return strings.ToLower(strings.Trim(text, "\uFEFF#\" ")) }

func startsAsNumber(text string) bool {
	return text != "" && (text[0] >= '0' && text[0] <= '9' || text[0] == '-')
}

// reorderedIn reports whether most cells of a row are names of the header, and not all in their own columns.
func (s nameSet) reorderedIn(cells []Cell) bool {
	isData := func(c Cell) bool { return startsAsNumber(c.text) && (!s.numeric || !s.has[c.text]) }
	if s.ordered == nil || slices.ContainsFunc(cells, isData) {
		return false
	}
	var first string
	names, several, moved := 0, false, false
	for i, cell := range cells {
		name := plainName(cell.text)
		if !s.has[name] {
			continue
		}
		if names == 0 {
			first = name
		}
		names, several = names+1, several || name != first
		moved = moved || i >= len(s.ordered) || s.ordered[i] != name
	}
	return moved && several && 2*names > min(count(cells, isPresent), len(s.ordered))
}

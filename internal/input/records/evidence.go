package records

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/input/table"
)

// An IDColumn says where a file's ids come from. If the column was detected, it also has the
// evidence for that choice: the distinct values of the column, and of the others that could be an id.
type IDColumn struct {
	File string `json:"file"`
	// Column is its name, or its position if it has none. Joined ones have a plus between.
	Column string `json:"column"`
	// Words says the same for a person.
	Words string `json:"-"`
	ValueCount
	// Candidates has the likeliest first.
	Candidates []Candidate `json:"candidates,omitempty"`
}

// A Candidate is a column that could have been the id.
type Candidate struct {
	// Column is its name, or its position if the name does not single it out.
	Column string `json:"column"`
	ValueCount
	subject subject
}

// idCounters count the distinct values of the id, and of each of a layout's candidates.
type idCounters struct {
	id         distinctCounter
	candidates []distinctCounter
}

func (c *idCounters) add(l *layout, id string, cells []table.Cell) {
	c.id.add(id)
	for i, column := range l.candidates {
		if cell := cells[column]; (cell.Kind() == table.Text || cell.Kind() == table.Number) && !isNull(cell.Text()) {
			c.candidates[i].add(cell.Text())
		}
	}
}

func (c *idCounters) report(l *layout, h header, path string) IDColumn {
	var names []string
	for _, column := range append([]int{l.id}, l.moreID...) {
		if name := strconv.Itoa(column + 1); h.Columns == nil || h.Columns[column] == "" {
			names = append(names, name)
		} else {
			names = append(names, h.Columns[column])
		}
	}
	id := IDColumn{File: path, Column: strings.Join(names, "+"), Words: l.describeID(h)}
	if l.idDetected {
		id.ValueCount = c.id.count()
	}
	for i, column := range l.candidates {
		if count := c.candidates[i].count(); count.Rows > 0 {
			id.Candidates = append(id.Candidates, Candidate{h.choice(column), count, h.subject(column)})
		}
	}
	return id
}

// doubt says why the id, whose name has that subject, may be the wrong column. It is "" if nothing suggests so.
func (id IDColumn) doubt(about subject) string {
	// An id that hardly repeats may be that of the row, unless its name says whose it is.
	perRow := about >= unknownSubject && 10*id.Distinct >= 9*id.Rows
	rivals := slices.DeleteFunc(slices.Clone(id.Candidates), func(c Candidate) bool {
		fewer := c.repeats() && c.below(id.ValueCount)
		more := c.subject != device && id.below(c.ValueCount) // One individual may well have several devices.
		likelier := c.subject < about
		constant := c.Distinct == 1 && c.subject >= unknownSubject
		pointsHere := fewer && (likelier || perRow) || more && likelier
		return c.subject == group || constant || !pointsHere
	})
	switch {
	case len(rivals) > 0:
		return fmt.Sprintf("the id is %s, with %s, but another column may be the one to count: %s. "+
			"To count that, add `Columns` id=%s; to keep the id, name it in the same way",
			id.Words, id.values(), DescribeCandidates(rivals), rivals[0].Column)
	case about == group && id.Rows > 0 && 2*id.Distinct <= id.Rows:
		return fmt.Sprintf("the id is %s, with %s, which may name a group or a place and not an individual. "+
			"Choose with `Columns` id=NAME", id.Words, id.values())
	}
	return ""
}

func (id IDColumn) values() string {
	return id.about(words.Plural(id.Distinct, "distinct value")) + " in " + words.Plural(id.Rows, "row")
}

// DescribeCandidates lists columns with their numbers of distinct values.
func DescribeCandidates(all []Candidate) string {
	var parts []string
	for _, c := range all {
		parts = append(parts, fmt.Sprintf("%.60q has %s", c.Column, c.number()))
	}
	return strings.Join(parts, ", ")
}

// unmatchedIDs doubts files whose ids come from columns of different names, though they share a column
// that could be the id. Names are compared without case and punctuation.
func unmatchedIDs(all []IDColumn) []string {
	key := func(name string) string { return strings.Join(nameWords(name), "") }
	counted := map[string]bool{}
	for _, id := range all {
		counted[key(id.Column)] = true
	}
	firstWith := map[string]IDColumn{}
	for _, id := range all {
		for _, c := range append([]Candidate{{Column: id.Column}}, id.Candidates...) {
			first, shared := firstWith[key(c.Column)]
			switch {
			case c.subject > unknownSubject && !counted[key(c.Column)]:
			case !shared:
				firstWith[key(c.Column)] = id
			case key(first.Column) != key(id.Column):
				return []string{fmt.Sprintf("ids are matched by %s in %s and by %s in %s, though both files have %.60q. "+
					"To match by that, add `Columns` id=%s", first.Words, first.File, id.Words, id.File, c.Column, c.Column)}
			}
		}
	}
	return nil
}

// evidenceShown is the most files whose evidence DescribeIDs gives.
const evidenceShown = 5

// DescribeIDs says in one line which columns were counted, and on what evidence. It may be "".
func DescribeIDs(all []IDColumn) string {
	if len(all) == 0 {
		return ""
	}
	text := "The id is " + listIDColumns(all) + "."
	detected := slices.DeleteFunc(slices.Clone(all), func(id IDColumn) bool { return id.Rows == 0 })
	for _, id := range detected[:min(len(detected), evidenceShown)] {
		if len(all) == 1 {
			text += " It has " + id.values()
		} else {
			text += fmt.Sprintf(" In %s it has %s", filepath.Base(id.File), id.values())
		}
		if id.Candidates != nil {
			text += " (other possible ids: " + DescribeCandidates(id.Candidates) + ")"
		}
		text += "."
	}
	if more := len(detected) - evidenceShown; more > 0 {
		text += fmt.Sprintf(" The JSON result has the same for %s.", words.Plural(more, "more file"))
	}
	return text
}

// listIDColumns names each column once, and its files if the columns differ.
func listIDColumns(all []IDColumn) string {
	var order []string
	files := map[string][]string{}
	for _, c := range all {
		if files[c.Words] == nil {
			order = append(order, c.Words)
		}
		files[c.Words] = append(files[c.Words], filepath.Base(c.File))
	}
	for i := 0; len(order) > 1 && i < len(order); i++ {
		in := files[order[i]]
		order[i] += " in " + in[0]
		if len(in) > 1 {
			order[i] += fmt.Sprintf(" and %d more", len(in)-1)
		}
	}
	return strings.Join(order, ", and ")
}

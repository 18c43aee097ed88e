package records

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// The roles that a column can have.
const (
	roleID    = "id"
	roleLat   = "lat"
	roleLon   = "lon"
	rolePoint = "point"
	roleZone  = "zone"
)

var (
	axisRoles = []string{"x", "y", "z", "w"}
	roles     = append([]string{roleID, roleLat, roleLon, rolePoint, roleZone}, axisRoles...)
	// aliases has the words that name a role, where it has more than its own.
	aliases = map[string][]string{
		roleLat: {"lat", "latitude"},
		roleLon: {"lon", "lng", "long", "longitude"},
	}
)

func means(word, role string) bool { return word == role || slices.Contains(aliases[role], word) }

// Columns are the columns that the user has named. The zero value names none.
type Columns struct {
	// stated has the names or positions for a role, of which a file's first
	// match is taken.
	stated map[string][]string
	// renamed has the same for the columns of a question, by their names in lower case.
	renamed map[string][]string
}

// Add reads ROLE=COLUMN,... where a column is a name in any case, or a position
// from 1. A role that is given again gets an alternative, for other files. Any other
// name in the place of a role is one by which a question knows the column.
func (c *Columns) Add(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		key, column, _ := strings.Cut(part, "=")
		key, column = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(column)
		i := slices.IndexFunc(roles, func(role string) bool { return means(key, role) })
		if key == "" || column == "" {
			return fmt.Errorf("%q is not ROLE=COLUMN, where the roles are %s", part, strings.Join(roles, ", "))
		}
		if position, err := strconv.Atoi(column); err == nil && position < 1 {
			return fmt.Errorf("%q: positions start at 1", part)
		}
		if c.stated == nil {
			c.stated, c.renamed = map[string][]string{}, map[string][]string{}
		}
		if i < 0 {
			c.renamed[key] = append(c.renamed[key], column)
		} else {
			c.stated[roles[i]] = append(c.stated[roles[i]], column)
		}
	}
	return nil
}

// CheckNames refuses a name that is no role, and that none of the axes uses.
func (c Columns) CheckNames(axes []grid.Axis) error {
	var used []string
	for _, axis := range axes {
		used = append(used, strings.ToLower(axis.Column))
		if source, _, _ := grid.PartOf(axis.Column); axis.Kind.IsPart() {
			used = append(used, strings.ToLower(source))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.renamed)) {
		if !slices.Contains(used, name) {
			slices.Sort(used)
			return option.Errorf("`Columns`: %q is not ROLE=COLUMN, as nothing here uses that name: the roles are %s",
				name+"="+c.renamed[name][0], strings.Join(slices.Concat(roles, slices.Compact(used)), ", "))
		}
	}
	return nil
}

func (c Columns) has(roles ...string) bool {
	return slices.ContainsFunc(roles, func(role string) bool { return c.stated[role] != nil })
}

// A header finds the columns of a file by their names.
type header struct{ table.Info }

// lookup returns the first column that one of the names or positions stands
// for. A name comes before a position, and a property before a feature's id.
func (h header) lookup(names []string) (int, *Error) {
	for _, name := range names {
		found := h.where(func(i int) bool {
			return h.Columns != nil && strings.EqualFold(norm.NFC.String(h.Columns[i]), norm.NFC.String(name))
		})
		if len(found) > 1 {
			found = slices.DeleteFunc(found, func(i int) bool { return i == h.FeatureID })
		}
		if len(found) > 0 {
			return h.single(found, name, "")
		}
		if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= h.Width {
			return position - 1, nil
		}
	}
	return table.None, h.missing("no column "+strings.Join(names, " or "), "")
}

// named returns the columns that are called after a role: by their whole name
// if exact is set, and else by any word of it.
func (h header) named(role string, exact bool) []int {
	return h.where(func(i int) bool {
		if h.Columns == nil {
			return false
		}
		parts := nameWords(h.Columns[i])
		return (!exact || len(parts) == 1) && slices.ContainsFunc(parts, func(w string) bool { return means(w, role) })
	})
}

// best is named, with whole names before words.
func (h header) best(role string) []int {
	if exact := h.named(role, true); exact != nil {
		return exact
	}
	return h.named(role, false)
}

func (h header) where(keep func(column int) bool) (columns []int) {
	for i := range h.Width {
		if keep(i) {
			columns = append(columns, i)
		}
	}
	return columns
}

func (h header) every() []int { return h.where(func(int) bool { return true }) }

// single returns the only candidate, or table.None if there is none.
func (h header) single(candidates []int, what, role string) (int, *Error) {
	switch len(candidates) {
	case 0:
		return table.None, nil
	case 1:
		return candidates[0], nil
	}
	hint := "give its position, counted from 1"
	if role != "" {
		hint = "choose one with `Columns` " + role + "=NAME, or by its position"
	}
	return table.None, &Error{Cause: "more than one column could be " + what, Detail: h.list(candidates), Hint: hint}
}

func (h header) missing(cause, hint string) *Error {
	if h.Columns == nil {
		return &Error{Cause: fmt.Sprintf("%s: the file has %d columns and no header", cause, h.Width), Hint: hint}
	}
	return &Error{Cause: cause, Detail: "the file has " + h.list(h.where(func(int) bool { return true })), Hint: hint}
}

func (h header) list(columns []int) string {
	const most = 30
	var names []string
	for _, i := range columns[:min(len(columns), most)] {
		switch {
		case h.Columns == nil:
			names = append(names, fmt.Sprintf("column %d", i+1))
		case i == h.FeatureID:
			names = append(names, fmt.Sprintf("the feature's own id (%d)", i+1))
		default:
			names = append(names, fmt.Sprintf("%.60q (%d)", h.Columns[i], i+1))
		}
	}
	if len(columns) > most {
		names = append(names, fmt.Sprintf("and %d more", len(columns)-most))
	}
	return strings.Join(names, ", ")
}

// nameWords splits a name at punctuation and at the humps of camelCase, and lowers
// the parts.
func nameWords(name string) []string {
	var spaced strings.Builder
	var last rune
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(last) && !knownWord(name) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		last = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// knownWord keeps a name such as "iD" in one piece.
func knownWord(name string) bool {
	return len(name) <= len("longitude") &&
		slices.ContainsFunc(roles, func(role string) bool { return means(strings.ToLower(name), role) })
}

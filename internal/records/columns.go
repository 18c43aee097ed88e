package records

import (
	"fmt"
	"slices"
	"strings"
)

var axisNames = [Axes]string{"x", "y"}

const absent = -1

// columns says where the parts of a record are, in rows of width fields.
type columns struct {
	width, id int
	cell      [Axes]int
}

var positional = columns{width: 3, id: 0, cell: [Axes]int{1, 2}}

// findColumns reads the first row of a file, and says whether it is a header.
func findColumns(first []string, needID bool) (c columns, header bool, err error) {
	names := make([]string, len(first))
	for i, field := range first {
		names[i] = strings.ToLower(field)
	}
	c = columns{len(names), slices.Index(names, "id"), [Axes]int{slices.Index(names, "x"), slices.Index(names, "y")}}
	if c.width == positional.width && !slices.Contains(names[1:], "id") {
		switch {
		case slices.Contains(names[1:], "x") || slices.Contains(names[1:], "y"):
			if !slices.Contains(c.cell[:], 0) {
				c.id = 0
			}
		case !isName(names[1]) || !isName(names[2]) || names[1] == names[2]:
			// A damaged first record must not pass for a header.
			return positional, false, nil
		case !slices.Contains(c.cell[:], 0):
			return positional, true, nil
		}
	}
	for _, name := range []string{"x", "y", "id"} {
		at := slices.Index(names, name)
		if at != absent && slices.Contains(names[at+1:], name) {
			return c, true, fmt.Errorf("two columns are named %s", name)
		}
		if at == absent && (name != "id" || needID && c.id == absent) {
			return c, true, fmt.Errorf("no column %s in %.80q: expected the columns id,x,y", name, strings.Join(first, ","))
		}
	}
	return c, true, nil
}

// isName reports whether field can be the name of a column, and not a number.
func isName(field string) bool {
	return field != "" && !strings.ContainsAny(field[:1], "0123456789+-.")
}

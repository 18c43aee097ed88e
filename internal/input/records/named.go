package records

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

// parts returns the names that make up the first of some alternatives that the file has,
// such as the two of "start_lat+end_lat". A column whose own name has a plus comes first.
func (h header) parts(alternatives []string) []string {
	has := func(name string) bool {
		column, fault := h.lookup([]string{name})
		return column != table.None || strings.HasPrefix(fault.Cause, "more than")
	}
	for _, name := range alternatives {
		parts := strings.Split(name, "+")
		for i := range parts {
			parts[i] = strings.TrimSpace(parts[i])
		}
		switch {
		case has(name):
			return []string{name}
		case len(parts) > 1 && !slices.ContainsFunc(parts, func(part string) bool { return !has(part) }):
			return parts
		}
	}
	return nil
}

// detectAll is detect where columns may be joined. The parts of an id make one id, and those
// of a place make a record each, as the ends of a trip do.
func (d *detector) detectAll(want schema) *Error {
	named, ends := d.columns, 1
	defer func() { d.columns = named }()
	parts := map[string][]string{}
	for role, alternatives := range named.stated {
		parts[role] = d.parts(alternatives)
		if role != roleID {
			ends = max(ends, len(parts[role]))
		}
	}
	var layouts []layout
	for end := range ends {
		d.columns = Columns{maps.Clone(named.stated), named.renamed}
		for _, role := range roles {
			switch names := parts[role]; {
			case names == nil:
			case role == roleID:
				d.columns.stated[role] = names[:1]
			case len(names) != ends:
				return unevenEnds()
			default:
				d.columns.stated[role] = names[end : end+1]
			}
		}
		if fault := d.detect(want); fault != nil {
			return fault
		}
		if end > 0 && slices.ContainsFunc(d.coordinates, layouts[0].uses) {
			return unevenEnds()
		}
		for i := 1; i < len(parts[roleID]) && want.needID; i++ {
			column, fault := d.lookup(parts[roleID][i : i+1])
			if fault != nil {
				return fault
			}
			d.moreID = append(d.moreID, column)
		}
		layouts = append(layouts, d.layout)
	}
	d.layout = layouts[0]
	d.moreEnds = layouts[1:]
	return nil
}

func unevenEnds() *Error {
	return &Error{
		Cause: "`Columns` joins more columns for one coordinate than for another",
		Hint:  "name every end, as in `Columns` lat=start_lat+end_lat,lon=start_lon+end_lon",
	}
}

// unused returns a doubt for each column that the user has named, and that the file has and
// l does not use. A position among alternatives may be meant for another file.
func (l *layout) unused(h header, named Columns) (doubts []string) {
	for _, role := range roles {
		for _, alternative := range named.stated[role] {
			for _, name := range h.parts([]string{alternative}) {
				column, _ := h.lookup([]string{name})
				_, byName := strconv.Atoi(name)
				if column == table.None || l.uses(column) || byName == nil && len(named.stated[role]) > 1 {
					continue
				}
				doubt := fmt.Sprintf("`Columns` names %s for %s, but it is not used", h.describe(column), role)
				if role == roleID && l.needID {
					doubt += fmt.Sprintf(": the id is %s. Of several alternatives the first counts; "+
						"to join columns, write id=A+B", l.describeID(h))
				}
				doubts = append(doubts, doubt)
			}
		}
	}
	return doubts
}

// describe names a column for a person.
func (h header) describe(column int) string {
	switch {
	case column == h.FeatureID:
		return "the features' own id"
	case h.Columns == nil || h.Columns[column] == "":
		return fmt.Sprint("column ", column+1)
	}
	return fmt.Sprintf("column %.60q", h.Columns[column])
}

func (l *layout) describeID(h header) string {
	names := []string{h.describe(l.id)}
	for _, column := range l.moreID {
		names = append(names, h.describe(column))
	}
	return strings.Join(names, " with ")
}

package records

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// An attribute says where a file has the values of an axis.
type attribute struct {
	// columns are two if a date and a time of day are joined.
	columns []int
	// ready says that a part of a time has a column of its own, and need not be worked out.
	ready bool
}

// findAttribute finds the columns of an axis, by the name that `Columns` gives it or else by its own.
func (d *detector) findAttribute(axis grid.Axis) (found attribute, _ *Error) {
	names := d.columns.names(axis.Column)
	if axis.Kind.IsPart() {
		found.ready = d.parts(names) != nil
		if source, _, _ := grid.PartOf(axis.Column); !found.ready {
			names = d.columns.names(source)
		}
	}
	parts := d.parts(names)
	if parts == nil {
		_, fault := d.lookup(names)
		fault.Hint = "if the file has another name for it, say so with `Columns` " + names[len(names)-1] + "=NAME"
		return found, fault
	}
	if isTime := axis.Kind == grid.Time || axis.Kind.IsPart() && !found.ready; len(parts) > 2 || len(parts) == 2 && !isTime {
		return found, &Error{Cause: "`Columns` joins columns for " + axis.Column + ", and only a date and a time of day can be joined"}
	}
	for _, name := range parts {
		column, fault := d.lookup([]string{name})
		if fault != nil {
			return found, fault
		}
		found.columns = append(found.columns, column)
	}
	return found, nil
}

// names returns what files may call the column that a question knows by a name.
func (c Columns) names(column string) []string {
	return slices.Concat(c.renamed[strings.ToLower(column)], []string{column})
}

// parseValue reads a row's value on axis i into r.
func (l *layout) parseValue(i int, cells []table.Cell, r *Record) (fault *Error) {
	axis, source, value := &l.axes[i], l.attributes[i], &r.Values[l.spatial+i]
	cell := cells[source.columns[0]]
	*value, r.written[i] = math.NaN(), noTime
	switch {
	case cell.Kind() == table.Null:
	case axis.Kind == grid.List && (cell.Kind() == table.Other || cell.Kind() == table.Point):
		fault = badCell(axis.Column, "text or a number", cell)
	case axis.Kind == grid.List:
		*value, fault = l.lists[i].value(cell.Text())
	case isBlank(cell):
	case axis.Kind == grid.Number:
		*value, fault = readNumber(axis.Column, cell)
	case source.ready:
		part, err := axis.Kind.ParsePart(cell.Text())
		if err != nil {
			return &Error{Cause: axis.Column + " is unreadable", Detail: err.Error()}
		}
		*value = float64(part)
	default:
		m, fault := l.readTime(axis.Column, source.columns, cells)
		if fault != nil {
			return fault
		}
		l.setTime(i, m, r)
	}
	return fault
}

// isBlank reports whether a cell that is not Null has a word for a missing value.
func isBlank(cell table.Cell) bool {
	if cell.Kind() == table.Number {
		v, _ := cell.Float()
		return math.IsNaN(v)
	}
	return cell.Kind() == table.Text && (isNull(cell.Text()) || cell.Text() == "NaT")
}

// setTime gives axis i its value from a time.
func (s *schema) setTime(i int, m grid.Moment, r *Record) {
	r.written[i] = writingOf(m)
	if kind := s.axes[i].Kind; kind == grid.Time {
		r.Values[s.spatial+i] = s.timeZone.Instant(m)
	} else if part, ok := s.timeZone.Part(kind, m); ok {
		r.Values[s.spatial+i] = float64(part)
	}
}

func readNumber(name string, cell table.Cell) (float64, *Error) {
	v, ok := cell.Float()
	if ok {
		return v, nil
	}
	fault := badCell(name, "a number", cell)
	if _, err := grid.Time.Parse(cell.Text()); err == nil || clueOf(cell) == grid.EitherOrder {
		fault.Hint = "the column holds times, so write the ends of its range as times, such as 2026-03-01..2026-03-07"
	} else if cell.Kind() == table.Text && !strings.ContainsAny(cell.Text(), "0123456789") {
		fault.Hint = fmt.Sprintf("for a column of words, use `Where` %s=A,B", name)
	}
	return 0, fault
}

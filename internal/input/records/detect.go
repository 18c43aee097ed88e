package records

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A schema says what is wanted of each row.
type schema struct {
	geo bool
	// spatial is the number of coordinates: 2 if geo is set, and 0 if records need no place.
	spatial int
	// axes have a Column and a Kind.
	axes []grid.Axis
	// lists has, for each axis that is a list, what gives a text its cell.
	lists    []list
	timeZone *grid.TimeZone
	needID   bool
	// codesSuffice says that a file with a zone's code needs no coordinates.
	codesSuffice bool
	// doubts has the pass look for signs that the wrong thing is counted.
	doubts bool
}

// A layout says in which columns the parts of a record are.
type layout struct {
	schema
	// id and point may be table.None. A point stands in place of coordinates.
	id, point int
	// zone is the column of a zone's code, unless source is coordinates.
	source      source
	zone        int
	coordinates []int
	attributes  []attribute
	// moreID are columns that are joined to the id, and moreEnds the layouts of a row's
	// further records.
	moreID   []int
	moreEnds []layout
	ids      idSpelling
	// idDetected says that the user did not name the id, and candidates are then the other columns that could be it.
	idDetected bool
	candidates []int
	// planar is set if degrees are read from columns called x and y.
	planar bool
	// fixed is set for a Row, which has no columns to choose from.
	fixed bool
	// perDegree is, for each column, how many of its units make a degree.
	perDegree []float64
	facts     *fileWideFacts
}

func (l *layout) uses(column int) bool {
	return column == l.id || column == l.point || l.source != coordinates && column == l.zone ||
		slices.Contains(l.coordinates, column) || slices.ContainsFunc(l.attributes, func(a attribute) bool { return slices.Contains(a.columns, column) }) ||
		slices.Contains(l.moreID, column) || slices.ContainsFunc(l.moreEnds, func(end layout) bool { return end.uses(column) })
}

// A detector finds the layout of one file.
type detector struct {
	header
	layout
	columns Columns
	sampler
}

func newDetector(r *table.Reader, o Options) *detector {
	d := &detector{header: header{r.Info()}, columns: o.Columns, sampler: sampler{reader: r}}
	d.layout = layout{id: table.None, point: table.None}
	d.facts = &fileWideFacts{reader: r, order: o.DateOrder, eastward: map[int]bool{}}
	return d
}

// findLayout detects the columns, and leaves r at its first row. The layout is
// nil for a file with neither rows nor a header.
func findLayout(r *table.Reader, o Options, choose func(*detector) schema) (*layout, error) {
	d := newDetector(r, o)
	tabular := d.Format == table.CSV || d.Format == table.XLSX
	if d.Width == 0 && tabular {
		return nil, nil
	}
	want := choose(d)
	if err := o.Columns.CheckNames(want.axes); err != nil {
		return nil, &Error{Cause: err.Error(), wrapped: err}
	}
	fault := d.detectAll(want)
	if fault != nil && d.failure == nil && !tabular {
		// The column may appear only in later records.
		if err := r.ScanColumns(); err != nil {
			return nil, err
		}
		d = newDetector(r, o)
		fault = d.detectAll(choose(d))
		if fault != nil && d.Format != table.Parquet && d.isEmpty() {
			return nil, nil
		}
	}
	if fault == nil && d.doubts && d.needID && !o.Columns.has(roleID) {
		d.idDetected, d.candidates = true, d.otherIDs()
	}
	if d.failure != nil {
		return nil, d.failure
	}
	if fault == nil && tabular && o.Table.Header == table.DetectHeader {
		fault = d.checkHeader()
	}
	if fault != nil {
		return nil, fault
	}
	d.ids = o.idSpelling()
	for i := range d.moreEnds {
		d.moreEnds[i].ids = d.ids
	}
	return &d.layout, nil
}

func (d *detector) detect(want schema) (fault *Error) {
	d.layout = layout{schema: want, id: table.None, point: table.None, perDegree: d.findScales(), facts: d.facts}
	for _, axis := range want.axes {
		found, fault := d.findAttribute(axis)
		if fault != nil {
			return fault
		}
		d.attributes = append(d.attributes, found)
	}
	if want.geo {
		fault = d.findPlace()
	} else if want.spatial > 0 {
		fault = d.findCells()
	}
	if fault != nil {
		return fault
	}
	for i, column := range d.coordinates {
		if slices.Contains(d.coordinates[:i], column) {
			return &Error{
				Cause:  "one column is taken for two coordinates",
				Detail: d.list([]int{column}),
				Hint:   "name each with `Columns`",
			}
		}
	}
	if d.id == table.None && want.needID {
		return d.findID()
	}
	return nil
}

// stated returns the column that the user gave for the first of the roles that
// has one, or table.None.
func (d *detector) stated(roles ...string) (int, *Error) {
	for _, role := range roles {
		if names := d.columns.stated[role]; names != nil {
			column, fault := d.lookup(names)
			if fault != nil && fault.Hint == "" {
				fault.Hint = fmt.Sprintf("`Columns` holds for every file; "+
					"where they differ, list the names, as in `Columns` %s=%s,%[1]s=OTHER", role, names[0])
			}
			return column, fault
		}
	}
	return table.None, nil
}

// namedID returns the column that is stated or called to be the id, or
// table.None.
func (d *detector) namedID() (int, *Error) {
	if d.columns.has(roleID) {
		return d.stated(roleID)
	}
	candidates := d.likeliestFirst(d.idCandidates())
	id, fault := d.single(candidates, "the id", roleID)
	if fault != nil {
		candidates = append(candidates, slices.DeleteFunc(d.otherIDs(), func(i int) bool { return slices.Contains(candidates, i) })...)
	}
	return id, d.offer(fault, d.likeliestFirst(candidates))
}

func (d *detector) findID() (fault *Error) {
	d.id, fault = d.namedID()
	if d.id != table.None || fault != nil {
		return fault
	}
	// A first column beside nothing but coordinates can only be the id.
	if free := d.free(); len(free) == 1 && free[0] == 0 && d.spatial > 0 && (d.Columns == nil || !d.geo) {
		d.id = 0
		return nil
	}
	fault = d.missing("no id column", "name one with `Columns` id=NAME, or count places with `Distinct` location")
	return d.offer(fault, d.otherIDs())
}

func (d *detector) idCandidates() []int {
	exact := slices.DeleteFunc(d.named(roleID, true), d.uses)
	loose := slices.DeleteFunc(d.named(roleID, false), d.uses)
	switch {
	case len(exact) == 0:
		return loose
	case !slices.Contains(exact, d.FeatureID):
		return exact
	case len(exact) == 2 &&
		!slices.ContainsFunc(d.sample(exact...), func(row []table.Cell) bool {
			return row[exact[0]].Text() != row[exact[1]].Text()
		}):
		return exact[:1]
	case len(exact) == 1 && (d.countsRows(0) || d.countsRows(1)):
		// Exporters number the features, and such an id may identify nobody.
		return append(exact, slices.DeleteFunc(loose, func(i int) bool { return i == d.FeatureID })...)
	}
	return exact
}

func (d *detector) countsRows(from int) bool {
	rows := d.sample(d.FeatureID)
	for i, row := range rows {
		if row[d.FeatureID].Text() != strconv.Itoa(from+i) {
			return false
		}
	}
	return len(rows) > 1
}

// free returns the columns that have no role yet.
func (d *detector) free() []int { return d.where(func(i int) bool { return !d.uses(i) }) }

// checkHeader refuses a header that may be a damaged first record: one in which
// no name means anything, and a coordinate's name is no name at all.
func (d *detector) checkHeader() *Error {
	if d.Columns == nil || slices.ContainsFunc(roles, func(role string) bool { return d.named(role, true) != nil }) ||
		d.id != table.None && slices.Contains(d.named(roleID, false), d.id) {
		return nil
	}
	for i, column := range d.coordinates {
		name := d.Columns[column]
		repeated := i > 0 && name == d.Columns[d.coordinates[0]]
		if isNull(name) || repeated || strings.ContainsAny(name[:1], "0123456789+-.?") {
			return &Error{
				Cause:  "the first row could be a header or a bad record",
				Detail: fmt.Sprintf("%.80q", strings.Join(d.Columns, string(rune(cmp.Or(d.Delimiter, ','))))),
				Hint:   "say which with `Header` yes or `Header` no",
			}
		}
	}
	return nil
}

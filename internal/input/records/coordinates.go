package records

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

const useDegrees = "count degrees with `BBox`, `Circle` or `Polygon`"

// findDegrees takes, in this order: what the user stated, the geometry, columns
// named for latitude and longitude, a column of points, and x and y.
func (d *detector) findDegrees() (fault *Error) {
	if d.columns.has(rolePoint) {
		d.point, fault = d.stated(rolePoint)
		if fault == nil || d.Geometry == table.None && !d.columns.has(roleLon, roleLat, "x", "y") {
			return cmp.Or(fault, d.checkSystem(d.Info))
		}
	}
	lon, noLon := d.stated(roleLon, "x")
	lat, noLat := d.stated(roleLat, "y")
	if d.Geometry != table.None && (!d.statedByName(lon) || !d.statedByName(lat)) {
		d.point = d.Geometry
		return d.checkSystem(d.Info)
	}
	fault = cmp.Or(noLon, noLat)
	if fault != nil {
		return fault
	}
	lons, lats := d.pair(roleLon, roleLat, lon, lat)
	if len(lons) == 0 || len(lats) == 0 {
		if lon == table.None && lat == table.None {
			d.point, fault = d.single(d.pointColumns(), "the point", rolePoint)
			if d.point != table.None || fault != nil {
				return fault
			}
		}
		if xs, ys := d.pair("x", "y", lon, lat); len(xs) > 0 && len(ys) > 0 {
			lons, lats, d.planar = xs, ys, true
		}
	}
	lat, noLat = d.single(lats, "the latitude", roleLat)
	lon, noLon = d.single(lons, "the longitude", roleLon)
	switch {
	case noLat != nil && noLon != nil:
		return &Error{
			Cause:  "more than one pair of columns could be the latitude and longitude",
			Detail: d.list(lats) + " and " + d.list(lons),
			Hint:   "choose with `Columns` lat=NAME,lon=NAME",
		}
	case noLat != nil || noLon != nil:
		return cmp.Or(noLat, noLon)
	case lat == table.None && lon == table.None && d.holding(isPair) != nil:
		return d.missing("no latitude and longitude columns, but one with two numbers in an unknown order", unpair)
	case lat == table.None && lon == table.None:
		return d.missing("no latitude and longitude columns, which a region in degrees needs",
			"name them with `Columns` lat=COLUMN,lon=COLUMN, by name or position; "+
				"if the file holds grid cells, count with `Range`")
	case lat == table.None:
		return d.missing("no latitude column", "name it with `Columns` lat=COLUMN")
	case lon == table.None:
		return d.missing("no longitude column", "name it with `Columns` lon=COLUMN")
	}
	d.coordinates = []int{lon, lat}
	return d.checkSystem(d.Info)
}

// statedByName tells a property that the user asked for from a position that
// was meant for another file.
func (d *detector) statedByName(column int) bool {
	for _, names := range d.columns.stated {
		isColumn := func(name string) bool { return strings.EqualFold(name, d.Columns[column]) }
		if column != table.None && slices.ContainsFunc(names, isColumn) {
			return true
		}
	}
	return false
}

// pair returns the candidates for two roles, given the stated column of each or
// table.None. Whole names win over words only if both roles have one, so that
// pickup_lat is never paired with lon for being the shorter name.
func (d *detector) pair(roleA, roleB string, statedA, statedB int) (a, b []int) {
	candidates := func(role, other string, stated int, exact bool) []int {
		found, both := d.named(role, exact), d.named(other, false)
		if stated == table.None {
			return slices.DeleteFunc(found, func(i int) bool { return slices.Contains(both, i) })
		}
		if exact && !slices.Contains(found, stated) {
			return nil
		}
		return []int{stated}
	}
	for _, exact := range []bool{true, false} {
		a, b = candidates(roleA, roleB, statedA, exact), candidates(roleB, roleA, statedB, exact)
		if len(a) > 0 && len(b) > 0 {
			break
		}
	}
	return a, b
}

// pointColumns returns the columns of points. Those in hexadecimal or nested in JSON
// come last, after columns called x and y.
func (d *detector) pointColumns() []int {
	isPoint := func(c table.Cell) bool { return c.AsPoint().Kind() == table.Point }
	legible := d.holding(func(c table.Cell) bool {
		nested := c.Kind() == table.Point && (d.Format == table.JSON || d.Format == table.JSONLines)
		return isPoint(c) && !nested && strings.HasSuffix(c.Text(), ")")
	})
	if legible != nil || d.best("x") != nil && d.best("y") != nil {
		return legible
	}
	return d.holding(isPoint)
}

// holding returns the columns that have such a cell in the sample.
func (d *detector) holding(is func(table.Cell) bool) []int {
	if d.wholeRows == nil {
		d.wholeRows = d.sample(d.every()...)
	}
	return d.where(func(column int) bool {
		return slices.ContainsFunc(d.wholeRows, func(row []table.Cell) bool { return is(row[column]) })
	})
}

// hasDegrees reports whether the file says that it holds places on Earth.
func (d *detector) hasDegrees() bool {
	return d.Geometry != table.None || d.named(roleLat, false) != nil && d.named(roleLon, false) != nil ||
		d.pointColumns() != nil
}

// findCells takes, for each axis, what the user stated, the column named x, y,
// z or w, or the next column after the id if just enough are left.
func (d *detector) findCells() *Error {
	if d.columns.has(roleLat, roleLon, rolePoint) {
		return &Error{
			Cause: "`Columns` names degrees, but `Range` counts grid cells",
			Hint:  useDegrees + ", or name cells with `Columns` x=COLUMN,y=COLUMN",
		}
	}
	var open []string
	for _, role := range axisRoles[:d.spatial] {
		column, fault := d.stated(role)
		if column == table.None && fault == nil {
			column, fault = d.single(d.best(role), role, role)
		}
		if fault != nil {
			return fault
		}
		d.coordinates = append(d.coordinates, column)
		if column == table.None {
			open = append(open, role)
		}
	}
	if open == nil {
		return nil
	}
	hint := "name the axes with `Columns` " + strings.Join(open, "=COLUMN,") + "=COLUMN"
	if (open[0] == "x" || open[0] == "y") && d.hasDegrees() {
		return &Error{
			Cause: "the file holds latitudes and longitudes, but `Range` counts grid cells",
			Hint:  useDegrees + ", or " + hint,
		}
	}
	free, fault := d.afterID(len(open))
	if fault != nil {
		return fault
	}
	// Beside an x, a column with another name is not a y.
	halfNamed := d.spatial > 1 && (d.best("x") == nil) != (d.best("y") == nil) && !d.columns.has("x", "y")
	misnamed := slices.ContainsFunc(axisRoles, func(role string) bool {
		return slices.ContainsFunc(d.named(role, true), func(i int) bool { return slices.Contains(free, i) })
	})
	switch {
	case len(free) < len(open) || halfNamed || misnamed:
		return d.missing("no column "+open[0], hint)
	case len(free) > len(open):
		return &Error{Cause: "more than one column could be " + open[0], Detail: d.list(free), Hint: hint}
	}
	for axis, column := range d.coordinates {
		if column == table.None {
			d.coordinates[axis], free = free[0], free[1:]
		}
	}
	return nil
}

// afterID settles the id, and returns the free columns that follow it. An id
// without a telling name is the first column, if that can be spared.
func (d *detector) afterID(wanted int) (free []int, fault *Error) {
	d.id, fault = d.namedID()
	if fault != nil {
		return nil, fault
	}
	if d.id == table.None && len(d.free()) > wanted && !d.uses(0) {
		d.id = 0
	}
	return slices.DeleteFunc(d.free(), func(i int) bool { return i < d.id }), nil
}

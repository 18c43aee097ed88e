package records

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// A Summary is what was understood of one file.
type Summary struct {
	table.Info
	Report Report
	// Roles has the columns in use.
	Roles []Role
	// NoID says why no column is the id. It is nil if one is.
	NoID *Error
	// IDs is the number of distinct ids in the good rows.
	IDs int
	// Area holds the points of a geographic file, and Cells the cells of any
	// other. Without good rows both are nil.
	Area  *grid.Area
	Cells protocol.Box
}

// A Role is the use of a column: id, lat, lon, point, zone, x, y, z, w or the name of an axis.
type Role struct {
	Name   string
	Column int
}

// Inspect reads a whole file, and skips its bad rows. With no region to go by,
// it takes x and y for grid cells if they start with whole numbers. Beside an
// error, the Summary has what was understood before it.
func Inspect(ctx context.Context, path string, o Options) (Summary, error) {
	var summary Summary
	o.SkipInvalid = true
	f, err := Open([]string{path}, o)
	if err != nil {
		return summary, err
	}
	err = f.files[0].use(ctx, o.Table, func(r *table.Reader) error {
		defer func() { summary.Info = r.Info() }()
		l, err := findLayout(r, o, func(d *detector) schema {
			want := d.guess()
			if d.detectAll(want) == nil && d.id == table.None {
				summary.NoID = d.findID()
			}
			want.needID, want.doubts = d.id != table.None, true
			if want.needID {
				summary.NoID = nil
			}
			return want
		})
		if err != nil {
			return err
		}
		return summary.read(r, l, &scan{Options: o, path: f.files[0].Path})
	})
	return summary, errors.Join(err, f.Close())
}

// guess returns the kind of record that the file seems to hold.
func (d *detector) guess() schema {
	want := schema{spatial: 2}
	stated := d.columns.has("x", "y")
	if d.columns.has(roleLat, roleLon, rolePoint, roleZone) || !stated && d.hasDegrees() {
		want.geo = true
		return want
	}
	if stated || d.best("x") != nil {
		want.spatial = 1
		for want.spatial < len(axisRoles) &&
			(d.columns.has(axisRoles[want.spatial]) || d.named(axisRoles[want.spatial], want.spatial > 1) != nil) {
			want.spatial++
		}
	} else if d.Width > 1 && d.Width <= 1+protocol.MaxAxes {
		want.spatial = d.Width - 1
	}
	cells, others := 0, 0
	fault := d.detectAll(want)
	for _, row := range d.sample() {
		for _, column := range d.coordinates {
			if column == table.None {
				continue
			}
			if v, ok := row[column].Float(); ok && isCell(v) {
				cells++
			} else if ok {
				others++
			}
		}
	}
	if others > cells || fault != nil && d.best("x") == nil && !stated {
		return schema{geo: true, spatial: 2}
	}
	return want
}

// toDeal returns what [Deal] reads of each row. That is only the id, if it alone is counted, and the
// file has a header that names an id and no place.
func (d *detector) toDeal(o Options) schema {
	id, _ := d.namedID()
	want := d.guess()
	namesPlace := d.hasDegrees() || d.best("x") != nil || d.columns.has(roleLat, roleLon, rolePoint, roleZone, "x", "y")
	switch {
	case o.DealOn != nil:
		want = schema{geo: o.DealOn.InDegrees(), codesSuffice: o.DealOn.OnlyZones(), spatial: o.DealOn.RowCoordinates()}
	case o.Distinct == protocol.ByID && d.Columns != nil && id != table.None && !namesPlace:
		want = schema{}
	}
	want.needID = o.Distinct != protocol.ByLocation
	return want
}

// WithoutAxes returns c less the columns that it names for the axes of a question, and the names of those axes.
func (c Columns) WithoutAxes() (_ Columns, axes []string) {
	return Columns{stated: c.stated}, slices.Sorted(maps.Keys(c.renamed))
}

// read sums up the good rows, and passes them on to any visit that pass has.
func (s *Summary) read(r *table.Reader, l *layout, pass *scan) error {
	ids := map[protocol.Identity]struct{}{}
	var bounds grid.Bounds
	next := pass.visit
	pass.visit = func(record *Record) error {
		if next != nil {
			if err := next(record); err != nil {
				return err
			}
		}
		if l.needID {
			sum := sha256.Sum256([]byte(record.ID))
			ids[protocol.Identity(sum[:])] = struct{}{}
		}
		if l.geo {
			if l.source != codeAlone {
				bounds.Add(record.Values[0], record.Values[1])
			}
			return nil
		}
		if s.Cells == nil && l.spatial > 0 {
			s.Cells = slices.Repeat(protocol.Box{{Lo: math.MaxUint32}}, l.spatial)
		}
		for axis, in := range s.Cells {
			cell := uint32(record.Values[axis])
			s.Cells[axis] = protocol.Interval{Lo: min(in.Lo, cell), Hi: max(in.Hi, cell)}
		}
		return nil
	}
	err := pass.rows(r, l)
	if area, ok := bounds.Area(); ok {
		s.Area = &area
	}
	s.Report, s.IDs = pass.report, len(ids)
	if l != nil {
		s.Roles = l.roles()
	}
	return err
}

func (l *layout) roles() []Role {
	all, names := []Role{{roleID, l.id}, {rolePoint, l.point}}, axisRoles
	if l.geo {
		names = []string{roleLon, roleLat}
	}
	if l.source != coordinates {
		all = append(all, Role{roleZone, l.zone})
	}
	for axis, column := range l.coordinates {
		all = append(all, Role{names[axis], column})
	}
	for _, column := range l.moreID {
		all = append(all, Role{roleID, column})
	}
	for i, source := range l.attributes {
		for _, column := range source.columns {
			all = append(all, Role{l.axes[i].Column, column})
		}
	}
	for _, end := range l.moreEnds {
		all = append(all, slices.DeleteFunc(end.roles(), func(r Role) bool { return r.Name == roleID || !slices.Contains(roles, r.Name) })...)
	}
	return slices.DeleteFunc(all, func(r Role) bool { return r.Column == table.None })
}

package records

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// A Checked is a file as it was read against a grid.
type Checked struct {
	Summary
	// Records are the good rows. It is nil if the file as a whole has a fault.
	Records *protocol.Dataset
	// Faults are those of the file as a whole, such as a column that it lacks.
	Faults []error
	// Causes has the bad rows by cause. Unlike in the Report, a row is under each of its causes.
	Causes []Skip
	// Columns has an entry for each axis that could be read, over all rows that are good in that column.
	Columns []ColumnReport
	// Unlisted has, by column, the first few values that its list lacks.
	Unlisted map[string][]string
}

// unlistedShown is the most values of one column in Checked.Unlisted.
const unlistedShown = 5

// Check reads a file as [Load] does, and finds all that is wrong with it. Reading a row stops at its
// first fault, so a file with any is read again for the place alone, and for each axis alone.
func Check(ctx context.Context, path string, space grid.Space, o Options) (c Checked, err error) {
	o.SkipInvalid = true
	f, err := Open([]string{path}, o)
	if err != nil {
		return c, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if _, err := newPlacer(space, o); err != nil {
		return c, err
	}
	b, err := newBuilder(space, o.Distinct)
	if err != nil {
		return c, err
	}
	c.Unlisted = map[string][]string{}
	var fault error
	c.Summary, fault = c.pass(ctx, f, space, o, b.add)
	c.Columns = c.Report.Columns
	if fault == nil {
		c.Records = b.Build()
	}
	if fault == nil && c.Report.Skipped == nil || c.Format == "" {
		return c, ctx.Err()
	}

	c.Columns = nil
	o.Distinct = protocol.ByLocation // Ids have been checked.
	for i := range space.Axes {
		alone, options := space, o
		alone.Cells, alone.Geo, alone.Zones, alone.Axes = nil, nil, nil, space.Axes[i:i+1]
		options.Columns = o.Columns.ofAxis(space.Axes[i])
		s, _ := c.pass(ctx, f, alone, options, nil)
		c.Columns = append(c.Columns, s.Report.Columns...)
		c.Report.TimeStyles = append(c.Report.TimeStyles, s.Report.TimeStyles...)
	}
	c.Report.TimeStyles = slices.Compact(slices.Sorted(slices.Values(c.Report.TimeStyles)))
	if space.Axes != nil && space.Spatial() > 0 {
		space.Axes, o.Columns.renamed, o.Distinct = nil, nil, f.options.Distinct
		faults := c.Faults
		s, _ := c.pass(ctx, f, space, o, nil)
		if fault == nil { // Without the axes, columns may be harder to tell apart, which is no fault of the file.
			c.Faults = faults
		}
		c.Report.Unknown = s.Report.Unknown
	}
	return c, ctx.Err()
}

// pass reads the file once against a space, and adds what it finds to c. visit may be nil.
func (c *Checked) pass(ctx context.Context, f *Files, space grid.Space, o Options, visit func(*Record) error) (s Summary, err error) {
	p, err := newPlacer(space, o)
	if err != nil {
		return s, err
	}
	want := f.schema(space)
	want.needID, want.doubts = o.Distinct != protocol.ByLocation, visit != nil
	pass := &scan{Options: o, placer: p, path: f.files[0].Path}
	err = f.files[0].use(ctx, o.Table, func(r *table.Reader) error {
		defer func() { s.Info = r.Info() }()
		l, err := findLayout(r, o, func(*detector) schema { return want })
		if err != nil {
			return err
		}
		pass.visit = func(record *Record) error {
			c.noteUnlisted(l, record, pass.cells)
			if visit == nil {
				return nil
			}
			return visit(record)
		}
		if err := s.read(r, l, pass); err != nil {
			return err
		}
		return pass.checkMajority()
	})
	if err != nil && !slices.ContainsFunc(c.Faults, func(known error) bool { return known.Error() == err.Error() }) {
		c.Faults = append(c.Faults, err)
	}
	for _, skip := range s.Report.Skipped {
		if i := slices.IndexFunc(c.Causes, func(known Skip) bool { return known.First.Cause == skip.First.Cause }); i < 0 {
			c.Causes = append(c.Causes, skip)
		} else if skip.Rows > c.Causes[i].Rows {
			c.Causes[i] = skip
		}
	}
	return s, err
}

func (c *Checked) noteUnlisted(l *layout, r *Record, cells []table.Cell) {
	for i, axis := range l.axes {
		if axis.Kind != grid.List || r.Values[l.spatial+i] != float64(len(axis.Values)) {
			continue
		}
		seen, value := c.Unlisted[axis.Column], names.Clean(cells[l.attributes[i].columns[0]].Text())
		if len(seen) < unlistedShown && !slices.Contains(seen, value) {
			c.Unlisted[axis.Column] = append(seen, strings.Clone(value))
		}
	}
}

// ofAxis returns the columns that are named for one axis, and no others.
func (c Columns) ofAxis(axis grid.Axis) Columns {
	source, _, _ := grid.PartOf(axis.Column)
	renamed := maps.Clone(c.renamed)
	maps.DeleteFunc(renamed, func(name string, _ []string) bool {
		return !strings.EqualFold(name, axis.Column) && (!axis.Kind.IsPart() || !strings.EqualFold(name, source))
	})
	return Columns{renamed: renamed}
}

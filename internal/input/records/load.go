package records

import (
	"context"
	"errors"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

// Load reads the files as those of one holder, into a dataset with every column of the
// space. The Report is that of the rows before an error, if there is one.
func Load(ctx context.Context, paths []string, space grid.Space, o Options) (*protocol.Dataset, Report, error) {
	b, err := newBuilder(space, o.Distinct)
	if err != nil {
		return nil, Report{}, err
	}
	report, err := Stream(ctx, paths, space, o, func(r Record) error { return b.add(&r) })
	if err != nil {
		return nil, report, err
	}
	return b.Build(), report, nil
}

// Stream calls visit for each record of the files, in order and in constant
// memory. It stops at the first error, its own or visit's.
func Stream(
	ctx context.Context, paths []string, space grid.Space, o Options, visit func(Record) error,
) (total Report, err error) {
	p, err := newPlacer(space, o)
	if err != nil {
		return total, err
	}
	f, err := Open(paths, o)
	if err != nil {
		return total, err
	}
	want := f.schema(space)
	for i := 0; i < len(paths) && err == nil; i++ {
		var report Report
		report, err = f.read(ctx, i, want, p, func(r *Record) error {
			total.Digest += r.hash()
			if o.DealCheck != nil {
				o.DealCheck.add(r)
			}
			return visit(*r)
		})
		total.merge(report)
		total.Files = append(total.Files, FileSize{f.files[i].Path, report.Records, report.label, report.unended, report.partial})
	}
	return total, errors.Join(err, f.Close())
}

// LoadEach is [Load] for each file as a holder of its own, on all cores. If observe
// is not nil it sees every record, in calls that may be concurrent.
func (f *Files) LoadEach(
	ctx context.Context, space grid.Space, observe func(Record),
) ([]*protocol.Dataset, Report, error) {
	p, err := newPlacer(space, f.options)
	if err != nil {
		return nil, Report{}, err
	}
	reports, want := make([]Report, len(f.files)), f.schema(space)
	datasets, err := par.Map(ctx, len(f.files), func(i int) (*protocol.Dataset, error) {
		b, err := newBuilder(space, f.options.Distinct)
		if err != nil {
			return nil, err
		}
		reports[i], err = f.read(ctx, i, want, p, func(r *Record) error {
			if observe != nil {
				observe(*r)
			}
			return b.add(r)
		})
		if err != nil {
			return nil, err
		}
		return b.Build(), nil
	})
	total := Report{Notes: slices.Clone(f.notes)}
	for _, report := range reports {
		total.merge(report)
	}
	return datasets, total, err
}

func (f *Files) schema(space grid.Space) schema {
	want := schema{
		geo: space.InDegrees(), codesSuffice: space.OnlyZones(), spatial: space.RowCoordinates(),
		axes: space.Axes, timeZone: space.TimeZone, needID: f.options.Distinct != protocol.ByLocation, doubts: true,
	}
	for _, axis := range space.Axes {
		want.lists = append(want.lists, newFixedList(axis.Values))
	}
	return want
}

// A builder keeps the columns after a record's place out of its identity.
type builder struct {
	*protocol.Builder
	place, columns int
}

func newBuilder(space grid.Space, distinct protocol.Distinct) (*builder, error) {
	columns := len(space.Columns())
	b, err := protocol.NewBuilder(distinct, columns)
	return &builder{b, space.Place(), columns}, err
}

func (b *builder) add(r *Record) error {
	return b.AddWith(r.ID, r.Cell[:b.place], r.Cell[b.place:b.columns]...)
}

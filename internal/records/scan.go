package records

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pprc-go/pprc/internal/table"
)

// A scan is one pass over one file.
type scan struct {
	Options
	placer
	path   string
	visit  func(*Record) error
	report Report
	// cells are those of the record that visit has.
	cells []table.Cell
}

// read passes the good rows of file i to visit.
func (f *Files) read(ctx context.Context, i int, want schema, p placer, visit func(*Record) error) (Report, error) {
	s := scan{Options: f.options, placer: p, path: f.files[i].path, visit: visit}
	err := f.files[i].use(ctx, s.Table, func(r *table.Reader) error {
		l, err := findLayout(r, s.Options, func(*detector) schema { return want })
		if err == nil {
			err = s.rows(r, l)
		}
		if err != nil {
			return err
		}
		for _, note := range r.Info().Notes {
			s.report.Notes = append(s.report.Notes, s.path+": "+note)
		}
		return s.checkMajority()
	})
	return s.report, err
}

// rows reads to the end. With a nil layout there are only bad rows.
func (s *scan) rows(r *table.Reader, l *layout) error {
	unit := r.Info().Format.Unit()
	var record Record
	for {
		row, err := r.Next()
		var fault *Error
		switch {
		case err == nil && l == nil:
			fault = &Error{Cause: "the record has none of the columns"}
		case err == nil:
			if fault = l.parse(row.Cells, &record); fault == nil {
				fault = s.place(l, &record)
			}
		case errors.Is(err, io.EOF):
			return nil
		default:
			bad, ok := errors.AsType[*table.RowError](err)
			if !ok {
				return err
			}
			row.Line, fault = bad.Line, &Error{Cause: bad.Kind.Error(), Detail: bad.Detail, wrapped: bad.Kind}
		}
		if fault == nil {
			s.report.Records++
			s.cells = row.Cells
			if err := s.visit(&record); err != nil {
				return err
			}
			continue
		}
		fault.File, fault.Unit, fault.Line = s.path, unit, row.Line
		if !s.SkipInvalid {
			return fault
		}
		s.report.skip(1, fault)
	}
}

// checkMajority refuses a file whose coordinates are mostly swapped or
// projected: the rows that pass for degrees would count in the wrong place.
func (s *scan) checkMajority() error {
	for _, skip := range s.report.Skipped {
		fault := skip.First
		if skip.Rows > s.report.Records && (fault.Cause == causeSwapped || fault.Cause == causeProjected || fault.Cause == causeNotDegree) {
			fault.Cause = fmt.Sprintf("in most rows %s, so they are not skipped", fault.Cause)
			return &fault
		}
	}
	return nil
}

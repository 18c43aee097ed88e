package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/pprc-go/pprc/internal/input/table"
)

// A scan is one pass over one file.
type scan struct {
	Options
	placer
	path   string
	visit  func(*Record) error
	report Report
	// line and cells are those of the record that visit has.
	line int
	// row counts the rows so far. Several may share a line.
	row   int
	cells []table.Cell
	// part is the file of a folder that has the row.
	part string
}

// read passes the good rows of file i to visit.
func (f *Files) read(ctx context.Context, i int, want schema, p placer, visit func(*Record) error) (Report, error) {
	s := scan{Options: f.options, placer: p, path: f.files[i].Path, visit: visit}
	if source := f.files[i].Source; source.Rows != nil {
		err := s.memory(ctx, source, want)
		return s.report, err
	}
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
		if s.row == 0 && r.Info().Label.Shards == 0 { // A part of a split may be empty by chance.
			s.report.Notes = append(s.report.Notes, s.path+": it has no records, so it adds nothing to the count")
		}
		if r.Info().Parts == 0 {
			s.report.label, s.report.unended = r.Info().Label, r.Info().Unended
		}
		return s.checkMajority()
	})
	return s.report, err
}

// rows reads to the end. With a nil layout there are only bad rows. The cells of also are
// decoded too, but only the layout's columns can make a row bad.
func (s *scan) rows(r *table.Reader, l *layout, also ...int) error {
	unit := r.Info().Format.Unit()
	var record Record
	var judge rowJudge
	var w *doubtFinder
	if l != nil && l.doubts {
		w = s.findDoubts(r, l)
		defer w.finish(s)
	}
	if l != nil {
		r.Select(header{r.Info()}.where(l.uses), append(also, w.columns()...)...)
	}
	// A column that cannot be read at all is not a run of bad rows, to be skipped.
	take := func(l *layout, fault *Error) error {
		if fault != nil && l != nil {
			if err := r.Damage(l.uses); err != nil {
				return err
			}
		}
		return s.take(l, &record, fault, unit, s.line)
	}
	for {
		row, err := r.Next()
		var fault *Error
		switch {
		case err == nil && l == nil:
			fault = &Error{Cause: "the record has none of the columns"}
		case err == nil:
			fault, s.cells = judge.judge(l, row.Cells, &record, l.parse(row.Cells, &record)), row.Cells
		case errors.Is(err, io.EOF):
			s.report.Notes = append(s.report.Notes, l.notes(s.path)...)
			s.reportTimes(l, r.Info())
			s.reportPartial(r.Info())
			return l.checkLateSystem(r, nil)
		default:
			bad, ok := errors.AsType[*table.RowError](err)
			if !ok {
				return err
			}
			row.Line, fault = bad.Line, &Error{Cause: bad.Kind.Error(), Detail: bad.Detail, wrapped: bad.Kind}
		}
		s.row++
		s.line, s.part = row.Line, r.Part()
		if fault == nil && w != nil {
			w.add(row.Cells, &record, &s.report)
		}
		if err := take(l, fault); err != nil {
			return l.checkLateSystem(r, err)
		}
		for i := 0; err == nil && l != nil && i < len(l.moreEnds); i++ {
			end := &l.moreEnds[i]
			if err := take(end, end.parse(row.Cells, &record)); err != nil {
				return err
			}
		}
	}
}

// reportPartial doubts a file which says that it is only a page of a download.
func (s *scan) reportPartial(info table.Info) {
	if info.Partial != "" {
		s.report.partial = true
		s.report.doubts = append(s.report.doubts, s.path+": the server left records out of this file ("+info.Partial+
			"): download the other pages too, and put them all in one folder")
	}
}

// take places and visits a record that was parsed with no fault. A fault, of either
// step, is returned or skipped.
func (s *scan) take(l *layout, r *Record, fault *Error, unit string, line int) error {
	if fault == nil {
		fault = cmp.Or(s.checkSource(r), s.checkBlanks(l, r), s.place(l, r))
	}
	if fault == nil {
		s.report.Records++
		s.report.countValues(&l.schema, r)
		s.placeInZone(r, unit, line)
		return s.visit(r)
	}
	fault.File = s.path
	if fault.Line == 0 {
		fault.Part, fault.Unit, fault.Line = s.part, unit, line
	}
	if !s.SkipInvalid || fault.kind == ofFile {
		return fault
	}
	s.report.skip(1, fault)
	return nil
}

func (s *scan) checkBlanks(l *layout, r *Record) *Error {
	for i := 0; s.RefuseBlanks && i < len(l.axes); i++ {
		if math.IsNaN(r.Values[l.spatial+i]) {
			return &Error{
				Cause: l.axes[i].Column + " is empty",
				Hint:  "this version of the federation file has no place for a blank value: 'pprc upgrade' gives it one",
			}
		}
	}
	return nil
}

// checkMajority refuses a file whose coordinates are mostly swapped or
// projected: the rows that pass for degrees would count in the wrong place.
func (s *scan) checkMajority() error {
	var misplaced int64
	for _, skip := range s.report.Skipped {
		fault := skip.First
		if !fault.kind.misplaces() {
			continue
		}
		misplaced += skip.Rows
		if misplaced > s.report.Records {
			fault.Cause = fmt.Sprintf("in most rows %s, so they are not skipped", fault.Cause)
			return &fault
		}
	}
	return s.checkCodes()
}

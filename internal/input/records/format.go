package records

import (
	"io"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// A Format is what a user says about files, as pprc.Format describes it.
type Format struct {
	Columns     string
	Header      *bool
	Encoding    string
	Sheet       string
	SkipInvalid bool
	Records     string
	DateOrder   string
	SQL         string
	Stdin       io.Reader
}

// Options checks f, and returns it for datasets that count distinct, and compare ids so.
func (f Format) Options(distinct protocol.Distinct, ids string) (Options, error) {
	o := Options{
		Table:       table.Options{Encoding: f.Encoding, Sheet: f.Sheet, Records: f.Records, SQL: f.SQL, Stdin: f.Stdin},
		Distinct:    distinct,
		IDs:         IDs(ids),
		SkipInvalid: f.SkipInvalid,
	}
	var err error
	o.DateOrder, err = grid.ParseDateOrder(f.DateOrder)
	if err != nil {
		return o, err
	}
	if f.Header != nil {
		o.Table.Header = table.NoHeader
		if *f.Header {
			o.Table.Header = table.WithHeader
		}
	}
	if f.Columns != "" {
		if err := o.Columns.Add(f.Columns); err != nil {
			return o, option.Errorf("`Columns`: %w", err)
		}
	}
	return o, nil
}

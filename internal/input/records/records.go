// Package records turns holders' files into records on a grid. It finds the
// columns, checks every row, and builds the protocol's datasets.
//
// Errors about a file are of type [*Error] and may quote it. Whoever must not
// log records prints [Redact] of an error, and [Report.Redacted].
package records

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"os"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

// Options say how files are read. The zero value detects everything, needs an
// id in every row, and stops at the first bad row.
type Options struct {
	Table   table.Options
	Columns Columns
	// Distinct is that of the datasets. Under ByLocation ids are not read.
	Distinct protocol.Distinct
	IDs      IDs
	// LiteralBytea keeps ids such as \x00ff as they are written, to match holders that run an earlier release.
	LiteralBytea bool
	// SkipInvalid leaves out bad rows, and counts them in the Report.
	SkipInvalid bool
	// RefuseBlanks makes a bad row of one that has no value for an axis.
	RefuseBlanks bool
	// DateOrder settles dates that a column leaves open.
	DateOrder grid.DateOrder
	// DealOn, if not nil, tells Deal what kind of place a row needs, which it otherwise guesses.
	DealOn *grid.Space
	// DealCheck, if not nil, sees every record of Load or Stream.
	DealCheck *DealCheck
}

// A Record is one good row.
type Record struct {
	// ID is trimmed and normalised. It may keep a block of the file in memory:
	// clone ids that are kept in bulk.
	ID string
	// Values are as the file has them: cell numbers, or longitude and latitude,
	// and then the value of each grid.Axis. That is NaN for a blank, and the number
	// of the cell where cells have names.
	Values [defaults.MaxAxes]float64
	// Cell has the record's cell in each grid.Column.
	Cell [defaults.MaxColumns]uint32

	// source says how the place is given, and code is that of a zone.
	source source
	code   string
	// written says how the time was written from which each axis has its value.
	written [defaults.MaxAxes]writing
}

// A source says what a record has of its place.
type source int8

const (
	coordinates source = iota
	codeAlone
	codeAndCoordinates
)

// Files is a list of files that can be read more than once, even if some are
// pipes. It is not safe for concurrent use.
type Files struct {
	options Options
	files   []*file
	// notes are the guesses that Fit has made.
	notes []string
}

// A Source is the file or folder at Path or, if Rows is not nil, records in memory that Path
// only names. Rows yields the same on every pass.
type Source struct {
	Path string
	Rows iter.Seq[Row]
}

type file struct {
	Source
	// A pipe can be opened only once, so its reader is kept between passes.
	pipe   bool
	reader *table.Reader
	// url is that of a database, with any password.
	url string
}

// Open is OpenSources for files alone.
func Open(paths []string, o Options) (*Files, error) {
	sources := make([]Source, len(paths))
	for i, path := range paths {
		sources[i].Path = path
	}
	return OpenSources(sources, o)
}

// OpenSources checks that the files exist, so that a mistyped name does not wait
// for the files before it. The caller must Close the result.
func OpenSources(sources []Source, o Options) (*Files, error) {
	if err := checkQuery(sources, o.Table.SQL); err != nil {
		return nil, err
	}
	f := &Files{options: o}
	var pipes []os.FileInfo
	for _, source := range sources {
		if source.Rows != nil {
			f.files = append(f.files, &file{Source: source})
			continue
		}
		path := source.Path
		if pgurl.Is(path) {
			f.files = append(f.files, database(path))
			continue
		}
		if path == "-" && o.Table.Stdin != nil {
			if slices.ContainsFunc(f.files, func(f *file) bool { return f.Path == path }) {
				return nil, &Error{File: path, Cause: "standard input is named twice"}
			}
			f.files = append(f.files, &file{Source: source, pipe: true})
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, fileError(path, err)
		}
		pipe := !info.Mode().IsRegular() && !info.IsDir()
		if info.Mode()&os.ModeNamedPipe != 0 {
			if slices.ContainsFunc(pipes, func(p os.FileInfo) bool { return os.SameFile(p, info) }) {
				return nil, &Error{File: path, Cause: "is a pipe, and is named twice"}
			}
			pipes = append(pipes, info)
		}
		f.files = append(f.files, &file{Source: source, pipe: pipe})
	}
	return f, nil
}

// Close removes the temporary copies of pipes.
func (f *Files) Close() error {
	var err error
	for _, file := range f.files {
		err = errors.Join(err, file.close())
	}
	return err
}

// use calls read with a reader at the first row.
func (f *file) use(ctx context.Context, o table.Options, read func(*table.Reader) error) (err error) {
	if f.reader == nil {
		f.reader, err = table.Open(ctx, cmp.Or(f.url, f.Path), o)
	} else {
		err = f.reader.Rewind()
	}
	if err == nil {
		err = read(f.reader)
	}
	if !f.pipe {
		if closed := f.close(); err == nil {
			err = closed
		}
	}
	return fileError(f.Path, err)
}

func (f *file) close() error {
	if f.reader == nil {
		return nil
	}
	r := f.reader
	f.reader = nil
	return r.Close()
}

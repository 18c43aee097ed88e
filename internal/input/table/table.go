// Package table turns a file into a stream of rows of typed cells. It knows
// formats, and nothing of what a column means.
//
// Errors do not name the file: the caller does.
package table

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pprc-go/pprc/internal/input/pgurl"
)

// Input past these limits is refused.
const (
	// MaxRow is the size in bytes of a value that is used in a sheet or
	// in a text file.
	MaxRow = 1 << 20
	// MaxLine is the size in bytes of a CSV row, with its unused values.
	MaxLine = 64 << 20
	// MaxDepth is the nesting of Parquet groups, and of JSON keys that are columns.
	MaxDepth = 64
	// MaxColumns is the number of columns, as in Excel.
	MaxColumns = 1 << 14
	// MaxUnpacked is the size in bytes of gzipped text once unpacked, and of
	// what is read from a pipe.
	MaxUnpacked = 1 << 40
	// MaxWorkbook is the size in bytes of an xlsx file, packed or unpacked.
	MaxWorkbook = 2 << 30
	// MaxRatio is how many times its packed size a gzip or xlsx file may
	// grow to, once it is past FreeUnpacked bytes.
	MaxRatio = 250
	// FreeUnpacked is the unpacked size up to which MaxRatio does not apply.
	FreeUnpacked = 32 << 20
	// MaxParquetBlock is the size in bytes of a Parquet footer, or of a page
	// once unpacked.
	MaxParquetBlock = 256 << 20
)

// A Format is a kind of file, spelled for people.
type Format string

// The formats that Open recognises.
const (
	CSV       Format = "CSV" // with any delimiter; also an empty file
	GeoJSON   Format = "GeoJSON"
	JSON      Format = "JSON" // an array of objects
	EsriJSON  Format = "Esri JSON"
	JSONLines Format = "JSON Lines"
	XLSX      Format = "xlsx"
	Parquet   Format = "Parquet" // also GeoParquet

	PostgreSQL Format = "PostgreSQL" // the result of a query
)

// Unit is what Row.Line counts: "line", "feature", "record" or "row".
func (f Format) Unit() string {
	switch f {
	case GeoJSON, EsriJSON:
		return "feature"
	case JSON:
		return "record"
	case XLSX, Parquet, PostgreSQL:
		return "row"
	default:
		return "line"
	}
}

// A Header says whether a CSV file or a sheet names its columns.
type Header int

// The values of Options.Header.
const (
	// DetectHeader takes the first row of the table for a header unless it
	// holds numbers or points where the rows below it do.
	DetectHeader Header = iota
	WithHeader
	NoHeader
)

// Options override what Open would detect. The zero value detects everything.
// An option that does not apply to the file's format is ignored.
type Options struct {
	// Encoding names the encoding of a text file without a byte-order mark,
	// as the web does: "windows-1251", "shift_jis", "latin1".
	Encoding string
	// Sheet is a sheet's name, in any case, or its position from 1. The
	// default is the first visible sheet with data.
	Sheet  string
	Header Header
	// Records is the path of the list of records in a JSON object, such as "data.bikes".
	Records string
	// SQL is the query of a path that is a PostgreSQL URL.
	SQL string
	// Stdin, if set, is read when the path is "-".
	Stdin io.Reader
}

// None is the index of a column that the file does not have.
const None = -1

// Info is what was understood of a file.
type Info struct {
	Format Format
	Gzip   bool
	// Parts is the number of files of a folder, and Member the file that is read of a zip.
	Parts  int
	Member string
	// Encoding is empty for binary formats.
	Encoding string
	// Delimiter is 0 unless the format is CSV.
	Delimiter byte
	// DecimalComma is set if text cells write 1,5 for one and a half.
	DecimalComma bool
	Sheet        string
	// Columns holds the trimmed names, which may repeat or be empty. It is
	// nil if there is no header. Nested values have dotted names; GeoJSON
	// properties have their own.
	Columns []string
	// Width is the number of cells of every row, and 0 for an empty file.
	Width int
	// Geometry is the column of the GeoJSON or GeoParquet geometry, or None.
	Geometry int
	// FeatureID is the column of the GeoJSON features' own ids, or None if
	// no feature seen has one. It is named "id", as a property may be too.
	FeatureID int
	// CRS is the reference system that the file declares, such as
	// "EPSG:3857". It is empty for none and for WGS 84 degrees. GeoJSON may
	// declare it after the features: look again at the end.
	CRS string
	// TimeZone is the setting of that name on the connection to a database.
	TimeZone string
	// Label is that of a part of a split. Next fails at the end of one that was altered.
	Label Label
	// Unended is set at the end of a CSV or JSON Lines file whose last line has no line break.
	// Both allow that, but it is also all that shows of most files that were cut short.
	Unended bool
	// Partial is set at the end of a file which says that it is only a page of a server's answer.
	// It names the sign of that, such as "exceededTransferLimit", and quotes nothing else.
	Partial string
	paging  paging
	// Notes tell the user of the guesses made. Next may add to them.
	Notes []string
}

// A Row is valid until the next call on its Reader.
type Row struct {
	// Line is the row's place from 1, counted in Format.Unit.
	Line int
	// Cells has Info.Width elements; what the row lacks is Null.
	Cells []Cell
}

// A RowError reports one unreadable row. Reading can go on after it.
type RowError struct {
	Unit string
	Line int
	// Kind is one of the Err values of this package, for errors.Is and for
	// tallies.
	Kind error
	// Detail may be empty.
	Detail string
}

// The kinds of RowError.
var (
	ErrFieldCount     = errors.New("wrong number of fields")
	ErrQuote          = errors.New("misplaced quote")
	ErrRepeatedHeader = errors.New("the header is repeated")
	ErrNotPoint       = errors.New("the geometry is not a point")
	ErrMalformed      = errors.New("malformed record")
)

var errTooDeep = fmt.Errorf("values are nested more than %d deep", MaxDepth)

// Cause is the message without the place.
func (e *RowError) Cause() string {
	if e.Detail == "" {
		return e.Kind.Error()
	}
	return e.Kind.Error() + ": " + e.Detail
}

func (e *RowError) Error() string { return fmt.Sprintf("%s %d: %s", e.Unit, e.Line, e.Cause()) }

func (e *RowError) Unwrap() error { return e.Kind }

// A decoder reads one format. It keeps the Reader's Info up to date.
type decoder interface {
	next() (Row, error)
	// selectColumns holds until rewind.
	selectColumns(selection)
	rewind() error
	close() error
}

// A Reader streams the rows of a file. It is not safe for concurrent use.
type Reader struct {
	info  Info
	src   *source
	rows  decoder
	fatal error
	mark  readPosition
}

// Open recognises the file by its content and looks at its first rows. The
// path may be a pipe, which is copied to a private temporary file as it is
// read, or a folder of part files. Once ctx is done, reading fails with its error.
//
// A path may also be a PostgreSQL URL. The rows of Options.SQL are then read as a pipe.
func Open(ctx context.Context, path string, opts Options) (*Reader, error) {
	if pgurl.Is(path) {
		return openPostgres(ctx, path, opts.SQL)
	}
	src, err := openSource(ctx, path, opts.Stdin)
	if errors.Is(err, errFolder) {
		r := &Reader{src: new(source), info: Info{Geometry: None, FeatureID: None}}
		opts.Stdin = nil
		r.rows, err = openFolder(path, &r.info, func(part string) (*Reader, error) { return Open(ctx, part, opts) })
		if err != nil {
			return nil, err
		}
		return r, nil
	}
	if err != nil {
		return nil, err
	}
	r := &Reader{src: src, info: Info{Geometry: None, FeatureID: None}}
	r.rows, err = recognise(src, opts, &r.info)
	if err != nil {
		return nil, errors.Join(err, src.close())
	}
	return r, nil
}

// Info describes the file. The caller must not change its slices.
func (r *Reader) Info() Info { return r.info }

// Next returns the next row that is not empty, or io.EOF. After a *RowError
// (never wrapped) reading goes on; any other error is returned until Rewind.
func (r *Reader) Next() (Row, error) {
	if r.fatal != nil {
		return Row{}, r.fatal
	}
	row, err := r.rows.next()
	r.mark.calls, r.mark.cells = r.mark.calls+1, row.Cells
	if err != nil && !isRowError(err) {
		r.fatal = err
	}
	return row, err
}

// Rewind goes back to the first row. Columns keep their indexes.
func (r *Reader) Rewind() error {
	r.fatal, r.mark = r.rows.rewind(), readPosition{}
	return r.fatal
}

// ScanColumns completes Info and rewinds. The columns of a JSON format are at
// first the keys of its first thousand records, and Next ignores other keys;
// ScanColumns reads the whole file and appends them. Call it when a wanted
// column is missing. For other formats it only rewinds.
func (r *Reader) ScanColumns() error {
	if s, ok := r.rows.(interface{ scanColumns() error }); ok {
		r.fatal = s.scanColumns()
		if r.fatal != nil {
			return r.fatal
		}
	}
	return r.Rewind()
}

// Damage says why one of the used columns cannot be decoded at the last row, if that
// is so. Such a column does not stop Next, and its cells are Other: ask at a bad row.
func (r *Reader) Damage(used func(column int) bool) error {
	if d, ok := r.rows.(interface{ damage(func(int) bool) error }); ok {
		return d.damage(used)
	}
	return nil
}

// Part is the path within a folder of the file that has the last row, or else empty.
func (r *Reader) Part() string {
	if f, ok := r.rows.(*folder); ok {
		return f.part()
	}
	return ""
}

// Close releases the file and removes any temporary copy.
func (r *Reader) Close() error { return errors.Join(r.rows.close(), r.src.close()) }

func isRowError(err error) bool {
	_, ok := errors.AsType[*RowError](err)
	return ok
}

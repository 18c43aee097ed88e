package pprc

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/protocol"
)

// A Holder is the records of one organisation. Get one from [Files] or [Records].
type Holder struct {
	path    string
	records []Record
}

// Files returns a Holder for each file: CSV, TSV, GeoJSON, JSON Lines, xlsx or
// Parquet, recognised by content, a zip of one such file, or a folder of part files.
// A postgres:// URL stands for the rows of [Format.SQL]. Nothing is read until [Count].
func Files(paths ...string) []Holder {
	holders := make([]Holder, len(paths))
	for i, path := range paths {
		holders[i].path = path
	}
	return holders
}

// Records returns a Holder of records in memory. They are checked as the rows of a
// file are, and must not change while [Count] runs.
func Records(records []Record) Holder {
	if records == nil {
		records = []Record{}
	}
	return Holder{records: records}
}

// A Record is somebody or something at a place.
type Record struct {
	ID string
	// Lat and Lon are the place in degrees. Under a [Range] it is Cell instead.
	Lat, Lon float64
	Cell     []uint32
	// Zone, if not empty, stands in their place: it names one of [Grid.Zones].
	Zone string
	// Time is the column "time", and Values has columns of numbers, for a [Between].
	Time   time.Time
	Values map[string]float64
	// Categories has columns of text, for a [Where]. A column that a record lacks is blank, and
	// so is a zero Time.
	Categories map[string]string
}

// A Format says how files are read. The zero value detects everything, and stops at
// the first bad row.
type Format struct {
	// Columns names columns, or gives their positions from 1, for the roles id, lat,
	// lon, point, zone, x, y, z and w: "id=driver,lat=3,lon=4". A role that is given
	// again gets an alternative, for other files. "id=a+b" joins columns into one id, and
	// "lat=a+b,lon=c+d" makes a record of each pair. Any other name is one by which a
	// question knows a column, as in "time=event_time", or "when=date+time" for a date and a
	// time of day.
	Columns string
	// Header says whether the first row names the columns.
	Header *bool
	// Encoding is that of text files, such as "windows-1251" or "shift_jis".
	Encoding string
	// Sheet is the name or position of a workbook's sheet.
	Sheet string
	// SkipInvalid leaves out bad rows, and counts them in [Result.Skipped].
	SkipInvalid bool
	// Records is the path of the list of records in a JSON object, such as "data.bikes".
	Records string
	// DateOrder is "dmy" or "mdy", for a column of dates in which no row shows the order.
	DateOrder string
	// SQL is the query for holders that are postgres:// URLs.
	SQL string
	// Stdin, if not nil, is read for the file "-".
	Stdin io.Reader
}

func (f Format) open(holders []Holder, distinct protocol.Distinct, ids string, axes []grid.Axis) (*records.Files, error) {
	options, err := records.Format(f).Options(distinct, ids)
	if err := cmp.Or(err, options.Columns.CheckNames(axes)); err != nil {
		return nil, err
	}
	sources := make([]records.Source, len(holders))
	for i, h := range holders {
		sources[i].Path = h.path
		if h.records != nil {
			sources[i] = records.Source{Path: fmt.Sprint("holder ", i+1), Rows: h.rows}
		}
	}
	return records.OpenSources(sources, options)
}

func (h Holder) rows(yield func(records.Row) bool) {
	for _, r := range h.records {
		if !yield(records.Row(r)) {
			return
		}
	}
}

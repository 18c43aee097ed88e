package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// signatures start files that are known and not read.
var signatures = []struct{ magic, what string }{
	{"\xD0\xCF\x11\xE0", "an xls workbook, or an xlsx with a password: save it as plain xlsx or CSV"},
	{"\x00\x00\x27\x0A", "a shapefile: convert it to GeoJSON or GeoParquet"},
	{"SQLite format 3\x00", "an SQLite database or GeoPackage: export the table as CSV or GeoJSON"},
	{"fgb\x03", "a FlatGeobuf file: convert it to GeoJSON or GeoParquet"},
	{"ARROW1\x00", "an Arrow or Feather file: convert it to Parquet"},
	{"%PDF-", "a PDF document, not a table"},
	{"\x89PNG", "a PNG image, not a table"},
	{"\xFF\xD8\xFF", "a JPEG image, not a table"},
	{"\x28\xB5\x2F\xFD", "compressed with zstd: unpack it first"},
	{"\xFD7zXZ", "compressed with xz: unpack it first"},
	{"BZh91AY", "compressed with bzip2: unpack it first"},
	{"7z\xBC\xAF", "a 7z archive: unpack it first"},
	{"Rar!\x1A", "a RAR archive: unpack it first"},
}

var (
	jsonStart    = regexp.MustCompile(`^[\s\x1e]*(\{\s*(["'{}:]|\w+\s*:|$)|\[\s*(\{|\[|\]|$))`)
	wrappedJSON  = regexp.MustCompile(`^\s*((#|//|/\*|\x60{3}).*\s+)+[\[\s]*\{\s*"`)
	markupStart  = regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|kml|gpx|table)[\s>]`)
	nmeaStart    = regexp.MustCompile(`^(.*[\r\n]+)?\$G[A-Z]{4},.*\*[0-9A-F]{2}[\r\n]`)
	parquetStart = regexp.MustCompile(`^PAR[1E][\x00-\x08\x0e-\x1f]`)
	parquetMagic = regexp.MustCompile(`^PAR[1E]`)
)

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1F\x8B")) }

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// isParquet tells the magic from a word such as PARENT by what follows it: a plain page, or
// the length of an encrypted one, which is small.
func isParquet(head []byte) bool {
	return parquetStart.Match(head) || parquetMagic.Match(head) && len(head) >= 8 && head[7] == 0
}

func recognise(src *source, opts Options, info *Info) (decoder, error) {
	head, err := readHead(src.fromStart(), 8)
	switch {
	case err != nil:
		return nil, err
	case isZip(head):
		return openArchive(src, opts, info)
	case isParquet(head) && head[3] == 'E':
		return nil, errEncrypted
	case isParquet(head):
		return openParquet(src, info)
	case isGzip(head) && src.packed > 0:
		return nil, errors.New("this is a gzip file within a zip archive: unpack it first")
	}
	info.Gzip = isGzip(head)
	text := &textFile{src: src, info: info}
	head, err = text.sniff(opts.Encoding)
	if err != nil {
		return nil, err
	}
	switch {
	case jsonStart.Match(head):
		return openJSON(text, opts.Records)
	case wrappedJSON.Match(head):
		return nil, errors.New("line 1: this is JSON below a comment or a Markdown fence: remove that")
	case markupStart.Match(head) && bytes.Contains(head, []byte("<kml")):
		return nil, errors.New("this is KML, a kind of XML: convert it to CSV or GeoJSON")
	case markupStart.Match(head):
		return nil, errors.New("this is XML or HTML (such as KML, GPX or a web page): convert it to CSV or GeoJSON")
	case nmeaStart.Match(head):
		return nil, errors.New("this is a log of NMEA sentences: convert it to CSV, as GPSBabel does")
	}
	return openCSV(text, head, opts.Header)
}

// refuseKnown names a file that is not text by its first bytes.
func refuseKnown(head []byte) error {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return fmt.Errorf("this is %s", s.what)
		}
	}
	const tarMagicAt = 257
	switch {
	case len(head) > tarMagicAt && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")) &&
		slices.Contains(head[:tarMagicAt], 0):
		return errors.New("this is a tar archive: unpack it first")
	case len(head) >= 12 && string(head[8:12]) == ".FIT" && (head[0] == 12 || head[0] == 14):
		return errors.New("this is a FIT file, as from a Garmin: convert it to CSV, as GPSBabel does")
	case isGzip(head) || isZip(head) || isParquet(head):
		return errors.New("this is a gzipped archive, workbook or Parquet file: unpack it first")
	}
	return nil
}

// readHead reads up to n bytes.
func readHead(r io.Reader, n int64) ([]byte, error) { return io.ReadAll(io.LimitReader(r, n)) }

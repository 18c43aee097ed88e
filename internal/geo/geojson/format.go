package geojson

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"github.com/pprc-go/pprc/internal/base/charset"
	"github.com/pprc-go/pprc/internal/base/option"
)

// readText returns a file's text in UTF-8, with no byte-order mark.
func readText(r io.Reader, rules Rules) ([]byte, error) {
	named, _ := r.(Encoded)
	encoding := named.Encoding
	data, err := io.ReadAll(io.LimitReader(r, int64(rules.Bytes)+1))
	if err != nil {
		return nil, err
	}
	if len(data) <= rules.Bytes && starts(data, "\x1f\x8b") {
		r, err = gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = io.ReadAll(io.LimitReader(r, int64(rules.Bytes)+1))
		}
		if err != nil {
			return nil, fmt.Errorf("the gzip file is damaged: %w", err)
		}
	}
	// Another format is named first, as simplifying it would not help.
	if err := binaryFormat(data); err != nil {
		return nil, err
	}
	if len(data) > rules.Bytes || bytes.Count(data, []byte(",")) > rules.Values {
		return nil, rules.tooLarge()
	}
	// The name is meant for other files too, so it does not apply to Unicode.
	head := data[:min(len(data), charset.HeadSize)]
	if utf8.Valid(data) || bytes.IndexByte(head, 0) >= 0 {
		encoding = ""
	}
	c, err := charset.Detect(head, encoding)
	if err != nil {
		return nil, err
	}
	guessed := false
	data, _, err = transform.Bytes(c.Decoder(func() { guessed = true }), data[c.Mark:])
	if guessed && starts(bytes.TrimSpace(data), "{") {
		if _, err := parse(data); err != nil {
			return nil, fmt.Errorf("not GeoJSON, or in another encoding than UTF-8 and Windows-1252: %w", err)
		}
	}
	return data, err
}

// Encoded is a file for Read with the name of its encoding, in case that is not Unicode.
// Without a name, such a file is read as Windows-1252.
type Encoded struct {
	io.Reader
	Encoding string
}

func starts(data []byte, prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }

var zipMember = regexp.MustCompile(`(?is)PK[\x01\x03][\x02\x04].{26,300}?\.(shp|dbf|shx|kml|gpkg)`)

// binaryFormat refuses, by name, the binary formats that boundaries come in.
func binaryFormat(data []byte) error {
	switch {
	case starts(data, "\x00\x00\x27\x0a"):
		return otherFormat("a shapefile", "", "in.shp")
	case len(data) > 32 && strings.IndexByte("\x03\x30\x83\x8b", data[0]) >= 0 &&
		data[2] >= 1 && data[2] <= 12 && data[3] >= 1 && data[3] <= 31 && data[12] == 0: // a version and a date
		return otherFormat("the table (.dbf) of a shapefile", "", "in.shp")
	case starts(data, "SQLite format 3\x00"):
		return otherFormat("a GeoPackage or other SQLite database", "", "in.gpkg")
	case starts(data, "fgb\x03"):
		return otherFormat("FlatGeobuf", "", "in.fgb")
	case starts(data, "PAR1"):
		return otherFormat("Parquet", "", "in.parquet")
	case !starts(data, "PK\x03\x04"):
		return nil
	}
	// An archive names its first member at its start, and all of them at its end.
	const window = 1 << 16
	for _, end := range [][]byte{data[max(len(data)-window, 0):], data[:min(len(data), window)]} {
		if m := zipMember.FindSubmatch(end); m != nil {
			switch strings.ToLower(string(m[1])) {
			case "kml":
				return otherFormat("KMZ", "", "in.kmz")
			case "gpkg":
				return otherFormat("a zipped GeoPackage", "", "/vsizip/in.zip/in.gpkg")
			}
			return otherFormat("a zipped shapefile", "", "/vsizip/in.zip")
		}
	}
	return errors.New("not GeoJSON: this is a zip archive; unpack it")
}

const wktPolygon = `(MULTI)?POLYGON\s*(Z|M|ZM)?\s*\(\s*\(`

var (
	bareWKT = regexp.MustCompile(`(?i)^"?(SRID=\d+;)?(GEOMETRYCOLLECTION\s*\(\s*)?` + wktPolygon)
	// polygonInCell matches WKT, WKB in hex, and GeoJSON with its quotes doubled.
	polygonInCell = regexp.MustCompile(`(?i)` + wktPolygon + `|\b010[36]0000[0-9a-f]{40}|""coordinates""`)
)

// notJSON explains a text that has a fault of syntax.
func notJSON(data []byte, fault error) error {
	head := bytes.TrimSpace(data[:min(len(data), 4096)])
	switch {
	case len(head) == 0 && len(data) <= 4096:
		return errors.New("not GeoJSON: the file is empty")
	case starts(head, "<") && bytes.Contains(head, []byte("<kml")):
		return otherFormat("KML", "", "in.kml")
	case starts(head, "<") && bytes.Contains(head, []byte("opengis.net/gml")):
		return otherFormat("GML", "", "in.gml")
	case starts(head, "GEOGCS["), starts(head, "PROJCS["):
		return otherFormat("the projection (.prj) of a shapefile", "", "in.shp")
	case bareWKT.Match(head):
		return option.Hint(errors.New("not GeoJSON: this is WKT"), "put it in double quotes under a first line of name,WKT "+
			"and after a name and a comma, as in.csv, and convert that with GDAL: "+
			"ogr2ogr -f GeoJSON -oo KEEP_GEOM_COLUMNS=NO -s_srs EPSG:4326 -t_srs EPSG:4326 out.geojson in.csv")
	case !starts(head, "{") && !starts(head, "[") && polygonInCell.Match(head):
		return otherFormat("a table, such as CSV, with a column of polygons",
			"-oo GEOM_POSSIBLE_NAMES=THAT_COLUMN -oo KEEP_GEOM_COLUMNS=NO -s_srs EPSG:4326 ", "in.csv")
	}
	if line, _, _ := bytes.Cut(head, []byte("\n")); bytes.Contains(line, []byte(`"Feature"`)) {
		if _, err := parse(bytes.TrimPrefix(line, []byte("\x1e"))); err == nil {
			return otherFormat("a sequence of features, one on each line", "", "in.geojsonl")
		}
	}
	return fmt.Errorf("not GeoJSON: %w", fault)
}

func otherFormat(name, options, file string) error {
	return convert(fmt.Errorf("not GeoJSON: this is %s", name), options, file)
}

func convert(err error, options, file string) error {
	return option.Hint(err, "convert it with GDAL: ogr2ogr -f GeoJSON "+options+"-t_srs EPSG:4326 out.geojson "+file)
}

func wrongCRS(name string) error {
	return convert(fmt.Errorf("the file's crs is %.80q, a projection or datum other than WGS 84", name),
		"", "in.geojson")
}

package table

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func parquetOf[T any](tb testing.TB, records []T, options ...parquet.WriterOption) string {
	tb.Helper()
	var b bytes.Buffer
	require.NoError(tb, parquet.Write(&b, records, options...))
	return b.String()
}

func wkb(code uint32, coordinates ...float64) string {
	b := binary.LittleEndian.AppendUint32([]byte{1}, code)
	for _, c := range coordinates {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(c))
	}
	return string(b)
}

func TestParquetTypes(t *testing.T) {
	type record struct {
		Big     uint64
		Float   float32
		Missing *float64
		Price   int64     `parquet:",decimal(2:12)"`
		Wide    [2]byte   `parquet:",decimal(1:4)"`
		Day     int32     `parquet:",date"`
		At      time.Time `parquet:",timestamp(microsecond)"`
		Tags    []string  `parquet:",list"`
		In      struct{ X float64 }
	}
	at := time.Date(1969, 3, 1, 1, 2, 3, 4000, time.UTC)
	r := open(t, parquetOf(t, []record{{math.MaxUint64, 0.1, nil, 4200, [2]byte{0xFF, 0xF1}, 1, at, []string{"a", "b"}, struct{ X float64 }{42}}}), Options{})
	assert.Equal(t, "Big Float Missing Price Wide Day At Tags In.X", strings.Join(r.Info().Columns, " "))
	assert.Equal(t, []string{"18446744073709551615|0.1||42|-1.5|1970-01-02|1969-03-01T01:02:03.000004Z|a list|42"}, rows(t, r))
}

func TestParquetPagesAndCompressions(t *testing.T) {
	type record struct {
		ID string `parquet:",dict,optional"`
		N  int
	}
	var records []record
	var want []string
	for i := range 3000 {
		id := strings.Repeat("a", i%3)
		records, want = append(records, record{id, i}), append(want, fmt.Sprintf("%s|%d", id, i))
	}
	for i, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw} {
		content := parquetOf(t, records, parquet.Compression(codec), parquet.MaxRowsPerRowGroup(1100), parquet.PageBufferSize(2000), parquet.DataPageVersion(1+i%2))
		assert.Equal(t, want, rows(t, open(t, content, Options{})), codec.String())
	}
}

func TestGeoParquet(t *testing.T) {
	geo := func(column string) parquet.WriterOption {
		return parquet.KeyValueMetadata("geo", `{"primary_column":"G","columns":{"G":`+column+`}}`)
	}
	r := open(t, parquetOf(t, []struct{ G []byte }{{[]byte(wkb(1, 1, 2))}, {[]byte(wkb(1001, 3, 4, 5))}, {[]byte(wkb(3))}},
		geo(`{"encoding":"WKB","crs":{"id":{"authority":"EPSG","code":3857}}}`)), Options{})
	assert.Equal(t, "EPSG:3857", r.Info().CRS)
	assert.Equal(t, []string{"POINT (1 2)", "POINT (3 4)", `row 3: the geometry is not a point: its type is "Polygon"`}, rows(t, r))

	r = open(t, parquetOf(t, []struct{ G, H []byte }{{[]byte(wkb(1, 1, 2)), []byte(wkb(1, 3, 4))}},
		geo(`{"encoding":"WKB"},"H":{"encoding":"WKB","crs":"EPSG:4230"}`)), Options{})
	assert.Equal(t, []string{"POINT (1 2)|SRID=4230;POINT (3 4)"}, rows(t, r))

	type point struct {
		X float64 `parquet:"x"`
		Y float64 `parquet:"y"`
	}
	r = open(t, parquetOf(t, []struct {
		ID string
		G  *point
	}{{"a", &point{1, 2}}, {"b", nil}}, geo(`{"encoding":"point"}`)), Options{})
	assert.Equal(t, 1, r.Info().Geometry)
	assert.Equal(t, []string{"a|POINT (1 2)|1|2", "row 2: the geometry is not a point: there is none"}, rows(t, r))
}

func TestSystemsOfParquetsOwnGeometryType(t *testing.T) {
	for declared, want := range map[string]string{
		"": "", "srid:4326": "", "projjson:here": "", `{"name":"NAD83(2011)"}`: "EPSG:6318",
		"srid:3857": "EPSG:3857", "projjson:there": "Tokyo", "projjson:lost": "projjson:lost",
	} {
		content := parquetOf(t, []struct{ G []byte }{{[]byte(wkb(1, 1, 2))}},
			parquet.NewSchema("t", parquet.Group{"G": parquet.Geometry(declared)}),
			parquet.KeyValueMetadata("here", `{"name":"WGS 84"}`),
			parquet.KeyValueMetadata("there", `{"source_crs":{"name":"Tokyo"},"target_crs":{"name":"WGS 84"}}`))
		assert.Equal(t, want, open(t, content, Options{}).Info().CRS, declared)
	}
}

func TestParquetFooterCannotClaimMemory(t *testing.T) {
	const footer = "\x15\x02\x19\xFC\xFF\xFF\xFF\xFF\x07" // a schema of 2^31 elements
	content := "PAR1" + footer + string(binary.LittleEndian.AppendUint32(nil, uint32(len(footer)))) + "PAR1"
	assert.ErrorIs(t, failure(t, save(t, content), Options{}), errMetadata)
}

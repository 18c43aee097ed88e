package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func feature(x, y int) string {
	return fmt.Sprintf(`{"geometry":{"coordinates":[%d,%d,9],"type":"Point"},"id":4.2e1,"properties":{"id":"p"},"type":"Feature"}`, x, y)
}

func TestGeoJSON(t *testing.T) {
	a, b := feature(1, 2), feature(3, 4)
	collection := `{"bbox":[0,0,9,9],"features":[` + a + "," + b + `],"type":"FeatureCollection"}`
	for name, content := range map[string]string{
		"collection":        collection,
		"feature on a line": "{\"features\":[\n" + a + "\n," + b + "]}",
		"indented":          strings.ReplaceAll(collection, ",", ",\r\n  "),
		"two collections":   `{"features":[` + a + "]}\n" + `{"features":[` + b + "]}",
		"lines":             a + "\n" + b,
		"sequence":          "\x1E" + a + "\n\x1E" + b + "\n",
		"indented sequence": strings.ReplaceAll("\x1E"+a+"\n\x1E"+b, ",", ",\n"),
		"array":             "[" + a + "," + b + "]",
		"gzip and BOM":      gzipped(t, "\uFEFF"+collection),
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, content, Options{})
			info := r.Info()
			assert.Equal(t, GeoJSON, info.Format)
			assert.Equal(t, []string{"id", "id", "geometry"}, info.Columns)
			assert.Equal(t, [2]int{0, 2}, [2]int{info.FeatureID, info.Geometry})
			assert.Equal(t, []string{"42|p|POINT (1 2)", "42|p|POINT (3 4)"}, rows(t, r))
		})
	}
}

func TestGeoJSONWithoutPoints(t *testing.T) {
	r := open(t, `{"features":[{"geometry":{"type":"LineString","coordinates":[[1,2],[3,4]]}},{"geometry":null},
		{"geometry":{"type":"Point","coordinates":[1]}},7,{"geometry":{"type":"Point","coordinates":[1,2]}}],
		"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}}}`, Options{})
	assert.Equal(t, []string{
		`feature 1: the geometry is not a point: its type is "LineString"`,
		"feature 2: the geometry is not a point: there is none",
		"feature 3: the geometry is not a point: its coordinates are not two numbers",
		"feature 4: malformed record: it is not a JSON object",
		"POINT (1 2)",
	}, rows(t, r))
	assert.Equal(t, "EPSG:3857", r.Info().CRS)
	assert.Empty(t, rows(t, open(t, `{"type":"FeatureCollection","features":[]}`, Options{})))
}

func TestJSONLines(t *testing.T) {
	r := open(t, `{"id":12345678901234567890,"at":{"x":1.0,"y":null}}

{"at":{"y":2,"x":[1]},"id":" 007 "}`+"\r"+`{"id":
{"id":1}{"id":2}
{"id":1,"id":2}`, Options{})
	assert.Equal(t, JSONLines, r.Info().Format)
	assert.Equal(t, []string{"id", "at.x", "at.y"}, r.Info().Columns)
	assert.Equal(t, []string{
		"12345678901234567890|1|", "007|a list|2", "line 4: malformed record: invalid JSON: unexpected EOF",
		"line 5: malformed record: more follows the object on its line", "a key given twice||",
	}, rows(t, r))
}

func TestLateKeys(t *testing.T) {
	r := open(t, "["+strings.Repeat(`{"a":1},`, sampleRows)+`{"late":2}]`, Options{})
	assert.Equal(t, []string{"a"}, r.Info().Columns)
	require.NoError(t, r.ScanColumns())
	assert.Equal(t, []string{"a", "late"}, r.Info().Columns)
	assert.Equal(t, []string{"1|", "|2"}, rows(t, r)[sampleRows-1:])
}

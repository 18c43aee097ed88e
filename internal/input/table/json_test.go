package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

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

// selected rewinds, and spells the named columns of each row.
func selected(t *testing.T, r *Reader, names ...string) (got []string) {
	t.Helper()
	require.NoError(t, r.Rewind())
	var columns []int
	for _, name := range names {
		require.Contains(t, r.Info().Columns, name)
		columns = append(columns, slices.Index(r.Info().Columns, name))
	}
	r.Select(columns)
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return got
		} else if isRowError(err) {
			got = append(got, err.Error())
			continue
		}
		require.NoError(t, err)
		var texts []string
		for _, i := range columns {
			texts = append(texts, row.Cells[i].Text())
		}
		got = append(got, strings.Join(texts, "|"))
	}
}

// expand writes a record for each of @a, @b and @c, and a place for @p.
var expand = strings.NewReplacer("@a", `{"id":"a","lat":1,"lon":2}`, "@b", `{"id":"b","lat":1,"lon":2}`,
	"@c", `{"id":"c","lat":1,"lon":2}`, "@p", `"lat":1,"lon":2`).Replace

func TestWrappedRecords(t *testing.T) {
	for _, c := range []struct {
		content, path, ids string
		noted              bool
	}{
		{`{"ttl":0,"data":{"cars":[@a,@b]}}`, "", "a b", false},
		{`{"":[@a,@b]}`, "", "a b", false},
		{`{".":[@a,@b]}`, "", "a b", false},
		{`{"features":[@a,@b]}`, "", "a b", false},
		{`{"links":[{"rel":"next"}],"cars":[@a,@b]}`, "", "a b", true},
		{`{"id":"depot",@p,"cars":[@a,@b]}`, "", "a b", true},
		{"{\"cars\":[]}\n{\"cars\":[@a,@b]}\n{\"cars\":[@c]}", "", "a b c", false},
		{`[{"page":1,"cars":[@a]},{"page":2,"cars":[@b]}]`, "", "a b", false},
		{`{"towns":[{"cars":[@a]},{},{"cars":[@b,@c]}]}`, "", "a b c", false},
		{`{"cars":[@a],"vans":[@b,@c]}`, "vans", "b c", false},
		{`{"id":"depot",@p,"cars":[@a,@b]}`, ".", "depot", false},
		{`[{"id":"depot",@p,"cars":[@a,@b]}]`, "", "a b", true},
		{`[@a,@b]`, "cars", "a b", false},
		{`{"id":"a",@p,"tags":[{"k":1}],"features":[]}`, "", "a", false},
		{`{"id":"a",@p,"seen":[{@p},{@p}]}`, "", "a", true},
		{"{\"id\":\"x\",@p,\"stops\":[@a]}\n@b", "", "x b", true},
	} {
		r := open(t, expand(c.content), Options{Records: c.path})
		assert.Equal(t, strings.Fields(c.ids), selected(t, r, "id"), c.content)
		assert.Equal(t, c.noted, r.Info().Notes != nil, c.content)
	}
	for _, c := range [][3]string{
		{`{"d":{"cars":[` + strings.Repeat("@a,", 2*sampleRows) + `@a],"vans":[@b]}}`, "", `"d.cars", "d.vans"`},
		{"{\"id\":1,@p,\"cars\":[@a]}\n{\"id\":2,@p,\"cars\":[@b]}", "", `"cars", "."`},
		{`{"cars":[@a]}`, "vans", `the file has "cars"`},
		{`{"id":1,@p,"cars":{"a":@a,"b":@b}}`, "", `no list of objects: they seem to be in "cars"`},
		{`{"id":1,@p,"cars":[["a",1,2]]}`, "", `no list of objects: they seem to be in "cars"`},
		{`{"cars":[@a,@b`, "", "cut short"},
	} {
		assert.ErrorContains(t, failure(t, save(t, expand(c[0])), Options{Records: c[1]}), c[2])
	}
	r := open(t, expand(`{"cars":[@a]} {"error":"busy"}`), Options{})
	assert.Equal(t, []string{"a", `record 2: malformed record: the object has no list "cars"`}, selected(t, r, "id"))
}

func TestNestedPoints(t *testing.T) {
	r := open(t, `{"at":{"coordinates":[1,2],"type":"Point"},"pair":[1,2]}
{"at":{"type":"Point","crs":{"properties":{"name":"EPSG:3857"}},"coordinates":[3,4]}}
{"at":{"type":"MultiPoint","coordinates":[[1,2]]}}`, Options{})
	assert.Equal(t, []string{"POINT (1 2)|a pair in no known order", "SRID=3857;POINT (3 4)|", "|"},
		selected(t, r, "at", "pair"))
}

func TestJSONInAnotherEncoding(t *testing.T) {
	const content = "{\"id\":\"\x95\\a\"}"
	assert.Equal(t, []string{"in another encoding: use `Encoding`"}, rows(t, open(t, content, Options{})))
	assert.Equal(t, []string{"表a"}, rows(t, open(t, content, Options{Encoding: "shift_jis"})))
}

func TestEsri(t *testing.T) {
	for system, want := range map[string]string{
		`{"wkid":4326}`: "", `{"wkid":102100,"latestWkid":3857}`: "EPSG:3857", `{"wkid":102100}`: "ESRI:102100",
		`{"wkt":"PROJCS[\"Local\",1]"}`: "Local",
	} {
		r := open(t, `{"fields":[{"name":"n"}],"features":[{"geometry":{"x":1,"y":2},"attributes":{"n":7}},
			{"attributes":{"n":8},"geometry":{"rings":[]}}],"spatialReference":`+system+`}`, Options{})
		assert.Equal(t, []string{"7|POINT (1 2)", `feature 2: the geometry is not a point: its type is "rings"`},
			rows(t, r))
		assert.Equal(t, want, r.Info().CRS)
	}
}

func TestUnusedValuesOfJSON(t *testing.T) {
	var keys strings.Builder
	for i := range 2*MaxColumns + 1 {
		fmt.Fprintf(&keys, `"%d":1,`, i)
	}
	for _, junk := range []string{
		"NaN", "-Infinity", `"\q\ud800"`, "\"\xFF\x01\t\"", `1,"junk":2`, `"` + strings.Repeat("x", 2*MaxRow) + `"`,
		strings.Repeat(`{"a":[`, 20000) + strings.Repeat("]}", 20000), "{" + keys.String() + `"":1}`,
		"1," + keys.String() + `"":1`,
	} {
		record := `{"junk":` + junk + `,"id":"a"}`
		for _, content := range []string{record + "\n" + `{"id":"b"}`, "[" + record + `,{"id":"b"}]`} {
			assert.Equal(t, []string{"a", "b"}, selected(t, open(t, content, Options{}), "id"), "%.30q", content)
		}
	}
}

// FuzzJSONScanner compares the scanner with encoding/json, on all that is valid.
func FuzzJSONScanner(f *testing.F) {
	for _, seed := range []string{`{"a":[1,{"b":"\"\\"}],"c":{}}`, `"\u00e9\n"`, "-1.5e+3", "01", `[1,]`, `{"a" 1}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := newJSONScanner(iotest.OneByteReader(strings.NewReader(text)), false)
		cell := s.cell()
		whole := s.peek() == end && s.fault == nil
		var want string
		if !json.Valid([]byte(text)) {
			assert.False(t, whole && cell.kind == Number && !strings.ContainsAny(text, "\x1A\x1E"))
		} else if assert.True(t, whole) && cell.kind == Text && json.Unmarshal([]byte(text), &want) == nil &&
			utf8.ValidString(text) {
			assert.Equal(t, strings.TrimSpace(want), cell.text)
		}
	})
}

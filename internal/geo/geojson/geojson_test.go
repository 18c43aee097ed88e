package geojson

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

var rules = Rules{Subject: "a test", Bytes: 1 << 20, Values: 1000, Features: 10, Positions: 20}

const (
	triangle = `{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,1]]]}`
	sample   = `{"features": [
		{"geometry": {"coordinates": [ [ [0, 0, 9], [1e0, -0.0], [0 , 1] ] ], "type": "Polygon"}, "id": 7.0,
		 "properties": {"n\u0061me": " e\u0301 \"]}\\", "no": null, "blank": " ", "list": [{"a": "]"}],
		  "big": 12345678901234567890, "e": 1.2e3, "half": 0.50}, "type": "Feature"},
		null,
		{"type": "Feature", "geometry": null, "properties": null},
		{"Type": "GeometryCollection", "Geometries": [{"type": "Point"}, ` + triangle + `,` + triangle + `]}
	], "type": "FeatureCollection"}`
)

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func zipped(t *testing.T, names ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range names {
		_, err := w.Create(name)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return b.String()
}

func TestReadInEveryEncoding(t *testing.T) {
	part := orb.Polygon{{{0, 0}, {1, 0}, {0, 1}}}
	want := []Feature{
		{"7", []Property{{"name", `é "]}\`}, {"big", "12345678901234567890"}, {"e", "1200"}, {"half", "0.5"}},
			orb.MultiPolygon{part}, nil},
		{},
		{Shape: orb.MultiPolygon{part, part}},
	}
	texts := []string{sample, "\ufeff" + sample}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			text, err := unicode.UTF16(order, mark).NewEncoder().String(sample)
			require.NoError(t, err)
			texts = append(texts, text)
		}
	}
	for _, text := range texts {
		for _, file := range []string{text, gzipped(text)} {
			got, err := Read(strings.NewReader(file), rules)
			require.NoError(t, err)
			assert.Equal(t, want, got.Features)
		}
	}
}

func declaring(crs string) string { return `{"crs":` + crs + "," + triangle[1:] }

func collection(member string, n int) string {
	return `{"type":"FeatureCollection","features":[` + strings.Repeat(member+",", n-1) + member + "]}"
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for cause, text := range map[string]string{
		"is a shapefile":     "\x00\x00\x27\x0a\x00\x00",
		".dbf":               "\x03\x7c\x05\x11" + strings.Repeat("\x00", 40),
		".prj":               `GEOGCS["GCS_WGS_1984"]`,
		"zipped shapefile":   zipped(t, "README", "tracts/tl_2020.SHP"),
		"Parquet":            "PAR1\x15\x04",
		"this is WKT":        "SRID=4326;MultiPolygon Z (((0 0 1, 1 0 1, 0 1 1)))",
		"a table":            "district;shape\nNorth;POLYGON((0 0, 1 0, 0 1))\n",
		"column of polygons": "id,geom\n1,0106000020E6100000" + strings.Repeat("01", 40),
		"KMZ":                zipped(t, "doc.kml"),
		"KML":                `<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">`,
		"GeoPackage":         "SQLite format 3\x00",
		"TopoJSON":           `{"type":"Topology","arcs":[]}`,
		"Esri JSON":          `{"geometryType":"esriGeometryPolygon","features":[{"attributes":{}}]}`,
		"on each line":       strings.Repeat(`{"type":"Feature"}`+"\n", 2),
		"EPSG:2263":          declaring(`{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::2263"}}`),
		"EPSG:4267":          declaring(`{"type":"EPSG","properties":{"code":4267}}`),
		"ESRI:102003":        declaring(`{"name":"Albers","id":{"authority":"ESRI","code":102003}}`),
		"looks projected":    strings.Replace(triangle, "1,0", "583000,4507000", 1),
	} {
		_, err := Read(strings.NewReader(text), rules)
		assert.ErrorContains(t, err, cause)
		assert.ErrorContains(t, err, "-t_srs EPSG:4326", cause)
	}
}

func TestSystemsThatAreRead(t *testing.T) {
	for _, crs := range []string{
		`null`, `"EPSG:4326"`, `{"properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}}`,
		`{"properties":{"name":"urn:ogc:def:crs:EPSG::4269"}}`,
	} {
		_, err := Read(strings.NewReader(declaring(crs)), rules)
		assert.NoError(t, err, crs)
	}
}

func TestBadFiles(t *testing.T) {
	for cause, text := range map[string]string{
		"empty":        " \n",
		"on line 3":    "{\n\n]",
		"unpack it":    zipped(t, "zones.geojson"),
		"damaged":      gzipped(sample)[:40],
		"1 MiB":        gzipped(strings.Repeat(" ", 1<<20) + triangle),
		"10 features":  collection(`{"type":"Feature"}`, 11),
		"20 positions": collection(triangle, 7),
		"member 1 of":  collection("3", 2),
		"JSON array":   "[]",
		"no Polygon":   collection(`{"type":"Feature"}`, 1),
	} {
		_, err := Read(strings.NewReader(text), rules)
		assert.ErrorContains(t, err, cause)
	}
}

func feature(properties string) string {
	return `{"type":"Feature","properties":{` + properties + `},"geometry":` + triangle + "}"
}

func TestAMissingNameDoesNotChangeTheKey(t *testing.T) {
	text := feature(`"name":"a","pop":5`) + "," + feature(`"name":null,"pop":6`) + "," + feature(`"name":"c","pop":7`)
	file, err := Read(strings.NewReader(collection(text, 1)), rules)
	require.NoError(t, err)
	n, err := Name(file.Features, "")
	require.NoError(t, err)
	assert.Equal(t, Naming{Key: "name", Names: []string{"a", "", "c"}}, n)
}

func TestName(t *testing.T) {
	for _, c := range []struct{ first, second, key, want, warning, err string }{
		{first: `"GEOID":"01","NAME":"a"`, second: `"GEOID":"02","NAME":"b"`, want: "a b"},
		{first: `"ALAND20":5,"ZCTA5CE20":"00501"`, second: `"ALAND20":6,"ZCTA5CE20":"00502"`, want: "00501 00502"},
		{first: `"name":"a\u0000"`, second: `"name":"b\r\nc\u001b"`, want: "a b c"},
		{first: `"kreis":1.0`, second: `"kreis":2`, want: "1 2"},
		{first: `"x":1,"y":2`, second: `"x":3,"y":4`, key: "Y", want: "2 4"},
		{first: `"x":1,"y":2},"id":"p","z":{`, second: `"x":3,"y":4},"id":5,"z":{`, want: "p 5"},
		{first: `"name":"a","zone":1`, second: `"zone":2`, want: "1 2", warning: `only 1 of 2 features have "name"`},
		{first: `"NAME":"a","GEOID":1`, second: `"NAME":"a","GEOID":2`, want: "a a", warning: `its "GEOID"`},
		{first: `"NAME":"a","GEOID":1`, second: `"NAME":"a","GEOID":2`, key: "NAME", want: "a a"},
		{first: `"name":"a","OBJECTID":1`, second: `"name":"a","OBJECTID":2`, want: "a a"},
		{first: `"x":1,"y":"p"`, second: `"x":3,"y":4`, err: `"x" (such as "1"), "y" (such as "p")`},
		{first: `"name":1,"NAME":2`, second: `"name":3,"NAME":4`, err: "both"},
		{first: `"x":1`, second: `"x":3`, key: "name", err: `"x" (such as "1")`},
		{err: "no properties"},
	} {
		file, err := Read(strings.NewReader(collection(feature(c.first)+","+feature(c.second), 1)), rules)
		require.NoError(t, err)
		n, err := Name(file.Features, c.key)
		if c.err != "" {
			assert.ErrorContains(t, err, c.err)
			assert.ErrorContains(t, err, "`ZoneName`")
			continue
		}
		require.NoError(t, err)
		assert.Equal(t, c.want, strings.Join(n.Names, " "))
		assert.Equal(t, c.warning == "", n.Warnings == nil, c)
		assert.Contains(t, strings.Join(n.Warnings, ""), c.warning)
	}
}

// FuzzValue checks that a value is divided as encoding/json divides it.
func FuzzValue(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(`[1 ,"\\",[[]],{"a":"}"},true]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := parse(data)
		require.Equal(t, json.Valid(data), err == nil)
		var want, got []json.RawMessage
		for _, element := range v.elements() {
			got = append(got, json.RawMessage(element))
		}
		if json.Unmarshal(data, &want) == nil && len(want)+len(got) > 0 {
			require.Equal(t, want, got)
		}
		for key, member := range v.members() {
			require.True(t, key.is('"') && json.Valid(key) && json.Valid(member))
		}
	})
}

func TestCodePages(t *testing.T) {
	for _, c := range [][3]string{
		{"Z\xfcrich", "", "Zürich"}, {"\x95\\", "shift_jis", "表"}, {"Zürich", "shift_jis", "Zürich"},
	} {
		text := `{"type":"Feature","id":"` + c[0] + `","geometry":` + triangle + `}`
		file, err := Read(Encoded{strings.NewReader(gzipped(text)), c[1]}, rules)
		require.NoError(t, err)
		assert.Equal(t, c[2], file.Features[0].ID)
	}
}

func TestAFaultStaysInItsFeature(t *testing.T) {
	for cause, coordinates := range map[string]string{
		"either way round": `[[[179,0],[-179,0],[-179,1]]]`,
		"three corners":    `[[[0,0],[5,0],[0,5]],[[1,1]]]`,
		"not a number":     `[[[0,0],[1,null],[0,1]]]`,
		"not a position":   `[[0,0],[1,0],[0,1]]`,
		"out of place":     `[0,0]`,
		"out of range":     `[[[0,0],[1,0],[0,-90.001]]]`,
	} {
		bad := `{"type":"Polygon","coordinates":` + coordinates + "}"
		file, err := Read(strings.NewReader(collection(bad+","+triangle, 1)), rules)
		require.NoError(t, err, cause)
		assert.ErrorContains(t, file.Features[0].Fault, cause)
		assert.Empty(t, file.Features[0].Shape)
		assert.Len(t, file.Features[1].Shape, 1)

		_, err = Read(strings.NewReader(bad), rules)
		assert.ErrorContains(t, err, cause)
	}
	// With latitude first, the features that happen to be in range are as wrong as the others.
	swapped := `{"type":"Polygon","coordinates":[[[37,-122],[38,-122],[38,-121]]]}`
	_, err := Read(strings.NewReader(collection(triangle+","+swapped, 2)), rules)
	assert.ErrorContains(t, err, "[longitude, latitude]")
}

func TestAFirstPageIsNoticed(t *testing.T) {
	for members, want := range map[string]string{
		`"exceededTransferLimit":true`:                "exceededTransferLimit",
		`"properties":{"exceededTransferLimit":true}`: "exceededTransferLimit",
		`"numberMatched":3,"numberReturned":2`:        "it has 2, and numberMatched is 3",
		`"totalFeatures":"900"`:                       "totalFeatures is 900",
		`"links":[{"rel":"self"},{"rel":"next"}]`:     "next page",
		`"exceededTransferLimit":false`:               "",
		`"numberMatched":2,"links":[{"rel":"next"}]`:  "",
		`"totalFeatures":"unknown"`:                   "",
	} {
		file, err := Read(strings.NewReader("{"+members+","+collection(triangle, 2)[1:]), rules)
		require.NoError(t, err)
		assert.Equal(t, want == "", file.FirstPage == "", members)
		assert.Contains(t, file.FirstPage, want)
	}
}

func TestWrappedBoundariesAreNamed(t *testing.T) {
	some := collection(triangle, 1)
	for want, text := range map[string]string{
		"jq '.data.geofencing_zones' in.json":                    `{"ttl":0,"data":{"geofencing_zones":` + some + "}}",
		"[.geographies[] | .name as $name | .geography_json | .": `{"geographies":[{"name":"a","geography_json":` + some + "}]}",
		"with a Polygon at .[].the_geom":                         `[{"name":"a"},{"the_geom":` + triangle + "}]",
		"with a Feature at .[]":                                  "[" + feature("") + "]",
		`the type is ""`:                                         `{"a'; b":` + some + "}",
	} {
		_, err := Read(strings.NewReader(text), rules)
		assert.ErrorContains(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Add(`{"data":[{"zones":` + collection(triangle, 1) + "}]}")
	f.Add(`{"numberMatched":5,"links":[{"rel":"next"}],` + collection(`{"type":"Polygon","coordinates":[[[1]]]},`+triangle, 1)[1:])
	f.Add("name,wkt\na,POLYGON ((0 0))")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Read(strings.NewReader(text), rules)
		if err != nil {
			return
		}
		for _, feature := range file.Features {
			require.True(t, feature.Fault == nil || feature.Shape == nil)
			for _, rings := range feature.Shape {
				for _, ring := range rings {
					require.NoError(t, checkRing(ring))
				}
			}
		}
	})
}

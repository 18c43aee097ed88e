package records

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

func TestFilesThatAreNotAsTheySeemAreNamed(t *testing.T) {
	const top = "id,lat,lon\na,20.5,8.25\nb,21.5,8.5\n"
	for text, want := range map[string]string{
		top + "Total,42,16.75\n":                              "f:4: the row looks like a total",
		`"id","lat","lon"` + "\n" + `"1","47","8","9"`:        "R's row names",
		top + "Grand total:,,\n":                              "f:4: the row looks like a total",
		top + "c,573000000,99000000":                          "semicircles",
		top + "c,1000000000,2100000000":                       "semicircles",
		top + "c,4807.038,1131.5":                             "NMEA",
		top + "c,4807.038N,01131.5E":                          "NMEA",
		"$GPGLL,4807.038,N,01131.5,E,123519,A*2C\r\n":         "NMEA sentences",
		"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT\x00\x00":        "a FIT file",
		"id\tlat\tlon\n1\ta\t47.5\t8.5\n2\tb\t47.5\t8.5\n":    "R's row names",
		`{"lat":{"a":47.5,"b":47.6},"lon":{"a":8.5,"b":8.6}}`: "orient=records",
		`{"columns":["id","lat","lon"],"data":[["a",47,8]]}`:  "orient=records",
	} {
		_, _, err := read(t, text, geographic(t, grid.World()), Options{})
		assert.ErrorContains(t, err, want, text)
	}
}

func TestASecondHeaderInAnotherOrderIsNotSkipped(t *testing.T) {
	for second, stops := range map[string]bool{
		"id,lon,lat": true, "\uFEFFLAT,Lon,ID": true, "n,id,lat,lon": true, "name,longitude,latitude": true,
		"id,lat,lon": false, "name,latitude,longitude": false, "lat,x,y": false,
	} {
		text := "id,lat,lon\na,47.5,8.5\n" + second + "\nb,8.5,47.5\n"
		_, _, err := read(t, text, geographic(t, grid.World()), Options{SkipInvalid: true})
		if stops {
			assert.ErrorContains(t, Redact(err), "f:3: a second header has the columns in another order", second)
		} else {
			assert.NoError(t, err, second)
		}
	}
}

func TestRecordsThatOnlyResembleOtherRowsAreRead(t *testing.T) {
	for text, want := range map[string]string{
		"id,lat,lon\na,20,8\nb,21,9\nTotal,47,8\n":                       "a 8 20,b 9 21,Total 8 47",
		"id,lat,lon\na,20,8\nb,21,9\nc,41,17\n":                          "a 8 20,b 9 21,c 17 41",
		`{"id":{"0":"a"},"lat":{"0":47},"lon":{"0":8}}`:                  "a 8 47",
		"\"id\" \"lat\" \"lon\"\n\"1\" \"a b\" 47 8\n\"5\" \"c\" 46 9\n": "a b 8 47,c 9 46",
		"\"lat\",\"lon\",\"id\"\r\n\"1\",47,8,\"a\"\r\n":                 "a 8 47",
		"\"id\",\"lat\",\"lon\"\n\"1\",47,8,\n\"2\",46,9,\n":             "1 8 47,2 9 46",
	} {
		all, _, err := read(t, text, geographic(t, grid.World()), Options{})
		require.NoError(t, err, text)
		var got []string
		for _, r := range all {
			got = append(got, fmt.Sprint(r.ID, " ", r.Values[0], r.Values[1]))
		}
		assert.Equal(t, want, strings.Join(got, ","))
	}
}

func TestAFileWithNoRecordsDrawsAWarning(t *testing.T) {
	for _, text := range []string{"", "id,lat,lon\n", "[]", `{"type":"FeatureCollection","features":[]}`} {
		_, report, err := read(t, text, geographic(t, grid.World()), Options{})
		require.NoError(t, err)
		assert.Contains(t, strings.Join(report.Warnings(), "\n"), "has no records", text)
	}
}

func TestAPageOfADownloadIsDoubted(t *testing.T) {
	page := func(members string) string {
		return `{"features":[{"type":"Feature","id":"ann","geometry":{"type":"Point","coordinates":[8,47]}}],` + members + "}\n"
	}
	more, next := page(`"exceededTransferLimit":true`), `"links":[{"rel":"self"},{"rel":"next"}]`
	for _, c := range []struct {
		sign  string
		pages []string
	}{
		{"exceededTransferLimit", []string{more, more}},
		{"exceededTransferLimit", []string{page(`"properties":{"exceededTransferLimit":true}`)}},
		{"numberMatched", []string{page(`"numberMatched":3`), page(`"numberMatched":3`)}},
		{"totalFeatures", []string{page(`"totalFeatures":2,"numberMatched":"unknown"`)}},
		{"a link to the next page", []string{page(next)}},
		{"", []string{page(`"numberMatched":1,` + next)}},
		{"", []string{page(`"numberMatched":2`), page(`"numberMatched":2`)}},
		{"", []string{more, page(`"exceededTransferLimit":false`)}},
	} {
		folder := t.TempDir()
		for i, text := range c.pages {
			require.NoError(t, os.WriteFile(filepath.Join(folder, fmt.Sprint(i, ".json")), []byte(text), 0o600))
		}
		for _, path := range append(write(t, strings.Join(c.pages, "")), folder) {
			_, report, err := Load(t.Context(), []string{path}, geographic(t, grid.World()), Options{})
			require.NoError(t, err)
			assert.Equal(t, c.sign != "", report.Files[0].Partial, c.pages)
			doubts := strings.Join(report.Redacted().Doubts(), "\n")
			assert.Equal(t, c.sign != "", strings.Contains(doubts, "left records out of this file ("+c.sign), doubts)
		}
	}
}

package crs

import (
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
)

var names = map[string]string{
	`null`: "", `{}`: "", `[1]`: "", `"epsg:4326"`: "", `"WGS 84"`: "", `{"wkid":4326}`: "",
	`{"properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}}`:                    "",
	`{"wkt":"GEOGCS[\"GCS_WGS_1984\",DATUM[]]"}`:                                 "",
	`{"wkt":"PROJCS[\"Albers\",GEOGCS[\"GCS_WGS_1984\"]]"}`:                      "Albers",
	`"http://www.opengis.net/def/crs/EPSG/0/4258"`:                               "EPSG:4258",
	`{"type":"EPSG","properties":{"code":"4267"}}`:                               "EPSG:4267",
	`{"type":"link","properties":{"href":"tokyo.prj"}}`:                          "tokyo.prj",
	`{"name":"Pseudo-Mercator","properties":7,"id":{"authority":"A","code":38}}`: "A:38",
	`{"wkid":102100,"latestWkid":3857}`:                                          "EPSG:3857",
	`{"wkid":102003}`:                                                            "ESRI:102003",
}

func TestNames(t *testing.T) {
	for value, want := range names {
		assert.Equal(t, want, OfJSON([]byte(value)), value)
	}
	for srid, usable := range map[int]bool{-1: true, 0: true, 4326: true, 4269: true, 4267: false, 3857: false} {
		assert.Equal(t, usable, Usable(OfSRID(srid)), srid)
	}
}

func FuzzOfJSON(f *testing.F) {
	for value := range names {
		f.Add([]byte(value))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		assert.LessOrEqual(t, utf8.RuneCountInString(OfJSON(value)), 80)
	})
}

package crs

import (
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
)

var names = map[string]string{
	`null`: "", `{}`: "", `[1]`: unknown, `"epsg:4326"`: "", `"WGS 84"`: "", `{"wkid":4326}`: "",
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

const degrees = `"coordinate_system":{"axis":[{"unit":"degree"}]}`

// bound is a BoundCRS whose source is on an ellipsoid of that radius, and is shifted by some metres.
func bound(radius, shift string) string {
	return `{"type":"BoundCRS","source_crs":{"type":"GeographicCRS","name":"unknown",` + degrees +
		`,"datum":{"name":"Local","ellipsoid":{"semi_major_axis":` + radius + `}}},"target_crs":{"name":"WGS 84"},` +
		`"transformation":{"parameters":[{"value":0},{"value":` + shift + `}]}}`
}

// usability says of each declaration whether it is WGS 84 or near it.
var usability = map[string]bool{
	`4326`: true, `"4326"`: true, `"srid:4326"`: true, `"SRID:0"`: true, `"EPSG:4326+5773"`: true, `"EPSG:9707"`: true,
	`"EPSG:6318"`: true, `{"name":"NAD83(2011)"}`: true, `"WGS 84 + EGM96 height"`: true, `{"wkid":null}`: true,
	`"urn:ogc:def:crs,crs:EPSG::4326,crs:EPSG::5773"`:                                                         true,
	`"COMPD_CS[\"any\",GEOGCS[\"WGS 84\"],VERT_CS[]]"`:                                                        true,
	`{"type":"CompoundCRS","components":[{"name":"WGS 84"},{"name":"height"}]}`:                               true,
	`{"type":"BoundCRS","source_crs":{"name":"NAD83"},"target_crs":{"name":"WGS 84"}}`:                        true,
	`{"type":"GeographicCRS","name":"unknown","datum":{"name":"World Geodetic System 1984"},` + degrees + `}`: true,
	bound("6378137", "0"): true,

	bound("6378137", "-199.87"): false, bound("6377397.155", "0"): false,
	`3857`: false, `"srid:4301"`: false, `"EPSG:4267+5703"`: false, `"projjson:lost"`: false, `true`: false,
	`{"datum":"Tokyo"}`: false, `{"type":"BoundCRS"}`: false, `"+proj=longlat +ellps=bessel"`: false,
	`{"type":"ProjectedCRS","name":"WGS 84"}`: false, `"PROJCS[\"WGS 84\"]"`: false,
	`{"type":"CompoundCRS","name":"WGS 84","components":[{"name":"Tokyo"}]}`:                false,
	`{"type":"GeodeticCRS","name":"unknown","datum":{"name":"World Geodetic System 1984"}}`: false,
	`"BOUNDCRS[SOURCECRS[GEOGCRS[\"Tokyo\"]],TARGETCRS[GEOGCRS[\"WGS 84\"]]]"`:              false,
}

func TestOnlyUnderstoodSystemsAreUsable(t *testing.T) {
	for value, want := range usability {
		assert.Equal(t, want, Usable(OfJSON([]byte(value))), value)
	}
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
	for value := range usability {
		f.Add([]byte(value))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		assert.LessOrEqual(t, utf8.RuneCountInString(OfJSON(value)), 80)
	})
}

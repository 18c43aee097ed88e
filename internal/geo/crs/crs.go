// Package crs names the reference system that a file declares, and says whether its
// coordinates may be taken for degrees in WGS 84.
package crs

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	epsgCode = regexp.MustCompile(`(?i)EPSG[:/]+(?:[\d.]+[:/])?(\d+)$`)
	// wktName matches the start of a system in well-known text.
	wktName = regexp.MustCompile(`^[A-Z]+\[ *"([^"]+)"`)
	marks   = strings.NewReplacer(" ", "", ":", "", "_", "")

	wgs84 = []string{"EPSG4326", "EPSG4979", "WGS84", "GCSWGS1984"}
	// near are systems in degrees that lie within about two metres of WGS 84: ETRS89,
	// NAD83 (that of the US census), GDA94 and GDA2020.
	near = []string{"", "EPSG:4258", "EPSG:4269", "EPSG:4283", "EPSG:7844"}
)

// Usable reports whether the system of that name, as this package returns it, is WGS 84
// in degrees or within about two metres of it.
func Usable(name string) bool { return slices.Contains(near, name) }

// Named shortens the name of a system, to nothing for WGS 84 degrees.
func Named(name string) string {
	if m := epsgCode.FindStringSubmatch(name); m != nil {
		name = "EPSG:" + m[1]
	} else if m := wktName.FindStringSubmatch(name); m != nil {
		name = m[1]
	}
	plain := marks.Replace(strings.ToUpper(name))
	if slices.Contains(wgs84, plain) || strings.Contains(plain, "CRS84") {
		return ""
	}
	if code, ok := strings.CutPrefix(plain, "EPSG"); ok && Usable("EPSG:"+code) {
		return "EPSG:" + code
	}
	return fmt.Sprintf("%.80s", name)
}

// OfSRID is Named for the number that PostGIS gives a system. Below 1 it declares none.
func OfSRID(srid int) string {
	if srid < 1 || srid == 4326 {
		return ""
	}
	return Named(fmt.Sprint("EPSG:", srid))
}

// isEsri reports whether a wkid is past those that Esri takes from EPSG.
func isEsri(wkid label) bool {
	n, _ := strconv.Atoi(string(wkid))
	return n >= 37000
}

// A label is a JSON string or number. Any other value is empty.
type label string

func (l *label) UnmarshalJSON(value []byte) error {
	var number json.Number
	if json.Unmarshal(value, (*string)(l)) != nil && json.Unmarshal(value, &number) == nil {
		*l = label(strings.TrimSuffix(number.String(), ".0"))
	}
	return nil
}

// OfJSON is Named for a crs of GeoJSON of 2008, PROJJSON, Esri's spatialReference, or a
// string.
func OfJSON(value []byte) string {
	if len(value) == 0 {
		return ""
	}
	var crs struct {
		Name, WKID, LatestWKID, WKT, WKT2 label
		Properties                        struct{ Name, Href, Code label }
		ID                                struct{ Authority, Code label }
	}
	// A member of another type stays empty, and the rest are read.
	_ = json.Unmarshal(value, &crs)
	_ = json.Unmarshal(value, &crs.Name)
	switch code := cmp.Or(crs.Properties.Code, crs.LatestWKID, crs.WKID); {
	case crs.ID.Authority != "":
		return Named(string(crs.ID.Authority + ":" + crs.ID.Code))
	case crs.Properties.Code == "" && isEsri(code):
		return Named("ESRI:" + string(code))
	case code != "":
		return Named("EPSG:" + string(code))
	}
	return Named(string(cmp.Or(crs.Name, crs.Properties.Name, crs.Properties.Href, crs.WKT, crs.WKT2)))
}

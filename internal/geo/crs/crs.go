// Package crs names the reference system that a file declares, and says whether its
// coordinates may be taken for degrees in WGS 84. A system that is not understood may not.
package crs

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// epsgCode matches a code that ends a name, or that the code of a height follows.
	epsgCode = regexp.MustCompile(`(?i)(?:EPSG[:/]+(?:[\d.]+[:/])?|^SRID[:=]|^)(\d+)(?:$|[+,&])`)
	// wktName matches the keyword and name of a system in well-known text. Of a compound or
	// bound system it matches the first part, which is the one that positions are in.
	wktName = regexp.MustCompile(`^(?:COMP(?:D_CS|OUNDCRS)\[\s*"[^"]*"\s*,\s*|BOUNDCRS\[\s*SOURCECRS\[\s*)*` +
		`([A-Z_]+)\[\s*"([^"]+)"`)
	marks = strings.NewReplacer(" ", "", ":", "", "_", "", "(", "", ")", "")
)

// usable lists WGS 84, whose name here is empty, and the systems in degrees that lie within about
// two metres of it. Their spellings are in capitals and without marks. They include the names
// of the datums, and the codes of the variants that add a height.
var usable = map[string][]string{
	"": {
		"EPSG4326", "EPSG4979", "EPSG9518", "EPSG9705", "EPSG9707", "WGS84", "WGS1984", "GCSWGS1984",
		"WORLDGEODETICSYSTEM1984", "WORLDGEODETICSYSTEM1984ENSEMBLE",
	},
	"EPSG:4258": {"EPSG4258", "EPSG4937", "ETRS89", "GCSETRS1989"},
	"EPSG:4269": {"EPSG4269", "EPSG5498", "NAD83", "OGCCRS83", "GCSNORTHAMERICAN1983", "NORTHAMERICANDATUM1983"},
	"EPSG:6318": {"EPSG6318", "EPSG6319", "EPSG6349", "NAD832011", "GCSNAD19832011"},
	"EPSG:4283": {"EPSG4283", "EPSG4939", "GDA94", "GCSGDA1994"},
	"EPSG:7844": {"EPSG7844", "EPSG7843", "GDA2020", "GCSGDA2020"},
}

// Usable reports whether the system of that name, as this package returns it, is WGS 84
// in degrees or within about two metres of it.
func Usable(name string) bool { return name == "" || usable[name] != nil }

// Named shortens the name of a system, to nothing for WGS 84 degrees. The name may be
// a code, a URN, a URL or well-known text.
func Named(name string) string {
	name = strings.TrimSpace(name)
	if m := wktName.FindStringSubmatch(name); m != nil {
		if !strings.HasPrefix(m[1], "GEO") || m[1] == "GEOCCS" {
			return notInDegrees(m[2])
		}
		name = m[2]
	} else if m := epsgCode.FindStringSubmatch(name); m != nil {
		if m[1] == "0" && !strings.Contains(strings.ToUpper(name), "EPSG") {
			return "" // An SRID of 0 declares no system.
		}
		name = "EPSG:" + m[1]
	}
	withoutHeight, _, _ := strings.Cut(name, " + ")
	plain := marks.Replace(strings.ToUpper(withoutHeight))
	if strings.Contains(plain, "CRS84") {
		return ""
	}
	for short, spellings := range usable {
		if slices.Contains(spellings, plain) {
			return short
		}
	}
	return fmt.Sprintf("%.80s", name)
}

// notInDegrees names a system that is known not to be in degrees, whatever it is called.
func notInDegrees(name string) string {
	if Usable(Named(name)) {
		return "a system that is not in degrees"
	}
	return Named(name)
}

// OfSRID is Named for the number that PostGIS gives a system. Below 1 it declares none.
func OfSRID(srid int) string {
	if srid < 1 || srid == 4326 {
		return ""
	}
	return Named(strconv.Itoa(srid))
}

package geojson

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
)

// maxWrapping is how deep in other JSON boundaries are looked for.
const maxWrapping = 5

// plainKey matches the keys that are safe to write in a command.
var plainKey = regexp.MustCompile(`^[A-Za-z_]\w{0,63}$`)

// toFeatures has, for each type that can hold a polygon, a jq filter that turns it into features.
var toFeatures = map[string]string{
	"FeatureCollection": ".features[]",
	"Feature":           ".",
	"Polygon":           `{type: "Feature", geometry: .}`,
	"MultiPolygon":      `{type: "Feature", geometry: .}`,
}

// wrapped refuses JSON that is not GeoJSON but has some inside, as the feeds of GBFS and MDS do, and says
// how to take that out. It is not read in place, since what is around it may name it or limit its meaning.
func wrapped(root value) error {
	if o, err := split(root); err == nil && (o.kind != "" || o.esri) {
		return nil
	}
	owner, member, kind := findGeoJSON(root, "", 0)
	if kind == "" {
		return nil
	}
	path := rooted(owner + member)
	filter := path
	if strings.Contains(path, "[]") {
		filter = fmt.Sprintf(`{type: "FeatureCollection", features: [%s | .name as $name | %s | %s | .properties.name //= $name]}`,
			rooted(owner), cmp.Or(member, "."), toFeatures[kind])
	}
	return option.Hint(fmt.Errorf("not GeoJSON: this is other JSON, with a %s at %s", kind, path),
		fmt.Sprintf("take it out with jq: jq '%s' in.json > out.geojson", filter))
}

func rooted(path string) string { return "." + strings.TrimPrefix(path, ".") }

// findGeoJSON returns the type of the first GeoJSON in v, or "". Its place is written as jq does,
// in two pieces: the path to what holds it, and its key if that is an object.
func findGeoJSON(v value, path string, depth int) (owner, member, kind string) {
	if depth > maxWrapping {
		return "", "", ""
	}
	for _, element := range v.elements() {
		if kind := element.member("type").text(); toFeatures[kind] != "" {
			return path + "[]", "", kind
		}
		if owner, member, kind := findGeoJSON(element, path+"[]", depth+1); kind != "" {
			return owner, member, kind
		}
	}
	for key, inner := range v.members() {
		if !inner.is('{') && !inner.is('[') || !plainKey.MatchString(key.text()) {
			continue
		}
		if kind := inner.member("type").text(); toFeatures[kind] != "" {
			return path, "." + key.text(), kind
		}
		if owner, member, kind := findGeoJSON(inner, path+"."+key.text(), depth+1); kind != "" {
			return owner, member, kind
		}
	}
	return "", "", ""
}

// Package geojson reads the polygons of a GeoJSON file, feature by feature, and
// finds out what the features are called. It also writes a shape as a geometry.
package geojson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/geo/crs"
)

const maxNesting = 8

// Rules say what a file may hold.
type Rules struct {
	// Subject is what the file describes, for errors: "a polygon".
	Subject string
	// Bytes bounds the file, and its text once unpacked.
	Bytes int
	// Values are counted by commas, before anything is decoded.
	Values              int
	Features, Positions int
}

// A Feature is a GeoJSON Feature, or a geometry that is in none.
type Feature struct {
	// ID is written like the Text of a Property. It is empty if there is none.
	ID         string
	Properties []Property
	// Shape is empty for a null geometry, points and lines. Its rings have three
	// positions or more, and need not be closed.
	Shape orb.MultiPolygon
}

// A Property is one whose value is a number, or a string that is not blank.
type Property struct {
	Key string
	// Text is as Clean returns it. A whole number is written as an integer.
	Text string
}

// ErrNoPolygon is the error for a file that encloses nothing.
var ErrNoPolygon = errors.New("the GeoJSON has no Polygon or MultiPolygon; points and lines enclose nothing")

// Read returns the features of a geometry, Feature or collection, in the file's
// order. At least one has a polygon. The file may be gzipped, and [Encoded].
func Read(r io.Reader, rules Rules) ([]Feature, error) {
	data, err := readText(r, rules)
	if err != nil {
		return nil, err
	}
	root, err := parse(data)
	if err != nil {
		return nil, notJSON(data, err)
	}
	g := featureCollector{rules: rules, keys: map[string]string{}}
	if err := g.object(root, 0, nil); err != nil {
		return nil, err
	}
	if g.positions == 0 {
		return nil, ErrNoPolygon
	}
	return g.features, nil
}

func (r Rules) tooLarge() error {
	return fmt.Errorf("%s's file has at most %d MiB and %d values: simplify it", r.Subject, r.Bytes>>20, r.Values)
}

// A featureCollector collects the features of a GeoJSON text.
type featureCollector struct {
	rules     Rules
	features  []Feature
	positions int
	keys      map[string]string // so that features share the keys of their properties
	ring      orb.Ring          // scratch
}

// An object has the members of any GeoJSON object, not yet decoded.
type object struct {
	kind                                        string
	coordinates, geometry, features, geometries value
	id, properties, crs                         value
	esri                                        bool
}

func split(v value) (o object, err error) {
	if err := v.expect('{'); err != nil {
		return o, err
	}
	for key, member := range v.members() {
		switch strings.ToLower(key.text()) {
		case "type":
			if err := member.expect('"'); err != nil {
				return o, err
			}
			o.kind = member.text()
		case "coordinates":
			o.coordinates = member
		case "geometry":
			o.geometry = member
		case "features":
			o.features = member
		case "geometries":
			o.geometries = member
		case "id":
			o.id = member
		case "properties":
			o.properties = member
		case "crs":
			o.crs = member
		case "spatialreference", "geometrytype", "rings", "attributes":
			o.esri = true
		}
	}
	return o, nil
}

// object reads v as part of the feature within, or else as features of its own.
func (g *featureCollector) object(v value, depth int, within *Feature) error {
	if depth > maxNesting {
		return fmt.Errorf("GeoJSON collections nest at most %d deep", maxNesting)
	}
	if v.null() {
		return nil
	}
	o, err := split(v)
	if err != nil {
		return err
	}
	if name := crs.OfJSON(o.crs); !crs.Usable(name) {
		return wrongCRS(name)
	}
	if within == nil && o.kind != "FeatureCollection" {
		if len(g.features) == g.rules.Features {
			return fmt.Errorf("%s's file has at most %d features", g.rules.Subject, g.rules.Features)
		}
		g.features = append(g.features, Feature{})
		within = &g.features[len(g.features)-1]
		if o.kind == "Feature" {
			within.ID, within.Properties = o.id.label(), g.properties(o.properties)
		}
	}
	switch o.kind {
	case "Polygon":
		return g.polygon(o.coordinates, within)
	case "MultiPolygon":
		return g.multiPolygon(o.coordinates, within)
	case "Feature":
		return g.object(o.geometry, depth+1, within)
	case "FeatureCollection":
		return g.collection(o.kind, o.features, depth+1, within)
	case "GeometryCollection":
		return g.collection(o.kind, o.geometries, depth+1, within)
	case "Point", "MultiPoint", "LineString", "MultiLineString":
		return nil
	case "Topology":
		return otherFormat("TopoJSON", "-s_srs EPSG:4326 ", "in.topojson")
	}
	if o.esri {
		return otherFormat("Esri JSON", "", "in.json")
	}
	return fmt.Errorf("not GeoJSON: the type is %.40q, "+
		"where a Polygon, MultiPolygon, Feature or FeatureCollection is expected", o.kind)
}

func (g *featureCollector) collection(kind string, members value, depth int, within *Feature) error {
	if err := members.expect('['); err != nil {
		return err
	}
	for i, member := range members.elements() {
		if err := g.object(member, depth, within); err != nil {
			if alone := len(member) == len(bytes.TrimSpace(members[1:len(members)-1])); alone {
				return err
			}
			return fmt.Errorf("member %d of the %s: %w", i+1, kind, err)
		}
	}
	return nil
}

func (g *featureCollector) properties(v value) (properties []Property) {
	for name, member := range v.members() {
		if text := member.label(); text != "" {
			key, ok := g.keys[string(name)]
			if !ok {
				key = names.Clean(name.text())
				g.keys[string(name)] = key
			}
			properties = append(properties, Property{key, text})
		}
	}
	return properties
}

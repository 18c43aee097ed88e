// Package geojson reads the polygons of a GeoJSON file, feature by feature, and
// finds out what the features are called. It also writes a shape as a geometry.
package geojson

import (
	"bytes"
	"cmp"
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
	// Fault says why the geometry cannot be used, if so. The Shape is then empty.
	Fault error
}

// A File is what a GeoJSON text holds.
type File struct {
	Features []Feature
	// FirstPage is a warning if the file says that its server has more features, and else "".
	FirstPage string
	// LeftOut is the member "leftOut", in which a stored map of zones says what it lacks.
	LeftOut []Property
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
func Read(r io.Reader, rules Rules) (File, error) {
	data, err := readText(r, rules)
	if err != nil {
		return File{}, err
	}
	root, err := parse(data)
	if err != nil {
		return File{}, notJSON(data, err)
	}
	if err := wrapped(root); err != nil {
		return File{}, err
	}
	g := featureCollector{rules: rules, keys: map[string]string{}}
	if err := g.object(root, 0, nil); err != nil {
		return File{}, err
	}
	file := File{g.features, g.firstPage, g.leftOut}
	return file, file.CheckPolygons()
}

// CheckPolygons returns nil if some feature has a polygon. Otherwise it returns the
// first Fault, or ErrNoPolygon.
func (f File) CheckPolygons() error {
	var first error
	for _, feature := range f.Features {
		if len(feature.Shape) > 0 {
			return nil
		}
		first = cmp.Or(first, feature.Fault)
	}
	return cmp.Or(first, ErrNoPolygon)
}

func (r Rules) tooLarge() error {
	return fmt.Errorf("%s's file has at most %d MiB and %d values: simplify it", r.Subject, r.Bytes>>20, r.Values)
}

// A featureCollector collects the features of a GeoJSON text.
type featureCollector struct {
	rules     Rules
	features  []Feature
	positions int
	firstPage string
	leftOut   []Property
	// outOfRange counts the features that have a position which is not on the Earth.
	outOfRange int
	keys       map[string]string // so that features share the keys of their properties
	ring       orb.Ring          // scratch
}

// An object has the members of any GeoJSON object, not yet decoded.
type object struct {
	kind                                        string
	coordinates, geometry, features, geometries value
	id, properties, crs, leftOut                value
	esri                                        bool
	paging                                      paging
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
		case "leftout":
			o.leftOut = member
		case "crs":
			o.crs = member
		case "spatialreference", "geometrytype", "rings", "attributes":
			o.esri = true
		default:
			o.paging.take(key, member)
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
		return g.confine(g.content(o, depth, within), within)
	}
	return g.content(o, depth, within)
}

// A geometryError is a fault in the coordinates of one feature, which says nothing about the others.
type geometryError struct {
	error
	outOfRange bool
}

// confine makes a geometryError the Fault of f, and returns any other error. A second feature that is
// out of range shows that the whole file is projected or has latitude first, and so is an error too.
func (g *featureCollector) confine(err error, f *Feature) error {
	fault, ok := errors.AsType[geometryError](err)
	if fault.outOfRange {
		g.outOfRange++
	}
	if !ok || g.outOfRange > 1 {
		return err
	}
	f.Shape, f.Fault = nil, fault.error
	return nil
}

// content reads what o holds into the feature within, which is nil for a collection of features.
func (g *featureCollector) content(o object, depth int, within *Feature) error {
	switch o.kind {
	case "Polygon":
		return g.polygon(o.coordinates, within)
	case "MultiPolygon":
		return g.multiPolygon(o.coordinates, within)
	case "Feature":
		return g.object(o.geometry, depth+1, within)
	case "FeatureCollection":
		g.firstPage = cmp.Or(g.firstPage, o.firstPage())
		g.leftOut = append(g.leftOut, g.properties(o.leftOut)...)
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

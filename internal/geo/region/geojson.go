package region

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/geojson"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

const maxValues = 4_000_000

var fileRules = geojson.Rules{
	Subject: "a polygon", Bytes: 64 << 20, Values: maxValues, Features: maxValues + 1, Positions: 1_000_000,
}

// ReadPolygon reads the union of every Polygon and MultiPolygon in a GeoJSON
// geometry, Feature or collection. It passes over points and lines. A feature that has a
// fault or no area is left out with a warning, unless no other remains.
func ReadPolygon(r io.Reader) (*Polygon, error) {
	file, err := geojson.Read(r, fileRules)
	if err != nil {
		return nil, err
	}
	// Names serve only to point to a feature, so it does not matter if there are none.
	naming, _ := geojson.Name(file.Features, "")
	warnings := zones.Mend(file, naming.Names)
	var leftOut []int
	for i, hasArea := range zones.HaveArea(file.Features) {
		f := &file.Features[i]
		if len(f.Shape) > 0 && !hasArea {
			f.Shape, f.Fault = nil, errNoArea
		}
		if f.Fault != nil {
			leftOut = append(leftOut, i)
		}
	}
	if err := file.CheckPolygons(); err != nil {
		return nil, err
	}
	p, err := newPolygon(file.Features)
	if err != nil {
		return nil, err
	}
	p.warnings = warnings
	if leftOut != nil {
		describe := func(i int) string {
			return fmt.Sprintf("%s (%s)", zones.Label(naming.Names, i), zones.Cause(file.Features[i].Fault))
		}
		p.warnings = append(p.warnings, fmt.Sprintf("left out %s of the polygon's file, so no record there is counted: %s",
			words.Plural(len(leftOut), "feature"), names.ListSome(leftOut, "; ", describe)))
	}
	return p, nil
}

// Warnings say what may be wrong with the file, and what was left out of it.
func (p *Polygon) Warnings() []string { return slices.Clone(p.warnings) }

// A Feature is a feature of a polygon's file, as a region of its own.
type Feature struct {
	Name    string
	Polygon *Polygon
}

// Features returns those that have polygons, in the file's order. They are named by
// nameProperty, which is detected if it is "". One with no name is "feature N", by its
// place in the file, and names that repeat go on as "Name (2)".
func (p *Polygon) Features(nameProperty string) ([]Feature, error) {
	var enclosing []geojson.Feature
	var places []int
	for i, f := range p.features {
		if len(f.Shape) > 0 {
			enclosing, places = append(enclosing, f), append(places, i+1)
		}
	}
	naming, err := geojson.Name(enclosing, nameProperty)
	if err != nil {
		if nameProperty != "" {
			return nil, err
		}
		naming.Names = make([]string, len(enclosing))
	}
	for i, name := range naming.Names {
		if name == "" {
			naming.Names[i] = fmt.Sprintf("feature %d", places[i])
		}
	}
	features := make([]Feature, len(enclosing))
	for i, name := range distinct(naming.Names) {
		polygon, err := newPolygon(enclosing[i : i+1])
		if err != nil {
			return nil, fmt.Errorf("%.80q: %w", name, err)
		}
		features[i] = Feature{name, polygon}
	}
	return features, nil
}

// distinct numbers the names that repeat, avoiding those that are in use.
func distinct(names []string) []string {
	taken, last := map[string]bool{}, map[string]int{}
	for _, name := range names {
		taken[name] = true
	}
	numbered := make([]string, len(names))
	for i, name := range names {
		numbered[i] = name
		if last[name] == 0 {
			last[name] = 1
			continue
		}
		for taken[numbered[i]] {
			last[name]++
			numbered[i] = fmt.Sprintf("%s (%d)", name, last[name])
		}
		taken[numbered[i]] = true
	}
	return numbered
}

// WriteGeoJSON writes the boxes of a geographic cover as a FeatureCollection of
// rectangles. Like Report.BBox they include their edges and are not clipped to
// the grid. A box across the antimeridian is written as two.
func (c *Cover) WriteGeoJSON(w io.Writer) error {
	if !c.geographic {
		return errors.New("only a region in degrees can be written as GeoJSON")
	}
	type feature struct {
		Type       string `json:"type"`
		Properties struct {
			Box int `json:"box"`
		} `json:"properties"`
		Geometry struct {
			Type        string      `json:"type"`
			Coordinates orb.Polygon `json:"coordinates"`
		} `json:"geometry"`
	}
	features := make([]feature, 0, len(c.areas))
	for i, a := range c.areas {
		halves := []span{{a.West, a.East}}
		if a.West > a.East {
			halves = []span{{a.West, 180}, {-180, a.East}}
		}
		for _, half := range halves {
			f := feature{Type: "Feature"}
			f.Properties.Box = i + 1
			f.Geometry.Type = "Polygon"
			f.Geometry.Coordinates = orb.Bound{
				Min: orb.Point{half.west, a.South}, Max: orb.Point{half.east, a.North},
			}.ToPolygon()
			features = append(features, f)
		}
	}
	return json.NewEncoder(w).Encode(struct {
		Type     string    `json:"type"`
		Features []feature `json:"features"`
	}{"FeatureCollection", features})
}

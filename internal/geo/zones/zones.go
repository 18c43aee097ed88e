// Package zones reads a public map of named areas, and tells which of them a
// point or a code belongs to.
//
// Edges are straight in longitude and latitude. A zone is a union of parts, each a
// shell less its holes, and either winding will do.
package zones

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// Max is the most zones in a Map.
const Max = 65536

var fileRules = geojson.Rules{
	Subject: "a zone map", Bytes: 256 << 20, Values: 40_000_000, Features: 16 * Max, Positions: 10_000_000,
}

// A Map is a list of zones, sorted by name with 2 before 10. It is immutable, and
// safe for concurrent use.
type Map struct {
	names  []string
	shapes []orb.MultiPolygon
	parts  tree
	// These are computed when first needed.
	codes    func() *names.List
	digest   func() string
	warnings func() []string
}

// Read reads zones from GeoJSON. Features that have the same value of nameProperty
// make one zone. If that is "", the property is detected.
func Read(r io.Reader, nameProperty string) (*Map, error) {
	features, err := geojson.Read(r, fileRules)
	if err != nil {
		return nil, err
	}
	naming, err := geojson.Name(features, nameProperty)
	if err != nil {
		return nil, err
	}
	shapes := map[string]orb.MultiPolygon{}
	for i, name := range naming.Names {
		if name == "" {
			return nil, option.Errorf("feature %d of %d has no %.40q to name its zone: "+
				"give it one, or choose another property with `ZoneName`", i+1, len(features), naming.Key)
		}
		shapes[name] = append(shapes[name], features[i].Shape...)
	}
	if len(shapes) > Max {
		return nil, fmt.Errorf("the file has %d zones, and the most is %d: keep those of the area that you need",
			len(shapes), Max)
	}
	return New(shapes, naming.Warnings)
}

// New returns the zones with these names and shapes. The notes come first among its Warnings.
func New(shapes map[string]orb.MultiPolygon, notes []string) (*Map, error) {
	m := &Map{names: slices.SortedFunc(maps.Keys(shapes), names.Compare)}
	var parts []part
	for zone, name := range m.names {
		m.shapes = append(m.shapes, canonical(shapes[name]))
		for _, rings := range m.shapes[zone] {
			parts = append(parts, newPart(zone, rings))
		}
	}
	if len(parts) == 0 {
		return nil, geojson.ErrNoPolygon
	}
	m.parts = newTree(parts)
	m.codes = sync.OnceValue(func() *names.List { return names.NewList("zone", m.names) })
	m.digest = sync.OnceValue(m.hash)
	m.warnings = sync.OnceValue(func() []string { return slices.Concat(notes, m.withoutArea(), m.overlapWarnings()) })
	return m, nil
}

// Len returns the number of zones.
func (m *Map) Len() int { return len(m.names) }

// Name returns the name of zone i.
func (m *Map) Name(i int) string { return m.names[i] }

// Code returns the zone that text names, as [names.List.Code] matches it.
func (m *Map) Code(text string) (int, bool) { return m.codes().Code(text) }

// Find is Code with an error that lists the nearest names. The error quotes name,
// which is the user's secret.
func (m *Map) Find(name string) (int, error) { return m.codes().Find(name) }

// Shape returns a copy of zone i, which is empty if it has no area. Rings are
// closed; shells run anticlockwise, and holes clockwise.
func (m *Map) Shape(i int) orb.MultiPolygon { return m.shapes[i].Clone() }

// Bound holds every zone, in the file's own longitudes.
func (m *Map) Bound() orb.Bound { return m.parts.bounds[0] }

// Warnings lists what may be wrong with the file: doubtful names, zones with no
// area, and overlaps. They name options as package option describes.
func (m *Map) Warnings() []string { return slices.Clone(m.warnings()) }

func (m *Map) withoutArea() []string {
	var empty []string
	for i, shape := range m.shapes {
		if len(shape) == 0 {
			empty = append(empty, m.names[i])
		}
	}
	if empty == nil {
		return nil
	}
	return []string{fmt.Sprintf("no polygon for %s (%s): a record can be there by its code, but not by its coordinates",
		words.Plural(len(empty), "zone"), names.QuoteSome(empty))}
}

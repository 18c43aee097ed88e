// Package zones reads a public map of named areas, and tells which of them a
// point or a code belongs to.
//
// Edges are straight in longitude and latitude. A zone is a union of parts, each a
// shell less its holes, and either winding will do.
package zones

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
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
	// leftOut has the zones of the file that are not in the list, each with the cause.
	leftOut map[string]string
	// notes are the warnings from reading the file, and firstPage is as in geojson.File.
	notes     []string
	firstPage string
	// These are computed when first needed.
	known    func() knownNames
	areas    func() areas
	codes    func() *names.List
	digest   func() string
	warnings func() []string
}

// Read reads zones from GeoJSON. Features that have the same value of nameProperty
// make one zone. If that is "", the property is detected. Their rings are nested by [Mend].
// A feature with no name is left out, and so is the whole zone of one that has a fault.
func Read(r io.Reader, nameProperty string) (*Map, error) {
	file, err := geojson.Read(r, fileRules)
	if err != nil {
		return nil, err
	}
	naming, err := geojson.Name(file.Features, nameProperty)
	if err != nil {
		return nil, err
	}
	notes := slices.Concat(naming.Warnings, Mend(file, naming.Names))
	shapes, leftOut := map[string]orb.MultiPolygon{}, map[string]string{}
	var unnamed []int
	for i, name := range naming.Names {
		switch f := file.Features[i]; {
		case name == "":
			unnamed = append(unnamed, i+1)
		case f.Fault != nil:
			leftOut[name] = Cause(f.Fault)
		default:
			shapes[name] = append(shapes[name], f.Shape...)
		}
	}
	if unnamed != nil {
		notes = append(notes, fmt.Sprintf("left out %s of %d with no %.40q to name a zone (number %s), so a record there is in no zone: "+
			"give each a name, or choose another property with `ZoneName`",
			words.Plural(len(unnamed), "feature"), len(file.Features), naming.Key, names.ListSome(unnamed, ", ", strconv.Itoa)))
	}
	maps.DeleteFunc(shapes, func(name string, _ orb.MultiPolygon) bool { return leftOut[name] != "" })
	m, err := newMap(shapes, leftOut, notes)
	if errors.Is(err, geojson.ErrNoPolygon) && len(leftOut)+len(unnamed) > 0 {
		return nil, fmt.Errorf("no zone remains: %s", strings.Join(slices.Concat(leftOutWarnings(leftOut), notes), "; "))
	}
	if err != nil {
		return nil, err
	}
	m.firstPage = file.FirstPage
	return m, nil
}

// New returns the zones with these names and shapes, whose rings are taken as they are listed.
func New(shapes map[string]orb.MultiPolygon) (*Map, error) { return newMap(shapes, nil, nil) }

func newMap(shapes map[string]orb.MultiPolygon, leftOut map[string]string, notes []string) (*Map, error) {
	if len(shapes) > Max {
		return nil, fmt.Errorf("the file has %d zones, and the most is %d: keep those of the area that you need",
			len(shapes), Max)
	}
	m := &Map{names: slices.SortedFunc(maps.Keys(shapes), names.Compare), leftOut: leftOut, notes: notes}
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
	m.known = sync.OnceValue(m.listKnown)
	m.digest = sync.OnceValue(m.hash)
	m.areas = sync.OnceValue(m.findAreas)
	m.warnings = sync.OnceValue(func() []string {
		return slices.Concat(notes, leftOutWarnings(leftOut), m.areaWarnings(), m.overlapWarnings())
	})
	return m, nil
}

// Len returns the number of zones.
func (m *Map) Len() int { return len(m.names) }

// Name returns the name of zone i.
func (m *Map) Name(i int) string { return m.names[i] }

// Code returns the zone that text names, as [names.List.Code] matches it.
func (m *Map) Code(text string) (int, bool) { return m.codes().Code(text) }

// Shape returns a copy of zone i, which is empty if it has no polygon. Rings are
// closed; shells run anticlockwise, and holes clockwise.
func (m *Map) Shape(i int) orb.MultiPolygon { return m.shapes[i].Clone() }

// Bound holds every zone, in the file's own longitudes.
func (m *Map) Bound() orb.Bound { return m.parts.bounds[0] }

// Warnings lists what may be wrong with the file: doubtful names and edges, what was left
// out, zones with no area, and overlaps. They name options as package option describes.
func (m *Map) Warnings() []string { return slices.Clone(m.warnings()) }

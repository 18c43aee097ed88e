package region

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// Limits on a polygon's file.
const (
	maxFileBytes = 64 << 20
	maxValues    = 4_000_000 // counted by commas, before anything is decoded
	maxVertices  = 1_000_000
	maxNesting   = 8
	// maxEdge is the longitude that an edge may span, unless it goes all round.
	maxEdge = 270
)

// ReadPolygon reads the union of every Polygon and MultiPolygon in a GeoJSON
// geometry, Feature or collection. It passes over points and lines.
func ReadPolygon(r io.Reader) (*Polygon, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes || bytes.Count(data, []byte(",")) > maxValues {
		return nil, fmt.Errorf("a polygon's file has at most %d MiB and %d values: simplify it",
			maxFileBytes>>20, maxValues)
	}
	var g gatherer
	if err := g.object(bytes.TrimPrefix(data, []byte("\ufeff")), 0); err != nil {
		return nil, err
	}
	if len(g.parts) == 0 {
		return nil, errors.New("the GeoJSON has no Polygon or MultiPolygon; points and lines enclose nothing")
	}
	return newPolygon(g.parts)
}

// A position is stricter than an orb.Point, which reads null or a missing
// coordinate as 0.
type position orb.Point

func (p *position) UnmarshalJSON(data []byte) error {
	fields := bytes.SplitN(bytes.Trim(data, "[]"), []byte(","), 3)
	if len(fields) < 2 || data[0] != '[' {
		return fmt.Errorf("%.40q is not a position, [longitude, latitude]", data)
	}
	for i := range p {
		var err error
		if p[i], err = grid.ParseNumber(string(fields[i])); err != nil {
			return err
		}
	}
	if math.Abs(p[0]) > 360 || math.Abs(p[1]) > 90 {
		return fmt.Errorf(
			"%.40q is out of range: the order is [longitude, latitude], in degrees and not projected", data)
	}
	return nil
}

// A gatherer collects the polygons of a GeoJSON text.
type gatherer struct {
	parts    orb.MultiPolygon
	vertices int
}

func (g *gatherer) object(data []byte, depth int) error {
	if depth > maxNesting {
		return fmt.Errorf("GeoJSON collections nest at most %d deep", maxNesting)
	}
	var o *struct {
		Type                  string
		Coordinates, Geometry json.RawMessage
		Features, Geometries  []json.RawMessage
	}
	if err := json.Unmarshal(data, &o); err != nil {
		return notGeoJSON(err)
	}
	if o == nil {
		return nil
	}
	var members []json.RawMessage
	switch o.Type {
	case "Polygon":
		return g.polygons(fmt.Appendf(nil, "[%s]", []byte(o.Coordinates)))
	case "MultiPolygon":
		return g.polygons(o.Coordinates)
	case "Feature":
		if o.Geometry != nil {
			members = append(members, o.Geometry)
		}
	case "FeatureCollection":
		members = o.Features
	case "GeometryCollection":
		members = o.Geometries
	case "Point", "MultiPoint", "LineString", "MultiLineString":
	default:
		return fmt.Errorf("not GeoJSON: the type is %.40q, "+
			"where a Polygon, MultiPolygon, Feature or FeatureCollection is expected", o.Type)
	}
	for i, member := range members {
		if err := g.object(member, depth+1); err != nil {
			if len(members) > 1 {
				return fmt.Errorf("member %d of the %s: %w", i+1, o.Type, err)
			}
			return err
		}
	}
	return nil
}

func notGeoJSON(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("not GeoJSON: a JSON %s is out of place", wrong.Value)
	}
	return fmt.Errorf("not GeoJSON: %w", err)
}

func (g *gatherer) polygons(coordinates []byte) error {
	var polygons [][][]position
	if err := json.Unmarshal(coordinates, &polygons); err != nil {
		return notGeoJSON(err)
	}
	for _, rings := range polygons {
		var part orb.Polygon
		for _, positions := range rings {
			if g.vertices += len(positions); g.vertices > maxVertices {
				return fmt.Errorf("a polygon has at most %d positions: simplify it", maxVertices)
			}
			points, err := toRing(positions)
			if err != nil {
				return err
			}
			part = append(part, points)
		}
		if part != nil {
			g.parts = append(g.parts, part)
		}
	}
	return nil
}

func toRing(positions []position) (orb.Ring, error) {
	if len(positions) < 3 {
		return nil, fmt.Errorf("a ring needs three corners, and one has %d", len(positions))
	}
	points := make(orb.Ring, len(positions))
	for i, p := range positions {
		next := positions[(i+1)%len(positions)]
		if jump := math.Abs(next[0] - p[0]); jump > maxEdge && jump != 360 {
			return nil, fmt.Errorf("the edge from longitude %v to %v could go either way round the Earth: "+
				"to cross the antimeridian, split the polygon there or write 190 for -170; "+
				"to go the long way, add a position between", p[0], next[0])
		}
		points[i] = orb.Point(p)
	}
	return points, nil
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

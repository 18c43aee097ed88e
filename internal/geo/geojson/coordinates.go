package geojson

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/paulmach/orb"
)

// maxEdge is the longitude that an edge may span, unless it goes all round.
const maxEdge = 270

func (g *featureCollector) multiPolygon(polygons value, f *Feature) error {
	if len(polygons) == 0 {
		return errors.New("not GeoJSON: a MultiPolygon has no coordinates")
	}
	if err := polygons.expect('['); err != nil {
		return err
	}
	for _, rings := range polygons.elements() {
		if err := g.polygon(rings, f); err != nil {
			return err
		}
	}
	return nil
}

func (g *featureCollector) polygon(rings value, f *Feature) error {
	if err := rings.expect('['); err != nil {
		return err
	}
	var part orb.Polygon
	for _, positions := range rings.elements() {
		if err := positions.expect('['); err != nil {
			return err
		}
		g.ring = g.ring[:0]
		for _, position := range positions.elements() {
			g.positions++
			if g.positions > g.rules.Positions {
				return fmt.Errorf("%s has at most %d positions: simplify it", g.rules.Subject, g.rules.Positions)
			}
			p, err := g.point(position)
			if err != nil {
				return err
			}
			g.ring = append(g.ring, p)
		}
		if err := checkRing(g.ring); err != nil {
			return err
		}
		part = append(part, slices.Clone(g.ring))
	}
	if part != nil {
		f.Shape = append(f.Shape, part)
	}
	return nil
}

// point is stricter than orb, which reads null or a missing coordinate as 0.
func (g *featureCollector) point(position value) (p orb.Point, err error) {
	lon, rest := next(position.inside('['))
	lat, _ := next(rest)
	if len(lat) == 0 {
		return p, fmt.Errorf("%.40q is not a position, [longitude, latitude]", position)
	}
	for i, field := range [...]value{lon, lat} {
		p[i], err = strconv.ParseFloat(string(field), 64)
		if err != nil {
			return p, fmt.Errorf("%.40q is not a number", field)
		}
		if p[i] == 0 {
			p[i] = 0 // never -0
		}
	}
	if math.Abs(p[0]) <= 360 && math.Abs(p[1]) <= 90 {
		return p, nil
	}
	err = fmt.Errorf("%.40q is out of range: the order is [longitude, latitude], in degrees and not projected",
		bytes.Join(bytes.Fields(position), nil))
	if max(math.Abs(p[0]), math.Abs(p[1])) > 360 {
		return p, convert(fmt.Errorf("%w; this file looks projected", err), "-s_srs EPSG:ITS_CODE ", "in.geojson")
	}
	return p, err
}

func checkRing(ring orb.Ring) error {
	if len(ring) < 3 {
		return fmt.Errorf("a ring needs three corners, and one has %d", len(ring))
	}
	for i, p := range ring {
		next := ring[(i+1)%len(ring)]
		if jump := math.Abs(next[0] - p[0]); jump > maxEdge && jump != 360 {
			return fmt.Errorf("the edge from longitude %v to %v could go either way round the Earth: "+
				"to cross the antimeridian, split the polygon there or write 190 for -170; "+
				"to go the long way, add a position between", p[0], next[0])
		}
	}
	return nil
}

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

// An edge that does not go all round may span maxEdge degrees of longitude. Above
// longEdge it may have been meant to go the other way.
const longEdge, maxEdge = 180, 270

// HowToCross is the advice for an edge that could go either way round the Earth.
const HowToCross = "to cross the antimeridian, split the polygon there or write 190 for -170; " +
	"to go the long way, add a position between"

// expectList refuses coordinates that are not nested deeply enough.
func expectList(v value) error {
	if err := v.expect('['); err != nil {
		return geometryError{error: err}
	}
	return nil
}

func (g *featureCollector) multiPolygon(polygons value, f *Feature) error {
	if len(polygons) == 0 {
		return geometryError{error: errors.New("not GeoJSON: a MultiPolygon has no coordinates")}
	}
	if err := expectList(polygons); err != nil {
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
	if err := expectList(rings); err != nil {
		return err
	}
	var part orb.Polygon
	for _, positions := range rings.elements() {
		if err := expectList(positions); err != nil {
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
			return geometryError{error: err}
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
		return p, geometryError{error: fmt.Errorf("%.40q is not a position, [longitude, latitude]", position)}
	}
	for i, field := range [...]value{lon, lat} {
		p[i], err = strconv.ParseFloat(string(field), 64)
		if err != nil {
			return p, geometryError{error: fmt.Errorf("%.40q is not a number", field)}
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
		err = convert(fmt.Errorf("%w; this file looks projected", err), "-s_srs EPSG:ITS_CODE ", "in.geojson")
	}
	return p, geometryError{err, true}
}

func checkRing(ring orb.Ring) error {
	if len(ring) < 3 {
		return fmt.Errorf("a ring needs three corners, and one has %d", len(ring))
	}
	if from, to, found := edgeOver(ring, maxEdge); found {
		return fmt.Errorf("the edge from longitude %v to %v could go either way round the Earth: %s", from, to, HowToCross)
	}
	return nil
}

// LongEdge returns the longitudes of an edge that runs the long way round the Earth, if f has one.
func (f Feature) LongEdge() (from, to float64, found bool) {
	for _, rings := range f.Shape {
		for _, ring := range rings {
			if from, to, found := edgeOver(ring, longEdge); found {
				return from, to, true
			}
		}
	}
	return 0, 0, false
}

// edgeOver finds an edge that spans more longitude than most, and does not go all round.
func edgeOver(ring orb.Ring, most float64) (from, to float64, found bool) {
	for i, p := range ring {
		next := ring[(i+1)%len(ring)]
		if jump := math.Abs(next[0] - p[0]); jump > most && jump != 360 {
			return p[0], next[0], true
		}
	}
	return 0, 0, false
}

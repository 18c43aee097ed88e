package zones

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// ReadStored reads what [Map.GeoJSON] wrote, in any release. Unlike [Read] it neither nests rings nor
// leaves anything out, since every party must number the zones and place a record in the same way.
func ReadStored(text []byte) (*Map, error) {
	file, err := geojson.Read(bytes.NewReader(text), fileRules)
	if err != nil {
		return nil, err
	}
	naming, err := geojson.Name(file.Features, "name")
	if err != nil {
		return nil, err
	}
	shapes := map[string]orb.MultiPolygon{}
	for i, name := range naming.Names {
		switch f := file.Features[i]; {
		case name == "":
			return nil, fmt.Errorf("feature %d of %d has no name", i+1, len(file.Features))
		case f.Fault != nil:
			return nil, fmt.Errorf("zone %.80q: %w", name, f.Fault)
		default:
			shapes[name] = append(shapes[name], f.Shape...)
		}
	}
	leftOut := map[string]string{}
	for _, p := range file.LeftOut {
		if _, listed := shapes[p.Key]; !listed {
			leftOut[p.Key] = p.Text
		}
	}
	return newMap(shapes, leftOut, nil)
}

// GeoJSON writes the map with one feature on each line, named by the property "name".
// [ReadStored] gives it back, with the same Digest. The zones that were left out are named in a
// further member of the collection, which is no part of the Digest, and which earlier releases pass over.
func (m *Map) GeoJSON() []byte {
	b := []byte(`{"type":"FeatureCollection","features":[`)
	for i, name := range m.names {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(b, "\n"+`{"type":"Feature","properties":{"name":`...)
		b, _ = jsontext.AppendQuote(b, name) // Read has made it UTF-8
		if len(m.shapes[i]) == 0 {
			b = append(b, `},"geometry":null}`...)
			continue
		}
		b = append(b, `},"geometry":{"type":"MultiPolygon","coordinates":`...)
		b = append(appendList(b, m.shapes[i], appendPolygon), "}}"...)
	}
	b = append(b, "\n]"...)
	if len(m.leftOut) > 0 {
		causes, _ := json.Marshal(m.leftOut) // A map of strings always has an encoding.
		b = append(append(b, `,"leftOut":`...), causes...)
	}
	return append(b, "}\n"...)
}

func appendPolygon(b []byte, rings orb.Polygon) []byte { return appendList(b, rings, appendRing) }

func appendRing(b []byte, ring orb.Ring) []byte { return appendList(b, ring, appendPoint) }

func appendPoint(b []byte, p orb.Point) []byte {
	b = strconv.AppendFloat(append(b, '['), p[0], 'g', -1, 64)
	return append(strconv.AppendFloat(append(b, ','), p[1], 'g', -1, 64), ']')
}

func appendList[T any](b []byte, list []T, appendOne func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, element := range list {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendOne(b, element)
	}
	return append(b, ']')
}

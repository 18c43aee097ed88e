package pprc

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// maxLayerBytes bounds the geometries of a layer.
const maxLayerBytes = 500_000_000

// WriteGeoJSON writes a table by zone, feature or cell as a layer for a GIS. It is a FeatureCollection
// of RFC 7946 with a feature for each part, so a shape is repeated for each value of any further key,
// up to 500 MB in all. The properties are the columns of [Table.WriteCSV]. The layer is as secret as the Query.
func (t Table) WriteGeoJSON(w io.Writer) error {
	if t.plan == nil {
		return errNotCounted
	}
	place, shapes := t.plan.PlaceShapes()
	if shapes == nil {
		return errors.New("only a table by zone, feature or cell has shapes to write as GeoJSON")
	}
	geometries := make([][]byte, len(shapes))
	for i, shape := range shapes {
		geometry, err := geojson.Geometry(shape)
		if err != nil {
			return err
		}
		geometries[i] = geometry
	}
	size := int64(0)
	for _, p := range t.Parts {
		size += int64(len(geometries[t.plan.Rows[p.row].Values[place]]))
	}
	if size > maxLayerBytes {
		return fmt.Errorf("a shape for each row would take %s, and a layer may have %s: "+
			"use simpler shapes, or join the table's CSV to them in the GIS", words.Bytes(size), words.Bytes(maxLayerBytes))
	}
	// A bufio.Writer keeps its first error for Flush.
	out, cells := bufio.NewWriter(w), t.cells(true)
	text := []byte(`{"type":"FeatureCollection","features":[`)
	for i, p := range t.Parts {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, "\n"+`{"type":"Feature","properties":`...)
		text = append(t.appendProperties(text, cells[0], cells[1+i]), `,"geometry":`...)
		text = append(append(text, geometries[t.plan.Rows[p.row].Values[place]]...), '}')
		_, _ = out.Write(text)
		text = text[:0]
	}
	_, _ = out.Write(append(text, "\n]}\n"...))
	return out.Flush()
}

// unquotedColumns are those whose cells are numbers or booleans in JSON as they stand.
var unquotedColumns = []string{"count", "low", "high", "exact", "area_error", "plaintext", "true_count"}

// appendProperties appends a row of the CSV as a JSON object, in the order of its columns.
func (t Table) appendProperties(text []byte, header, row []string) []byte {
	separator := byte('{')
	for i, column := range header {
		name, _ := json.Marshal(column) // A string cannot fail.
		value := []byte(row[i])
		if isKey := i >= len(header)-len(t.Keys); isKey || !slices.Contains(unquotedColumns, column) {
			value, _ = json.Marshal(row[i])
		}
		text, separator = append(append(append(append(text, separator), name...), ':'), value...), ','
	}
	return append(text, '}')
}

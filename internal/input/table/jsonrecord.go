package table

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/crs"
)

// The keys of a feature's own members in jsonRecord.index. No path is like
// them, as they are not UTF-8.
const (
	geometryKey  = "\xFFgeometry"
	featureIDKey = "\xFFid"
)

const noShape = "there is none"

// A jsonRecord flattens objects into cells.
type jsonRecord struct {
	*jsonScanner
	file *textFile
	info *Info
	// learning is set while new keys become columns.
	learning bool
	index    map[string]int
	names    int   // bytes in index
	hints    hints // of the columns' names
	used     selection
	cells    []Cell
	touched  []int
	path     []byte
	// point is the geometry of a feature. If that is Null, shape says why.
	point Cell
	shape string
}

func malformed(detail string) error { return &RowError{Kind: ErrMalformed, Detail: detail} }

func (r *jsonRecord) clear() {
	for _, i := range r.touched {
		r.cells[i] = Cell{}
	}
	r.touched, r.point, r.shape = r.touched[:0], Cell{}, noShape
}

// read fills r.cells from the next value. The caller looks for faults of syntax.
func (r *jsonRecord) read(isFeature bool) error {
	r.clear()
	switch {
	case r.peek() != '{':
		r.skip()
		return malformed("it is not a JSON object")
	case isFeature:
		r.members(r.featureMember)
		return r.endFeature()
	}
	r.object(0, 0)
	return r.check()
}

// endFeature sets the geometry. Features that have none, but a latitude and longitude among
// their properties, need no column for it.
func (r *jsonRecord) endFeature() error {
	if r.shape != noShape || !r.hints.placed() {
		r.set(r.column([]byte(geometryKey), 0), r.point)
	}
	return r.check()
}

// check refuses a record that lacks a point, if that is needed.
func (r *jsonRecord) check() error {
	column := r.info.Geometry
	if column != None && r.point.kind != Point && r.used.needs(column) && (r.used != nil || !r.hints.placed()) {
		if r.hints.placed() {
			r.shape += "; to use the properties instead, name them with `Columns` lat=NAME,lon=NAME"
		}
		return &RowError{Kind: ErrNotPoint, Detail: r.shape}
	}
	return nil
}

// object flattens an object whose members' names follow prefix bytes of r.path. If it is
// a GeoJSON point, that is a column under the name of the object itself.
func (r *jsonRecord) object(prefix, depth int) {
	var kind, point Cell
	var system string
	r.members(func(name []byte) {
		r.path = append(r.path[:prefix], bytes.TrimSpace(name)...)
		switch next := r.peek(); {
		case next == '[' && string(name) == "coordinates":
			point, _ = r.position()
			point = cmp.Or(point, otherCell("a list"))
		case next == '{' && depth > 0 && string(name) == "crs":
			system = r.system()
		case next == '{' && string(r.path) == "geometry.spatialReference": // of Esri's features in a bare list
			r.declare(r.system())
		case next == '{' && depth < MaxDepth:
			r.path = append(r.path, '.')
			r.object(len(r.path), depth+1)
		case string(name) == "type":
			kind = r.cell()
			r.set(r.column(r.path, depth), kind)
		default:
			if column := r.column(r.path, depth); column != None {
				r.set(column, r.cell())
			} else {
				r.skip()
			}
		}
	})
	if point.kind == Null {
		return
	}
	r.path = append(r.path[:prefix], "coordinates"...)
	switch {
	case point.kind == Point && !strings.EqualFold(kind.text, "Point"):
		point = otherCell("a pair in no known order")
	case point.kind == Point && prefix > 0:
		r.path = r.path[:prefix-1]
	}
	r.set(r.column(r.path, depth), point.declaring(system))
}

// column returns that of a key, or None if it is unknown or unused.
func (r *jsonRecord) column(key []byte, depth int) int {
	i, known := r.index[string(key)]
	if !known && r.learning {
		return r.add(string(key), depth)
	}
	if !known || !r.used.has(i) {
		return None
	}
	return i
}

// add makes a column of a key, if there is room. Countless keys must not crowd out the ones
// that matter, so there is more room for those at the top, and yet more for telling names.
func (r *jsonRecord) add(key string, depth int) int {
	room, hints := 1, hintsOf(key)
	if hints&^hintName != 0 {
		room = 3
	} else if depth == 0 {
		room = 2
	}
	if key != geometryKey && (len(r.index) >= room*MaxColumns || r.names+len(key) > room*MaxRow) {
		return None
	}
	i := len(r.cells)
	r.index[key], r.cells, r.names = i, append(r.cells, Cell{}), r.names+len(key)
	r.info.Columns, r.info.Width = append(r.info.Columns, strings.TrimPrefix(key, "\xFF")), i+1
	switch key {
	case geometryKey:
		r.info.Geometry = i
	case featureIDKey:
		r.info.FeatureID = i
	default:
		r.hints |= hints
	}
	return i
}

func (r *jsonRecord) set(column int, cell Cell) {
	if column == None || cell.kind == Null {
		return
	}
	cell = r.file.checked(cell)
	if r.cells[column].kind == Null {
		r.cells[column], r.touched = cell, append(r.touched, column)
	} else if r.cells[column] != cell {
		r.cells[column] = otherCell("a key given twice")
	}
}

// featureMember reads a member of a feature of GeoJSON or Esri.
func (r *jsonRecord) featureMember(name []byte) {
	switch isObject := r.peek() == '{'; {
	case isObject && (string(name) == "properties" || string(name) == "attributes" && r.info.Format == EsriJSON):
		r.object(0, 0)
	case isObject && string(name) == "geometry":
		var system string
		r.point, r.shape, system = r.geometry()
		r.declare(system)
	case declaresSystem(name):
		r.declare(r.system())
	case string(name) == "id":
		if id := r.cell(); id.kind != Null {
			r.set(r.column([]byte(featureIDKey), 0), id)
		}
	default:
		r.skip()
	}
}

// declare keeps a reference system other than WGS 84.
func (r *jsonRecord) declare(system string) {
	if system != "" && crs.Usable(r.info.CRS) { // No later system hides one that is refused.
		r.info.CRS = system
	}
}

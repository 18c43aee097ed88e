package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var collectionMember = regexp.MustCompile(`"features"\s*:\s*\[\s*[{\]]|"type"\s*:\s*"FeatureCollection"`)

// The keys of a feature's own members in jsonRecord.index. No path is like
// them, as they are not UTF-8.
const (
	geometryKey  = "\xFFgeometry"
	featureIDKey = "\xFFid"
)

// A jsonRecord flattens objects into cells.
type jsonRecord struct {
	info *Info
	// learning is set while new keys become columns.
	learning bool
	index    map[string]int
	names    int // bytes in index
	cells    []Cell
	touched  []int
	path     []byte
	scratch  []byte
	input    bytes.Buffer
	tokens   jsontext.Decoder
}

func newJSONRecord(info *Info) jsonRecord { return jsonRecord{info: info, index: map[string]int{}} }

func malformed(detail string) error { return &RowError{Kind: ErrMalformed, Detail: detail} }

func (r *jsonRecord) start(value []byte) {
	r.input = *bytes.NewBuffer(value)
	r.tokens.Reset(&r.input, jsontext.AllowDuplicateNames(true))
}

// parse fills r.cells from one record.
func (r *jsonRecord) parse(value []byte) error {
	for _, i := range r.touched {
		r.cells[i] = Cell{}
	}
	r.touched = r.touched[:0]
	if value[0] != '{' {
		return malformed("it is not a JSON object")
	}
	feature := r.isFeature(value)
	r.start(value)
	var err error
	if feature {
		err = r.feature()
	} else if err = r.object(0); err == nil && r.info.Geometry != None && r.cells[r.info.Geometry].kind == Null {
		err = &RowError{Kind: ErrNotPoint, Detail: "there is none"}
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return malformed("invalid JSON: " + syntax.Err.Error())
	}
	if err == nil && r.tokens.InputOffset() < int64(len(value)) {
		return malformed("more follows the object on its line")
	}
	return err
}

// isFeature looks for the type, which may be the last member.
func (r *jsonRecord) isFeature(value []byte) (found bool) {
	if r.info.Format == GeoJSON || !bytes.Contains(value, []byte(`"Feature"`)) {
		return r.info.Format == GeoJSON
	}
	r.start(value)
	_ = r.each(func(name []byte) error { // The parsing proper reports it.
		isType := string(name) == "type"
		member, err := r.tokens.ReadValue()
		if found = isType && string(member) == `"Feature"`; found {
			return io.EOF
		}
		return err
	})
	if found && r.learning && len(r.index) == 0 {
		r.info.Format = GeoJSON
	}
	return found
}

// each calls member, which must read one value, for each name of an object.
func (r *jsonRecord) each(member func(name []byte) error) error {
	if _, err := r.tokens.ReadToken(); err != nil {
		return err
	}
	if r.tokens.StackDepth() > MaxDepth {
		return errTooDeep
	}
	for r.tokens.PeekKind() != '}' {
		name, err := r.tokens.ReadValue()
		if err == nil {
			err = member(r.unquote(name))
		}
		if err != nil {
			return err
		}
	}
	_, err := r.tokens.ReadToken()
	return err
}

func (r *jsonRecord) unquote(quoted []byte) []byte {
	r.scratch, _ = jsontext.AppendUnquote(r.scratch[:0], quoted) // The decoder has checked it.
	return r.scratch
}

// skip passes over a value within MaxDepth.
func (r *jsonRecord) skip() error {
	for depth := r.tokens.StackDepth(); ; {
		if _, err := r.tokens.ReadToken(); err != nil || r.tokens.StackDepth() == depth {
			return err
		}
		if r.tokens.StackDepth() > MaxDepth {
			return errTooDeep
		}
	}
}

// object flattens an object whose members' names follow prefix bytes of r.path.
func (r *jsonRecord) object(prefix int) error {
	return r.each(func(name []byte) error {
		r.path = append(r.path[:prefix], bytes.TrimSpace(name)...)
		if r.tokens.PeekKind() == '{' {
			r.path = append(r.path, '.')
			return r.object(len(r.path))
		}
		cell, err := r.scalar()
		if err != nil {
			return err
		}
		return r.set(r.path, cell)
	})
}

func (r *jsonRecord) scalar() (Cell, error) {
	switch r.tokens.PeekKind() {
	case '{':
		return otherCell("an object"), r.skip()
	case '[':
		return otherCell("a list"), r.skip()
	}
	value, err := r.tokens.ReadValue()
	switch {
	case err != nil || value.Kind() == 'n':
		return Cell{}, err
	case value.Kind() == '"':
		return textCell(string(r.unquote(value))), nil
	case value.Kind() == '0':
		return numberCell(string(value)), nil
	}
	return textCell(string(value)), nil
}

func (r *jsonRecord) set(key []byte, cell Cell) error {
	i, known := r.index[string(key)]
	if !known {
		if !r.learning {
			return nil
		}
		if r.names += len(key); len(r.index) == MaxColumns || r.names > MaxRow {
			return fmt.Errorf("the records have more than %d different keys, or %d bytes of them", MaxColumns, MaxRow)
		}
		i = len(r.cells)
		r.index[string(key)], r.cells = i, append(r.cells, Cell{})
		r.info.Columns, r.info.Width = append(r.info.Columns, strings.TrimPrefix(string(key), "\xFF")), i+1
		switch string(key) {
		case geometryKey:
			r.info.Geometry = i
		case featureIDKey:
			r.info.FeatureID = i
		}
	}
	if old := r.cells[i]; old.kind == Null && cell.kind != Null {
		r.cells[i], r.touched = cell, append(r.touched, i)
	} else if old != cell && cell.kind != Null {
		r.cells[i] = otherCell("a key given twice")
	}
	return nil
}

// feature reads a GeoJSON feature. It learns its keys even if it is no point.
func (r *jsonRecord) feature() error {
	point, shape := Cell{}, "there is none"
	err := r.each(func(name []byte) (err error) {
		switch isObject := r.tokens.PeekKind() == '{'; {
		case string(name) == "properties" && isObject:
			return r.object(0)
		case string(name) == "geometry" && isObject:
			point, shape, err = r.geometry()
			return err
		case string(name) == "id":
			id, err := r.scalar()
			if err != nil || id.kind == Null {
				return err
			}
			return r.set([]byte(featureIDKey), id)
		}
		return r.skip()
	})
	if err == nil {
		err = r.set([]byte(geometryKey), point)
	}
	if err == nil && point.kind != Point {
		return &RowError{Kind: ErrNotPoint, Detail: shape}
	}
	return err
}

// geometry returns a Point, or else says what is there.
func (r *jsonRecord) geometry() (point Cell, shape string, err error) {
	var kind Cell
	err = r.each(func(name []byte) (err error) {
		switch string(name) {
		case "type":
			kind, err = r.scalar()
		case "coordinates":
			point, err = r.position()
		default:
			err = r.skip()
		}
		return err
	})
	switch {
	case err != nil:
		return Cell{}, "", err
	case !strings.EqualFold(kind.text, "Point"):
		return Cell{}, fmt.Sprintf("its type is %.40q", kind.text), nil
	}
	return point, "its coordinates are not two numbers", nil
}

// position returns a Point, or Null for any other value.
func (r *jsonRecord) position() (Cell, error) {
	if r.tokens.PeekKind() != '[' {
		return Cell{}, r.skip()
	}
	var at [2]float64
	numbers := 0
	_, err := r.tokens.ReadToken()
	for i := 0; err == nil && r.tokens.PeekKind() != ']'; i++ {
		var cell Cell
		cell, err = r.scalar()
		if f, ok := cell.Float(); ok && i < len(at) {
			at[i] = f
			numbers++
		}
	}
	if err == nil {
		_, err = r.tokens.ReadToken()
	}
	if numbers < len(at) {
		return Cell{}, err
	}
	return pointCell(at[0], at[1]), err
}

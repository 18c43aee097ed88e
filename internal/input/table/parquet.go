package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/pprc-go/pprc/internal/geo/crs"
)

// A parquetFile reads its columns side by side, a page of each at a time.
type parquetFile struct {
	src     *source
	info    *Info
	groups  []rowGroup
	columns []*parquetColumn
	// x and y are the columns of a geometry kept as a group, or None.
	x, y     int
	selected selection
	// pairs are the metadata of the file.
	pairs []keyValue

	group    int   // the open row group
	inGroup  int64 // the rows read of it
	inMemory int64 // the most that its open columns take
	row      int
	cells    []Cell
}

// geoMetadata is the part of GeoParquet's "geo" key that is used.
type geoMetadata struct {
	Primary string `json:"primary_column"`
	Columns map[string]struct {
		Encoding string
		CRS      json.RawMessage
	}
}

func openParquet(src *source, info *Info) (decoder, error) {
	info.Format, info.Columns = Parquet, []string{}
	p := &parquetFile{src: src, info: info, x: None, y: None}
	return p, guard(func() error {
		size, err := src.size(MaxUnpacked)
		if err != nil {
			return err
		}
		meta, err := readFooter(src, size)
		if err != nil {
			return err
		}
		root, err := meta.tree()
		if err != nil {
			return err
		}
		var geo geoMetadata
		p.pairs = meta.Pairs
		if text, ok := p.metadata("geo"); ok {
			if err := json.Unmarshal([]byte(text), &geo); err != nil {
				return fmt.Errorf("its GeoParquet metadata: %w", err)
			}
			info.CRS = crs.OfJSON(geo.Columns[geo.Primary].CRS)
		}
		for _, n := range root.children {
			p.add(n, &geo)
		}
		p.groups, info.Width, p.cells = meta.Groups, len(p.columns), make([]Cell, len(p.columns))
		return nil
	})
}

func (p *parquetFile) metadata(key string) (value string, found bool) {
	i := slices.IndexFunc(p.pairs, func(pair keyValue) bool { return pair.Key == key })
	if i < 0 {
		return "", false
	}
	return p.pairs[i].Value, true
}

// system names the system of one of Parquet's own geometry types. Its PROJJSON may be in the
// metadata, under a key that text gives.
func (p *parquetFile) system(text string) string {
	key, refers := cutPrefixFold(text, "projjson:")
	if value, _ := p.metadata(key); refers && value != "" {
		text = value
	}
	return crs.OfText(text)
}

// add makes columns of the leaves below n.
func (p *parquetFile) add(n *node, geo *geoMetadata) {
	name := n.path()
	declared, isGeometry := geo.Columns[name]
	system := crs.OfJSON(declared.CRS)
	if text, ok := geometryCRS(n.LogicalType.Value); ok {
		if declared.CRS == nil || string(declared.CRS) == "null" {
			system = p.system(text)
		}
		isGeometry = true
		if geo.Primary == "" {
			geo.Primary = name
		}
	}
	if isGeometry && name == geo.Primary {
		p.info.Geometry, p.info.CRS = len(p.columns), system
	}
	column := &parquetColumn{fixed: otherCell("a list")}
	switch {
	case n.isList():
		if isGeometry {
			column.fixed = otherCell(fmt.Sprintf("its type is %.40q", declared.Encoding))
		}
	case n.leaf != None && isGeometry:
		column.node, column.convert = n, wkbCell
		if name != geo.Primary { // Info.CRS is that of the primary column alone.
			column.convert = func(v parquet.Value) Cell { return wkbCell(v).declaring(system) }
		}
	case n.leaf != None:
		column.node = n
	case !isGeometry || name != geo.Primary:
		for _, child := range n.children {
			p.add(child, geo)
		}
		return
	}
	p.columns, p.info.Columns = append(p.columns, column), append(p.info.Columns, strings.TrimSpace(name))
	x, y := n.plainChild("x"), n.plainChild("y")
	if isGeometry && name == geo.Primary && x != nil && y != nil && !n.isList() {
		p.x, p.y = len(p.columns), len(p.columns)+1
		p.add(x, geo)
		p.add(y, geo)
	}
}

// withParts adds x and y to a choice of columns that has the geometry made of them.
func (p *parquetFile) withParts(used func(int) bool) func(int) bool {
	return func(i int) bool { return used(i) || (i == p.x || i == p.y) && used(p.info.Geometry) }
}

func (p *parquetFile) selectColumns(s selection) {
	used, stored := p.withParts(s.has), false
	p.selected = s
	for i, c := range p.columns {
		c.unused, p.cells[i] = !used(i), Cell{}
		stored = stored || !c.unused && c.node != nil
	}
	for _, c := range p.columns {
		c.unused = c.unused && stored // Only a column that is read shows that the rows exist.
	}
}

func (p *parquetFile) damage(used func(int) bool) error {
	used = p.withParts(used)
	for i, c := range p.columns {
		if c.damage != nil && used(i) {
			return fmt.Errorf("row %d: %w", p.row, c.damage)
		}
	}
	return nil
}

func (p *parquetFile) next() (Row, error) {
	for p.group < len(p.groups) && len(p.columns) > 0 {
		if p.inGroup == p.groups[p.group].Rows {
			if err := p.close(); err != nil {
				return Row{}, err
			}
			p.group++
			continue
		}
		p.row++
		blank, err := p.readRow()
		p.inGroup++
		if err != nil {
			return Row{}, fmt.Errorf("row %d: %w", p.row, err)
		}
		if blank {
			continue
		}
		if g := p.info.Geometry; g != None && p.selected.needs(g) && p.cells[g].kind != Point {
			detail := p.cells[g].text
			if detail == "" {
				detail = "there is none"
			}
			return Row{}, &RowError{Unit: Parquet.Unit(), Line: p.row, Kind: ErrNotPoint, Detail: detail}
		}
		return Row{Line: p.row, Cells: p.cells}, nil
	}
	return Row{}, io.EOF
}

// readRow reads unused columns only to tell a blank row from one that lacks the others.
func (p *parquetFile) readRow() (blank bool, err error) {
	sound := false
	for i, c := range p.columns {
		if !c.unused {
			p.cells[i] = p.cell(i)
			sound = sound || c.node != nil && c.damage == nil
		}
	}
	if !sound {
		for _, c := range p.columns {
			if !c.unused && c.damage != nil {
				return false, c.damage
			}
		}
		return false, errors.New("cannot read the Parquet file: it has only lists, and no plain column")
	}
	if p.x != None {
		x, okX := p.cells[p.x].Float()
		y, okY := p.cells[p.y].Float()
		p.cells[p.info.Geometry] = Cell{}
		if okX && okY {
			p.cells[p.info.Geometry] = pointCell(x, y)
		}
	}
	blank = filled(p.cells) == 0
	for i := 0; i < len(p.columns) && blank; i++ {
		blank = !p.columns[i].unused || p.x != None && i == p.info.Geometry || p.cell(i).kind == Null
	}
	if p.row%parquetBatch == 0 { // A run of equal rows may not touch the file for long.
		err = p.src.cancelled()
	}
	return blank, err
}

// cell reads a column at the present row. One that fails is damaged to the end of the group.
func (p *parquetFile) cell(i int) (cell Cell) {
	c := p.columns[i]
	if c.node == nil {
		return c.fixed
	}
	if c.damage == nil {
		c.damage = guard(func() (err error) {
			if c.pages == nil {
				err = p.open(c)
			}
			if err == nil {
				cell, err = c.cell(p.inGroup)
			}
			if err != nil && !errors.Is(err, errEncrypted) {
				return fmt.Errorf("column %.40q: %w", p.info.Columns[i], err)
			}
			return err
		})
		if c.damage == nil {
			return cell
		}
		p.info.note(fmt.Sprintf("column %.40q cannot be read, and was passed over", p.info.Columns[i]))
	}
	return otherCell("a column that cannot be read")
}

func (p *parquetFile) open(c *parquetColumn) error {
	size, err := c.open(p.src, &p.groups[p.group])
	if err != nil {
		return err
	}
	if p.inMemory+size > maxOpenPages {
		return fmt.Errorf("the pages of one row unpack to more than %d bytes", int64(maxOpenPages))
	}
	p.inMemory += size
	return nil
}

func (p *parquetFile) rewind() error {
	p.group, p.row, p.selected = 0, 0, nil
	for _, c := range p.columns {
		c.unused = false
	}
	return p.close()
}

// close ends the open row group.
func (p *parquetFile) close() (err error) {
	p.inGroup, p.inMemory = 0, 0
	for _, c := range p.columns {
		err = errors.Join(err, guard(c.close))
	}
	return err
}

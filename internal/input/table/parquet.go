package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

const parquetBatch = 128

// A parquetFile reads its columns side by side, a page of each at a time.
type parquetFile struct {
	src     *source
	info    *Info
	file    *parquet.File
	columns []*parquetColumn
	// x and y are the columns of a geometry kept as a group, or None.
	x, y  int
	group int   // the next row group
	left  int64 // rows in the open one
	row   int
	cells []Cell
}

type parquetColumn struct {
	// leaf is None for a column that is not read from the file.
	leaf    int
	convert func(parquet.Value) Cell
	pages   parquet.Pages
	page    parquet.Page
	values  parquet.ValueReader
	batch   []parquet.Value
	ahead   []parquet.Value
}

// geoMetadata is the part of GeoParquet's "geo" key that is used.
type geoMetadata struct {
	Primary string `json:"primary_column"`
	Columns map[string]struct {
		Encoding string
		CRS      json.RawMessage
	}
}

// guard turns the library's errors and panics on a bad file into one message.
func guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	if err := f(); err != nil {
		return fmt.Errorf("cannot read the Parquet file: %w", err)
	}
	return nil
}

func openParquet(src *source, info *Info) (decoder, error) {
	info.Format, info.Columns = Parquet, []string{}
	p := &parquetFile{src: src, info: info, x: None, y: None}
	return p, guard(func() error {
		size, err := src.size(MaxUnpacked)
		if err != nil {
			return err
		}
		if err := checkFooter(src, size); err != nil {
			return err
		}
		p.file, err = parquet.OpenFile(src, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		if err != nil {
			return err
		}
		var geo geoMetadata
		if text, ok := p.file.Lookup("geo"); ok {
			if err := json.Unmarshal([]byte(text), &geo); err != nil {
				return fmt.Errorf("its GeoParquet metadata: %w", err)
			}
			info.CRS = crsName(geo.Columns[geo.Primary].CRS)
		}
		for _, c := range p.file.Root().Columns() {
			p.add(c, &geo)
		}
		info.Width, p.cells = len(p.columns), make([]Cell, len(p.columns))
		return nil
	})
}

// add makes columns of the leaves below c.
func (p *parquetFile) add(c *parquet.Column, geo *geoMetadata) {
	name := strings.Join(c.Path(), ".")
	declared, isGeometry := geo.Columns[name]
	var logical format.LogicalTypeValue
	if t := c.Type().LogicalType(); t != nil {
		logical = t.Value
	}
	if crs, ok := geometryCRS(logical); ok {
		if isGeometry = true; geo.Primary == "" {
			geo.Primary, p.info.CRS = name, plainCRS(crs)
			if strings.HasPrefix(crs, "{") {
				p.info.CRS = crsName([]byte(crs))
			}
		}
	}
	if isGeometry && name == geo.Primary {
		p.info.Geometry = len(p.columns)
	}
	column := &parquetColumn{leaf: None, convert: func(parquet.Value) Cell { return otherCell("a list") }}
	_, list := logical.(*format.ListType)
	_, mapped := logical.(*format.MapType)
	switch {
	case c.Repeated() || list || mapped:
		if isGeometry {
			column.convert = func(parquet.Value) Cell {
				return otherCell(fmt.Sprintf("its type is %.40q", declared.Encoding))
			}
		}
	case c.Leaf() && isGeometry:
		column.leaf, column.convert = c.Index(), wkbCell
	case c.Leaf():
		column.leaf, column.convert = c.Index(), converter(c.Type(), logical)
	case !isGeometry || name != geo.Primary:
		for _, child := range c.Columns() {
			p.add(child, geo)
		}
		return
	}
	p.columns, p.info.Columns = append(p.columns, column), append(p.info.Columns, strings.TrimSpace(name))
	x, y := c.Column("x"), c.Column("y")
	if name == geo.Primary && x != nil && y != nil && x.Leaf() && y.Leaf() && !c.Repeated() {
		p.x, p.y = len(p.columns), len(p.columns)+1
		p.add(x, geo)
		p.add(y, geo)
	}
}

func (p *parquetFile) next() (Row, error) {
	for {
		for p.left == 0 {
			if p.group == len(p.file.RowGroups()) || len(p.columns) == 0 {
				return Row{}, io.EOF
			}
			if err := guard(p.openGroup); err != nil {
				return Row{}, fmt.Errorf("row %d: %w", p.row+1, err)
			}
		}
		p.row++
		p.left--
		if err := guard(p.readRow); err != nil {
			return Row{}, fmt.Errorf("row %d: %w", p.row, err)
		}
		if filled(p.cells) == 0 {
			continue
		}
		if g := p.info.Geometry; g != None && p.cells[g].kind != Point {
			detail := p.cells[g].text
			if detail == "" {
				detail = "there is none"
			}
			return Row{}, &RowError{Unit: Parquet.Unit(), Line: p.row, Kind: ErrNotPoint, Detail: detail}
		}
		return Row{Line: p.row, Cells: p.cells}, nil
	}
}

func (p *parquetFile) openGroup() error {
	if err := p.closeGroup(); err != nil {
		return err
	}
	group, chunks := &p.file.Metadata().RowGroups[p.group], p.file.RowGroups()[p.group].ColumnChunks()
	if p.group++; group.NumRows == 0 {
		return nil
	}
	var inMemory int64
	for _, c := range p.columns {
		if c.leaf == None {
			continue
		}
		size, err := checkPages(p.src, &group.Columns[c.leaf].MetaData, group.NumRows)
		if err != nil {
			return err
		}
		if inMemory += size; inMemory > maxOpenPages {
			return fmt.Errorf("the pages of one row unpack to more than %d bytes", int64(maxOpenPages))
		}
		c.pages = chunks[c.leaf].Pages()
	}
	if inMemory == 0 {
		return errors.New("it has only lists, and no plain column")
	}
	p.left = group.NumRows
	return nil
}

func (p *parquetFile) readRow() error {
	for i, c := range p.columns {
		if c.leaf == None {
			p.cells[i] = c.convert(parquet.Value{})
			continue
		}
		if len(c.ahead) == 0 {
			if err := c.fill(); err != nil {
				return fmt.Errorf("column %.40q: %w", p.info.Columns[i], err)
			}
		}
		if p.cells[i] = (Cell{}); !c.ahead[0].IsNull() {
			p.cells[i] = c.convert(c.ahead[0])
		}
		c.ahead = c.ahead[1:]
	}
	if p.x != None {
		x, okX := p.cells[p.x].Float()
		y, okY := p.cells[p.y].Float()
		if p.cells[p.info.Geometry] = (Cell{}); okX && okY {
			p.cells[p.info.Geometry] = pointCell(x, y)
		}
	}
	return nil
}

// fill reads at least one value ahead.
func (c *parquetColumn) fill() error {
	if c.batch == nil {
		c.batch = make([]parquet.Value, parquetBatch)
	}
	for {
		if c.values != nil {
			n, err := c.values.ReadValues(c.batch)
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if c.ahead = c.batch[:n]; n > 0 {
				return nil
			}
		}
		parquet.Release(c.page)
		c.page, c.values = nil, nil
		page, err := c.pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return errors.New("it ends early")
		} else if err != nil {
			return err
		}
		c.page, c.values = page, page.Values()
	}
}

func (p *parquetFile) closeGroup() (err error) {
	for _, c := range p.columns {
		if parquet.Release(c.page); c.pages != nil {
			err = errors.Join(err, c.pages.Close())
		}
		c.pages, c.page, c.values, c.ahead = nil, nil, nil, nil
	}
	return err
}

func (p *parquetFile) rewind() error {
	p.group, p.left, p.row = 0, 0, 0
	return p.close()
}

func (p *parquetFile) close() error { return guard(p.closeGroup) }

package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

const parquetBatch = 128

// A parquetColumn decodes nothing until one of its values is asked for.
type parquetColumn struct {
	// node is nil for a column that is not read from the file, whose cells are all fixed.
	node    *node
	fixed   Cell
	convert func(parquet.Value) Cell
	unused  bool

	// These belong to the open row group.
	damage error
	pages  parquet.Pages
	page   parquet.Page
	values parquet.ValueReader
	batch  []parquet.Value
	// first is the row of batch[0].
	first int64
}

// open returns the most memory that the pages take.
func (c *parquetColumn) open(file io.ReaderAt, group *rowGroup) (int64, error) {
	chunk := group.Chunks[c.node.leaf]
	switch {
	case chunk.Crypto.Valid:
		return 0, errEncrypted
	case c.node.Type.V < format.Boolean || c.node.Type.V > format.FixedLenByteArray:
		return 0, errors.New("its type is unknown")
	case chunk.Elsewhere != "":
		return 0, errors.New("its data is in another file")
	}
	decoder, err := c.node.decoder()
	if err != nil {
		return 0, err
	}
	if c.convert == nil {
		c.convert = converter(decoder.Type())
	}
	pages, memory, err := findPages(file, chunk.Pages, group.Rows)
	if err != nil {
		return 0, err
	}
	c.pages = decoder.PagesFrom(&pageStream{file: file, codec: chunk.Pages.Codec, pages: pages})
	return memory, nil
}

// cell reads a row of the group. Rows may be left out, but not gone back to.
func (c *parquetColumn) cell(row int64) (Cell, error) {
	for row >= c.first+int64(len(c.batch)) {
		c.first += int64(len(c.batch))
		if err := c.fill(); err != nil {
			return Cell{}, err
		}
	}
	if v := c.batch[row-c.first]; !v.IsNull() {
		return c.convert(v), nil
	}
	return Cell{}, nil
}

// fill reads the next batch, of at least one value.
func (c *parquetColumn) fill() error {
	if c.batch == nil {
		c.batch = make([]parquet.Value, parquetBatch)
	}
	for {
		if c.values != nil {
			n, err := c.values.ReadValues(c.batch[:parquetBatch])
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			c.batch = c.batch[:n]
			if n > 0 {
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

func (c *parquetColumn) close() (err error) {
	if parquet.Release(c.page); c.pages != nil {
		err = c.pages.Close()
	}
	c.damage, c.pages, c.page, c.values, c.batch, c.first = nil, nil, nil, nil, c.batch[:0], 0
	return err
}

// guard turns the library's errors and panics on a bad file into one message.
func guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	err = f()
	if err != nil && !errors.Is(err, errEncrypted) {
		return fmt.Errorf("cannot read the Parquet file: %w", err)
	}
	return err
}

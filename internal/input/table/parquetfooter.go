package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

var errEncrypted = errors.New("this is an encrypted Parquet file: decrypt it first")

// A footer is the part of a file's metadata that is used. The library's own types
// require fields that the format leaves optional, such as the value of a key.
type footer struct {
	Schema []format.SchemaElement `thrift:"2,required"`
	Groups []rowGroup             `thrift:"4,required"`
	Pairs  []keyValue             `thrift:"5,optional"`
}

type keyValue struct {
	Key   string `thrift:"1,required"`
	Value string `thrift:"2,optional"`
}

type rowGroup struct {
	Chunks []columnChunk `thrift:"1,required"`
	Rows   int64         `thrift:"3,required"`
}

type columnChunk struct {
	Elsewhere string                `thrift:"1,optional"`
	Pages     chunkPages            `thrift:"3,optional"`
	Crypto    thrift.Null[struct{}] `thrift:"8,optional"`
}

type chunkPages struct {
	Codec      format.CompressionCodec `thrift:"4,optional"`
	Size       int64                   `thrift:"7,optional"`
	Data       int64                   `thrift:"9,optional"`
	Dictionary int64                   `thrift:"11,optional"`
}

// start is the offset of the first page.
func (c chunkPages) start() int64 {
	if c.Dictionary > 0 && (c.Data == 0 || c.Dictionary < c.Data) {
		return c.Dictionary
	}
	return c.Data
}

func readFooter(r io.ReaderAt, size int64) (*footer, error) {
	var tail [8]byte
	if _, err := r.ReadAt(tail[:], max(0, size-int64(len(tail)))); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	start := size - int64(len(tail)) - length
	switch magic := string(tail[4:]); {
	case magic == "PARE":
		return nil, errEncrypted
	case magic != "PAR1" || start < 0:
		return nil, errors.New("it has no footer, so it may be cut short")
	case length > MaxParquetBlock:
		return nil, fmt.Errorf("its footer is larger than %d bytes", MaxParquetBlock)
	}
	f := new(footer)
	if _, err := decodeThrift(r, start, length, f); err != nil {
		return nil, err
	}
	if len(f.Schema) > MaxColumns+1 {
		return nil, fmt.Errorf("it has more than %d columns", MaxColumns)
	}
	return f, nil
}

// A node is a column of the schema, or a group of them.
type node struct {
	format.SchemaElement
	parent   *node
	children []*node
	// leaf is the place of a column among the chunks of a row group, and None for a group.
	leaf int
}

// tree returns the root of the schema, having checked that the row groups follow it.
func (f *footer) tree() (*node, error) {
	rest, leaves := f.Schema, 0
	var grow func(parent *node, depth int) (*node, error)
	grow = func(parent *node, depth int) (*node, error) {
		if len(rest) == 0 {
			return nil, errMetadata
		} else if depth > MaxDepth {
			return nil, errTooDeep
		}
		n := &node{SchemaElement: rest[0], parent: parent, leaf: None}
		rest = rest[1:]
		if n.NumChildren.V <= 0 && n.Type.Valid && parent != nil {
			n.leaf, leaves = leaves, leaves+1
		}
		for range n.NumChildren.V {
			child, err := grow(n, depth+1)
			if err != nil {
				return nil, err
			}
			n.children = append(n.children, child)
		}
		return n, nil
	}
	root, err := grow(nil, 1)
	for _, group := range f.Groups {
		if err == nil && (len(group.Chunks) != leaves || group.Rows < 0 || leaves == 0 && group.Rows > 0) {
			err = errMetadata
		}
	}
	return root, err
}

func (n *node) path() string {
	if n.parent.parent == nil {
		return n.Name
	}
	return n.parent.path() + "." + n.Name
}

// isList is true of maps too, and of the lists of old writers.
func (n *node) isList() bool {
	switch n.LogicalType.Value.(type) {
	case *format.ListType, *format.MapType:
		return true
	}
	return n.RepetitionType.V == format.Repeated || n.leaf == None && n.ConvertedType.Valid
}

func (n *node) plainChild(name string) *node {
	for _, child := range n.children {
		if child.Name == name && child.leaf != None {
			return child
		}
	}
	return nil
}

// decoder returns the library's reader for one column, as if it were alone in a file and
// not compressed. So the library never sees another column, which it might refuse.
func (n *node) decoder() (*parquet.FileColumnChunk, error) {
	schema := []format.SchemaElement{n.SchemaElement}
	for group := n.parent; group != nil; group = group.parent {
		schema = append([]format.SchemaElement{{
			Name: group.Name, RepetitionType: group.RepetitionType, NumChildren: thrift.New[int32](1),
		}}, schema...)
	}
	chunk := format.ColumnChunk{MetaData: format.ColumnMetaData{Type: n.Type.V, TotalCompressedSize: math.MaxInt64}}
	meta, err := thrift.Marshal(new(thrift.CompactProtocol), &format.FileMetaData{
		Schema: schema, RowGroups: []format.RowGroup{{Columns: []format.ColumnChunk{chunk}}},
	})
	if err != nil {
		return nil, err
	}
	alone := append(binary.LittleEndian.AppendUint32(append([]byte("PAR1"), meta...), uint32(len(meta))), "PAR1"...)
	file, err := parquet.OpenFile(bytes.NewReader(alone), int64(len(alone)),
		parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, err
	}
	decoder, ok := file.RowGroups()[0].ColumnChunks()[0].(*parquet.FileColumnChunk)
	if !ok {
		return nil, errMetadata
	}
	return decoder, nil
}

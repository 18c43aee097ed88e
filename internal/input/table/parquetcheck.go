package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The library allocates what a file declares. These checks come before it.
const (
	maxOpenPages  = 8 * MaxParquetBlock
	maxPageValues = MaxParquetBlock / 8
	maxPageHeader = 16 << 20
	maxThriftList = 1 << 18
)

var errMetadata = errors.New("its metadata is damaged or past the limits")

func checkFooter(r io.ReaderAt, size int64) error {
	var tail [8]byte
	if _, err := r.ReadAt(tail[:], max(0, size-int64(len(tail)))); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	start := size - int64(len(tail)) - length
	if string(tail[4:]) != "PAR1" || start < 0 {
		return errors.New("it has no footer, so it may be cut short")
	}
	if length > MaxParquetBlock {
		return fmt.Errorf("its footer is larger than %d bytes", MaxParquetBlock)
	}
	var meta format.FileMetaData
	if _, err := decodeThrift(r, start, length, &meta); err != nil {
		return err
	}
	if len(meta.Schema) > MaxColumns+1 {
		return fmt.Errorf("it has more than %d columns", MaxColumns)
	}
	var open []int32 // children yet to come, by depth
	for _, element := range meta.Schema {
		for len(open) > 0 && open[len(open)-1] == 0 {
			open = open[:len(open)-1]
		}
		if len(open) > 0 {
			open[len(open)-1]--
		}
		if open = append(open, element.NumChildren.V); len(open) > MaxDepth {
			return errTooDeep
		}
	}
	for _, group := range meta.RowGroups {
		if len(group.Columns) == 0 && group.NumRows != 0 || group.NumRows < 0 {
			return errMetadata
		}
	}
	return nil
}

// checkPages checks that a column's pages hold the given number of rows, and
// returns the most memory that reading them takes.
func checkPages(r io.ReaderAt, chunk *format.ColumnMetaData, rows int64) (int64, error) {
	offset := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		offset = chunk.DictionaryPageOffset
	}
	var dictionary, largest int64
	for end := offset + chunk.TotalCompressedSize; rows > 0 && offset < end; {
		var header format.PageHeader
		n, err := 0, errMetadata
		for window := int64(1 << 10); errors.Is(err, errMetadata) && window <= maxPageHeader; window *= 128 {
			n, err = decodeThrift(r, offset, min(window, end-offset), &header)
		}
		if err != nil {
			return 0, err
		}
		values := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
		size := int64(max(header.CompressedPageSize, header.UncompressedPageSize))
		if size > MaxParquetBlock || max(values, int64(header.DictionaryPageHeader.V.NumValues)) > maxPageValues {
			return 0, fmt.Errorf("a page is larger than %d bytes or %d values", MaxParquetBlock, maxPageValues)
		}
		if offset += int64(n) + int64(header.CompressedPageSize); header.CompressedPageSize < 0 {
			return 0, errMetadata
		}
		if header.Type == format.DictionaryPage {
			dictionary += size
		} else {
			rows, largest = rows-values, max(largest, size+8*values)
		}
	}
	if rows != 0 {
		return 0, errors.New("a column's length is not the number of rows")
	}
	return dictionary + largest, nil
}

// decodeThrift decodes the struct within length bytes at offset, and returns
// its size.
func decodeThrift[T format.FileMetaData | format.PageHeader](
	r io.ReaderAt, offset, length int64, into *T,
) (int, error) {
	data := make([]byte, length)
	n, err := r.ReadAt(data, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	var protocol thrift.CompactProtocol
	walker := protocol.NewReaderFromBytes(data[:n])
	if walkThrift(walker, thrift.STRUCT, 0) != nil ||
		thrift.Unmarshal(&protocol, data[:walker.BytesRead()], into) != nil {
		return 0, errMetadata
	}
	return walker.BytesRead(), nil
}

// walkThrift passes over a value, to show that all it declares is there.
func walkThrift(r thrift.Reader, t thrift.Type, depth int) (err error) {
	if depth > MaxDepth {
		return errTooDeep
	}
	switch t {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = r.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = r.ReadInt64()
	case thrift.DOUBLE:
		_, err = r.ReadFloat64()
	case thrift.BINARY:
		_, err = r.ReadBytes()
	case thrift.LIST:
		var list thrift.List
		if list, err = r.ReadList(); list.Size > maxThriftList {
			return errMetadata
		}
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = walkThrift(r, list.Type, depth+1)
		}
	case thrift.STRUCT:
		for err == nil {
			var field thrift.Field
			if field, err = r.ReadField(); err != nil || field.Type == thrift.STOP {
				break
			}
			if field.Type != thrift.TRUE && field.Type != thrift.FALSE { // These have no body.
				err = walkThrift(r, field.Type, depth+1)
			}
		}
	default:
		return errMetadata
	}
	return err
}

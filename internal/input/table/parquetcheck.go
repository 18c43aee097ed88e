package table

import (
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

// A storedPage is a page's header, and the offset of what follows it.
type storedPage struct {
	header format.PageHeader
	body   int64
}

// findPages checks that a column's pages hold the given number of rows, and
// returns them with the most memory that reading them takes.
func findPages(r io.ReaderAt, chunk chunkPages, rows int64) (pages []storedPage, memory int64, _ error) {
	offset := chunk.start()
	var dictionary, largest int64
	for end := offset + chunk.Size; rows > 0 && offset < end; {
		var header format.PageHeader
		n, err := 0, errMetadata
		for window := int64(1 << 10); errors.Is(err, errMetadata) && window <= maxPageHeader; window *= 128 {
			n, err = decodeThrift(r, offset, min(window, end-offset), &header)
		}
		if err != nil {
			return nil, 0, err
		}
		values := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
		size := int64(max(header.CompressedPageSize, header.UncompressedPageSize))
		if size > MaxParquetBlock || max(values, int64(header.DictionaryPageHeader.V.NumValues)) > maxPageValues {
			return nil, 0, fmt.Errorf("a page is larger than %d bytes or %d values",
				MaxParquetBlock, maxPageValues)
		}
		if min(header.CompressedPageSize, header.UncompressedPageSize) < 0 || values < 0 {
			return nil, 0, errMetadata
		}
		header.DataPageHeader.V.Statistics = format.Statistics{}
		header.DataPageHeaderV2.V.Statistics = format.Statistics{}
		pages = append(pages, storedPage{header, offset + int64(n)})
		offset += int64(n) + int64(header.CompressedPageSize)
		if header.Type == format.DictionaryPage {
			dictionary += size
		} else {
			rows, largest = rows-values, max(largest, size+8*values)
		}
	}
	if rows != 0 {
		return nil, 0, errors.New("a column's length is not the number of rows")
	}
	return pages, dictionary + largest, nil
}

// decodeThrift decodes the struct within length bytes at offset, and returns
// its size.
func decodeThrift[T footer | format.PageHeader](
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
		list, err = r.ReadList()
		if list.Size > maxThriftList {
			return errMetadata
		}
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = walkThrift(r, list.Type, depth+1)
		}
	case thrift.STRUCT:
		for err == nil {
			var field thrift.Field
			field, err = r.ReadField()
			if err != nil || field.Type == thrift.STOP {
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

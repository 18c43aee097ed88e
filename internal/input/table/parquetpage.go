package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var errPage = errors.New("a page is damaged")

// A pageStream gives the library the pages of a column chunk unpacked, since it lacks
// Hadoop's LZ4 and never gives up on damaged LZ4. It can only be read in order.
type pageStream struct {
	file  io.ReaderAt
	codec format.CompressionCodec
	pages []storedPage

	offset       int64
	header, body []byte // what is left of a page
}

func (s *pageStream) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset != s.offset {
		return 0, errors.New("its dictionary is missing")
	}
	for n < len(p) && err == nil {
		from := &s.header
		if len(s.header) == 0 {
			from = &s.body
		}
		copied := copy(p[n:], *from)
		*from, n = (*from)[copied:], n+copied
		if copied == 0 {
			err = s.load()
		}
	}
	s.offset += int64(n)
	return n, err
}

// load unpacks the next page.
func (s *pageStream) load() error {
	if len(s.pages) == 0 {
		return io.EOF
	}
	header := s.pages[0].header
	stored := make([]byte, header.CompressedPageSize)
	if _, err := s.file.ReadAt(stored, s.pages[0].body); errors.Is(err, io.EOF) {
		return errPage
	} else if err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(stored) {
		return errPage
	}
	// The levels of a version 2 page are never compressed, and its values need not be.
	v2 := header.DataPageHeaderV2.V
	plain := int64(v2.DefinitionLevelsByteLength) + int64(v2.RepetitionLevelsByteLength)
	body := stored
	if s.codec != format.Uncompressed && (!v2.IsCompressed.Valid || v2.IsCompressed.V) && plain != int64(len(stored)) {
		if plain < 0 || plain > int64(min(header.CompressedPageSize, header.UncompressedPageSize)) {
			return errPage
		}
		values, err := unpack(s.codec, stored[plain:], int(header.UncompressedPageSize)-int(plain))
		if err != nil {
			return err
		}
		body = values
		if plain > 0 {
			body = slices.Concat(stored[:plain], values)
		}
	}
	if len(body) > MaxParquetBlock {
		return errPage
	}
	header.CRC, header.CompressedPageSize, header.UncompressedPageSize = 0, int32(len(body)), int32(len(body))
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
	s.header, s.body, s.pages = encoded, body, s.pages[1:]
	return err
}

func unpack(codec format.CompressionCodec, packed []byte, size int) ([]byte, error) {
	out := make([]byte, size)
	switch codec {
	case format.Lz4, format.Lz4Raw:
		// Under the first name, some writers have used bare blocks.
		if codec == format.Lz4 && unpackHadoopLZ4(out, packed) {
			return out, nil
		}
		n, err := lz4.UncompressBlock(packed, out)
		if err != nil {
			return nil, errPage
		}
		return out[:n], nil
	case format.Snappy:
		if declared, _ := binary.Uvarint(packed); declared > MaxParquetBlock {
			return nil, errPage
		}
	case format.Gzip, format.Brotli, format.Zstd:
	case format.LZO:
		return nil, errors.New("it is compressed with LZO: write it with Snappy or zstd")
	default:
		return nil, fmt.Errorf("its compression, number %d, is unknown", codec)
	}
	return parquet.LookupCompressionCodec(codec).Decode(out, packed)
}

// unpackHadoopLZ4 reports whether packed is frames that just fill out. A frame is its
// unpacked size, and then blocks that each follow their packed size.
func unpackHadoopLZ4(out, packed []byte) bool {
	size := func(most int) (n int, ok bool) {
		if len(packed) < 4 || int64(binary.BigEndian.Uint32(packed)) > int64(most) {
			return 0, false
		}
		n, packed = int(binary.BigEndian.Uint32(packed)), packed[4:]
		return n, true
	}
	for len(packed) > 0 {
		left, ok := size(len(out))
		if !ok {
			return false
		}
		for left > 0 {
			block, ok := size(len(packed) - 4)
			if !ok {
				return false
			}
			n, err := lz4.UncompressBlock(packed[:block], out[:left:left])
			if err != nil {
				return false
			}
			out, packed, left = out[n:], packed[block:], left-n
		}
	}
	return len(out) == 0
}

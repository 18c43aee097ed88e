package table

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An oldLZ4 writes pages under the first of the format's two names for LZ4.
type oldLZ4 struct{ pack func([]byte) []byte }

func (*oldLZ4) String() string                            { return "LZ4" }
func (*oldLZ4) CompressionCodec() format.CompressionCodec { return format.Lz4 }
func (c *oldLZ4) Encode(_, src []byte) ([]byte, error)    { return c.pack(src), nil }
func (*oldLZ4) Decode(_, _ []byte) ([]byte, error)        { return nil, errPage }

func lz4Block(data []byte) []byte {
	block, _ := parquet.Lz4Raw.Encode(nil, data)
	return block
}

func hadoopFrames(data []byte) (packed []byte) {
	for frame := range slices.Chunk(data, 100) {
		packed = binary.BigEndian.AppendUint32(packed, uint32(len(frame)))
		for piece := range slices.Chunk(frame, 70) {
			block := lz4Block(piece)
			packed = append(binary.BigEndian.AppendUint32(packed, uint32(len(block))), block...)
		}
	}
	return packed
}

type visit struct {
	ID   string `parquet:",dict,optional"`
	Note string `parquet:",optional"`
}

var longNote = strings.Repeat("note", 60)

func hadoopFile(tb testing.TB, pack func([]byte) []byte, options ...parquet.WriterOption) string {
	tb.Helper()
	return parquetOf(tb, []visit{{"a", longNote}, {"b", ""}}, append(options, parquet.Compression(&oldLZ4{pack}))...)
}

func TestHadoopLZ4(t *testing.T) {
	for _, version := range []int{1, 2} {
		for _, pack := range []func([]byte) []byte{hadoopFrames, lz4Block} {
			content := hadoopFile(t, pack, parquet.DataPageVersion(version))
			assert.Equal(t, []string{"a|" + longNote, "b|"}, rows(t, open(t, content, Options{})))
		}
	}
	junk := hadoopFile(t, func([]byte) []byte { return []byte("\xFF\xFF\xFF") })
	assert.ErrorIs(t, failure(t, save(t, junk), Options{}), errPage)
}

func FuzzHadoopLZ4(f *testing.F) {
	f.Add(hadoopFrames([]byte(longNote)), uint8(len(longNote)))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		unpackHadoopLZ4(make([]byte, size), data)
		out := make([]byte, len(data))
		require.True(t, unpackHadoopLZ4(out, hadoopFrames(data)))
		require.True(t, bytes.Equal(data, out))
	})
}

// rewritten returns a Parquet file with a changed footer.
func rewritten(t *testing.T, content string, change func(*format.FileMetaData)) string {
	t.Helper()
	end := len(content) - 8
	start := end - int(binary.LittleEndian.Uint32([]byte(content[end:])))
	var meta format.FileMetaData
	require.NoError(t, thrift.Unmarshal(new(thrift.CompactProtocol), []byte(content[start:end]), &meta))
	change(&meta)
	tail, err := thrift.Marshal(new(thrift.CompactProtocol), &meta)
	require.NoError(t, err)
	// A key called "bare" loses its value, which the library cannot leave out.
	tail = bytes.ReplaceAll(tail, []byte("bare\x18\x00"), []byte("bare"))
	return content[:start] + string(binary.LittleEndian.AppendUint32(tail, uint32(len(tail)))) + "PAR1"
}

func TestParquetOfOldWriters(t *testing.T) {
	type record struct {
		At   deprecated.Int96
		Bag  struct{ Array []int32 }
		Keys struct{ Map []struct{ Key string } }
		ID   string
	}
	one := record{At: deprecated.Int96{1e9, 0, 2440589}, ID: "a"}
	one.Bag.Array = []int32{1, 2}
	content := rewritten(t, parquetOf(t, []record{one}), func(meta *format.FileMetaData) {
		meta.KeyValueMetadata = []format.KeyValue{{Key: "bare"}}
		meta.Schema[2].ConvertedType = thrift.New(deprecated.List)
		meta.Schema[4].ConvertedType = thrift.New(deprecated.Map)
	})
	require.Contains(t, content, "bare\x00")
	assert.Equal(t, []string{"1970-01-02T00:00:01Z|a list|a list|a"}, rows(t, open(t, content, Options{})))
}

func TestUnusedParquetColumns(t *testing.T) {
	visits, key := []visit{{"a", "secret"}, {"b", "n"}}, make([]byte, 16)
	sound := parquetOf(t, visits)
	for want, content := range map[string]string{
		"LZO": rewritten(t, hadoopFile(t, lz4Block), func(m *format.FileMetaData) {
			m.RowGroups[0].Columns[1].MetaData.Codec = format.LZO
		}),
		"metadata": rewritten(t, sound, func(m *format.FileMetaData) {
			m.RowGroups[0].Columns[1].MetaData.DataPageOffset = 1 << 40
		}),
		"type is unknown": rewritten(t, sound, func(m *format.FileMetaData) {
			m.Schema[2] = format.SchemaElement{Name: "Note", Type: thrift.New(format.Type(77))}
		}),
		"page is damaged": strings.ReplaceAll(sound, "secret", "sacred"),
		"encrypted Parquet": rewritten(t, sound, func(m *format.FileMetaData) {
			m.RowGroups[0].Columns[1].CryptoMetadata.Value = &format.EncryptionWithFooterKey{}
		}),
	} {
		r := open(t, content, Options{})
		assert.Len(t, rows(t, r), 2, want)
		require.NoError(t, r.Rewind())
		_, err := r.Next()
		require.NoError(t, err)
		require.NoError(t, r.Damage(func(column int) bool { return column == 0 }))
		require.ErrorContains(t, r.Damage(func(column int) bool { return column == 1 }), want, want)

		r = open(t, content, Options{})
		assert.Equal(t, []string{"a|", "b|"}, selectedRows(t, r, 0))
		assert.Empty(t, r.Info().Notes, "the column was decoded")
	}
	// The string type, field 1 of its union, becomes one that the format does not have.
	future := strings.Replace(sound, "Note%\x00L\x1C", "Note%\x00L\x9C", 1)
	require.NotEqual(t, sound, future)
	assert.Equal(t, []string{"a|", "b|"}, selectedRows(t, open(t, future, Options{}), 0))
	for _, footer := range []bool{true, false} {
		content := parquetOf(t, visits, parquet.WithEncryption(&parquet.EncryptionConfig{FooterKey: key, EncryptedFooter: footer}))
		assert.ErrorIs(t, failure(t, save(t, content), Options{}), errEncrypted)
	}
	assert.Len(t, rows(t, open(t, "PARENT,x\na,1", Options{})), 1)
}

func selectedRows(t *testing.T, r *Reader, columns ...int) []string {
	t.Helper()
	r.Select(columns)
	got, err := drain(t, r)
	require.NoError(t, err)
	return got
}

func TestSelectKeepsRowsThatAreNotBlank(t *testing.T) {
	visits := append(slices.Repeat([]visit{{"a", "n"}}, 300), visit{}, visit{Note: "n"}, visit{})
	got := selectedRows(t, open(t, parquetOf(t, visits), Options{}), 0)
	assert.Equal(t, append(slices.Repeat([]string{"a|"}, 300), "|"), got)
}

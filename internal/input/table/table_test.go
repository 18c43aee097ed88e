package table

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func save(tb testing.TB, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file")
	require.NoError(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func open(tb testing.TB, content string, opts Options) *Reader {
	tb.Helper()
	r, err := Open(tb.Context(), save(tb, content), opts)
	require.NoError(tb, err)
	tb.Cleanup(func() { assert.NoError(tb, r.Close()) })
	return r
}

// drain spells each row as its cells between bars, and each bad row as its
// message.
func drain(tb testing.TB, r *Reader) (rows []string, err error) {
	tb.Helper()
	for {
		row, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return rows, nil
		case isRowError(err):
			rows = append(rows, err.Error())
			continue
		case err != nil:
			return rows, err
		}
		require.Len(tb, row.Cells, r.Info().Width)
		texts := make([]string, len(row.Cells))
		for i, cell := range row.Cells {
			texts[i] = cell.Text()
		}
		rows = append(rows, strings.Join(texts, "|"))
	}
}

// rows reads the file twice, and requires the same both times.
func rows(tb testing.TB, r *Reader) []string {
	tb.Helper()
	first, err := drain(tb, r)
	require.NoError(tb, err)
	require.NoError(tb, r.Rewind())
	second, err := drain(tb, r)
	require.NoError(tb, err)
	require.Equal(tb, first, second)
	return first
}

// failure returns the error that stops the reading, if any.
func failure(tb testing.TB, path string, opts Options) error {
	tb.Helper()
	r, err := Open(tb.Context(), path, opts)
	if err != nil {
		return err
	}
	_, err = drain(tb, r)
	return errors.Join(err, r.Close())
}

func gzipped(tb testing.TB, content string) string {
	tb.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := io.WriteString(w, content)
	require.NoError(tb, errors.Join(err, w.Close()))
	return b.String()
}

func TestRefusals(t *testing.T) {
	var long strings.Builder
	for i := range 50000 {
		fmt.Fprintf(&long, "%d,2,3\n", i)
	}
	packed := gzipped(t, long.String())
	for _, c := range [][2]string{
		{"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "xls workbook"},
		{"\x00\x00\x27\x0A\x00\x00", "shapefile"},
		{zipped(t, map[string]string{"a.shp": ""}), "zipped shapefile"},
		{zipped(t, map[string]string{"content.xml": ""}), "ods"},
		{zipped(t, map[string]string{"a.csv": "1,2", "b.csv": "1,2"}), `"b.csv"`},
		{zipped(t, map[string]string{"xl/workbook.xml": strings.Repeat(" ", FreeUnpacked+1)}), "times its size"},
		{"PK\x03\x04 and no more", "cut short"},
		{"PAR1\x15\x00 and no more", "cut short"},
		{gzipped(t, "PAR1\x15\x00"), "unpack it first"},
		{"// export\n{\"a\":1}", "below a comment"},
		{"<?xml version='1.0'?><kml/>", "KML"},
		{"\x01\x02\x03\x04\xFF\x80", "binary data"},
		{packed[:len(packed)-100], "cut short"},
		{strings.Repeat(gzipped(t, strings.Repeat(strings.Repeat(" ", 999)+"\n", 1000)), 40), "times its size"},
		{"a,b\n" + strings.Repeat("x", MaxLine+9), "line 2: the row is longer"},
		{strings.Repeat("x,", MaxColumns+1), "columns"},
		{`{"a":"` + strings.Repeat("x", 2*MaxRow), "cut short"},
		{strings.Repeat("[", maxSkipDepth+9), "nested"},
		{`{id: 1}`, "a member has no name"},
		{`[{"a":1},{"a":{:1}}]`, "a member has no name"},
		{"[{\"a\":\"\x95\\\",\"b\":1}]", "name its encoding"},
		{`{"features":[` + feature(1, 2) + `,`, "feature 2: the JSON is cut short"},
		{`{"features":[` + feature(1, 2) + `]`, "cut short"},
		{`[{"a":1},{"a":1 2}]`, "record 2: invalid JSON"},
	} {
		assert.ErrorContains(t, failure(t, save(t, c[0]), Options{}), c[1])
	}
	assert.ErrorContains(t, failure(t, t.TempDir(), Options{}), "no part files")
	assert.ErrorIs(t, failure(t, filepath.Join(t.TempDir(), "none"), Options{}), os.ErrNotExist)
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte("x"), len(p))), nil }

func TestPipe(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	r, err := Open(t.Context(), "-", Options{Stdin: strings.NewReader(strings.Repeat("1,2\n", 100000))})
	require.NoError(t, err)
	assert.Len(t, rows(t, r), 100000)
	require.NoError(t, r.Close())
	assert.ErrorContains(t, failure(t, "-", Options{Stdin: endless{}}), "longer than")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestCancelEndsABlockedRead(t *testing.T) {
	in, out := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.WriteString(out, "1") // It returns once Open has read it.
		cancel()
	}()
	_, err := Open(ctx, "-", Options{Stdin: in})
	require.ErrorIs(t, err, context.Canceled)
	require.NoError(t, out.Close())
}

// FuzzOpen requires rows of the stated width, and the same on a second pass.
func FuzzOpen(f *testing.F) {
	for _, seed := range []string{
		"title\n\nid;x;y\r\n\"a\"\"\";1,5;2\r\"b;3;4\n", "\xFF\xFEa\x00,\x001\x00", "sep=|\n1|2", gzipped(f, "1,2"),
		`{"features":[` + feature(1, 2) + `],"crs":{}}`, "{\"a\":{\"b\":[1]}}\n{\"c\":1e3}", `[{"a":1},2]`,
		`{"d":[{"e":[{"lat":NaN,"lon":"\q","p":{"type":"Point","coordinates":[1,2],"crs":{}}}]}]}`,
		`{"spatialReference":{"wkid":1},"features":[{"attributes":{},"geometry":{"x":1,"y":2}}]}`,
		"a  b c\n\"d e\" 1 POINT (1 2)\n", "a\tb\n\"c\" d\t1\n\"\t2", "a;b\n1;SRID=4326;POINT(1 2)",
		`{"numberMatched":2,"links":[{"rel":"next"}],"properties":{"exceededTransferLimit":true},"features":[]}`,
		`{"a":{"0":1,"1":2},"b":{"0":3,"1":4}}`, "\"a\" \"b\"\n\"1\" 2 3\n\"2\" 4 5\n", "a,b\n1,2\nb,a\n3,4\n",
		rawWorkbook(f, `<row><c><v>1</v></c></row>`), parquetOf(f, []struct{ ID string }{{"a"}}),
		zipped(f, map[string]string{"d/a.csv": "id,x\na,1"}), workbookAt(f, "book.xml"), hadoopFile(f, hadoopFrames),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		r, err := Open(t.Context(), "-", Options{Stdin: strings.NewReader(content)})
		if err != nil {
			return
		}
		if first, err := drain(t, r); err == nil {
			require.NoError(t, r.Rewind())
			require.Equal(t, first, rows(t, r))
			if require.NoError(t, r.Rewind()); r.Info().Width > 0 {
				r.Select([]int{r.Info().Width - 1})
				if selected, err := drain(t, r); err == nil {
					require.Len(t, selected, len(first))
				}
			}
		}
		require.NoError(t, r.Close())
	})
}

package table

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	tree, dir := fstest.MapFS{}, t.TempDir()
	for name, content := range files {
		tree[name] = &fstest.MapFile{Data: []byte(content)}
	}
	require.NoError(t, os.CopyFS(dir, tree))
	return dir
}

func TestFolder(t *testing.T) {
	type xy struct{ X, Y int }
	type yx struct{ Y, X int }
	for want, files := range map[string]map[string]string{
		"a|1||1:0|p b|2|3||q": {
			"t=1%3A0/k=p/part-0": "id,x\na,1", "t=1%3A0/k=p/part-1": "", "t=1%3A0/k=p/.part-0.crc": "\x00",
			"t=__HIVE_DEFAULT_PARTITION__/k=q/part-0.gz": gzipped(t, "y;X;id\n3;2;b"), "_SUCCESS": "{}",
		},
		"1|2 3|4": {"0": parquetOf(t, []xy{{1, 2}}), "1": parquetOf(t, []yx{{4, 3}}), "_metadata": "PAR1"},
		"a|1 b|2": {"k=1/0": "a,1", "k=2/0": "b,2", "_started_7": "", "_committed_7": "{}"},
		"":        {"_SUCCESS": ""},
	} {
		r, err := Open(t.Context(), folderOf(t, files), Options{})
		require.NoError(t, err)
		assert.Equal(t, want, strings.Join(rows(t, r), " "))
		require.NoError(t, r.Close())
	}
}

func TestFolderFindsAKeyThatComesLate(t *testing.T) {
	const both = `{"x":1,"y":2}` + "\n"
	dir := folderOf(t, map[string]string{"0": both, "1": strings.Repeat(`{"x":1}`+"\n", 2000) + both})
	r, err := Open(t.Context(), dir, Options{})
	require.NoError(t, err)
	assert.Equal(t, "1|2", selectedRows(t, r, 0, 1)[2001])
	require.NoError(t, r.Close())
}

func TestFolderRefusals(t *testing.T) {
	for _, c := range [][3]string{
		{"k=1/_temporary/0", "", "_temporary: the job"},
		{"b._COPYING_", "id,x\nb,2", "unfinished"},
		{"_started_7", "", "unfinished"},
		{"_delta_log/0.json", "", "Delta Lake"},
		{"old/a", "id,x\nb,2", "old: a folder within"},
		{"b", "Read me", "b: the files are not parts"},
		{"b", "b,2", "has a header"},
		{"b", `{"id":"b","x":2}`, "this is JSON Lines"},
		{"b", "%PDF-1", "b: this is a PDF"},
	} {
		dir := folderOf(t, map[string]string{"a": "id,x\na,1", c[0]: c[1]})
		assert.ErrorContains(t, failure(t, dir, Options{}), c[2])
	}
}

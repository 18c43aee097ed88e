package records

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRedactHidesPartitions(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, fstest.MapFS{"id=alice/part-0": {Data: []byte("x,y\n1,2\n1,no\n")}}))
	_, _, err := Load(t.Context(), []string{dir}, plain(2), Options{})
	require.ErrorContains(t, err, filepath.Join(dir, "id=alice", "part-0:3"))
	require.ErrorContains(t, Redact(err), filepath.Join(dir, "id=*", "part-0:3"))
	_, report, err := Load(t.Context(), []string{dir}, plain(2), Options{SkipInvalid: true})
	require.NoError(t, err)
	assert.NotContains(t, report.Redacted().Skipped[0].String(), "alice")
}

func TestDamageStopsARunOnlyInAUsedColumn(t *testing.T) {
	type row struct {
		ID, Note string
		X, Y     int
	}
	var file bytes.Buffer
	require.NoError(t, parquet.Write(&file, []row{{"alice", "hello", 1, 2}}))
	damaged := func(text string) string {
		return string(bytes.ReplaceAll(file.Bytes(), []byte(text), []byte("?????")))
	}
	all, _, err := read(t, damaged("hello"), plain(2), Options{})
	require.NoError(t, err)
	assert.Len(t, all, 1)
	_, _, err = read(t, damaged("alice"), plain(2), Options{SkipInvalid: true})
	require.ErrorContains(t, err, `column "ID": a page is damaged`)
}

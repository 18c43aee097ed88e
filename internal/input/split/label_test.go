package split

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/protocol"
)

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "any-name")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func cut(t *testing.T, text string, o records.Options, shards int) (texts []string) {
	parts, _, err := File(t.Context(), write(t, text), o, shards, t.TempDir())
	require.NoError(t, err)
	for _, part := range parts {
		data, err := os.ReadFile(part.Path)
		require.NoError(t, err)
		texts = append(texts, string(data))
	}
	return texts
}

func load(t *testing.T, text string) (records.Report, error) {
	_, report, err := records.Load(t.Context(), []string{write(t, text)}, grid.Space{Cells: []uint64{99, 99}},
		records.Options{SkipInvalid: true})
	return report, err
}

const whole = "id,x,y\nann,1,2\nbob,3,4\ncat,5,6\ndan,7,8\neve,9,10\nann,11,12\n"

func TestVersion1OfAPart(t *testing.T) {
	golden, err := os.ReadFile("testdata/part-v1.csv")
	require.NoError(t, err)
	require.Equal(t, string(golden), cut(t, whole, records.Options{}, 2)[1])

	report, err := load(t, string(golden))
	require.NoError(t, err)
	require.Empty(t, report.Warnings())
	label, rows := report.Files[0].Label, int64(bytes.Count(golden, []byte("\n"))-2)
	require.Equal(t, []int64{1, 2, rows, 6, rows},
		[]int64{int64(label.Shard), int64(label.Shards), label.Records, label.Total, report.Records})
}

func TestAnAlteredPartFails(t *testing.T) {
	part := cut(t, whole, records.Options{}, 2)[1]
	for i := len("#pprc-part "); i < len(part); i++ {
		for _, text := range []string{part[:i], part[:i] + string(part[i]^1) + part[i+1:]} {
			_, err := load(t, text)
			require.ErrorContains(t, err, "this part", text)
		}
	}
	long := cut(t, whole+strings.Repeat("fay,1,1\n", 20000), records.Options{}, 1)[0]
	for _, text := range []string{part + "fay,1,1\n", strings.TrimSuffix(long, "fay,1,1\n")} {
		_, err := load(t, text)
		require.ErrorContains(t, err, "cut short or edited")
	}
}

func TestANewRowMovesNoOther(t *testing.T) {
	var rows string
	for i := range 400 {
		rows += fmt.Sprintf("%d,%d,%d\n", i, i%20, i/20)
	}
	for _, distinct := range []protocol.Distinct{protocol.ByID, protocol.ByRecord, protocol.ByLocation} {
		o := records.Options{Distinct: distinct}
		before, after := cut(t, "id,x,y\n"+rows, o, 4), cut(t, "id,x,y\nnew,50,50\n"+rows, o, 4)
		for i := range before {
			was := strings.Split(before[i], "\n")
			is := strings.Split(strings.Replace(after[i], "new,50,50\n", "", 1), "\n")
			require.Equal(t, was[1:], is[1:])
			require.NotEqual(t, was[0], is[0], "it is another split")
			require.InDelta(t, 100, len(was), 35)
		}
	}
}

func TestSpellingsOfAnIDShareAPartAndOthersAreEmpty(t *testing.T) {
	const uuid = "123e4567-e89b-12d3-a456-426614174000"
	for _, ids := range [][]string{
		{"7", "007", "7.0"}, {"ann", "ANN", "Ann"}, {uuid, strings.ToUpper(uuid), "{" + uuid + "}"},
	} {
		for _, header := range []string{"", "id,x,y\n"} {
			var sizes []int64
			for _, part := range cut(t, header+strings.Join(ids, ",1,2\n")+",1,2\n", records.Options{}, 3) {
				report, err := load(t, part)
				require.NoError(t, err)
				require.Zero(t, report.SkippedRows())
				sizes = append(sizes, report.Records)
			}
			require.EqualValues(t, 3, slices.Max(sizes), ids)
		}
	}
}

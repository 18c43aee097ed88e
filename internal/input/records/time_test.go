package records

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// timesOf reads the column "when" of some files with the clocks of a zone. It returns the
// instants in UTC.
func timesOf(t *testing.T, paths []string, zone string, o Options) (times []string, _ Report, _ error) {
	t.Helper()
	space := plain(2)
	space.Axes = []grid.Axis{{Column: "when", Kind: grid.Time, Low: "1900-01-01", High: "2099-12-31", Step: "1h"}}
	var err error
	space.TimeZone, err = grid.LoadTimeZone(zone)
	require.NoError(t, err)
	report, err := Stream(t.Context(), paths, space, o, func(r Record) error {
		times = append(times, time.UnixMilli(int64(r.Values[2])).UTC().Format("2006-01-02 15:04"))
		return nil
	})
	return times, report, err
}

// csvOf has a row for each text.
func csvOf(names string, texts ...string) string {
	file := "id,x,y," + names + "\n"
	for i, text := range texts {
		file += fmt.Sprintf("p%d,1,2,%s\n", i, text)
	}
	return file
}

// datedWorkbook is csvOf for a workbook. A value may start with its format: date, both or clock.
func datedWorkbook(t *testing.T, names string, texts ...string) string {
	var rows strings.Builder
	for line := range strings.Lines(csvOf(names, texts...)) {
		rows.WriteString("<row>")
		for value := range strings.SplitSeq(strings.TrimSpace(line), ",") {
			format, number, _ := strings.Cut(value, "=")
			if style, typed := map[string]int{"date": 1, "both": 2, "clock": 3}[format]; typed && number != "" {
				fmt.Fprintf(&rows, `<c s="%d"><v>%s</v></c>`, style, number)
			} else {
				fmt.Fprintf(&rows, `<c t="str"><v>%s</v></c>`, value)
			}
		}
		rows.WriteString("</row>")
	}
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	require.NoError(t, w.AddFS(fstest.MapFS{
		"xl/workbook.xml": {Data: []byte(`<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`)},
		"xl/_rels/workbook.xml.rels": {Data: []byte(`<Relationships><Relationship Id="1" Type="x/worksheet" Target="s.xml"/>
			<Relationship Id="2" Type="x/styles" Target="f.xml"/></Relationships>`)},
		"xl/f.xml": {Data: []byte(`<styleSheet><numFmts><numFmt numFmtId="164" formatCode="hh:mm"/></numFmts><cellXfs>
			<xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>`)},
		"xl/s.xml": {Data: []byte("<worksheet><sheetData>" + rows.String() + "</sheetData></worksheet>")},
	}))
	require.NoError(t, w.Close())
	return file.String()
}

// typedParquet has 1 March 2026 in each of Parquet's types.
func typedParquet(t *testing.T) string {
	type row struct {
		ID       string
		X, Y     int
		Day      int32 `parquet:",date"`
		Clock    int32 `parquet:",time(millisecond)"`
		Local    int64 `parquet:",timestamp(millisecond:local)"`
		Absolute int64 `parquet:",timestamp(millisecond:utc)"`
	}
	const day, midnight, hour = 20513, 20513 * 86400_000, 3600_000
	var file bytes.Buffer
	require.NoError(t, parquet.Write(&file, []row{
		{"a", 1, 2, day, 0, midnight, midnight}, {"b", 1, 2, day, 9 * hour, midnight + 9*hour, midnight + 9*hour},
	}))
	return file.String()
}

func withColumns(t *testing.T, text string) Options {
	var o Options
	require.NoError(t, o.Columns.Add(text))
	return o
}

// The zone is five hours behind UTC on 1 March 2026.
func TestTimesReadAlikeWholeAndSplit(t *testing.T) {
	joined := withColumns(t, "when=day+clock")
	local := []string{"2026-03-01 05:00", "2026-03-01 14:00"}
	for name, c := range map[string]struct {
		file         string
		o            Options
		want         []string
		style, doubt string
	}{
		"early milliseconds": {
			file:  csvOf("when", "44582400000", "864000000", "170812800000", "1590969600000"),
			want:  []string{"1971-06-01 00:00", "1970-01-11 00:00", "1975-06-01 00:00", "2020-06-01 00:00"},
			style: "Unix milliseconds",
		},
		"early seconds": {
			file:  csvOf("when", "864000", "170812800"),
			want:  []string{"1970-01-11 00:00", "1975-06-01 00:00"},
			style: "Unix seconds",
		},
		"mixed units": {
			file: csvOf("when", "1772341200", "1772373600000"), want: local,
			style: "Unix milliseconds", doubt: "do not clearly share one unit",
		},
		"named zones": {
			file:  csvOf("when", "01/03/2026 06:00 Europe/Paris", "13/03/2026 09:00 Asia/Tokyo"),
			want:  []string{"2026-03-01 05:00", "2026-03-13 00:00"},
			style: "day before the month",
		},
		"short years": {
			file: csvOf("when", "01MAR26", "3/1/26 9:00 AM"), o: Options{DateOrder: grid.MonthFirst}, want: local,
			style: "month before the day", doubt: "1969 to 2068",
		},
		"joined text":      {file: csvOf("day,clock", "2026-03-01,", "2026-03-01 00:00:00,9:00 AM"), o: joined, want: local, doubt: "blank time of day"},
		"joined workbook":  {file: datedWorkbook(t, "day,clock", "date=46082,clock=0", "date=46082,clock=0.375"), o: joined, want: local},
		"joined Parquet":   {file: typedParquet(t), o: joined, want: local},
		"workbook":         {file: datedWorkbook(t, "when", "date=46082", "both=46082.375"), want: local},
		"Parquet's local":  {file: typedParquet(t), o: withColumns(t, "when=local"), want: local},
		"Parquet's date":   {file: typedParquet(t), o: withColumns(t, "when=day"), want: []string{local[0], local[0]}},
		"Parquet's in UTC": {file: typedParquet(t), o: withColumns(t, "when=absolute"), want: []string{"2026-03-01 00:00", "2026-03-01 09:00"}},
		"half converted": {
			file: datedWorkbook(t, "when", "date=46025", "13/03/2026"), want: []string{"2026-01-03 05:00", "2026-03-13 04:00"},
			style: "day before the month", doubt: "some cells are dates and some are text",
		},
	} {
		t.Run(name, func(t *testing.T) {
			whole := write(t, c.file)
			times, report, err := timesOf(t, whole, "America/New_York", c.o)
			require.NoError(t, err)
			assert.Equal(t, c.want, times)
			report = report.Redacted()
			assert.Equal(t, c.style == "", report.TimeStyles == nil, report.TimeStyles)
			assert.Contains(t, fmt.Sprint(report.TimeStyles), c.style)
			assert.Equal(t, c.doubt == "", len(report.Doubts()) == 0, report.Doubts())
			assert.Contains(t, fmt.Sprint(report.Doubts()), c.doubt)

			// Each row of a part must read the same with no other beside it.
			part, err := os.Create(filepath.Join(t.TempDir(), "part.csv"))
			require.NoError(t, err)
			_, err = Deal(t.Context(), whole[0], Options{}, []*os.File{part})
			require.NoError(t, err)
			require.NoError(t, part.Close())
			text, err := os.ReadFile(part.Name())
			require.NoError(t, err)
			lines := strings.Split(strings.TrimSpace(string(text)), "\n")
			var alone []string
			for _, line := range lines[2:] {
				alone = append(alone, lines[1]+"\n"+line+"\n")
			}
			times, _, err = timesOf(t, write(t, alone...), "America/New_York", c.o)
			require.NoError(t, err)
			assert.Equal(t, c.want, times, string(text))
		})
	}
}

func TestTimesThatAreRefused(t *testing.T) {
	joined := withColumns(t, "when=day+clock")
	for want, c := range map[string]struct {
		file string
		o    Options
	}{
		"if the year comes last":       {file: csvOf("when", "13/03/2026", "01/03/26")},
		"contradict":                   {csvOf("when", "3/1/26", "3/14/26"), Options{DateOrder: grid.DayFirst, SkipInvalid: true}},
		"no row shows":                 {csvOf("when", "01/03/2026", "26-03-01"), Options{SkipInvalid: true}},
		"an offset of its own":         {csvOf("day,clock", "2026-03-01 10:00,11:00"), joined},
		"may have lost zeros":          {csvOf("day,clock", "2026-03-01,15"), joined},
		"may be YYYYMMDD or Unix time": {file: csvOf("when", append([]string{"19700301"}, strings.Fields(strings.Repeat("170812800 ", 20))...)...)},
	} {
		_, _, err := timesOf(t, write(t, c.file), "", c.o)
		assert.ErrorContains(t, err, want)
	}
}

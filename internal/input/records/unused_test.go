package records

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
)

// junkRows is how many rows the files of these tests have. Row i has the id i, and lies at 47.00i, 8.125.
const junkRows = 10

func eachRow(row func(i int) string) (text string) {
	for i := range junkRows {
		text += row(i)
	}
	return text
}

// readsEveryRow checks that a count, an inspection and the parts of a split have just those rows.
func readsEveryRow(t *testing.T, path string, o Options) {
	t.Helper()
	space := geographic(t, grid.Area{West: 7, South: 46, East: 9, North: 48})
	want := strings.Fields(eachRow(func(i int) string { return fmt.Sprintf("%d@47.00%[1]d,8.125 ", i) }))
	count := func(paths ...string) (got []string) {
		_, err := Stream(t.Context(), paths, space, o, func(r Record) error {
			got = append(got, fmt.Sprintf("%s@%.3f,%.3f", r.ID, r.Values[1], r.Values[0]))
			return nil
		})
		require.NoError(t, err)
		return got
	}
	assert.Equal(t, want, count(path))

	summary, err := Inspect(t.Context(), path, o)
	require.NoError(t, err)
	assert.Equal(t, junkRows, summary.IDs)

	parts := twoParts(t)
	_, err = Deal(t.Context(), path, o, parts)
	require.NoError(t, err)
	assert.ElementsMatch(t, want, count(parts[0].Name(), parts[1].Name()))
}

// The unused column is called vehicle, so it is read as a candidate for the id.
func TestUnusedColumnsOfText(t *testing.T) {
	for _, junk := range []string{
		`"a" b`, `"open`, `"`, `"a, b" c`, `"Joe "Bar", Main"`, `"{\"a\": 1, \"b\": 2}"`, `"5" disk"`, `"1,5"`,
		"\xFF\xC0", strings.Repeat("\x00", 99), "NaN", "1|2|3|4|5|6|7", "\"a\nb\"", "SRID=3857;POINT(1 2)",
	} {
		for _, form := range []string{"%[2]s,%[1]v,%[3]s,%[4]s\n", "%v;%s;%s;%s\n", "%v\t%s\t%s\t%s\n"} {
			for _, every := range []int{1, junkRows} {
				text := fmt.Sprintf(form, "id", "vehicle", "lat", "lon") + eachRow(func(i int) string {
					value := "bus"
					if i%every == 0 {
						value = junk
					}
					return fmt.Sprintf(form, i, value, fmt.Sprint("47.00", i), "8.125")
				})
				t.Run(fmt.Sprintf("%.60q", text), func(t *testing.T) { readsEveryRow(t, write(t, text)[0], Options{}) })
			}
		}
	}
}

func TestUnusedColumnsOfEveryFormat(t *testing.T) {
	huge := strings.Repeat("x", table.MaxRow+1)
	among := func(i int, junk ...string) string { return junk[min(i, len(junk)-1)] }
	point := func(i int) string { return fmt.Sprintf("POINT (8.125 47.00%d)", i) }
	for name, text := range map[string]string{
		"a huge value": "id,vehicle,at\n" + eachRow(func(i int) string {
			return fmt.Sprintf("%d,%s,%s\n", i, among(i, huge, "bus"), point(i))
		}),
		"a stray quote in a name": "id,\"size\" in,at\n" + eachRow(func(i int) string {
			return fmt.Sprintf("%d,5,%s\n", i, point(i))
		}),
		"points beside stray quotes": "id,vehicle,at\n" + eachRow(func(i int) string {
			return fmt.Sprintf("%d,\"a\" b,%s\n", i, point(i))
		}),
		"decimal commas beside stray quotes": "id;vehicle;lat;lon\n" + eachRow(func(i int) string {
			return fmt.Sprintf("%d;\"a\" b;47,00%[1]d0;8,1250\n", i)
		}),
		"JSON": eachRow(func(i int) string {
			junk := among(i, `"`+huge+`"`, "NaN", `"\x"`, "\"\xFF\"", "[[1]]", `"\ud800"`, "1e999", `{"a":-Infinity}`)
			return fmt.Sprintf(`{"id":%d,"vehicle":%s,"at":%q}`+"\n", i, junk, point(i))
		}),
		"xlsx": workbookOf(t, `<row><c><v>id</v></c><c><v>vehicle</v></c><c><v>lat</v></c><c><v>lon</v></c></row>`+
			eachRow(func(i int) string {
				junk := among(i, "><v>"+huge, "><v>\xFF&", ` t="s"><v>9`, ` t="e"><v>#DIV/0!`)
				return fmt.Sprintf("<row><c><v>%d</v></c><c%s</v></c><c><v>47.00%[1]d</v></c><c><v>8.125</v></c></row>",
					i, junk)
			})),
		"Parquet": damagedParquet(t, "vehicle"),
	} {
		t.Run(name, func(t *testing.T) {
			path := write(t, text)[0]
			readsEveryRow(t, path, Options{})
			readsEveryRow(t, filepath.Dir(path), Options{})
		})
	}
}

func TestUnusedGeometry(t *testing.T) {
	var features []string
	for i := range junkRows {
		features = append(features, fmt.Sprintf(`{"type":"Feature","geometry":{"type":"Polygon"},`+
			`"properties":{"id":%d,"n":47.00%[1]d,"e":8.125}}`, i))
	}
	var columns Columns
	require.NoError(t, columns.Add("lat=n,lon=e"))
	readsEveryRow(t, write(t, collection(features...))[0], Options{Columns: columns})
}

// Decoding the damaged column would leave a note.
func TestUnusedParquetColumnIsNotDecoded(t *testing.T) {
	summary, err := Inspect(t.Context(), write(t, damagedParquet(t, "remark1"))[0], Options{})
	require.NoError(t, err)
	assert.Equal(t, junkRows, summary.IDs)
	assert.Empty(t, summary.Notes)
}

func TestDamagedParquetColumnInUseIsNotSkipped(t *testing.T) {
	var columns Columns
	require.NoError(t, columns.Add("id=vehicle"))
	space := geographic(t, grid.Area{West: 7, South: 46, East: 9, North: 48})
	_, _, err := read(t, damagedParquet(t, "vehicle"), space, Options{Columns: columns, SkipInvalid: true})
	require.ErrorContains(t, err, "a page is damaged")
}

func TestStrayQuotesNeverShiftColumns(t *testing.T) {
	const top = "id,note,n,x,y,more\na,,7,1,2,\n"
	for _, row := range []string{`b,"p,q" r,7,1,2,`, `b,"p" q,5" r,1,2,`, `b,"p,7,1,2,"q, r"`} {
		all, _, err := read(t, top+row, plain(2), Options{})
		require.NoError(t, err, row)
		assert.Equal(t, []uint32{1, 2}, all[1].Cell[:2], row)
	}
	for _, row := range []string{`b,"p,q" r,7,1,2`, `b,"["p","q"]",7,1,2,`, `"b" c,,7,1,2,`, `b,"p "q", r",7,1,2`} {
		_, _, err := read(t, top+row, plain(2), Options{})
		require.ErrorIs(t, err, table.ErrQuote, row)
	}
}

// damagedParquet has a column whose page fails its checksum, under a name of seven letters.
func damagedParquet(t *testing.T, name string) string {
	type row struct {
		ID       int
		Damaged  string `parquet:",plain"`
		Lat, Lon float64
	}
	var rows []row
	for i := range junkRows {
		rows = append(rows, row{i, "secret", 47 + float64(i)/1000, 8.125})
	}
	var b bytes.Buffer
	require.NoError(t, parquet.Write(&b, rows))
	return strings.NewReplacer("secret", "sacred", "Damaged", name).Replace(b.String())
}

func workbookOf(t *testing.T, rows string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, content := range map[string]string{
		"xl/workbook.xml":            `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<all><Relationship Id="1" Type="x/worksheet" Target="s.xml"/></all>`,
		"xl/s.xml":                   "<worksheet><sheetData>" + rows + "</sheetData></worksheet>",
	} {
		part, err := w.Create(name)
		require.NoError(t, err)
		_, err = io.WriteString(part, content)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return b.String()
}

// The 1,5 is too late to give the file decimal commas, and early enough in its part.
func TestSplitOfANumberAmongWords(t *testing.T) {
	text := "id,x,y,note\n" + strings.Repeat("a,1,2,word\n", 1000)
	for i := range junkRows {
		text += fmt.Sprintf("%d,1,2,\"1,5\"\n", i)
	}
	report, err := Deal(t.Context(), write(t, text)[0], Options{}, twoParts(t))
	require.NoError(t, err)
	assert.EqualValues(t, 1000+junkRows, report.Records)
}

func twoParts(t *testing.T) (parts []*os.File) {
	for range 2 {
		part, err := os.Create(filepath.Join(t.TempDir(), "part"))
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, part.Close()) })
		parts = append(parts, part)
	}
	return parts
}

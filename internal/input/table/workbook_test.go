package table

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
)

func zipped(tb testing.TB, parts map[string]string) string {
	tb.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, content := range parts {
		part, err := w.Create(name)
		require.NoError(tb, err)
		_, err = io.WriteString(part, content)
		require.NoError(tb, err)
	}
	require.NoError(tb, w.Close())
	return b.String()
}

func rawWorkbook(tb testing.TB, sheetData string) string {
	tb.Helper()
	return zipped(tb, map[string]string{
		"xl/workbook.xml":            `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="1" Type="x/worksheet" Target="/xl/s.xml"/></Relationships>`,
		"xl/s.xml":                   "<worksheet><sheetData>" + sheetData + "</sheetData></worksheet>",
	})
}

func TestWorkbook(t *testing.T) {
	f := excelize.NewFile()
	require.NoError(t, f.SetCellValue("Sheet1", "A1", "Read me"))
	_, err := f.NewSheet("Data")
	require.NoError(t, err)
	for at, row := range map[string][]any{
		"A1": {"Fleet report"},
		"A3": {"id", "lat", "lon", "time"},
		"A4": {42, 47.123456789, -8.25, time.Date(2026, 3, 1, 12, 30, 15, 0, time.UTC)},
		"A6": {"007", 0.1, nil, 46082},
		"A7": {"1.0", 1e-7, 3},
	} {
		require.NoError(t, f.SetSheetRow("Data", at, &row))
	}
	for at, code := range map[string]string{"B4": `0.0 "deg"`, "D6": "dd/mm/yyyy"} {
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &code})
		require.NoError(t, err)
		require.NoError(t, f.SetCellStyle("Data", at, at, style))
	}
	content, err := f.WriteToBuffer()
	require.NoError(t, err)

	r := open(t, content.String(), Options{})
	assert.Equal(t, "Data", r.Info().Sheet)
	assert.Equal(t, []string{"id", "lat", "lon", "time"}, r.Info().Columns)
	assert.Equal(t, []string{"42|47.123456789|-8.25|2026-03-01T12:30:15Z", "007|0.1||2026-03-01", "1.0|0.0000001|3|"}, rows(t, r))
	assert.Equal(t, "Sheet1", open(t, content.String(), Options{Sheet: "SHEET1"}).Info().Sheet)
	assert.Equal(t, "Data", open(t, content.String(), Options{Sheet: "2"}).Info().Sheet)
	assert.ErrorContains(t, failure(t, save(t, content.String()), Options{Sheet: "x"}), `["Sheet1" "Data"]`)
}

func TestSheetXML(t *testing.T) {
	const row = `<row><c t="inlineStr"><is><r><t>a</t></r><r><t>_x0062_</t></r><rPh><t>c</t></rPh></is></c>` +
		`<c><f>A1</f><v>0.10000000000000001</v></c><c><v>4.2E1</v></c><c t="e"><v>#N/A</v></c></row>`
	assert.Equal(t, []string{"ab|0.1|42|#N/A"}, rows(t, open(t, rawWorkbook(t, row), Options{})))
	for sheetData, want := range map[string]string{
		row + "<row><c":                       "damaged",
		row + "<row>":                         "damaged",
		`<row><c r="ZZZZ1"/></row>`:           "out of place",
		strings.Repeat("<a>", MaxDepth):       "nested",
		"<a>" + strings.Repeat("x", 2*MaxRow): "longer than",
	} {
		assert.ErrorContains(t, failure(t, save(t, rawWorkbook(t, sheetData)), Options{}), want)
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(`<row r="2"><c r="B2" t="s" s="1"><v>1</v></c><c><v>1e3</v></c></row>`)
	f.Fuzz(func(t *testing.T, sheetData string) {
		if err := failure(t, "-", Options{Stdin: strings.NewReader(rawWorkbook(t, sheetData))}); err != nil {
			require.Contains(t, err.Error(), "row ")
		}
	})
}

package table

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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
	content := zipped(t, map[string]string{
		"xl/workbook.xml": `<workbook><sheets>
			<sheet name="Sheet1" r:id="rId1"/><sheet name="Data" r:id="rId2"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships>
			<Relationship Id="rId1" Type="x/worksheet" Target="worksheets/sheet1.xml"/>
			<Relationship Id="rId2" Type="x/worksheet" Target="/xl/worksheets/sheet2.xml"/>
			<Relationship Id="rId3" Type="x/sharedStrings" Target="sharedStrings.xml"/>
			<Relationship Id="rId4" Type="x/styles" Target="styles.xml"/></Relationships>`,
		"xl/sharedStrings.xml": `<sst><si><t>Read me</t></si><si><t>Fleet report</t></si>
			<si><t>id</t></si><si><t>lat</t></si><si><t>lon</t></si><si><t>time</t></si>
			<si><t>007</t></si><si><t>1.0</t></si></sst>`,
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0 &quot;deg&quot;"/>
			<numFmt numFmtId="165" formatCode="dd/mm/yyyy"/></numFmts>
			<cellStyleXfs><xf numFmtId="0"/></cellStyleXfs>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>
			</styleSheet>`,
		"xl/worksheets/sheet1.xml": `<worksheet><sheetData>
			<row r="1"><c r="A1" t="s"><v>0</v></c></row></sheetData></worksheet>`,
		"xl/worksheets/sheet2.xml": `<worksheet><sheetData>
			<row r="1"><c r="A1" t="s"><v>1</v></c></row>
			<row r="3"><c r="A3" t="s"><v>2</v></c><c r="B3" t="s"><v>3</v></c>
				<c r="C3" t="s"><v>4</v></c><c r="D3" t="s"><v>5</v></c></row>
			<row r="4"><c r="A4"><v>42</v></c><c r="B4" s="2"><v>47.123456789</v></c>
				<c r="C4"><v>-8.25</v></c><c r="D4" s="1"><v>46082.52100694444</v></c></row>
			<row r="6"><c r="A6" t="s"><v>6</v></c><c r="B6"><v>0.1</v></c><c r="D6" s="3"><v>46082</v></c></row>
			<row r="7"><c r="A7" t="s"><v>7</v></c><c r="B7"><v>0.0000001</v></c><c r="C7"><v>3</v></c></row>
			</sheetData></worksheet>`,
	})

	r := open(t, content, Options{})
	assert.Equal(t, "Data", r.Info().Sheet)
	assert.Equal(t, []string{"id", "lat", "lon", "time"}, r.Info().Columns)
	assert.Equal(t, []string{"42|47.123456789|-8.25|2026-03-01T12:30:15Z", "007|0.1||2026-03-01", "1.0|0.0000001|3|"}, rows(t, r))
	assert.Equal(t, "Sheet1", open(t, content, Options{Sheet: "SHEET1"}).Info().Sheet)
	assert.Equal(t, "Data", open(t, content, Options{Sheet: "2"}).Info().Sheet)
	assert.ErrorContains(t, failure(t, save(t, content), Options{Sheet: "x"}), `["Sheet1" "Data"]`)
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

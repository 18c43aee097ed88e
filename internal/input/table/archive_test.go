package table

import (
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func workbookAt(tb testing.TB, main string) string {
	tb.Helper()
	dir, name := path.Split(main)
	return zipped(tb, map[string]string{
		"_rels/.rels":                   `<R><Relationship Type="x/officeDocument" Target="` + main + `"/></R>`,
		main:                            `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		dir + "_rels/" + name + ".rels": `<R><Relationship Id="1" Type="x/worksheet" Target="s.xml"/></R>`,
		dir + "s.xml":                   "<worksheet><sheetData><row><c><v>1</v></c><c><v>2</v></c></row></sheetData></worksheet>",
	})
}

func TestZipOfOneTable(t *testing.T) {
	for _, content := range []string{
		"x,y\n1,2", `[{"x":1,"y":2}]`, parquetOf(t, []struct{ X, Y int }{{1, 2}}),
		workbookAt(t, "book.xml"), workbookAt(t, "a/b/book.xml"),
	} {
		assert.Equal(t, []string{"1|2"}, rows(t, open(t, content, Options{})))
		r := open(t, zipped(t, map[string]string{
			"d/": "", "d/t": content, "__MACOSX/d/._t": "\x00", "d/.DS_Store": "\x00", "README.txt": "Hello",
		}), Options{})
		assert.Equal(t, []string{"1|2"}, rows(t, r))
		assert.Equal(t, "d/t", r.Info().Member)
	}
}

func TestZipRefusals(t *testing.T) {
	one := func(name, content string) string { return zipped(t, map[string]string{name: content}) }
	changed := func(offset int) string { // in the file's entry of the directory
		b := []byte(one("a.csv", "1,2"))
		b[strings.Index(string(b), "PK\x01\x02")+offset] ^= 1
		return string(b)
	}
	for want, content := range map[string]string{
		"KMZ":            one("doc.kml", "<kml/>"),
		"no table":       one("d/", ""),
		"unfinished":     one("out/_temporary/0/part-0", "1,2"),
		"within another": one("a.zip", one("a.csv", "1,2")),
		"gzip file":      one("a.gz", gzipped(t, "1,2")),
		"times its size": one("a.csv", strings.Repeat("\n", FreeUnpacked+1)),
		"not a workbook": workbookAt(t, "word/document.xml"),
		"password":       changed(8),
		"another method": changed(10),
		"checksum":       changed(16),
	} {
		assert.ErrorContains(t, failure(t, save(t, content), Options{}), want)
	}
}

func TestUnusedSheetColumns(t *testing.T) {
	row := func(id, note string) string {
		return `<row><c t="str"><v>` + id + `</v></c><c><v>1</v></c><c t="str"><v>` + note + `</v></c></row>`
	}
	header := strings.Replace(row("id", "note"), ">1<", ">x<", 1)
	content := rawWorkbook(t, header+row("a&amp;", "\x01\xFF")+row("b", "&nbsp;")+row("c", strings.Repeat("x", 2*MaxRow))+
		`<row><c/><c/><c><v>1</v></c></row>`+header+row("d\x01", ""))
	assert.Equal(t, []string{
		"a&|1|", "b|1|", "c|1|", "||1", "row 6: the header is repeated", "a damaged or overlong cell|1|",
	}, selectedRows(t, open(t, content, Options{}), 0, 1))
}

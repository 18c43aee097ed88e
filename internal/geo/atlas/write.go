package atlas

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"sync"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	pageTemplate = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("page").Funcs(template.FuncMap{"plain": plain}).Parse(pageHTML))
	})
)

// mostListed is the most rows that a page lists, and the most columns or tiles that can be pointed at.
const mostListed = 10_000

// A document is a Page laid out for the template.
type document struct {
	Page
	CSS      template.CSS
	Headline *entry
	Charts   []*chart
	BarLists []barList
	Map      *figure
	Table    []listed
	// Omitted says what is not drawn or listed, as there is too much.
	Omitted []string
	// Pending says that some row was not counted.
	Pending bool
	// Estimates says that some row has an interval.
	Estimates bool
	// Tooltips says that the parts of drawings are few enough to repeat their tips for the browser's own tooltip,
	// which is also what a screen reader says.
	Tooltips bool
}

// A listed is a row of the page's table, with its value of each key.
type listed struct {
	entry
	Keys []string
}

// Write writes the page as HTML, in one call of w.Write.
func (p Page) Write(w io.Writer) error {
	doc, err := p.layOut()
	if err != nil {
		return err
	}
	var buf bytes.Buffer
	if err := pageTemplate().Execute(&buf, doc); err != nil {
		return fmt.Errorf("atlas: %w", err)
	}
	_, err = w.Write(buf.Bytes())
	return err
}

func (p Page) layOut() (document, error) {
	doc := document{Page: p, CSS: template.CSS(pageCSS)}
	doc.Estimates = slices.ContainsFunc(p.Rows, func(r Row) bool { return !r.Exact && !r.Pending })
	doc.Tooltips = max(len(p.Rows), len(p.Base)) <= 5000
	doc.Pending = slices.ContainsFunc(p.Rows, isPending)
	if err := p.checkKeys(); err != nil {
		return doc, err
	}
	var mapped arrangement
	if p.Keys == nil {
		doc.Headline = new(newEntry(p.Rows[0]))
	} else {
		a, note := p.arrange(), ""
		switch a.main.Kind {
		case Categories:
			doc.BarLists, note = newBarLists(a)
		case Slices:
			doc.Charts = newCharts(a)
		case Places, Tiles:
			mapped = a
		}
		doc.Omitted = slices.DeleteFunc([]string{a.omitted, note, doc.listRows()}, func(s string) bool { return s == "" })
	}
	var err error
	doc.Map, err = newFigure(p, mapped)
	return doc, err
}

func (p Page) checkKeys() error {
	rows := 1
	for _, k := range p.Keys {
		if k.Kind < Categories || k.Kind > Tiles {
			return fmt.Errorf("atlas: unknown kind of key %d", k.Kind)
		}
		rows *= len(k.Values)
	}
	if rows != len(p.Rows) || rows == 0 {
		return fmt.Errorf("atlas: a page has one row for each combination of its keys, which is %d, not %d", rows, len(p.Rows))
	}
	return nil
}

// listRows fills the Table. If the rows are too many, it returns a sentence that says which are listed.
func (doc *document) listRows() (note string) {
	rows := indices(len(doc.Rows))
	if len(rows) > mostListed {
		rows = highest(rows, mostListed/10, func(i int) int64 { return peak(doc.Rows[i]) })
		note = fmt.Sprintf("Only %s of the %s rows are listed at the end: those with the highest counts. The CSV has them all.",
			number(int64(len(rows))), number(int64(len(doc.Rows))))
	}
	for _, i := range rows {
		row := listed{entry: newEntry(doc.Rows[i])}
		for k, value := range doc.valuesOf(i) {
			row.Keys = append(row.Keys, doc.Keys[k].Values[value])
		}
		doc.Table = append(doc.Table, row)
	}
	return note
}

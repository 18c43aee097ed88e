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

// A document is a Page laid out for the template.
type document struct {
	Page
	CSS      template.CSS
	Headline *entry
	Chart    *chart
	Map      *figure
	Table    []entry
	// Estimates says that some row has an interval.
	Estimates bool
	// Tooltips says that the parts of drawings are few enough to repeat their tips for the browser's own tooltip,
	// which is also what a screen reader says.
	Tooltips bool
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
	for _, r := range p.Rows {
		doc.Table = append(doc.Table, newEntry(r))
	}
	switch p.Kind {
	case Single:
		if len(p.Rows) != 1 {
			return doc, fmt.Errorf("atlas: a single count has one row, not %d", len(p.Rows))
		}
		doc.Headline, doc.Table = &doc.Table[0], nil
	case Slices:
		doc.Chart = newChart(p.Rows)
	case Places:
	default:
		return doc, fmt.Errorf("atlas: unknown kind of page %d", p.Kind)
	}
	var err error
	doc.Map, err = newFigure(p)
	return doc, err
}

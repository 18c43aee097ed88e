package pprc

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/atlas"
)

var errNotCounted = errors.New("only what was counted by this package can be drawn")

// WriteMap writes, in one Write, an HTML page that shows the region asked, the region
// counted and the count. It draws no record, and loads nothing from any network. It is as
// secret as the Query.
func (r Result) WriteMap(w io.Writer) error {
	if r.plan == nil {
		return errNotCounted
	}
	page := r.plan.Page()
	page.Title = fmt.Sprintf("Distinct %ss across %s", r.Settings.Distinct, words.Plural(r.Holders, "holder"))
	page.Notes, page.Warnings = r.notes(), r.Warnings
	page.Rows = []atlas.Row{{Count: r.Count, Low: r.Low, High: r.High, Exact: r.Exact}}
	return page.Write(w)
}

// WriteMap is like [Result.WriteMap]. Zones, features and cells are shaded by their counts, and
// other rows make a chart. Further keys make lines, or small multiples on one scale.
func (t Table) WriteMap(w io.Writer) error {
	if t.plan == nil {
		return errNotCounted
	}
	page := t.plan.Page()
	by := strings.Join(t.Keys, " and ")
	if len(t.Keys) > 2 {
		by = t.Keys[0] + ", " + strings.Join(t.Keys[1:], " and ")
	}
	page.Title = fmt.Sprintf("Distinct %ss by %s", t.Settings.Distinct, by)
	page.Notes, page.Warnings = t.Notes(), t.Warnings
	for _, p := range t.Parts {
		page.Rows[p.row] = atlas.Row{Zone: page.Rows[p.row].Zone, Count: p.Count, Low: p.Low, High: p.High, Exact: p.Exact}
	}
	return page.Write(w)
}

package pprc

import (
	"errors"
	"fmt"
	"io"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/atlas"
	"github.com/pprc-go/pprc/internal/geo/region"
)

var errNotCounted = errors.New("only what was counted by this package can be drawn")

// WriteMap writes, in one Write, an HTML page that shows the region asked, the region
// counted and the count. It draws no record, and loads nothing from any network. It is as
// secret as the Query.
func (r Result) WriteMap(w io.Writer) error {
	if r.survey == nil {
		return errNotCounted
	}
	page := r.survey.page()
	page.Title = fmt.Sprintf("Distinct %ss across %s", r.Settings.Distinct, words.Plural(r.Holders, "holder"))
	page.Notes, page.Warnings = r.notes(), r.Warnings
	page.Rows = []atlas.Row{{Count: r.Count, Low: r.Low, High: r.High, Exact: r.Exact}}
	return page.Write(w)
}

// WriteMap is like [Result.WriteMap]. Zones and features are shaded by their counts, and
// slices make a chart.
func (t Table) WriteMap(w io.Writer) error {
	s := t.survey
	if s == nil {
		return errNotCounted
	}
	page := s.page()
	page.Title = fmt.Sprintf("Distinct %ss by %s", t.Settings.Distinct, s.heading())
	page.Heading, page.Notes, page.Warnings = s.heading(), t.Notes(), t.Warnings
	if page.Kind = atlas.Slices; s.slicing == nil {
		page.Kind, page.Asked = atlas.Places, nil
	}
	for i, r := range s.rows {
		drawn := atlas.Row{Zone: atlas.Zone{Name: r.name, Shape: s.outline(r.region)}, Pending: i >= len(t.Parts)}
		if !drawn.Pending {
			p := t.Parts[i]
			drawn.Count, drawn.Low, drawn.High, drawn.Exact = p.Count, p.Low, p.High, p.Exact
		}
		page.Rows = append(page.Rows, drawn)
	}
	return page.Write(w)
}

// page has all but the counts and the words.
func (s *survey) page() atlas.Page {
	page := atlas.Page{Asked: s.outline(s.region), Counted: s.whole.Rectangles()}
	if cells := s.space.Cells; !s.whole.Zoned && len(cells) > 0 {
		page.Cells = &[2]uint64{cells[0], cells[min(1, len(cells)-1)]}
	}
	for i := 0; s.zones != nil && i < s.zones.Len(); i++ {
		page.Base = append(page.Base, atlas.Zone{Name: s.zones.Name(i), Shape: s.zones.Shape(i)})
	}
	return page
}

func (s *survey) outline(r region.Region) (shape orb.MultiPolygon) {
	chosen, ok := r.(region.Zones)
	if !ok && r != nil {
		return region.Outline(r)
	}
	for _, zone := range chosen {
		shape = append(shape, s.zones.Shape(zone)...)
	}
	return shape
}

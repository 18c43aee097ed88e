package question

import (
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// The kinds of row that have a name. Any other is COLUMN=STEP.
const (
	EachZone    = "zone"
	EachFeature = "feature"
)

// A slicing is a kind of row that cuts the Between of an index.
type slicing struct {
	between int
	step    string
}

// checkEach checks that q has what its rows divide.
func (q *Question) checkEach() (err error) {
	polygon, _ := q.Region.(*region.Polygon)
	switch e := q.Each; {
	case e == "":
	case e == EachZone && !q.Size.Zones:
		return option.Errorf("`Each` zone counts the zones of `In`, or all: it takes no other region")
	case e == EachZone:
	case e == EachFeature && polygon == nil:
		return option.Errorf("`Each` feature counts the features of a `Polygon`")
	case e == EachFeature:
		q.features, err = polygon.Features(q.FeatureName)
	default:
		column, step, err := region.ParseStep(e)
		if err != nil {
			return option.Errorf("`Each` takes zone, feature or COLUMN=STEP, such as time=1d, not %q", e)
		}
		i := slices.IndexFunc(q.Between, func(b region.Between) bool { return strings.EqualFold(b.Column, column) })
		if i < 0 {
			return option.Errorf("`Each` %s needs `Between` %s=LO..HI", e, column)
		}
		q.slicing = &slicing{i, step}
	}
	return err
}

// Heading names the rows.
func (q *Question) Heading() string {
	if q.slicing != nil {
		return q.Between[q.slicing.between].Column
	}
	return q.Each
}

// A Row is one count of a Plan.
type Row struct {
	Name string
	// Covers has one for each query that the row takes.
	Covers []*region.Cover

	// region is nil if it is the question's.
	region  region.Region
	between []region.Between
}

// rows returns the rows of a table, or the one of a single count, with no covers yet.
func (q *Question) rows(space grid.Space) (rows []Row, _ error) {
	switch {
	case q.Each == EachZone:
		for _, zone := range q.chosen {
			rows = append(rows, Row{Name: q.zones.Name(zone), region: region.Zones{zone}, between: q.Between})
		}
	case q.Each == EachFeature:
		for _, f := range q.features {
			rows = append(rows, Row{Name: f.Name, region: f.Polygon, between: q.Between})
		}
	case q.slicing != nil:
		whole := q.Between[q.slicing.between]
		axis := space.Find(whole.Column)
		if axis < 0 {
			return nil, option.Errorf("`Each` %s: the grid has no axis for that column", q.Each)
		}
		cuts, err := whole.Slices(space.Axes[axis], q.slicing.step)
		if err != nil {
			return nil, option.Errorf("`Each` %s: %w", q.Each, err)
		}
		for _, cut := range cuts {
			between := slices.Clone(q.Between)
			between[q.slicing.between] = cut.Between
			rows = append(rows, Row{Name: cut.Name, between: between})
		}
	default:
		rows = []Row{{between: q.Between}}
	}
	return rows, nil
}

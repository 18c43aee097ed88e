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

// A slicing is a kind of row that cuts the range of a column.
type slicing struct {
	column, step string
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
		i := indexOf(q.Between, column)
		if i < 0 {
			return option.Errorf("`Each` %s needs `Between` %s=LO..HI", e, column)
		}
		q.slicing = &slicing{q.Between[i].Column, step}
	}
	return err
}

func indexOf(ranges []region.Between, column string) int {
	return slices.IndexFunc(ranges, func(b region.Between) bool { return strings.EqualFold(b.Column, column) })
}

// Heading names the rows.
func (q *Question) Heading() string {
	if q.slicing != nil {
		return q.slicing.column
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
func (q *Question) rows(space grid.Space, ranges []region.Between) (rows []Row, _ error) {
	switch {
	case q.Each == EachZone:
		for _, zone := range q.chosen {
			rows = append(rows, Row{Name: q.zones.Name(zone), region: region.Zones{zone}, between: ranges})
		}
	case q.Each == EachFeature:
		for _, f := range q.features {
			rows = append(rows, Row{Name: f.Name, region: f.Polygon, between: ranges})
		}
	case q.slicing != nil:
		cut := indexOf(ranges, q.slicing.column)
		if cut < 0 {
			return nil, option.Errorf("`Each` %s: only numbers and times can be cut into steps", q.Each)
		}
		cuts, err := ranges[cut].Slices(space, space.Find(q.slicing.column), q.slicing.step)
		if err != nil {
			return nil, option.Errorf("`Each` %s: %w", q.Each, err)
		}
		for _, slice := range cuts {
			between := slices.Clone(ranges)
			between[cut] = slice.Between
			rows = append(rows, Row{Name: slice.Name, between: between})
		}
	default:
		rows = []Row{{between: ranges}}
	}
	return rows, nil
}

package pprc

import (
	"errors"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// Each says what the rows of a [Table] are: [EachZone], [EachFeature], or "COLUMN=STEP"
// for the slices of a [Between], as in "time=1d".
type Each string

const (
	// EachZone is every zone of an [In], or all zones if the Query has no Region.
	EachZone Each = "zone"
	// EachFeature is every feature of the file of a [*Polygon].
	EachFeature Each = "feature"
)

var errNoEach = &OptionError{Option: "Each", err: errors.New("a table needs to be told what its rows are")}

// A slicing is an Each that cuts the Between of an index.
type slicing struct {
	between int
	step    string
}

// parseEach checks that q has what e divides.
func (q *question) parseEach(e Each) (err error) {
	polygon, _ := q.Region.(*Polygon)
	switch q.each = e; {
	case e == "":
	case e == EachZone && q.chosen == nil:
		return option.Errorf("`Each` zone counts the zones of `In`, or all: it takes no other region")
	case e == EachZone:
	case e == EachFeature && polygon == nil:
		return option.Errorf("`Each` feature counts the features of a `Polygon`")
	case e == EachFeature:
		q.features, err = polygon.parts.Features(polygon.name)
	default:
		column, step, err := region.ParseStep(string(e))
		if err != nil {
			return option.Errorf("`Each` takes zone, feature or COLUMN=STEP, such as time=1d, not %q", e)
		}
		i := slices.IndexFunc(q.between, func(b region.Between) bool { return strings.EqualFold(b.Column, column) })
		if i < 0 {
			return option.Errorf("`Each` %s needs `Between` %s=LO..HI", e, column)
		}
		q.slicing = &slicing{i, step}
	}
	return err
}

// heading names the rows.
func (q question) heading() string {
	if q.slicing != nil {
		return q.between[q.slicing.between].Column
	}
	return string(q.each)
}

// A row is one count of a survey. It has a cover for each query that it takes.
type row struct {
	name    string
	region  region.Region
	between []region.Between
	covers  []*region.Cover
}

// rows returns the rows of a table, or the one of a single count, with no covers yet.
func (q question) rows(space grid.Space) (rows []row, _ error) {
	switch {
	case q.each == EachZone:
		for _, zone := range q.chosen {
			rows = append(rows, row{name: q.zones.Name(zone), region: region.Zones{zone}, between: q.between})
		}
	case q.each == EachFeature:
		for _, f := range q.features {
			rows = append(rows, row{name: f.Name, region: f.Polygon, between: q.between})
		}
	case q.slicing != nil:
		whole := q.between[q.slicing.between]
		axis := space.Find(whole.Column)
		if axis < 0 {
			return nil, option.Errorf("`Each` %s: the grid has no axis for that column", q.each)
		}
		cuts, err := whole.Slices(space.Axes[axis], q.slicing.step)
		if err != nil {
			return nil, option.Errorf("`Each` %s: %w", q.each, err)
		}
		for _, cut := range cuts {
			between := slices.Clone(q.between)
			between[q.slicing.between] = cut.Between
			rows = append(rows, row{name: cut.Name, between: between})
		}
	default:
		rows = []row{{between: q.between}}
	}
	return rows, nil
}

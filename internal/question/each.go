package question

import (
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// A By says how a kind of row divides the records.
type By int

// The ways to divide them.
const (
	ByZone By = iota
	ByFeature
	// BySlice cuts an axis of numbers or times into steps.
	BySlice
	// ByValue has a row for each cell of a listed column, or of a part of a time.
	ByValue
	// ByTile has a row for each square of a heat map.
	ByTile
)

// The kinds of row that have a name of their own.
const (
	EachZone    = "zone"
	EachFeature = "feature"
	eachCell    = "cell"
)

// A rowKind is one of the kinds of row that Each names.
type rowKind struct {
	by By
	// text is as it was written, and column is also the heading of the rows.
	text, column, step string
	metres             float64
}

// parseEach reads the kinds of row, which have commas between.
func (q *Question) parseEach() error {
	if q.Each == "" {
		if q.ExactUpTo != 0 || q.Spend != 0 || q.RowsPerID != 0 {
			return option.Errorf("`Each` is missing: `ExactUpTo`, `Spend` and `RowsPerID` are for tables")
		}
		return nil
	}
	texts := strings.Split(q.Each, ",")
	if column, _, err := region.ParseStep(q.Each); err == nil && indexOf(q.Between, column) >= 0 {
		texts = []string{q.Each} // The column has a comma in its name.
	}
	if len(texts) > size.MaxKeys {
		return option.Errorf("`Each` takes up to %d kinds of row, not %d", size.MaxKeys, len(texts))
	}
	for _, text := range texts {
		kind, err := q.parseKind(strings.TrimSpace(text))
		if err != nil {
			return err
		}
		if slices.ContainsFunc(q.kinds, func(k rowKind) bool { return strings.EqualFold(k.column, kind.column) }) {
			return option.Errorf("`Each` has %s twice", kind.column)
		}
		q.kinds = append(q.kinds, kind)
	}
	return nil
}

func (q *Question) parseKind(text string) (rowKind, error) {
	kind := rowKind{by: ByValue, text: text, column: text}
	name, length, hasStep := strings.Cut(text, "=")
	_, _, isPart := grid.PartOf(strings.TrimSpace(name))
	switch {
	case text == EachZone:
		kind.by = ByZone
	case text == EachFeature:
		kind.by = ByFeature
	case text != "" && !hasStep:
	case strings.TrimSpace(name) == eachCell && indexOf(q.Between, eachCell) < 0:
		metres, err := grid.ParseLength(length)
		if err != nil {
			return kind, option.Errorf("`Each` %s: %w", eachCell, err)
		}
		kind.by, kind.column, kind.metres = ByTile, eachCell, metres
	case isPart:
		return kind, option.Errorf("`Each` has a row for each value of a part of a time, and takes no step: write %s alone", name)
	default:
		column, step, err := region.ParseStep(text)
		if err != nil {
			return kind, option.Errorf("`Each` takes zone, feature, cell=LENGTH, a column of listed values, "+
				"or COLUMN=STEP such as time=1d, not %q", text)
		}
		kind.by, kind.column, kind.step = BySlice, column, step
		if i := indexOf(q.Between, column); i >= 0 {
			kind.column = q.Between[i].Column
		}
	}
	return kind, nil
}

// checkEach checks that q has what its rows divide.
func (q *Question) checkEach() (err error) {
	polygon, _ := q.Region.(*region.Polygon)
	switch {
	case q.ExactUpTo < 0 || q.RowsPerID < 0 || !(q.Spend >= 0):
		return option.Errorf("`ExactUpTo`, `Spend` and `RowsPerID` must be above 0")
	case q.Has(ByZone) && q.zones == nil:
		return errNoZones
	case q.Has(ByTile) && q.PlainAxes() > 0:
		return option.Errorf("`Each` cell is for regions in degrees, and `Range` counts grid cells")
	case q.Has(ByFeature) && polygon == nil:
		return option.Errorf("`Each` feature counts the features of a `Polygon`")
	case q.Has(ByFeature):
		q.features, err = polygon.Features(q.FeatureName)
	}
	return err
}

// Has reports whether a kind of q's rows divides the records in that way.
func (q *Question) Has(by By) bool {
	return slices.ContainsFunc(q.kinds, func(k rowKind) bool { return k.by == by })
}

// Headings name the kinds of row.
func (q *Question) Headings() (headings []string) {
	for _, kind := range q.kinds {
		headings = append(headings, kind.column)
	}
	return headings
}

func indexOf(ranges []region.Between, column string) int {
	return slices.IndexFunc(ranges, func(b region.Between) bool { return strings.EqualFold(b.Column, column) })
}

package records

import (
	"math"
	"regexp"
	"slices"

	"github.com/pprc-go/pprc/internal/input/table"
)

var totalLabel = regexp.MustCompile(
	`(?i)^(?:(?:grand |sub-?)?total(?:s|e|es)?|sum|summe|gesamt|totaal|итого|合计|合計|average|mean):?$`)

// A rowJudge tells records from the other rows that a table may have: totals, and a second
// header that spells its names in another way.
type rowJudge struct {
	// sums are those of the first two coordinates, over so many good rows.
	sums [2]float64
	rows float64
}

// judge returns the fault of a row, given the one that parsing it into r has found, which may be nil.
func (j *rowJudge) judge(l *layout, cells []table.Cell, r *Record, fault *Error) *Error {
	const cause = "the row looks like a total of other rows, not like a record"
	switch {
	case fault == nil && l.spatial > 1 && l.source != codeAlone:
		// A good row needs more evidence than its label, since Total is also a name.
		if j.rows > 1 && j.addsUpTo(r) && isLabelledTotal(cells) {
			return &Error{Cause: cause, Hint: removeTotals}
		}
		j.sums[0], j.sums[1], j.rows = j.sums[0]+r.Values[0], j.sums[1]+r.Values[1], j.rows+1
	case fault == nil || fault.kind == ofFile:
	case l.isMovedHeader(cells):
		return &Error{Cause: table.ErrSecondHeader.Error(), kind: ofFile, wrapped: table.ErrSecondHeader}
	case isLabelledTotal(cells):
		return &Error{Cause: cause, Detail: "as a record, " + fault.Cause, Hint: removeTotals}
	}
	return fault
}

const removeTotals = "remove the row, or leave it out with `SkipInvalid`"

// addsUpTo reports whether the coordinates of r are the sums so far, to two decimals.
func (j *rowJudge) addsUpTo(r *Record) bool {
	return math.Abs(r.Values[0]-j.sums[0]) < 0.01 && math.Abs(r.Values[1]-j.sums[1]) < 0.01
}

func isLabelledTotal(cells []table.Cell) bool {
	first := slices.IndexFunc(cells, func(c table.Cell) bool { return c.Kind() != table.Null })
	return first >= 0 && totalLabel.MatchString(cells[first].Text())
}

// isMovedHeader reports whether a row names a latitude and a longitude, in other columns than the layout's.
func (l *layout) isMovedHeader(cells []table.Cell) bool {
	isNumber := func(c table.Cell) bool {
		_, ok := c.Float()
		return ok
	}
	if !l.geo || len(l.coordinates) != 2 || slices.ContainsFunc(cells, isNumber) {
		return false
	}
	row := header{table.Info{Width: len(cells), Geometry: table.None, FeatureID: table.None}}
	for _, cell := range cells {
		row.Columns = append(row.Columns, cell.Text())
	}
	lons, lats := row.named(roleLon, false), row.named(roleLat, false)
	return len(lons) > 0 && len(lats) > 0 && !slices.Equal(lons, lats) &&
		(!slices.Contains(lons, l.coordinates[0]) || !slices.Contains(lats, l.coordinates[1]))
}

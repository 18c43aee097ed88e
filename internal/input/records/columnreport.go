package records

import (
	"fmt"
	"math"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A writing says how a time was written.
type writing uint8

const (
	noTime writing = iota
	inUTC
	withOffset
	local
	dateAlone
)

func writingOf(m grid.Moment) writing {
	switch {
	case m.Form == grid.Date:
		return dateAlone
	case m.Form == grid.Local:
		return local
	case m.Offset != 0:
		return withOffset
	}
	return inUTC
}

// A ColumnReport says what the good rows have for one axis.
type ColumnReport struct {
	Column string `json:"column"`
	// Blank is the number of rows with no value, and Other of those whose value is not listed.
	Blank int64 `json:"blank"`
	Other int64 `json:"other,omitempty"`
	// Times counts the ways in which times were written.
	Times grid.TimeForms `json:"times,omitzero"`
}

// countValues takes in a good record.
func (r *Report) countValues(want *schema, record *Record) {
	for i := len(r.Columns); i < len(want.axes); i++ {
		r.Columns = append(r.Columns, ColumnReport{Column: want.axes[i].Column})
	}
	for i := range want.axes {
		c, v := &r.Columns[i], record.Values[want.spatial+i]
		if math.IsNaN(v) {
			c.Blank++
		} else if a := &want.axes[i]; a.Kind == grid.List && int(v) == len(a.Values) {
			c.Other++
		}
		switch record.written[i] {
		case inUTC:
			c.Times.UTC++
		case withOffset:
			c.Times.Offset++
		case local:
			c.Times.Local++
		case dateAlone:
			c.Times.Dates++
		}
	}
}

func (r *Report) mergeColumns(other []ColumnReport) {
	for i, more := range other {
		if i == len(r.Columns) {
			r.Columns = append(r.Columns, ColumnReport{Column: more.Column})
		}
		c := &r.Columns[i]
		c.Blank, c.Other, c.Times = c.Blank+more.Blank, c.Other+more.Other, c.Times.Plus(more.Times)
	}
}

// TimeForms returns how the times of each axis were written, or nothing if there are no records.
func (r Report) TimeForms() (forms []grid.TimeForms) {
	for _, c := range r.Columns {
		forms = append(forms, c.Times)
	}
	return forms
}

// BlanksNote says in a sentence how many rows have no value in each column, or is "".
func (f *Findings) BlanksNote() string {
	var parts []string
	for _, c := range f.Columns {
		if c.Blank > 0 {
			parts = append(parts, fmt.Sprintf("%s in %s", c.Column, words.Plural(c.Blank, "row")))
		}
	}
	if parts == nil {
		return ""
	}
	return "A blank fails any filter on its column. Blank are: " + strings.Join(parts, ", ") + "."
}

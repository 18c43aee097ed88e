package pprc

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/base/csvtext"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/question"
)

// String is an aligned table, and then the Notes. It leaves out the Warnings.
func (t Table) String() string {
	return words.Align(t.cells(false)) + "\n" + strings.Join(t.Notes(), "\n")
}

// WriteCSV writes the columns name, count, low, high and exact, and those of area_error,
// plaintext, true_count, missing and incomplete that have values, and then one for each of Keys.
// Text that a spreadsheet would take for a formula gets an apostrophe before it, also after a
// semicolon, tab or line break within a field.
func (t Table) WriteCSV(w io.Writer) error { return csvtext.Write(w, t.cells(true)) }

// cells returns a header and the rows, for a program or else for a person.
func (t Table) cells(forProgram bool) [][]string {
	rows := make([][]string, 1+len(t.Parts))
	column := func(name string, cell func(Part) string) {
		rows[0] = append(rows[0], name)
		for i, p := range t.Parts {
			rows[1+i] = append(rows[1+i], cell(p))
		}
	}
	if forProgram || t.Keys == nil {
		column("name", func(p Part) string { return p.Name })
	}
	for i := 0; !forProgram && i < len(t.Keys); i++ {
		column(t.Keys[i], func(p Part) string { return p.Keys[t.Keys[i]] })
	}
	column("count", func(p Part) string { return fmt.Sprint(p.Count) })
	column("low", func(p Part) string { return fmt.Sprint(p.Low) })
	column("high", func(p Part) string { return fmt.Sprint(p.High) })
	if forProgram {
		column("exact", func(p Part) string { return strconv.FormatBool(p.Exact) })
	} else if t.has(isExact) && t.has(isEstimate) {
		column("exact", func(p Part) string { return map[bool]string{true: "yes", false: "no"}[p.Exact] })
	}
	if shapes := t.has(func(p Part) bool { return p.AreaError != nil && p.bounds == nil }); shapes && forProgram {
		column("area_error", func(p Part) string { return strconv.FormatFloat(*p.AreaError, 'f', 4, 64) })
	} else if shapes && t.plan.Question.Has(question.ByFeature) {
		column("area error", func(p Part) string { return fmt.Sprintf("%.1f%%", 100**p.AreaError) })
	}
	if t.has(func(p Part) bool { return p.Plaintext != nil }) {
		column("plaintext", func(p Part) string { return fmt.Sprint(*p.Plaintext) })
	}
	if t.has(func(p Part) bool { return p.TrueCount != nil && (!p.Exact || *p.TrueCount != *p.Plaintext) }) {
		column(map[bool]string{false: "true count", true: "true_count"}[forProgram], func(p Part) string { return fmt.Sprint(*p.TrueCount) })
	}
	if t.has(isPartial) {
		column("missing", func(p Part) string { return strings.Join(p.Missing, " ") })
	}
	if t.has(isIncomplete) {
		column("incomplete", func(p Part) string { return strings.Join(p.Incomplete, " ") })
	}
	for i := 0; forProgram && i < len(t.Keys); i++ {
		heading := t.Keys[i]
		for slices.Contains(rows[0], heading) {
			heading += "_key"
		}
		column(heading, func(p Part) string { return p.Keys[t.Keys[i]] })
	}
	return rows
}

func (t Table) has(test func(Part) bool) bool { return slices.ContainsFunc(t.Parts, test) }

func isExact(p Part) bool      { return p.Exact }
func isEstimate(p Part) bool   { return !p.Exact }
func isPartial(p Part) bool    { return len(p.Missing) > 0 }
func isIncomplete(p Part) bool { return len(p.Incomplete) > 0 }

const notAdditive = "Rows do not add up, since an id may be in several."

// Notes are sentences that say how to read the table.
func (t Table) Notes() []string {
	kind := "counts"
	if !t.has(isEstimate) {
		kind = "is the exact count of"
	} else if !t.has(isExact) {
		kind = "estimates"
	}
	notes := []string{
		fmt.Sprintf("Each row %s the distinct %ss across %s, with a 95%% interval from low to high.",
			kind, t.Settings.Distinct, words.Plural(t.holders, "holder")),
		notAdditive,
	}
	if len(t.Pending) > 0 {
		notes = append(notes, fmt.Sprintf("The table is incomplete: it has %d of %d rows.",
			len(t.Parts), len(t.Parts)+len(t.Pending)))
	}
	if t.has(isPartial) {
		notes = append(notes, "Some rows are partial: they lack the holders that are named as missing.")
	}
	if t.has(isIncomplete) {
		notes = append(notes, "Counts may be too low: the holders that are named as incomplete have left out bad rows.")
	}
	if t.plan == nil {
		return notes
	}
	if t.plan.Question.Bounds {
		notes = append(notes, "Each is halfway between the counts in the cells inside its region and in those around it.")
	}
	return slices.Concat(notes, planNotes(t.plan, t.Settings), fileNotes(t.findings))
}

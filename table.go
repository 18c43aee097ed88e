package pprc

import (
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// A Table has a count for each part of a [Query]. The counts do not add up, since an id
// may be in several parts. Printed, or marshalled as JSON, it is what the command prints.
type Table struct {
	// Keys name the kinds of row, such as "zone" and "time".
	Keys  []string
	Parts []Part
	// Pending names the parts that were not counted, if the table broke off.
	Pending []string

	// The other fields are as in a [Result], for all parts together.
	Skipped  int64
	Warnings []string
	Protocol string
	Settings Settings
	Extent   []uint64
	Total    protocol.Cost
	Costs    protocol.Report

	warn func(string)
	plan *question.Plan
	// holders is how many were asked.
	holders int
	// guarded says that the queries took the guarded rounds of PPRC.
	guarded bool
	// doubted says that no count is exact, as the question may not have been understood, or records were missing or replaced.
	doubted  bool
	findings *records.Findings
}

// A Part is a row of a [Table]. Its fields are as in a [Result].
type Part struct {
	// Keys has the part's value for each of [Table.Keys]: the name of a zone, a feature or a listed value,
	// the value at which a slice starts, or the latitude and longitude of a cell's centre. Name joins them.
	Name                 string
	Keys                 map[string]string
	Count, Low, High     int64
	Exact                bool
	Plaintext, TrueCount *int64
	Missing, Stale       []string
	Incomplete           []string
	AreaError            *float64

	// row is the index of the part among the rows of the plan.
	row     int
	counted region.Report
	bounds  *bounds
}

// bounds are the two answers of [Query.Bounds].
type bounds struct {
	Inside bound `json:"inside"`
	Around bound `json:"around"`
}

type bound struct {
	Count     int64  `json:"count"`
	Plaintext *int64 `json:"plaintext,omitempty"`
}

// An answer is the outcome of one query.
type answer struct {
	protocol.Estimate
	plaintext, trueCount       *int64
	missing, stale, incomplete []string
}

func (t *Table) addWarnings(warnings ...string) {
	for _, warning := range warnings {
		if warning == "" {
			continue
		}
		t.Warnings = append(t.Warnings, warning)
		if t.warn != nil {
			t.warn(warning)
		}
	}
}

// doubt adds a warning, unless that is empty, after which no count is exact.
func (t *Table) doubt(warning string) {
	t.addWarnings(warning)
	t.doubted = t.doubted || warning != ""
}

// noRecords returns the answers of a plan that no record could pass.
func noRecords(plan *question.Plan) (answers []*answer) {
	for range len(plan.Rows) * len(plan.Rows[0].Covers) {
		answers = append(answers, &answer{Estimate: protocol.Estimate{Exact: true}})
	}
	return answers
}

// byRow returns the answers for each row's covers, from those to one pass for each cover. common has
// what all rows of such a pass share.
func (t *Table) byRow(tables []protocol.TableEstimate, common []answer) (answers []*answer) {
	t.addWarnings(t.plan.SizeWarning(tables))
	for i, estimate := range t.plan.ByRow(tables) {
		a := common[i%len(common)]
		a.Estimate = estimate
		answers = append(answers, &a)
	}
	return answers
}

// fill takes the answers for each row's covers in turn. Those that did not come are nil, or left off.
func (t *Table) fill(answers []*answer) {
	plan := t.plan
	t.Keys, t.Extent, t.Settings = plan.Question.Headings(), plan.View().Extent(), Settings(plan.Settings())
	var stale, incomplete []string
	for _, a := range answers {
		if a != nil {
			stale, incomplete = union(stale, a.stale), union(incomplete, a.incomplete)
		}
	}
	if stale != nil {
		t.addWarnings("the count may be too low or out of date, as the last load failed, or looked incomplete, at: " +
			strings.Join(stale, ", "))
	}
	if incomplete != nil {
		t.addWarnings("the count may be too low, as bad rows were left out at: " + strings.Join(incomplete, ", "))
	}
	for row, r := range plan.Rows {
		first, last := row*len(r.Covers), (row+1)*len(r.Covers)-1
		if last >= len(answers) || answers[first] == nil || answers[last] == nil {
			t.Pending = append(t.Pending, r.Name)
		} else {
			t.Parts = append(t.Parts, t.newPart(row, *answers[first], *answers[last]))
		}
	}
}

// union returns the names in either list, sorted, or nil.
func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// newPart joins a row's answers. Without Bounds the two are one. Noise can put them in
// either order.
func (t *Table) newPart(row int, inside, around answer) Part {
	r := t.plan.Rows[row]
	counted := r.Covers[len(r.Covers)-1].Report
	p := Part{
		Name: r.Name, Keys: map[string]string{}, row: row, TrueCount: inside.trueCount,
		Count: (inside.Count + around.Count) / 2, Low: min(inside.Low, around.Low), High: max(inside.High, around.High),
		Exact:   inside.Exact && t.plan.AsAsked(r) && !t.doubted && inside.stale == nil && inside.incomplete == nil,
		Missing: around.missing, Stale: union(inside.stale, around.stale), Incomplete: union(inside.incomplete, around.incomplete),
		AreaError: counted.AreaError, counted: counted,
	}
	for i, value := range t.plan.Keys(r) {
		p.Keys[t.Keys[i]] = value
	}
	if inside.plaintext != nil {
		p.Plaintext = new((*inside.plaintext + *around.plaintext) / 2)
	}
	if t.plan.Question.Bounds {
		p.bounds = &bounds{bound{inside.Count, inside.plaintext}, bound{around.Count, around.plaintext}}
	}
	return p
}

// orNil drops a table that failed before its first row.
func (t *Table) orNil(err error) (*Table, error) {
	if t == nil || len(t.Parts) == 0 {
		t = nil
	}
	return t, typed(err)
}

// single returns the Result of a table of one row.
func (t *Table) single(err error) (*Result, error) {
	if err != nil {
		return nil, typed(err)
	}
	p := t.Parts[0]
	r := &Result{
		Count: p.Count, Low: p.Low, High: p.High, Exact: p.Exact, Plaintext: p.Plaintext, TrueCount: p.TrueCount,
		Holders: t.holders - len(p.Missing), Missing: p.Missing, Stale: p.Stale, Incomplete: p.Incomplete, AreaError: p.AreaError,
		Skipped: t.Skipped, Warnings: t.Warnings, Protocol: t.Protocol, Settings: t.Settings, Extent: t.Extent,
		Total: t.Total, Costs: t.Costs, plan: t.plan, counted: p.counted, findings: t.findings, bounds: p.bounds, guarded: t.guarded,
	}
	r.Costs.Estimate = protocol.Estimate{Count: p.Count, Low: p.Low, High: p.High, Exact: t.Costs.Estimate.Exact && p.bounds == nil}
	return r, nil
}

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
	// doubted says that no count is exact, as the question may not have been understood.
	doubted  bool
	findings *records.Findings
}

// A Part is a row of a [Table]. Its fields are as in a [Result].
type Part struct {
	// Name is that of a zone or a feature, or the value at which a slice starts.
	Name                 string
	Count, Low, High     int64
	Exact                bool
	Plaintext, TrueCount *int64
	Missing, Stale       []string
	Incomplete           []string
	AreaError            *float64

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
	plaintext                  *int64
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

// noRecords returns the answers to queries that no record could pass.
func noRecords(queries int) []answer {
	return slices.Repeat([]answer{{Estimate: protocol.Estimate{Exact: true}}}, queries)
}

// fill takes the answers to the first queries of a plan.
func (t *Table) fill(plan *question.Plan, answers []answer) {
	t.plan, t.Extent, t.Settings = plan, plan.View().Extent(), Settings(plan.Settings())
	var stale, incomplete []string
	for _, a := range answers {
		stale, incomplete = union(stale, a.stale), union(incomplete, a.incomplete)
	}
	if stale != nil {
		t.addWarnings("the count may be too low or out of date, as the last load failed, or looked incomplete, at: " +
			strings.Join(stale, ", "))
	}
	if incomplete != nil {
		t.addWarnings("the count may be too low, as bad rows were left out at: " + strings.Join(incomplete, ", "))
	}
	for _, r := range plan.Rows {
		if len(answers) < len(r.Covers) {
			t.Pending = append(t.Pending, r.Name)
			continue
		}
		t.Parts, answers = append(t.Parts, t.newPart(r, answers[0], answers[len(r.Covers)-1])), answers[len(r.Covers):]
	}
}

// union returns the names in either list, sorted, or nil.
func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// newPart joins a row's answers. Without Bounds the two are one. Noise can put them in
// either order.
func (t *Table) newPart(r question.Row, inside, around answer) Part {
	counted := r.Covers[len(r.Covers)-1].Report
	p := Part{
		Name:  r.Name,
		Count: (inside.Count + around.Count) / 2, Low: min(inside.Low, around.Low), High: max(inside.High, around.High),
		Exact:   inside.Exact && t.plan.AsAsked(r) && !t.doubted && inside.stale == nil && inside.incomplete == nil,
		Missing: around.missing, Stale: union(inside.stale, around.stale), Incomplete: union(inside.incomplete, around.incomplete),
		AreaError: counted.AreaError, counted: counted,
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
		Total: t.Total, Costs: t.Costs, plan: t.plan, counted: p.counted, findings: t.findings, bounds: p.bounds,
	}
	r.Costs.Estimate = protocol.Estimate{Count: p.Count, Low: p.Low, High: p.High, Exact: t.Costs.Estimate.Exact && p.bounds == nil}
	return r, nil
}

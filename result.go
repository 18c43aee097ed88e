package pprc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// A Result is the answer to a [Query]. Printed, or marshalled as JSON, it is what
// the command prints.
type Result struct {
	// Count is the number of distinct records, and Low to High its 95% interval.
	// Under [Query.Bounds], Count is halfway between the counts inside the region and
	// around it. Without it, the interval does not allow for the AreaError.
	Count, Low, High int64
	// Exact means that the count was read from the sketch, and not estimated, and that it
	// answers the question as it was asked. So it is false for a Circle or a Polygon, which
	// cells only approximate, under Bounds, and where Warnings say why.
	Exact bool
	// Plaintext is the answer without encryption, under [Options.Verify]. It is
	// that of the same cells as Count.
	Plaintext *int64
	// TrueCount, also under Verify, is that of the region and the ranges themselves, with no grid.
	TrueCount *int64
	// Holders is how many answered, and Missing names those that did not.
	Holders int
	Missing []string
	// Stale names the holders that say that their records may be out of date, or from a load that was not whole.
	Stale []string
	// Incomplete names the holders of a federation that say that they have left out bad rows.
	// None says how many.
	Incomplete []string
	// AreaError is set for a Circle or a Polygon. It is the area that lies in only
	// one of the shape and what was counted for it, over the area of the shape.
	AreaError *float64
	// Skipped is the number of bad rows that were left out.
	Skipped int64
	// Warnings are reasons to doubt the count or its privacy. Show them.
	Warnings []string

	// Protocol, Settings and Extent, the number of cells on each axis, are those
	// that were used, with every default made explicit.
	Protocol string
	Settings Settings
	Extent   []uint64
	// Total is the time of the whole call. Costs has the traffic and, under Count,
	// the time of each party.
	Total protocol.Cost
	Costs protocol.Report

	plan     *question.Plan
	counted  region.Report
	findings *records.Findings
	bounds   *bounds
	guarded  bool
}

// String says in a few sentences what was counted. It leaves out the Warnings.
func (r Result) String() string {
	about, exact := "about ", ""
	if r.Exact {
		about, exact = "", "exact; "
	}
	place := "range"
	if r.plan != nil && r.plan.Question.Region == nil {
		place = "selection"
	} else if r.plan != nil && r.plan.Setup.Grid.InDegrees() {
		place = "region"
	}
	first := fmt.Sprintf("The %s holds %s%s across %s (%s95%% interval %d to %d).", place, about,
		words.Plural(r.Count, "distinct "+r.Settings.Distinct), words.Plural(r.Holders, "holder"), exact, r.Low, r.High)
	return strings.Join(append([]string{first}, r.notes()...), "\n")
}

// notes are the sentences after the first.
func (r Result) notes() (lines words.Sentences) {
	if len(r.Missing) > 0 {
		lines.Say("The answer is partial. Missing: %s.", strings.Join(r.Missing, ", "))
	}
	if len(r.Stale) > 0 {
		lines.Say("Some records are stale, at: %s.", strings.Join(r.Stale, ", "))
	}
	if len(r.Incomplete) > 0 {
		lines.Say("Bad rows were left out, at: %s.", strings.Join(r.Incomplete, ", "))
	}
	if r.bounds != nil {
		lines.Say("That is halfway between %d in the cells inside the region and %d in those around it.",
			r.bounds.Inside.Count, r.bounds.Around.Count)
	}
	lines = append(append(lines, planNotes(r.plan, r.Settings)...), fileNotes(r.findings)...)
	if b := r.bounds; b != nil && b.Inside.Plaintext != nil {
		lines.Say("The plaintext answers are %d inside and %d around.", *b.Inside.Plaintext, *b.Around.Plaintext)
	} else if r.Plaintext != nil {
		lines.Say("The plaintext answer is %d.", *r.Plaintext)
	}
	if r.TrueCount != nil && r.Plaintext != nil && (*r.TrueCount != *r.Plaintext || r.AreaError != nil || r.bounds != nil) {
		lines.Say("With no grid, the true shape and ranges hold %d.", *r.TrueCount)
	}
	return lines
}

// fileNotes say which columns were counted, and which have blanks. Only whoever reads the files knows.
func fileNotes(f *records.Findings) (lines []string) {
	if f == nil {
		return nil
	}
	for _, note := range []string{f.BlanksNote(), records.DescribeIDs(f.IDColumns)} {
		if note != "" {
			lines = append(lines, words.Printable(note))
		}
	}
	return lines
}

// planNotes say what was counted, and how. plan may be nil.
func planNotes(plan *question.Plan, used Settings) (lines words.Sentences) {
	if plan != nil && plan.IsEmpty() {
		lines.Say("No record could pass this question, so no holder was asked, and nothing was charged.")
	} else if used.Epsilon != nil && (plan == nil || plan.Size.Table.Spend+plan.Size.Table.RowsPerID == 0) {
		lines.Say("The count and its interval include noise for privacy, at epsilon %g.", *used.Epsilon)
	}
	if plan != nil {
		lines = slices.Concat(lines, plan.TableNotes(), plan.Notes())
	}
	return lines
}

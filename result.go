package pprc

import (
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/protocol"
)

// A Result is the answer to a [Query]. Printed, or marshalled as JSON, it is what
// the command prints.
type Result struct {
	// Count is the number of distinct records, and Low to High its 95% interval.
	// Under [Query.Bounds], Count is halfway between the counts inside the region and
	// around it. Without it, the interval does not allow for the AreaError.
	Count, Low, High int64
	// Exact means that the count was read from the sketch, and not estimated. It is
	// false for a Circle or a Polygon, which cells only approximate, and under Bounds.
	Exact bool
	// Plaintext is the answer without encryption, under [Options.Verify]. It is
	// that of the same cells as Count.
	Plaintext *int64
	// Holders is how many answered, and Missing names those that did not.
	Holders int
	Missing []string
	// Stale names the holders that say that their records may be out of date or incomplete.
	Stale []string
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

	survey   *survey
	counted  region.Report
	findings *records.Findings
	bounds   *bounds
}

// String says in a few sentences what was counted. It leaves out the Warnings.
func (r Result) String() string {
	about, exact := "about ", ""
	if r.Exact {
		about, exact = "", "exact; "
	}
	place := "range"
	if s := r.survey; s != nil && (s.space.Geo != nil || s.whole.Zoned) {
		place = "region"
	}
	first := fmt.Sprintf("The %s holds %s%s across %s (%s95%% interval %d to %d).", place, about,
		words.Plural(r.Count, "distinct "+r.Settings.Distinct), words.Plural(r.Holders, "holder"), exact, r.Low, r.High)
	return strings.Join(append([]string{first}, r.notes()...), "\n")
}

// notes are the sentences after the first.
func (r Result) notes() (lines sentences) {
	if len(r.Missing) > 0 {
		lines.say("The answer is partial. Missing: %s.", strings.Join(r.Missing, ", "))
	}
	if len(r.Stale) > 0 {
		lines.say("Some records are stale, at: %s.", strings.Join(r.Stale, ", "))
	}
	if r.bounds != nil {
		lines.say("That is halfway between %d in the cells inside the region and %d in those around it.",
			r.bounds.Inside.Count, r.bounds.Around.Count)
	}
	lines = append(append(lines, r.survey.notes(r.Settings)...), idNote(r.findings)...)
	if b := r.bounds; b != nil && b.Inside.Plaintext != nil {
		lines.say("The plaintext answers are %d inside and %d around.", *b.Inside.Plaintext, *b.Around.Plaintext)
	} else if r.Plaintext != nil {
		lines.say("The plaintext answer is %d.", *r.Plaintext)
	}
	return lines
}

// idNote says which columns were counted. Only whoever reads the files knows.
func idNote(f *records.Findings) []string {
	if f == nil || f.IDColumns == nil {
		return nil
	}
	return []string{words.Printable(records.DescribeIDs(f.IDColumns))}
}

type sentences []string

func (s *sentences) say(format string, args ...any) { *s = append(*s, fmt.Sprintf(format, args...)) }

const (
	// notableGrowth is the share of its area by which a BBox may grow without a word.
	notableGrowth = 0.01
	// namesShown is the most zones that a sentence lists.
	namesShown = 8
)

// notes say what was counted, and how. s may be nil.
func (s *survey) notes(used Settings) (lines sentences) {
	if used.Epsilon != nil {
		lines.say("The count and its interval include noise for privacy, at epsilon %g.", *used.Epsilon)
	}
	if s == nil {
		return lines
	}
	form, counted := "boxes", s.whole.Report
	if used.Raster != nil {
		form = "a raster"
	}
	switch in := s.in(); {
	case len(in) > namesShown:
		lines.say("Counted %d zones: %s and others.", len(in), words.Printable(strings.Join(in[:namesShown], "; ")))
	case len(in) > 0:
		lines.say("Counted %s: %s.", words.Plural(len(in), "zone"), words.Printable(strings.Join(in, "; ")))
	case s.Bounds:
	case s.each == EachFeature:
		lines.say("Each shape was counted as %s. The intervals do not allow for its area error.", form)
	case counted.AreaError != nil:
		lines.say("The shape was counted as %s, with an area error of %.1f%%. The interval does not allow for that.",
			form, 100**counted.AreaError)
	case counted.Growth >= region.MaxGrowth:
		lines.say("The box grew to whole cells, to over %d times its area.", region.MaxGrowth)
	case counted.Growth > notableGrowth:
		lines.say("The box grew to whole cells, by %.1f%% of its area.", 100*counted.Growth)
	}
	for _, b := range counted.Between {
		lines.say("Counted %s from %s to before %s, in steps of %s.", b.Column, b.From, b.Before, b.Step)
	}
	return lines
}

// in returns the names of the zones that make up the region of every row.
func (s *survey) in() (names []string) {
	for i := 0; s.each != EachZone && i < len(s.chosen); i++ {
		names = append(names, s.zones.Name(s.chosen[i]))
	}
	return names
}

package pprc

import (
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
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

	warn    func(string)
	space   *grid.Space
	counted region.Report
	skips   *records.Skips
	bounds  *bounds
}

// bounds are the two answers of [Query.Bounds].
type bounds struct {
	Inside part `json:"inside"`
	Around part `json:"around"`
}

type part struct {
	Count     int64  `json:"count"`
	Plaintext *int64 `json:"plaintext,omitempty"`
}

// notableGrowth is the share of its area by which a BBox may grow without a word.
const notableGrowth = 0.01

func (r *Result) addWarnings(warnings ...string) {
	for _, warning := range warnings {
		if warning == "" {
			continue
		}
		if r.Warnings = append(r.Warnings, warning); r.warn != nil {
			r.warn(warning)
		}
	}
}

// setAnswer takes an estimate for each cover of s and, if there are any, a tally.
func (r *Result) setAnswer(s *survey, estimates []protocol.Estimate, tallies []*records.Tally) {
	r.space, r.Extent = &s.space, s.space.Extent()
	r.counted, r.AreaError = s.outer().Report, s.outer().AreaError
	parts := make([]part, len(estimates))
	for i, e := range estimates {
		if parts[i].Count = e.Count; tallies != nil {
			parts[i].Plaintext = new(tallies[i].Count())
		}
	}
	// Without Bounds the two are one. Noise can put them in either order.
	last := len(estimates) - 1
	inside, around := estimates[0], estimates[last]
	r.Count, r.Low, r.High = (inside.Count+around.Count)/2, min(inside.Low, around.Low), max(inside.High, around.High)
	r.Exact = inside.Exact && !s.region.IsShape() && !s.Bounds
	if tallies != nil {
		r.Plaintext = new((*parts[0].Plaintext + *parts[last].Plaintext) / 2)
	}
	if s.Bounds {
		r.bounds = &bounds{parts[0], parts[last]}
	}
	r.Costs.Estimate = protocol.Estimate{Count: r.Count, Low: r.Low, High: r.High, Exact: inside.Exact && !s.Bounds}
}

// String says in a few sentences what was counted. It leaves out the Warnings.
func (r Result) String() string {
	about, exact := "about ", ""
	if r.Exact {
		about, exact = "", "exact; "
	}
	place := "range"
	if r.space != nil && r.space.Geo != nil {
		place = "region"
	}
	var lines []string
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	say("The %s holds %s%s across %s (%s95%% interval %d to %d).", place, about,
		words.Plural(r.Count, "distinct "+r.Settings.Distinct), words.Plural(r.Holders, "holder"), exact, r.Low, r.High)
	if len(r.Missing) > 0 {
		say("The answer is partial. Missing: %s.", strings.Join(r.Missing, ", "))
	}
	if epsilon := r.Settings.Epsilon; epsilon != nil {
		say("The count and its interval include noise for privacy, at epsilon %g.", *epsilon)
	}
	switch {
	case r.bounds != nil:
		say("That is halfway between %d in the cells inside the region and %d in those around it.",
			r.bounds.Inside.Count, r.bounds.Around.Count)
	case r.AreaError != nil:
		form := "boxes"
		if r.Settings.Raster != nil {
			form = "a raster"
		}
		say("The shape was counted as %s, with an area error of %.1f%%. The interval does not allow for that.",
			form, 100**r.AreaError)
	case r.counted.Growth >= region.MaxGrowth:
		say("The box grew to whole cells, to over %d times its area.", region.MaxGrowth)
	case r.counted.Growth > notableGrowth:
		say("The box grew to whole cells, by %.1f%% of its area.", 100*r.counted.Growth)
	}
	for _, b := range r.counted.Between {
		say("Counted %s from %s to before %s, in steps of %s.", b.Column, b.From, b.Before, b.Step)
	}
	if b := r.bounds; b != nil && b.Inside.Plaintext != nil {
		say("The plaintext answers are %d inside and %d around.", *b.Inside.Plaintext, *b.Around.Plaintext)
	} else if r.Plaintext != nil {
		say("The plaintext answer is %d.", *r.Plaintext)
	}
	return strings.Join(lines, "\n")
}

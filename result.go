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
	Count, Low, High int64
	// Exact means that the count was read from the sketch, and not estimated.
	Exact bool
	// Plaintext is the answer without encryption, under [Options.Verify].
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
}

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

func (r *Result) setEstimate(e protocol.Estimate) {
	r.Count, r.Low, r.High, r.Exact = e.Count, e.Low, e.High, e.Exact
}

func (r *Result) setRegion(space grid.Space, cover *region.Cover) {
	r.space, r.Extent, r.counted, r.AreaError = &space, space.Extent(), cover.Report, cover.AreaError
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
	if r.AreaError != nil {
		say("The shape was counted as boxes, with an area error of %.1f%%.", 100**r.AreaError)
	}
	for _, b := range r.counted.Between {
		say("Counted %s from %s to before %s, in steps of %s.", b.Column, b.From, b.Before, b.Step)
	}
	if r.Plaintext != nil {
		say("The plaintext answer is %d.", *r.Plaintext)
	}
	return strings.Join(lines, "\n")
}

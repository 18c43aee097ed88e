package experiments

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const summaryName = "summary.csv"

// tolerance is the factor by which our figure may be worse than a published one that holds.
// Those are means of 100 runs, and come without intervals.
const tolerance = 1.25

// The verdicts on a claim.
const holds, fails, notRun = "holds", "does not hold", "not run"

// A finding is our figure for a claim.
type finding struct {
	claim
	// set names the records, with their number.
	set     string
	ours    *float64
	bounds  *interval
	verdict string
	notes   []string
}

// findings judges every claim by the last full-sized request of its experiment and data
// that has the paper's settings.
func (r results) findings() (all []finding) {
	for _, c := range claims() {
		f := finding{claim: c, set: c.data, verdict: notRun}
		e := named(c.experiment)
		for _, asked := range slices.Backward(r.requests) {
			if asked.Experiment == e.Name && !asked.Quick && asked.Overrides == (overrides{}) &&
				strings.Contains(strings.ToLower(asked.Name), c.data) {
				f.set = asked.Name
				if asked.Records > 0 {
					f.set += fmt.Sprintf(" (%s records)", short(float64(asked.Records)))
				}
				f.judge(e.sweep, r.rows(e, asked))
				break
			}
		}
		all = append(all, f)
	}
	return all
}

// read returns the figure of a protocol at one value of the sweep, if it was measured.
func (c claim) read(rows []row, protocol string, at float64) (*float64, *interval) {
	for _, r := range rows {
		if r.Protocol == protocol && r.at == at && r.Placement != centred && !r.later &&
			(r.Backend == c.backend || r.Backend == "") {
			return c.column.number(r), c.column.interval(r)
		}
	}
	return nil, nil
}

// term returns the claim's figure at one value of the sweep. The interval of a ratio runs
// between the ratios of the ends, which is wider than 95%.
func (c claim) term(rows []row, at float64) (*float64, *interval) {
	own, ownBounds := c.read(rows, pprcPaper, at)
	if own == nil {
		return nil, nil
	}
	if c.rival == "" {
		return new(*own / c.unit), ownBounds.apply(func(v float64) float64 { return v / c.unit })
	}
	rival, bounds := c.read(rows, c.rival, at)
	switch {
	case rival == nil || *own == 0:
		return nil, nil
	case bounds == nil || ownBounds == nil || ownBounds[0] == 0:
		return new(*rival / *own), nil
	}
	return new(*rival / *own), &interval{bounds[0] / ownBounds[1], bounds[1] / ownBounds[0]}
}

func (f *finding) judge(s sweep, rows []row) {
	var values, lows, highs []float64
	var found []string
	for _, at := range f.at {
		value, bounds := f.term(rows, at)
		if value == nil {
			continue
		}
		values, found = append(values, *value), append(found, s.format(at))
		if bounds != nil {
			lows, highs = append(lows, bounds[0]), append(highs, bounds[1])
		}
	}
	if values == nil {
		return
	}
	combine := func(values []float64) float64 { return stat.Mean(values, nil) }
	if f.largest {
		combine = floats.Max
	}
	f.ours, f.verdict = new(combine(values)), fails
	if f.allows(*f.ours) {
		f.verdict = holds
	}
	if len(lows) == len(values) {
		f.bounds = &interval{combine(lows), combine(highs)}
		if f.allows(f.bounds[0]) != f.allows(f.bounds[1]) {
			f.notes = append(f.notes, "unsettled: the interval has both verdicts")
		}
	}
	if len(values) < len(f.at) {
		f.notes = append(f.notes, fmt.Sprintf("only %s = %s", s.symbol, strings.Join(found, ", ")))
	}
}

// allows reports whether the claim holds if our figure is v.
func (c claim) allows(v float64) bool {
	if c.rival != "" {
		return v*tolerance >= c.published
	}
	return v <= c.published*tolerance
}

// summaryLines returns the lines of summary.csv.
func summaryLines(findings []finding) [][]string {
	lines := [][]string{
		{"claim", "data", "experiment", "published", "ours", "ours_low", "ours_high", "verdict", "note"},
	}
	for _, f := range findings {
		lines = append(lines, []string{
			f.text, f.set, f.experiment, precise(f.published),
			optional(f.ours, precise), optional(f.bounds.end(0), precise), optional(f.bounds.end(1), precise),
			f.verdict, strings.Join(f.notes, "; "),
		})
	}
	return lines
}

// claimsTable has the findings that have a verdict.
func claimsTable(findings []finding) table {
	t := table{Name: "summary", Header: []heading{
		{"claim", true}, {"data", true}, {"published", false}, {"ours", false}, {"verdict", true}, {"note", true},
	}}
	for _, f := range findings {
		if f.verdict != notRun {
			t.Lines = append(t.Lines, tableLine{Cells: []string{
				f.text, f.set, plain(f.published), optional(f.ours, short) + f.bounds.suffixText(),
				f.verdict, strings.Join(f.notes, "; "),
			}})
		}
	}
	return t
}

package experiments

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/csvtext"
	"github.com/pprc-go/pprc/protocol"
)

// A row is a point of an experiment with its outcome. A protocol that reports a
// later query has two for a point.
type row struct {
	sweepPoint
	outcome
	name string
	// later marks the second query, whose cost is then in Cost.
	later bool
	// links is nil without a model of the network.
	links *network
	// unpriced says why a row of error against traffic has no Cost.
	unpriced string
}

// rows returns every point of r: those of the series that e lists, and of any
// other of which the journal has one. So results do not depend on the plug-ins
// of the program that writes them.
func (j results) rows(e experiment, r request) []row {
	all := builtIn.seriesOf(e)
	for _, s := range j.series() {
		known := func(at sweepPoint) bool { return j.outcome(at.point, 0).Status != leftOut }
		if e.admits(s.method) && slices.ContainsFunc(e.sweepPoints(r, s), known) {
			all = append(all, s)
		}
	}
	var rows, later []row
	for _, at := range e.sweepPoints(r, all...) {
		one := row{sweepPoint: at, outcome: j.outcome(at.point, 0), name: r.Name, links: j.links}
		if one.Resolved == (resolved{}) {
			one.Resolved = builtIn.resolve(at.point)
		}
		if e.priced && one.Status == measured {
			run := j.outcome(at.encrypted().point, 0)
			one.Cost, one.unpriced, one.Resolved = run.Cost, run.reason(), cmp.Or(run.Resolved, one.Resolved)
		}
		rows = append(rows, one)
		if e.timed && slices.ContainsFunc(all, func(s series) bool { return s.method == at.method && s.later }) {
			one.later, one.Cost = true, one.Later
			later = append(later, one)
		}
	}
	return append(rows, later...)
}

// note says why the row lacks its figures, or its traffic.
func (r row) note() string {
	if r.unpriced != "" {
		return "no traffic: " + r.unpriced
	}
	return r.reason()
}

// countNote says why the count of an encrypted run is not the true one, which is no fault:
// every run is checked against the same protocol without encryption.
func (r row) countNote() string {
	c := r.Cost
	if c == nil || c.Count == c.Plaintext {
		return ""
	}
	if c.FalsePositives == nil {
		return "as without encryption"
	}
	var causes []string
	if n := *c.FalsePositives; n == 1 {
		causes = append(causes, "1 false positive")
	} else if n > 1 {
		causes = append(causes, fmt.Sprintf("%d false positives", n))
	}
	if c.Count != c.Plaintext+*c.FalsePositives {
		causes = append(causes, map[bool]string{true: "the sketch's error", false: "holders overlap"}[r.Resolved.Sketch != ""])
	}
	return strings.Join(causes, " and ")
}

// A column is a field of the CSV file, whose name is never changed.
type column struct {
	name string
	// title heads the column in the report. Without one it is not shown there.
	title string
	// A column has either text or a number, which may be nil.
	text   func(row) string
	number func(row) *float64
	// bounds, if not nil, gives the number's interval, which adds NAME_low and NAME_high.
	bounds func(row) *interval
	// exact means that the number is the same in every run.
	exact bool
	// unit, if not 0, divides the number in the report.
	unit float64
}

// titled shows c in the report, in a unit that may be 0.
func (c column) titled(title string, unit float64) column {
	c.title, c.unit = title, unit
	return c
}

// shown returns the cell of r in the report, with its interval.
func (c column) shown(r row) string {
	if c.text != nil {
		return printable(c.text(r))
	}
	scaled := func(v float64) float64 { return v / cmp.Or(c.unit, 1) }
	return optional(c.number(r), func(v float64) string { return short(scaled(v)) }) + c.interval(r).apply(scaled).suffixText()
}

// interval returns that of the number in r, or nil.
func (c column) interval(r row) *interval {
	if v := c.number(r); v != nil && c.exact {
		return &interval{*v, *v}
	} else if v == nil || c.bounds == nil {
		return nil
	}
	return c.bounds(r)
}

// ends returns the columns of the intervals of some others.
func ends(columns []column) (all []column) {
	for _, c := range columns {
		for i, suffix := range []string{"_low", "_high"} {
			if c.bounds != nil {
				end := func(r row) *float64 { return c.interval(r).end(i) }
				all = append(all, column{name: c.name + suffix, number: end})
			}
		}
	}
	return all
}

func text(name string, value func(row) string) column { return column{name: name, text: value} }

// nonZero is a column of a number that is 0 where it does not apply.
func nonZero[T int | float64](name string, value func(row) T) column {
	return column{name: name, number: func(r row) *float64 {
		if value(r) == 0 {
			return nil
		}
		return new(float64(value(r)))
	}}
}

func ofAccuracy(name, title string, value func(*accuracy) *float64) column {
	return column{name: name, title: title, number: func(r row) *float64 {
		if r.Accuracy == nil {
			return nil
		}
		return value(r.Accuracy)
	}}
}

// within gives a column of accuracy its interval.
func (c column) within(bounds func(intervals) *interval) column {
	c.bounds = func(r row) *interval { return bounds(r.Accuracy.Intervals) }
	return c
}

// ofRuns is a column of the median of the seconds of each run.
func ofRuns(name, title string, seconds func(row) []float64) column {
	return column{
		name: name, title: title,
		number: func(r row) *float64 {
			if r.Cost == nil || len(seconds(r)) == 0 {
				return nil
			}
			return new(median(seconds(r)))
		},
		bounds: func(r row) *interval { return medianInterval(seconds(r)) },
	}
}

// onNetwork adds the time of the links to a column. Without a model of them it is empty,
// unless optional.
func (c column) onNetwork(name, title string, optional bool) column {
	added := func(r row) float64 {
		if r.links == nil {
			return 0
		}
		return r.links.seconds(r.Cost)
	}
	return column{
		name: name, title: title,
		number: func(r row) *float64 {
			if v := c.number(r); v != nil && (optional || r.links != nil) {
				return new(*v + added(r))
			}
			return nil
		},
		bounds: func(r row) *interval { return c.bounds(r).apply(func(v float64) float64 { return v + added(r) }) },
	}
}

func ofRun[T int | int64 | float64](name, title string, value func(*timing) T) column {
	return column{name: name, title: title, exact: true, number: func(r row) *float64 {
		if r.Cost == nil {
			return nil
		}
		return new(float64(value(r.Cost)))
	}}
}

func ofNoise(name, title string, value func(*noise) float64) column {
	return column{name: name, title: title, number: func(r row) *float64 {
		if r.Cost == nil || r.Cost.Noise == nil {
			return nil
		}
		return new(value(r.Cost.Noise))
	}}
}

var (
	meanCount = ofAccuracy("mean_count", "mean true count", func(a *accuracy) *float64 { return &a.MeanCount }).
			within(func(i intervals) *interval { return i.MeanCount })
	mae = ofAccuracy("mae", "MAE", func(a *accuracy) *float64 { return a.MAE }).
		within(func(i intervals) *interval { return i.MAE })
	mre = ofAccuracy("mre", "MRE", func(a *accuracy) *float64 { return a.MRE }).
		within(func(i intervals) *interval { return i.MRE })
	maeNotFull = ofAccuracy("mae_not_full", "MAE, not full", func(a *accuracy) *float64 { return a.MAENotFull }).
			within(func(i intervals) *interval { return i.MAENotFull })
	maeFullAsS = ofAccuracy("mae_full_as_s", "MAE, full as S", func(a *accuracy) *float64 { return a.MAEFullAsS }).
			within(func(i intervals) *interval { return i.MAEFullAsS })
	rmse = ofAccuracy("rmse_not_full", "RMSE, not full", func(a *accuracy) *float64 { return a.RMSE.Measured }).
		within(func(i intervals) *interval { return i.RMSE })
	wrong = ofAccuracy("false_positives", "false positives", func(a *accuracy) *float64 { return a.False.Measured }).
		within(func(i intervals) *interval { return i.False })

	rmseTheorem    = ofAccuracy("rmse_theorem", "Theorem 1", func(a *accuracy) *float64 { return a.RMSE.Theorem })
	rmseCorrected  = ofAccuracy("rmse_corrected", "corrected", func(a *accuracy) *float64 { return a.RMSE.Corrected })
	wrongTheorem   = ofAccuracy("false_positives_theorem", "Theorem 1", func(a *accuracy) *float64 { return a.False.Theorem })
	wrongCorrected = ofAccuracy("false_positives_corrected", "corrected", func(a *accuracy) *float64 { return a.False.Corrected })

	criticalPath  = ofRuns("critical_path_seconds", "critical path, s", func(r row) []float64 { return r.Cost.Critical })
	cpu           = ofRuns("cpu_seconds", "CPU, s", func(r row) []float64 { return r.Cost.CPU })
	traffic       = ofRun("bytes", "", func(c *timing) int64 { return c.Bytes }).titled("traffic, MB", 1e6)
	keyBytes      = ofRun("key_bytes", "", func(c *timing) int64 { return c.KeyBytes }).titled("keys, MB", 1e6)
	userCPU       = ofRuns("user_cpu_seconds", "", func(r row) []float64 { return r.Cost.User })
	holderCPU     = ofRuns("holder_cpu_seconds", "", func(r row) []float64 { return r.Cost.Holder })
	aggregatorCPU = ofRuns("aggregator_cpu_seconds", "", func(r row) []float64 { return r.Cost.Aggregator })
	peakBytes     = ofRuns("peak_bytes", "", func(r row) []float64 { return r.Cost.Peak }).titled("memory, MB", 1e6)
	noiseBits     = ofNoise("noise_bits", "noise, bits", func(n *noise) float64 { return n.Bits })
	noiseRoom     = ofNoise("noise_room_bits", "room, bits", func(n *noise) float64 { return n.Room })
	count         = ofRun("count", "count", func(c *timing) int64 { return c.Count })
	trueCount     = ofRun("plaintext", "true count", func(c *timing) int64 { return c.Plaintext })
	countNote     = text("count_note", row.countNote).titled("why they differ", 0)
	rounds        = ofRun("rounds", "rounds", func(c *timing) int { return c.Rounds })
	runs          = ofRun("runs", "runs", func(c *timing) int { return len(c.Critical) })
	networked     = criticalPath.onNetwork("with_network_seconds", "with the network, s", false)
	// latency is networked if there is a model of the links, and else criticalPath.
	latency = criticalPath.onNetwork("", "", true)
)

// resolvedColumns follow the figures, so that the columns of earlier releases keep their places.
var resolvedColumns = []column{
	nonZero("hashes", func(r row) int { return r.Resolved.Hashes }),
	text("predicate", func(r row) string { return r.Resolved.Predicate }),
	text("sketch", func(r row) string { return r.Resolved.Sketch }),
	text("distinct", func(row) string { return protocol.ByRecord.String() }),
	text("scheme", func(r row) string { return r.Resolved.Backend }),
	text("parameters", func(r row) string { return r.Resolved.Parameters }),
	{name: "security_bits", number: func(r row) *float64 {
		if r.Resolved.Parameters == "" && r.Resolved.Warning == "" {
			return nil
		}
		return new(float64(r.Resolved.SecurityBits))
	}},
	text("security", func(r row) string { return r.Resolved.Security }),
	text("warning", func(r row) string { return r.Resolved.Warning }),
}

func (e experiment) columns() []column {
	common := []column{
		text("data", func(r row) string { return r.name }),
		nonZero("records", func(r row) int { return r.Records }),
		text("protocol", func(r row) string { return r.Protocol }),
		text("backend", func(r row) string { return r.Backend }),
		nonZero("holders", func(r row) int { return r.Holders }),
		nonZero("share", func(r row) float64 { return r.Share }),
		nonZero("counters", func(r row) int { return r.Counters }),
		nonZero("side_cells", func(r row) int { return r.Side }),
		nonZero("fp", func(r row) float64 { return r.FP }),
	}
	own := []column{
		text("query", func(r row) string { return map[bool]string{false: "first", true: "later"}[r.later] }),
		criticalPath, cpu, traffic, keyBytes, rounds, count, trueCount, runs,
		{name: "network_seconds", number: func(r row) *float64 {
			if r.Cost == nil || r.links == nil {
				return nil
			}
			return new(r.links.seconds(r.Cost))
		}},
		networked,
	}
	details := []column{
		userCPU, holderCPU, aggregatorCPU,
		{name: "false_positives", number: func(r row) *float64 {
			if r.Cost == nil || r.Cost.FalsePositives == nil {
				return nil
			}
			return new(float64(*r.Cost.FalsePositives))
		}},
		countNote,
	}
	if e.Name == costSchemes {
		details = append(details, peakBytes, noiseBits, noiseRoom)
	}
	if !e.timed {
		details = nil
		own = []column{
			text("placement", func(r row) string { return r.Placement }),
			nonZero("trials", func(r row) int { return r.Trials }),
			meanCount,
			ofAccuracy("empty", "", func(a *accuracy) *float64 { return new(float64(a.Empty)) }),
			ofAccuracy("full", "", func(a *accuracy) *float64 { return new(float64(a.Full)) }),
			mae, mre, maeNotFull,
		}
		if lines := e.figures[0].lines; len(lines) > 1 {
			for _, l := range lines {
				own = append(own, l.column)
			}
		}
		size := nonZero("sketch_counters", func(r row) int { return r.Resolved.Counters })
		size.title = "counters"
		own = append(own, maeFullAsS, size,
			ofAccuracy("empty_share", "share empty", func(a *accuracy) *float64 { return a.EmptyShare }),
			ofAccuracy("full_share", "share full", func(a *accuracy) *float64 { return a.FullShare }))
		if e.priced {
			own = append(own, traffic)
		}
	}
	return slices.Concat(common, own, ends(own), details, ends(details), resolvedColumns, []column{
		text("status", func(r row) string { return map[bool]string{true: "ok", false: "not run"}[r.Status == measured] }),
		text("note", row.note),
	})
}

func (c column) cell(r row, format func(float64) string) string {
	if c.text != nil {
		return c.text(r)
	}
	return optional(c.number(r), format)
}

func optional(v *float64, format func(float64) string) string {
	if v == nil {
		return ""
	}
	return format(*v)
}

func tableLines(columns []column, rows []row) [][]string {
	lines := make([][]string, 1+len(rows))
	for _, c := range columns {
		lines[0] = append(lines[0], c.name)
		for i, r := range rows {
			lines[1+i] = append(lines[1+i], c.cell(r, precise))
		}
	}
	return lines
}

func writeCSV(path string, lines [][]string) error {
	var out bytes.Buffer
	if err := csvtext.Write(&out, lines); err != nil {
		return err
	}
	return atomicfile.Replace(path, out.Bytes(), 0o644)
}

// printable replaces what a terminal or an SVG file would not take as text.
func printable(name string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, name)
}

// significant rounds v to that many digits, but never beyond a whole number.
func significant(v float64, digits int) string {
	if math.Abs(v) >= math.Pow10(digits-1) {
		return fmt.Sprintf("%.0f", v)
	}
	return strconv.FormatFloat(v, 'g', digits, 64)
}

// precise is for programs.
func precise(v float64) string { return significant(v, 6) }

// short is for readers: three digits, and commas between thousands.
func short(v float64) string {
	text := significant(v, 3)
	for i := len(text) - 3; v >= 1000 && i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

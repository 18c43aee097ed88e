package experiments

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A row is a point of an experiment with its outcome. A protocol that reports a
// later query has two for a point.
type row struct {
	stop
	outcome
	name string
	// later marks the second query, whose cost is then in Cost.
	later bool
}

// rows returns every point of r: those of the series that e lists, and of any
// other of which the journal has one. So results do not depend on the plug-ins
// of the program that writes them.
func (e experiment) rows(j *journal, r request) []row {
	all := builtIn.seriesOf(e)
	for _, s := range j.series() {
		known := func(at stop) bool { return j.outcome(at.point, 0).Status != leftOut }
		if e.admits(s.method) && slices.ContainsFunc(e.stops(r, s), known) {
			all = append(all, s)
		}
	}
	var rows, later []row
	for _, at := range e.stops(r, all...) {
		one := row{stop: at, outcome: j.outcome(at.point, 0), name: r.Name}
		rows = append(rows, one)
		if e.timed && slices.ContainsFunc(all, func(s series) bool { return s.method == at.method && s.later }) {
			one.later, one.Cost = true, one.Later
			later = append(later, one)
		}
	}
	return append(rows, later...)
}

// A column is a field of the CSV file, whose name is never changed.
type column struct {
	name string
	// title heads the column in the report. Without one it is not shown there.
	title string
	// A column has either text or a number, which may be nil.
	text   func(row) string
	number func(row) *float64
}

func text(name string, value func(row) string) column { return column{name: name, text: value} }

// setting is a column of a number that is 0 where it does not apply.
func setting[T int | float64](name string, value func(row) T) column {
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

func ofRun[T int | int64 | float64](name, title string, value func(*timing) T) column {
	return column{name: name, title: title, number: func(r row) *float64 {
		if r.Cost == nil {
			return nil
		}
		return new(float64(value(r.Cost)))
	}}
}

var (
	mae            = ofAccuracy("mae", "MAE", func(a *accuracy) *float64 { return a.MAE })
	mre            = ofAccuracy("mre", "MRE", func(a *accuracy) *float64 { return a.MRE })
	rmse           = ofAccuracy("rmse_not_full", "RMSE, not full", func(a *accuracy) *float64 { return a.RMSE.Measured })
	rmseTheorem    = ofAccuracy("rmse_theorem", "Theorem 1", func(a *accuracy) *float64 { return a.RMSE.Theorem })
	rmseCorrected  = ofAccuracy("rmse_corrected", "corrected", func(a *accuracy) *float64 { return a.RMSE.Corrected })
	wrong          = ofAccuracy("false_positives", "false positives", func(a *accuracy) *float64 { return a.False.Measured })
	wrongTheorem   = ofAccuracy("false_positives_theorem", "Theorem 1", func(a *accuracy) *float64 { return a.False.Theorem })
	wrongCorrected = ofAccuracy("false_positives_corrected", "corrected", func(a *accuracy) *float64 { return a.False.Corrected })
	criticalPath   = ofRun("critical_path_seconds", "critical path, s", func(c *timing) float64 { return c.Critical })
	cpu            = ofRun("cpu_seconds", "CPU, s", func(c *timing) float64 { return c.CPU })
	traffic        = ofRun("bytes", "bytes", func(c *timing) int64 { return c.Bytes })
)

func (e experiment) columns() []column {
	common := []column{
		text("data", func(r row) string { return r.name }),
		setting("records", func(r row) int { return r.Records }),
		text("protocol", func(r row) string { return r.Protocol }),
		text("backend", func(r row) string { return r.Backend }),
		setting("holders", func(r row) int { return r.Holders }),
		setting("share", func(r row) float64 { return r.Share }),
		setting("counters", func(r row) int { return r.Counters }),
		setting("side_cells", func(r row) int { return r.Side }),
		setting("fp", func(r row) float64 { return r.FP }),
	}
	own := []column{
		text("query", func(r row) string { return map[bool]string{false: "first", true: "later"}[r.later] }),
		criticalPath, cpu, traffic,
		ofRun("key_bytes", "key bytes", func(c *timing) int64 { return c.KeyBytes }),
		ofRun("rounds", "rounds", func(c *timing) int { return c.Rounds }),
		ofRun("count", "count", func(c *timing) int64 { return c.Count }),
		ofRun("plaintext", "true count", func(c *timing) int64 { return c.Plaintext }),
	}
	if !e.timed {
		own = []column{
			text("placement", func(r row) string { return r.Placement }),
			setting("trials", func(r row) int { return r.Trials }),
			ofAccuracy("mean_count", "mean true count", func(a *accuracy) *float64 { return &a.MeanCount }),
			ofAccuracy("empty", "empty ranges", func(a *accuracy) *float64 { return new(float64(a.Empty)) }),
			ofAccuracy("full", "full sketches", func(a *accuracy) *float64 { return new(float64(a.Full)) }),
			mae, mre,
			ofAccuracy("mae_not_full", "MAE, not full", func(a *accuracy) *float64 { return a.MAENotFull }),
		}
		if lines := e.figures[0].lines; len(lines) > 1 {
			for _, l := range lines {
				own = append(own, l.column)
			}
		}
	}
	return slices.Concat(common, own, []column{
		text("status", func(r row) string { return map[bool]string{true: "ok", false: "not run"}[r.Status == measured] }),
		text("note", func(r row) string { return r.why() }),
	})
}

func (c column) cell(r row, format func(float64) string) string {
	if c.text != nil {
		return inert(c.text(r))
	}
	if v := c.number(r); v != nil {
		return format(*v)
	}
	return ""
}

func encodeCSV(columns []column, rows []row) ([]byte, error) {
	lines := make([][]string, 1+len(rows))
	for _, c := range columns {
		lines[0] = append(lines[0], c.name)
		for i, r := range rows {
			lines[1+i] = append(lines[1+i], c.cell(r, func(v float64) string { return significant(v, 6) }))
		}
	}
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(lines)
	return out.Bytes(), err
}

// inert keeps a spreadsheet from taking text for a formula, even one that splits
// fields at semicolons.
func inert(text string) string {
	parts := strings.Split(text, ";")
	for i, part := range parts {
		if start := strings.TrimLeft(part, ` "`); start != "" && strings.ContainsAny(start[:1], "=+-@") {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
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

// short is for readers: three digits, and commas between thousands.
func short(v float64) string {
	text := significant(v, 3)
	for i := len(text) - 3; v >= 1000 && i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

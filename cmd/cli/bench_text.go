package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/pprc-go/pprc/cmd/cli/internal/bench"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
)

func (c *benchCommand) writeText(w io.Writer, report bench.Report) error {
	var text strings.Builder
	var schemes schemeList
	text.WriteString(formatMachine(report.Machine))
	if report.Primitives != nil {
		writePrimitives(&text, report.Primitives, &schemes)
	}
	if report.Counts != nil {
		c.writeCounts(&text, report.Counts, &schemes)
	}
	for _, note := range c.notes(report) {
		fmt.Fprintln(&text, note)
	}
	text.WriteString(schemes.String())
	return writeColumns(w, text.String())
}

func writePrimitives(text *strings.Builder, primitives []bench.Primitive, schemes *schemeList) {
	fmt.Fprintf(text, "Primitives, with parameters for three products and the sketch %s:\n", primitives[0].Sketch)
	text.WriteString("backend\tprimitive\tvalues\tmean time\tCPU\ttime per value\tmedian (span)\truns\tscheme\n")
	for _, p := range primitives {
		values, perValue := "-", "-"
		if p.Values > 0 {
			values, perValue = fmt.Sprint(p.Values), formatNanos(float64(p.Wall)/float64(p.Values))
		}
		fmt.Fprintln(text, strings.Join([]string{
			p.Backend, p.Name, values, formatTime(p.Wall), formatTime(p.CPU), perValue,
			formatSpread(p.Seconds, formatSeconds), fmt.Sprint(len(p.Seconds.Turns)), schemes.refer(p.Backend, p.Scheme),
		}, "\t"))
	}
	text.WriteString("\n")
}

func (c *benchCommand) writeCounts(text *strings.Builder, counts []bench.Count, schemes *schemeList) {
	fmt.Fprintf(text, "Whole counts in the guarded rounds, over %s of %s:\n", words.Plural(c.Holders, "holder"), words.Plural(c.Records, "record"))
	if last := counts[len(counts)-1]; last.Records != c.Records {
		fmt.Fprintf(text, "(for a circle or a table, of %d)\n", last.Records)
	}
	text.WriteString("backend\tpredicate\tsketch\tregion\ttime\tCPU\t" +
		"user\tholders\taggregator\tbytes\tkey bytes\tmemory\tcount\tplaintext\tscheme\n")
	for _, row := range counts {
		var holders time.Duration
		for _, h := range row.Costs.Holders {
			holders += h.Wall
		}
		s := row.Settings
		fmt.Fprintln(text, strings.Join([]string{
			s.Backend, s.Predicate, s.Sketch, row.Region, formatTime(row.Total.Wall), formatTime(row.Total.CPU),
			formatTime(row.Costs.User.Wall), formatTime(holders), formatTime(row.Costs.Aggregator.Wall),
			words.Bytes(row.Costs.Bytes), words.Bytes(row.Costs.KeyBytes), words.Bytes(row.PeakBytes),
			fmt.Sprint(row.Count), fmt.Sprint(*row.Plaintext), schemes.refer(s.Backend, row.Scheme),
		}, "\t"))
	}
	text.WriteString("\n")
}

// notes say what the tables leave out: the numbers of the settings, the defaults that were
// overridden, and the counts that were not run.
func (c *benchCommand) notes(report bench.Report) (lines words.Sentences) {
	for _, row := range report.Counts {
		for _, line := range settingsNotes(row) {
			if !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	for _, d := range report.Defaults {
		var own []string
		for _, backend := range slices.Sorted(maps.Keys(d.ByBackend)) {
			own = append(own, d.ByBackend[backend]+" on "+backend)
		}
		lines.Say("The default of --%s differs: %s. Wherever all are measured, all have %s.", d.Setting, strings.Join(own, ", "), d.Used)
	}
	for _, s := range report.Skipped {
		lines.Say("Not run on %s: %s %s.", strings.Join(s.Backends, ", "), s.Region, s.Reason)
	}
	return lines
}

// settingsNotes give the settings of a count that have no column.
func settingsNotes(row bench.Count) (lines words.Sentences) {
	s := row.Settings
	lines.Say("Each %s counts once.", s.Distinct)
	if s.Epsilon != nil {
		lines.Say("The counts include noise, at --epsilon %g --delta %g.", *s.Epsilon, *s.Delta)
	}
	if s.ExactUpTo != nil && row.Rows == nil {
		lines.Say("%s has --exact-up-to %d.", s.Sketch, *s.ExactUpTo)
	}
	if s.Counters != nil {
		lines.Say("%s has --counters %d.", s.Sketch, *s.Counters)
	}
	if s.Hashes != nil {
		lines.Say("%s has --hashes %d --fp %g --max-side %d, and its false positives can add to a count.", s.Predicate, *s.Hashes, *s.FP, *s.MaxSide)
	}
	if s.Raster != nil && s.Pixel != nil {
		lines.Say("%s has --raster %d --pixel %d.", row.Region, *s.Raster, *s.Pixel)
	} else if s.Boxes != nil && *s.Boxes > 1 {
		lines.Say("%s has --boxes %d.", row.Region, *s.Boxes)
	}
	if row.Rows != nil {
		lines.Say("%s is a table of %d rows, and its count is their sum.", row.Region, len(row.Rows))
	}
	return lines
}

// A schemeList numbers the schemes that a report ran, so that its rows can refer to them.
type schemeList []listedScheme

type listedScheme struct{ backend, level, parameters, security string }

// refer adds a scheme if it is new, and returns its number in brackets.
func (l *schemeList) refer(backend string, s *settings.Scheme) string {
	scheme := listedScheme{backend, formatLevel(s), s.Parameters, cmp.Or(s.Warning, s.Security)}
	if !slices.Contains(*l, scheme) {
		*l = append(*l, scheme)
	}
	return fmt.Sprintf("[%d]", slices.Index(*l, scheme)+1)
}

// String gives the parameters of each scheme, and then what is known of its security.
func (l schemeList) String() string {
	var parameters, security strings.Builder
	for i, s := range l {
		fmt.Fprintf(&parameters, "[%d]\t%s\t%s\t%s\n", i+1, s.backend, s.level, s.parameters)
		fmt.Fprintf(&security, "[%d] %s\n", i+1, s.security)
	}
	return "\nscheme\tbackend\tsecurity\tparameters\n" + parameters.String() + "\n" + security.String()
}

func formatLevel(s *settings.Scheme) string {
	switch {
	case s.Warning != "":
		return "insecure"
	case s.SecurityBits == 0:
		return "not stated"
	}
	return fmt.Sprintf("%d bits", s.SecurityBits)
}

func formatSpread(s bench.Spread, format func(float64) string) string {
	return fmt.Sprintf("%s (%s to %s)", format(s.Median), format(s.Min), format(s.Max))
}

func formatSeconds(s float64) string { return formatNanos(s * float64(time.Second)) }

func formatMachine(m machine.Machine) string {
	return fmt.Sprintf("%s, %s, %s/%s, %s, %s kernels\n\n",
		cmp.Or(m.CPU, "Unknown processor"), words.Plural(m.Cores, "core"), m.OS, m.Arch, m.Go, m.Kernels)
}

// writeColumns lines up the cells of text, which end in tabs.
func writeColumns(w io.Writer, text string) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text); err != nil {
		return err
	}
	return table.Flush()
}

func formatTime(d time.Duration) string { return formatNanos(float64(d)) }

// formatNanos gives three digits, or whole seconds from 1,000 on.
func formatNanos(t float64) string {
	for _, unit := range []string{"ns", "µs", "ms", "s"} {
		if t < 999.5 {
			return fmt.Sprintf("%.3g %s", t, unit)
		}
		t /= 1000
	}
	return fmt.Sprintf("%.0f s", 1000*t)
}

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/bench"
	"github.com/pprc-go/pprc/internal/settings"
)

type benchCommand struct {
	bench.Options
	json bool
}

func newBench() *cobra.Command {
	var c benchCommand
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Compare the backends and predicates on this machine",
		Long: `Time each primitive of each backend, and then a whole count with each backend
and predicate, on generated records that are the same in every run.`,
		Example: `  pprc bench
  pprc bench --backend bfv --predicate digits --holders 1 --records 1000000 --json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.Backends, "backend", settings.Backends(), "`names` of the backends to measure")
	complete(cmd, "backend", settings.Backends()...)
	flags.StringSliceVar(&c.Predicates, "predicate", settings.Predicates(), "`names` of the predicates to measure")
	complete(cmd, "predicate", settings.Predicates()...)
	flags.IntVar(&c.Holders, "holders", 2, "`number` of holders")
	flags.IntVar(&c.Records, "records", 5000, "`number` of records at each holder")
	flags.BoolVar(&c.json, "json", false, "print the results as JSON")
	return cmd
}

func (c *benchCommand) run(cmd *cobra.Command, _ []string) error {
	for flag, names := range map[string][]string{"backend": c.Backends, "predicate": c.Predicates} {
		if len(names) == 0 || slices.Contains(names, "") {
			return fmt.Errorf("--%s has an empty name", flag)
		}
	}
	status := newStatusLine(cmd.ErrOrStderr())
	c.Progress = status.show
	report, err := bench.Run(cmd.Context(), c.Options)
	status.clear()
	if err != nil {
		return err
	}
	write := c.writeText
	if c.json {
		write = c.writeJSON
	}
	if err := write(cmd.OutOrStdout(), report); err != nil {
		return err
	}
	for _, row := range report.Counts {
		if !row.Agrees() {
			return fmt.Errorf("%s with %s counted %d, but the plaintext answer is %d",
				row.Settings.Backend, row.Settings.Predicate, row.Estimate.Count, row.Plaintext)
		}
	}
	return nil
}

// A benchResult's JSON fields are described in docs/cli.md, and are never
// renamed or removed.
type benchResult struct {
	Machine    bench.Machine     `json:"machine"`
	Primitives []primitiveResult `json:"primitives"`
	Counts     []benchCount      `json:"counts"`
}

type primitiveResult struct {
	Backend string `json:"backend"`
	Name    string `json:"name"`
	Values  int    `json:"values,omitempty"`
	timing
	PerValue float64 `json:"seconds_per_value,omitempty"`
}

type benchCount struct {
	result
	Records   int   `json:"records"`
	PeakBytes int64 `json:"peak_bytes"`
	Agrees    bool  `json:"agrees"`
}

func (c *benchCommand) writeJSON(w io.Writer, report bench.Report) error {
	out := benchResult{Machine: report.Machine}
	for _, p := range report.Primitives {
		r := primitiveResult{Backend: p.Backend, Name: p.Name, Values: p.Values, timing: timing{p.Wall.Seconds(), p.CPU.Seconds()}}
		if p.Values > 0 {
			r.PerValue = r.Seconds / float64(p.Values)
		}
		out.Primitives = append(out.Primitives, r)
	}
	for _, row := range report.Counts {
		r := newResult(row.Report, row.Settings, bench.Extent())
		r.timing, r.Plaintext = newTiming(baselines.Cost(row.Total)), &row.Plaintext
		out.Counts = append(out.Counts, benchCount{r, c.Records, row.PeakBytes, row.Agrees()})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(out)
}

func (c *benchCommand) writeText(w io.Writer, report bench.Report) error {
	var text strings.Builder
	m := report.Machine
	fmt.Fprintf(&text, "%s, %s, %s/%s, %s, %s kernels\n\n",
		cmp.Or(m.CPU, "Unknown processor"), plural(int64(m.Cores), "core"), m.OS, m.Arch, m.Go, m.Kernels)

	text.WriteString("backend\tprimitive\tvalues\ttime\tCPU\ttime per value\n")
	for _, p := range report.Primitives {
		values, perValue := "-", "-"
		if p.Values > 0 {
			values, perValue = fmt.Sprint(p.Values), formatNanos(float64(p.Wall)/float64(p.Values))
		}
		fmt.Fprintf(&text, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Backend, p.Name, values, formatTime(p.Wall), formatTime(p.CPU), perValue)
	}

	fmt.Fprintf(&text, "\nWhole counts, over %s of %s:\n", plural(int64(c.Holders), "holder"), plural(int64(c.Records), "record"))
	text.WriteString("backend\tpredicate\tsketch\ttime\tCPU\tuser\tholders\taggregator\tbytes\tkey bytes\tmemory\tcount\tplaintext\n")
	for _, row := range report.Counts {
		var holders time.Duration
		for _, h := range row.Holders {
			holders += h.Wall
		}
		s := row.Settings
		fmt.Fprintln(&text, strings.Join([]string{
			s.Backend, s.Predicate, s.Sketch, formatTime(row.Total.Wall), formatTime(row.Total.CPU),
			formatTime(row.User.Wall), formatTime(holders), formatTime(row.Aggregator.Wall),
			formatBytes(row.Bytes), formatBytes(row.KeyBytes), formatBytes(row.PeakBytes),
			fmt.Sprint(row.Estimate.Count), fmt.Sprint(row.Plaintext),
		}, "\t"))
	}
	text.WriteString("\nNot every backend protects the query: see 'pprc backends'.\n")

	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text.String()); err != nil {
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

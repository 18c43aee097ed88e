package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli/internal/bench"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
)

type benchCommand struct {
	bench.Options
	json, yardstick bool
}

func newBench(plugins settings.Plugins) *cobra.Command {
	c := benchCommand{Options: bench.Options{Plugins: plugins}}
	backends, predicates := plugins.Backend().Names(), plugins.Predicate().Names()
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Compare the backends and predicates on this machine",
		Long: `Time each primitive of each backend, and then a whole count with each backend
and predicate, on generated records that are the same in every run. Under the
prefix predicate, also count in a circle, in a circle during a week, and in a
box on each of 256 days, as one table.

With --yardstick, compare a whole default count with the paper's method instead.
The yardstick is the paper's work for each record (7 hashes on each of two axes,
so 13 products and an addition) on Go's math/big and one core, under a modulus of
8192 bits and of 4096. It runs on every record, and its result is checked. The
count also pays for its keys, the user and the aggregator. They run in turn, and
the ratio is the yardstick's CPU time over the count's.`,
		Example: `  pprc bench
  pprc bench --backend bfv --predicate prefix --holders 1 --records 1000000 --json
  pprc bench --yardstick --holders 10 --records 11500`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.Backends, "backend", backends, "`names` of the backends to measure")
	complete(cmd, "backend", backends...)
	flags.StringSliceVar(&c.Predicates, "predicate", predicates, "`names` of the predicates to measure")
	complete(cmd, "predicate", predicates...)
	flags.IntVar(&c.Holders, "holders", 2, "`number` of holders")
	flags.IntVar(&c.Records, "records", 5000, "`number` of records at each holder")
	flags.BoolVar(&c.yardstick, "yardstick", false, "compare a default count with the paper's work for each record")
	flags.IntVar(&c.Repeat, "repeat", 3, "`number` of turns under --yardstick")
	flags.BoolVar(&c.json, "json", false, "print the results as JSON")
	return cmd
}

func (c *benchCommand) checkFlags(cmd *cobra.Command) error {
	if cmd.Flags().Changed("repeat") && !c.yardstick {
		return errors.New("--repeat applies only with --yardstick")
	}
	for flag, names := range map[string][]string{"backend": c.Backends, "predicate": c.Predicates} {
		if len(names) == 0 || slices.Contains(names, "") {
			return fmt.Errorf("--%s has an empty name", flag)
		}
		if c.yardstick && cmd.Flags().Changed(flag) {
			return fmt.Errorf("--yardstick times the default count, so it takes no --%s", flag)
		}
	}
	return nil
}

func (c *benchCommand) run(cmd *cobra.Command, _ []string) error {
	if err := c.checkFlags(cmd); err != nil {
		return err
	}
	status := newStatusLine(cmd.ErrOrStderr())
	c.Progress = status.show
	if c.yardstick {
		comparison, err := bench.Compare(cmd.Context(), c.Options)
		status.clear()
		if err != nil {
			return err
		}
		return c.writeComparison(cmd.OutOrStdout(), comparison)
	}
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
		if err := row.Check(); err != nil {
			return err
		}
	}
	return nil
}

// A benchResult's JSON fields are described in docs/cli.md, and are never
// renamed or removed.
type benchResult struct {
	Machine    machine.Machine   `json:"machine"`
	Primitives []primitiveResult `json:"primitives"`
	Counts     []benchCount      `json:"counts"`
	Yardstick  *yardstickResult  `json:"yardstick,omitempty"`
}

type primitiveResult struct {
	Backend    string  `json:"backend"`
	Name       string  `json:"name"`
	Values     int     `json:"values,omitempty"`
	Seconds    float64 `json:"seconds"`
	CPUSeconds float64 `json:"cpu_seconds"`
	PerValue   float64 `json:"seconds_per_value,omitempty"`
}

type benchCount struct {
	// Result's own fields come first in the object.
	Result    pprc.Result `json:"-"`
	Region    string      `json:"region"`
	Records   int         `json:"records"`
	Rows      int         `json:"rows,omitempty"`
	PeakBytes int64       `json:"peak_bytes"`
	Agrees    bool        `json:"agrees"`
}

func newBenchCount(c bench.Count) benchCount {
	return benchCount{c.Result, c.Region, c.Records, len(c.Rows), c.PeakBytes, c.Agrees()}
}

func (c benchCount) MarshalJSON() ([]byte, error) {
	type fields benchCount
	result, err := json.Marshal(c.Result)
	more, errMore := json.Marshal(fields(c))
	if err := errors.Join(err, errMore); err != nil {
		return nil, err
	}
	return slices.Concat(result[:len(result)-1], []byte(","), more[1:]), nil
}

func (c *benchCommand) writeJSON(w io.Writer, report bench.Report) error {
	out := benchResult{Machine: report.Machine}
	for _, p := range report.Primitives {
		r := primitiveResult{Backend: p.Backend, Name: p.Name, Values: p.Values, Seconds: p.Wall.Seconds(), CPUSeconds: p.CPU.Seconds()}
		if p.Values > 0 {
			r.PerValue = r.Seconds / float64(p.Values)
		}
		out.Primitives = append(out.Primitives, r)
	}
	for _, row := range report.Counts {
		out.Counts = append(out.Counts, newBenchCount(row))
	}
	return printJSON(w, out)
}

func (c *benchCommand) writeText(w io.Writer, report bench.Report) error {
	var text strings.Builder
	text.WriteString(formatMachine(report.Machine))

	text.WriteString("backend\tprimitive\tvalues\ttime\tCPU\ttime per value\n")
	for _, p := range report.Primitives {
		values, perValue := "-", "-"
		if p.Values > 0 {
			values, perValue = fmt.Sprint(p.Values), formatNanos(float64(p.Wall)/float64(p.Values))
		}
		fmt.Fprintf(&text, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Backend, p.Name, values, formatTime(p.Wall), formatTime(p.CPU), perValue)
	}

	fmt.Fprintf(&text, "\nWhole counts, over %s of %s:\n", words.Plural(c.Holders, "holder"), words.Plural(c.Records, "record"))
	if last := report.Counts[len(report.Counts)-1]; last.Records != c.Records {
		fmt.Fprintf(&text, "(for a circle or a table, of %d)\n", last.Records)
	}
	text.WriteString("backend\tpredicate\tsketch\tregion\ttime\tCPU\t" +
		"user\tholders\taggregator\tbytes\tkey bytes\tmemory\tcount\tplaintext\n")
	for _, row := range report.Counts {
		var holders time.Duration
		for _, h := range row.Costs.Holders {
			holders += h.Wall
		}
		s := row.Settings
		fmt.Fprintln(&text, strings.Join([]string{
			s.Backend, s.Predicate, s.Sketch, row.Region, formatTime(row.Total.Wall), formatTime(row.Total.CPU),
			formatTime(row.Costs.User.Wall), formatTime(holders), formatTime(row.Costs.Aggregator.Wall),
			words.Bytes(row.Costs.Bytes), words.Bytes(row.Costs.KeyBytes), words.Bytes(row.PeakBytes),
			fmt.Sprint(row.Count), fmt.Sprint(*row.Plaintext),
		}, "\t"))
	}
	if i := slices.IndexFunc(report.Counts, func(c bench.Count) bool { return c.Rows != nil }); i >= 0 {
		fmt.Fprintf(&text, "\n%s is a table of %d rows, and its count is their sum.", bench.BoxByDay, len(report.Counts[i].Rows))
	}
	text.WriteString("\nNot every backend protects the query: see 'pprc backends'.\n")
	return writeColumns(w, text.String())
}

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

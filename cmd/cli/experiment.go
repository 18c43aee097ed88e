package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/experiments"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/lineup"
)

func newExperiment(plugins settings.Plugins) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "experiment",
		Short: "Repeat the paper's evaluation of error, time and traffic",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newExperimentRun(plugins), &cobra.Command{
		Use:               "list",
		Short:             "List the experiments",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var text strings.Builder
			for _, e := range experiments.List() {
				fmt.Fprintf(&text, "%-19s%s\n", e.Name, e.Summary)
			}
			_, err := fmt.Fprint(cmd.OutOrStdout(), text.String())
			return err
		},
	})
	return cmd
}

type experimentCommand struct {
	experiments.Options
	data  []string
	files fileFlags
}

func newExperimentRun(plugins settings.Plugins) *cobra.Command {
	c := experimentCommand{Options: experiments.Options{Plugins: pprc.Plugins(plugins)}}
	cmd := &cobra.Command{
		Use:   "run (NAME... | all) --out DIR",
		Short: "Run experiments, and write CSV files, LaTeX tables, plots and an HTML report",
		Long: `Run experiments, and write CSV files, LaTeX tables, plots and report.html into
a folder. Each point is stored there once it is measured, so the same command
resumes after an interruption, and further commands add to the report.

A backend, predicate or sketch may have settings, as in 'she(prime-bits=3072)'.
Several values, as in 'she(prime-bits=2048|3072)', give a series for each.
--fp and the flags after it give every backend the same setting.`,
		Example: `  pprc experiment run all --quick --out results
  pprc experiment run accuracy-holders --data checkins.csv --out results
  pprc experiment run cost-schemes --out results
  pprc experiment run cost-holders --backend she,bfv --protocol pprc-paper --hashes 3 --out results
  pprc experiment run cost-scale --protocol pprc --backend bfv --budget 10m --out results`,
		ValidArgs: []string{"all"},
		RunE:      c.run,
	}
	for _, e := range experiments.List() {
		cmd.ValidArgs = append(cmd.ValidArgs, e.Name)
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.Out, "out", "", "`folder` for the results")
	flags.StringArrayVar(&c.data, "data", nil, "a `file` of records, uniform or clustered; may be repeated (default clustered)")
	flags.BoolVar(&c.Quick, "quick", false, "use little data and small settings, to try things out")
	flags.Uint64Var(&c.Seed, "seed", 1, "`number` that decides the data, holders and queries")
	flags.IntVar(&c.Trials, "trials", 0,
		"`number` of queries for each point of accuracy (default 2000, or 10 with --quick)")
	flags.DurationVar(&c.Budget, "budget", 0, "most `time` for one encrypted run (default 2m)")
	flags.IntVar(&c.Repeat, "repeat", 0,
		"`number` of encrypted runs behind each median time (default 3, or 1 with --quick)")
	flags.StringVar(&c.Network, "network", "", "also give times on links of this `rate,delay`, such as 2Gbit,1ms")
	names := func(value *[]string, flag, usage string, valid []string) {
		textFlag(cmd, flag, usage+": `names` from "+strings.Join(valid, ", "), func(list string) error {
			if list == "" {
				return nil
			}
			more, err := lineup.Split(list)
			*value = append(*value, more...)
			return err
		}, valid...)
	}
	names(&c.Protocols, "protocol", "run only these protocols", lineup.Protocols(plugins.Protocol().Names()))
	names(&c.Backends, "backend", "time only these backends", lineup.AllBackends(plugins.Backends))
	names(&c.Predicates, "predicate", "add pprc with each of these predicates", plugins.Predicate().Names())
	names(&c.Sketches, "sketch", "add pprc with each of these sketches", plugins.Sketch().Names())
	flags.Func("at", "run only these `values` of the setting that varies, such as 5,10", func(text string) error {
		for part := range strings.SplitSeq(text, ",") {
			v, err := grid.ParseNumber(part)
			if err != nil {
				return err
			}
			c.At = append(c.At, v)
		}
		return nil
	})
	flags.Float64Var(&c.FP, "fp", 0, "bloom: false-positive `rate` of a filter (default: the experiment's)")
	flags.IntVar(&c.Hashes, "hashes", 0, "bloom: `number` of hash functions (default: the backend's, or 3 in cost-schemes)")
	flags.IntVar(&c.MaxSide, "max-side", 0, "bloom: public limit on the `cells` along a side (default: the range's side)")
	flags.IntVar(&c.Counters, "counters", 0, "linear: `number` of counters (default: the experiment's)")
	flags.IntVar(&c.ExactUpTo, "exact-up-to", 0,
		fmt.Sprintf("powersum: `count` up to which answers are exact (default %d)", settings.DefaultExactUpTo))
	c.files.register(cmd)
	return cmd
}

func (c *experimentCommand) run(cmd *cobra.Command, names []string) error {
	if flags := cmd.Flags(); flags.Changed("trials") && c.Trials == 0 || flags.Changed("budget") && c.Budget == 0 {
		return errors.New("--trials and --budget must be above 0")
	}
	for _, name := range []string{"repeat", "fp", "hashes", "max-side", "counters", "exact-up-to"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return fmt.Errorf("--%s must be above 0", name)
		}
	}
	for _, name := range c.data {
		data := experiments.Data{Name: name}
		if !slices.Contains(generate.Kinds(), name) {
			file, err := c.files.readWhole(cmd, name)
			if err != nil {
				return err
			}
			data = experiments.Data{Name: filepath.Base(name), Cells: file.Cells()}
		}
		c.Data = append(c.Data, data)
	}
	status := newStatusLine(cmd.ErrOrStderr())
	defer status.clear()
	c.Names, c.Version = names, version()
	c.Progress = func(text string, finished bool) {
		if !finished {
			status.show(text)
			return
		}
		status.clear()
		cmd.PrintErrln(text)
	}
	if err := experiments.Run(cmd.Context(), c.Options); err != nil {
		return err
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(c.Out, "report.html"))
	return err
}

package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pprc-go/pprc/cmd/cli/internal/bench"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/lineup"
)

type benchCommand struct {
	bench.Options
	settings        settingsFlags
	json, yardstick bool
}

func newBench(plugins settings.Plugins) *cobra.Command {
	c := benchCommand{Options: bench.Options{Plugins: plugins}}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Compare the backends and predicates on this machine",
		Long: `Time each primitive of each backend, and then a whole count with each backend
and predicate, on generated records that are the same in every run. Under the
prefix predicate, also count in a circle, in a circle during a week, and in a
box on each of 256 days, as one table. All counts take the guarded rounds, as
'pprc count' does. --case chooses among the primitives and the counts.

Every backend gets the same settings. Where the defaults of the chosen backends
differ, all take the same one, and the report says which. --fp, --hashes
and --max-side apply to the counts under bloom, and --raster and --pixel to circles.

With --yardstick, compare a whole default count with the paper's method instead.
The yardstick is the paper's work for each record (7 hashes on each of two axes,
so 13 products and an addition) on Go's math/big and one core, under a modulus of
8192 bits and of 4096. It runs on every record, and its result is checked. The
count also pays for its keys, the user and the aggregator. They run in turn, and
the ratio is the yardstick's CPU time over the count's.`,
		Example: `  pprc bench
  pprc bench --backend bfv,she --profile paper --hashes 3 --case box
  pprc bench --backend 'bfv,she(prime-bits=3072|4096)' --case mul,rotate --repeat 20
  pprc bench --backend bfv --predicate prefix --holders 1 --records 1000000 --json
  pprc bench --yardstick --holders 10 --records 11500`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	backends, predicates := plugins.Backend().Names(), plugins.Predicate().Names()
	// The backends on stock Lattigo are slow, and are measured only when they are chosen.
	quick := slices.DeleteFunc(slices.Clone(backends), plugins.IsNewBackend)
	namesFlag(cmd, &c.Backends, "backend", backends, quick, "`names` of the backends to measure: %s (default "+strings.Join(quick, ",")+")")
	namesFlag(cmd, &c.Predicates, "predicate", predicates, predicates, "`names` of the predicates to measure: %s (default all, or the profile's)")
	namesFlag(cmd, &c.Cases, "case", bench.Cases(), nil, "`names` of the cases to measure: %s (default all)")
	flags.IntVar(&c.Holders, "holders", 2, "`number` of holders")
	flags.IntVar(&c.Records, "records", 5000, "`number` of records at each holder")
	flags.BoolVar(&c.yardstick, "yardstick", false, "compare a default count with the paper's work for each record")
	flags.IntVar(&c.Repeat, "repeat", 3, "least `number` of runs of a primitive, or the turns under --yardstick")
	flags.BoolVar(&c.json, "json", false, "print the results as JSON")
	c.registerSettings(cmd)
	return cmd
}

// registerSettings adds the flags of the settings, but for those that are lists here, and for
// --ids, as the records are generated.
func (c *benchCommand) registerSettings(cmd *cobra.Command) {
	var all cobra.Command
	all.Flags().SortFlags = false
	c.settings.register(&all, c.Plugins)
	all.Flags().VisitAll(func(f *pflag.Flag) {
		if f.Name != "ids" && cmd.Flags().Lookup(f.Name) == nil {
			cmd.Flags().AddFlag(f)
		}
	})
}

// namesFlag adds a flag that takes names with commas between, and may be given several times.
// The usage has a verb for the valid names.
func namesFlag(cmd *cobra.Command, names *[]string, flag string, valid, byDefault []string, usage string) {
	var given []string
	*names = byDefault
	textFlag(cmd, flag, fmt.Sprintf(usage, strings.Join(valid, ", ")), func(text string) error {
		// As in CSV, a name may be in quotes.
		more, err := lineup.Split(strings.ReplaceAll(text, `"`, ""))
		given = append(given, more...)
		*names = given
		return err
	}, valid...)
}

// prepare checks the flags, and gives the settings to the options.
func (c *benchCommand) prepare(cmd *cobra.Command) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if c.yardstick && !slices.Contains([]string{"yardstick", "holders", "records", "repeat", "json"}, f.Name) {
			err = fmt.Errorf("--yardstick times the default count, so it takes no --%s", f.Name)
		}
	})
	if err != nil {
		return err
	}
	c.Settings, err = c.settings.chosen.WithProfile(c.settings.profile)
	if c.Settings.Predicate != "" && !cmd.Flags().Changed("predicate") {
		c.Predicates = []string{c.Settings.Predicate}
	}
	return err
}

func (c *benchCommand) run(cmd *cobra.Command, _ []string) error {
	if err := c.prepare(cmd); err != nil {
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

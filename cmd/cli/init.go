package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

type initCommand struct {
	trial    federation.Trial
	plugins  settings.Plugins
	grid     gridFlags
	axes     []grid.Axis
	settings settingsFlags
	policy   federation.Policy
}

func newInit(plugins settings.Plugins) *cobra.Command {
	c := initCommand{plugins: plugins}
	cmd := &cobra.Command{
		Use:   "init DIR [--extent X,Y | --area W,S,E,N | --zones FILE] [--axis AXIS]... [--holders A,B --users U]",
		Short: "Start a federation",
		Long: `Write DIR/federation.toml, which fixes the grid, the settings and the members.

With --holders and --users it is a trial on this machine: every member gets a key
in DIR and an address on loopback. Without them it has no members: each makes its
own key with 'pprc keygen', and is listed with 'pprc member add'.`,
		Example: `  pprc init fed --holders a,b,c --users analyst --port 7400 --extent 4096,4096
  pprc init fed --area -122.52,37.70,-122.35,37.84 --axis time=2026-01-01..2026-12-31 --step time=1h
  pprc init fed --area -122.52,37.70,-122.35,37.84 --zones districts.geojson
  pprc init fed --timezone America/New_York --axis time.weekday --axis type=bike,ebike --axis diagnosis=@codes.txt
  pprc init fed --area world --epsilon 1 --delta 1e-9 --budget 10 --rate 60/h`,
		Args: cobra.ExactArgs(1),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.trial.Holders, "holders", nil, "`names` of a trial's holders, with commas between")
	flags.StringSliceVar(&c.trial.Users, "users", nil, "`names` of its users")
	flags.IntVar(&c.trial.Port, "port", 7400, "its aggregator's `port`; the holders have the ports after it")
	c.grid.register(cmd)
	textFlag(cmd, "axis", "a column to filter by: `COLUMN=LO..HI` with a --step, COLUMN=A,B, COLUMN=@FILE, or a part of a time such as time.hour (repeatable)", c.addAxis)
	c.settings.register(cmd, plugins)
	flags.IntVar(&c.policy.MaxBoxes, "max-boxes", federation.DefaultMaxBoxes, "the largest `number` of boxes in a query")
	flags.IntVar(&c.policy.MaxPairs, "max-pairs", defaults.MaxPairs, "the largest `number` of pairs of a row and an id in a table's sketch; 0 has tables asked row by row")
	flags.IntVar(&c.policy.MinHolders, "min-holders", 0, "allow partial answers from at least this `number` of holders (default: none allowed)")
	numberFlag(cmd, &c.policy.Budget, "budget", "the `total` of --epsilon that each user may spend (default: no limit)")
	textFlag(cmd, "renew", "renew each budget after this `period`, such as day, 30d or month (default: never)", parsed(&c.policy.Renew, policy.ParsePeriod))
	textFlag(cmd, "rate", "each user's most queries, as `N/PERIOD` such as 60/h (default: no limit)", parsed(&c.policy.Rate, policy.ParseRate))
	for name, usage := range map[string]string{
		"area":   "the grid's area, `W,S,E,N` or world",
		"extent": "a plain grid's size in cells, `X,Y`, with one number for each axis",
		"step":   "the size of the cells of an --axis, `COLUMN=STEP`, such as time=1h or time=1mo",
		"boxes":  "give every query this `number` of boxes, which hides its kind of region (default: each query chooses)",
		"raster": "give every raster this `side` in pixels (default: each shape chooses 128, 256 or 512)",
		"pixel":  "give every raster pixels of this many `cells` a side, which with --raster hides a shape's size",
	} {
		flags.Lookup(name).Usage = usage
	}
	return cmd
}

func (c *initCommand) run(cmd *cobra.Command, args []string) (err error) {
	dir, f := args[0], &federation.File{Version: federation.Version, Policy: c.policy, Plugins: c.plugins}
	f.Grid, err = c.space()
	if err != nil {
		return err
	}
	if err := f.SetTimeZone(c.grid.TimeZone); err != nil {
		return err
	}
	f.Settings, err = c.settings.chosen.WithProfile(c.settings.profile)
	if err != nil {
		return err
	}
	if f.Settings.Boxes != nil && !cmd.Flags().Changed("max-boxes") {
		f.Policy.MaxBoxes = *f.Settings.Boxes
	}
	var identities map[string]federation.Identity
	if len(c.trial.Holders)+len(c.trial.Users) > 0 || cmd.Flags().Changed("port") {
		identities, err = c.trial.Enrol(f)
		if err != nil {
			return err
		}
	}
	protocols, err := f.Protocols()
	if err != nil {
		return err
	}
	if err := f.CheckTotalDelta(); err != nil {
		return err
	}
	if err := federation.Create(cmd.Context(), dir, f, identities); err != nil {
		return err
	}
	printWarnings(cmd, f.Warning())
	printWarnings(cmd, f.Plugins.ProtectionWarnings(cmd.Context(), f.Settings.Backend)...)
	printWarnings(cmd, zoneWarnings(f.Grid)...)
	wrote := fmt.Sprintf("Wrote %s, %s", federation.Path(dir), describeGrid(f.Grid))
	protection := fmt.Sprintf("In this federation %s.\n", f.Protection()) + f.DescribeDelta(protocols)
	if len(f.Members) == 0 {
		if _, ok := f.Budget(); ok {
			protection += "Before its first start, the aggregator runs 'pprc ledger create'.\n"
		}
		return printf(cmd, "%s.\nIt has no members: each runs 'pprc keygen', and you list them with 'pprc member add'.\n%s", wrote, protection)
	}
	return printf(cmd, "%s, and a key for each member:\n%s%s", wrote, memberTable(f.Members, false), protection)
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

type initCommand struct {
	holders, users []string
	port           int
	plugins        settings.Plugins
	grid           gridFlags
	axes           []grid.Axis
	settings       settingsFlags
	policy         federation.Policy
}

func newInit(plugins settings.Plugins) *cobra.Command {
	c := initCommand{plugins: plugins}
	cmd := &cobra.Command{
		Use:   "init DIR (--extent X,Y | --area W,S,E,N | --zones FILE) [--holders A,B --users U]",
		Short: "Start a federation",
		Long: `Write DIR/federation.toml, which fixes the grid, the settings and the members.

With --holders and --users it is a trial on this machine: every member gets a key
in DIR and an address on loopback. Without them it has no members: each makes its
own key with 'pprc keygen', and is listed with 'pprc member add'.`,
		Example: `  pprc init fed --holders a,b,c --users analyst --port 7400 --extent 4096,4096
  pprc init fed --area -122.52,37.70,-122.35,37.84 --axis time=2026-01-01..2026-12-31 --step time=1h
  pprc init fed --area -122.52,37.70,-122.35,37.84 --zones districts.geojson
  pprc init fed --area world --epsilon 1 --delta 1e-9 --budget 10 --rate 60/h`,
		Args: cobra.ExactArgs(1),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.holders, "holders", nil, "`names` of a trial's holders, with commas between")
	flags.StringSliceVar(&c.users, "users", nil, "`names` of its users")
	flags.IntVar(&c.port, "port", 7400, "its aggregator's `port`; the holders have the ports after it")
	c.grid.register(cmd)
	textFlag(cmd, "axis", "a further axis of numbers or times, `COLUMN=LO..HI`, with a --step (repeatable)", c.addAxis)
	c.settings.register(cmd, plugins)
	flags.IntVar(&c.policy.MaxBoxes, "max-boxes", federation.DefaultMaxBoxes, "the largest `number` of boxes in a query")
	flags.IntVar(&c.policy.MinHolders, "min-holders", 0, "allow partial answers from at least this `number` of holders (default: none allowed)")
	numberFlag(cmd, &c.policy.Budget, "budget", "the `total` of --epsilon that each user may spend (default: no limit)")
	textFlag(cmd, "renew", "renew each budget after this `period`, such as day, 30d or month (default: never)", parsed(&c.policy.Renew, policy.ParsePeriod))
	textFlag(cmd, "rate", "each user's most queries, as `N/PERIOD` such as 60/h (default: no limit)", parsed(&c.policy.Rate, policy.ParseRate))
	for name, usage := range map[string]string{
		"area":   "the grid's area, `W,S,E,N` or world",
		"extent": "a plain grid's size in cells, `X,Y`, with one number for each axis",
		"step":   "the size of the cells of an --axis, `COLUMN=STEP`, such as time=1h",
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
	if f.Grid, err = c.space(); err != nil {
		return err
	}
	if f.Settings, err = c.settings.chosen.WithProfile(c.settings.profile); err != nil {
		return err
	}
	if f.Settings.Boxes != nil && !cmd.Flags().Changed("max-boxes") {
		f.Policy.MaxBoxes = *f.Settings.Boxes
	}
	identities, err := c.enrol(f, cmd.Flags().Changed("port"))
	if err != nil {
		return err
	}
	protocols, err := countable(f)
	if err != nil {
		return err
	}
	if err := federation.Create(cmd.Context(), dir, f, identities); err != nil {
		return err
	}
	printWarnings(cmd, f.Warning())
	printWarnings(cmd, zoneWarnings(f.Grid)...)
	wrote := fmt.Sprintf("Wrote %s, %s", federation.Path(dir), describeGrid(f.Grid))
	protection := fmt.Sprintf("In this federation %s.\n", f.Protection()) + describeDelta(f, protocols)
	if len(f.Members) == 0 {
		if _, ok := f.Budget(); ok {
			protection += "Before its first start, the aggregator runs 'pprc ledger create'.\n"
		}
		return printf(cmd, "%s.\nIt has no members: each runs 'pprc keygen', and you list them with 'pprc member add'.\n%s", wrote, protection)
	}
	return printf(cmd, "%s, and a key for each member:\n%s%s", wrote, memberTable(f.Members, false), protection)
}

// countable returns the protocol of each allowed query, and refuses settings under which one
// could not run.
func countable(f *federation.File) (all []*protocol.Protocol, _ error) {
	if _, err := f.Plugins.Resolve(f.Settings); err != nil {
		return nil, err
	}
	if _, err := f.Marshal(); err != nil {
		return nil, err
	}
	for i, z := range f.Sizes() {
		switch p, err := f.Protocol(z); {
		case err == nil:
			all = append(all, p)
		case i == 0:
			return nil, f.Settings.Explain(err, f.Plugins, protocol.UsesOf(protocol.PPRC{}))
		case z.IsRaster():
			return nil, option.Hint(fmt.Errorf("%s: %w", z, err),
				"fix another with --raster and --pixel, or none with --boxes")
		default:
			return nil, option.Hint(err, fmt.Sprintf("lower --max-boxes from %d to %d", f.Policy.MaxBoxes, z.Boxes-1))
		}
	}
	return all, nil
}

// describeDelta states the δ that can be shown for the worst of the protocols: the noise's
// own, and what sealing adds to it. Exact answers have none.
func describeDelta(f *federation.File, protocols []*protocol.Protocol) string {
	if f.Settings.Epsilon == nil {
		return ""
	}
	const supposedHolders = 10
	holders := 0
	for _, m := range f.Members {
		if m.Role == federation.Holder {
			holders++
		}
	}
	holders = cmp.Or(holders, supposedHolders)
	var eta, perShard float64
	for _, p := range protocols {
		all, one, ok := p.SealingDistance(holders)
		if !ok {
			return "No delta can be shown, as this backend has no bound on what a result's encryption gives away.\n"
		}
		eta, perShard = max(eta, all), max(perShard, one)
	}
	factor := 1 + math.Exp(*f.Settings.Epsilon)
	delta := *f.Settings.Delta + factor*eta
	if delta >= 1 {
		return "No delta below 1 can be shown at so large an epsilon.\n"
	}
	text := fmt.Sprintf("With what sealing adds, the delta that can be shown is %s for one answer", chance(delta))
	if b, ok := f.Budget(); ok {
		answers := b.Total / b.Price
		text += fmt.Sprintf(", and %s for a budget of %s",
			chance(float64(answers)*delta), words.Plural(answers, "answer"))
	}
	if perShard == 0 {
		return text + ".\nThat is for any number of holders and shards.\n"
	}
	return fmt.Sprintf("%s.\nThat is for %s without shards. Each shard adds %s to an answer's delta.\n",
		text, words.Plural(holders, "holder"), chance(factor*perShard))
}

// chance writes a bound on a probability, rounded up to two digits.
func chance(p float64) string {
	unit := math.Pow(10, math.Floor(math.Log10(p))-1)
	return fmt.Sprintf("%.2g", min(math.Ceil(p/unit)*unit, 1))
}

// enrol adds a trial's members to f, and returns their identities.
func (c *initCommand) enrol(f *federation.File, portGiven bool) (map[string]federation.Identity, error) {
	identities := map[string]federation.Identity{}
	switch last := math.MaxUint16 - len(c.holders); {
	case len(c.holders)+len(c.users) == 0 && !portGiven:
		return identities, nil
	case len(c.holders) == 0 || len(c.users) == 0:
		return nil, option.Hint(errors.New("a trial needs both --holders and --users"), "for a federation with no members yet, leave out both, and --port")
	case c.port < 1 || c.port > last:
		return nil, fmt.Errorf("--port must be from 1 to %d, as each holder takes a port after it", last)
	}
	add := func(role federation.Role, names ...string) {
		for _, name := range names {
			identities[name] = federation.NewIdentity()
			m := federation.Member{Name: name, Role: role, PublicKey: identities[name].Public()}
			if role != federation.User {
				m.Address = fmt.Sprintf("127.0.0.1:%d", c.port+len(f.Members))
			}
			f.Members = append(f.Members, m)
		}
	}
	add(federation.Aggregator, "aggregator")
	add(federation.Holder, c.holders...)
	add(federation.User, c.users...)
	return identities, f.Complete()
}

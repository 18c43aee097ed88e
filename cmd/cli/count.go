package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/settings"
)

type countCommand struct {
	options  pprc.Options
	region   regionFlags
	grid     gridFlags
	files    fileFlags
	settings settingsFlags
	output   outputFlags
}

func newCount(plugins settings.Plugins) *cobra.Command {
	c := countCommand{options: pprc.Options{Plugins: pprc.Plugins(plugins)}}
	cmd := &cobra.Command{
		Use:   "count FILE... [--bbox | --circle | --polygon | --range | --in REGION] [--between RANGE] [--where VALUES]",
		Short: "Count privately over files, with all parties in this process",
		Long: `Count the distinct records in a region. Each file is one holder: CSV, TSV,
GeoJSON, JSON Lines, xlsx or Parquet, with an id and either a latitude and a
longitude or, for --range, grid cells. With no region, records need no place.
'pprc inspect' shows how a file is read.
A folder of parts, a zip, - for standard input, or a postgres:// URL with --sql
is a holder too.

The user, the aggregator and the holders all run in this process, but exchange
only the messages that they would send over a network.`,
		Example: `  pprc count a.csv b.geojson c.parquet --bbox -122.43,37.76,-122.40,37.79
  pprc count *.csv --circle 37.775,-122.419,1km
  pprc count *.csv --polygon district.geojson --between time=2026-03-01..2026-03-07
  pprc count *.csv --zones districts.geojson --in Mission,Castro
  pprc count *.csv --timezone America/New_York --between time.weekday=mon..fri --between time.hour=7..9
  pprc count north.csv south.parquet --columns id=patient --where diagnosis=I21,I22 --between age=40..65
  pprc count *.csv --zones districts.geojson --each zone --map districts.html
  pprc count *.csv --circle 37.775,-122.419,1km --between time=2026-03-01..2026-03-07 --each time=1d
  pprc count *.csv --range 587:686,857:956 --profile paper --verify --json`,
		RunE:        c.run,
		Annotations: map[string]string{fillsHeap: "yes"},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	c.region.register(cmd)
	c.grid.register(cmd)
	c.files.register(cmd)
	c.settings.register(cmd, plugins)
	flags.Lookup("exact-up-to").Usage += "; for a table, pairs of a row and an id in the first sketch, which grows as needed"
	protocols := plugins.Protocol().Names()
	choiceFlag(cmd, &c.options.Protocol, "protocol", protocols, "%s of the protocol, for comparisons: %s (default "+protocols[0]+")")
	flags.BoolVar(&c.options.Verify, "verify", false, "also print the plaintext answer")
	c.output.register(cmd)
	return cmd
}

func (c *countCommand) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return option.Hint(errors.New("no files"), "name one file for each holder, as in 'pprc count a.csv b.csv --range 0:99,0:99'")
	}
	query, err := c.prepare(paths)
	if err != nil {
		return err
	}
	status, o := newStatusLine(cmd.ErrOrStderr()), c.options
	o.Grid, o.Format, o.Settings, o.Profile = c.grid.Grid, pprc.Format(c.files.withStdin()), pprc.Settings(c.settings.chosen), c.settings.profile
	o.Warn, o.Progress = status.warner(cmd), status.follow(len(paths))
	status.show(fmt.Sprintf("reading %s", words.Plural(len(paths), "file")))
	ctx, holders := cmd.Context(), pprc.Files(paths...)
	if c.output.dryRun {
		preview, err := pprc.PreviewCount(ctx, holders, query, pprc.Each(c.region.each), &o)
		status.clear()
		return c.output.printPreview(cmd, preview, explainBaseline(err))
	}
	if each := pprc.Each(c.region.each); each != "" {
		o.Progress = status.followTable(ctx, len(paths))
		table, err := pprc.CountEach(ctx, holders, query, each, &o)
		status.clear()
		return c.output.printTable(cmd, table, explainBaseline(err))
	}
	result, err := pprc.Count(ctx, holders, query, &o)
	status.clear()
	if err != nil {
		return explainBaseline(err)
	}
	return c.output.printResult(cmd, result)
}

// prepare reads the zones and the region, and checks the outputs.
func (c *countCommand) prepare(paths []string) (q pprc.Query, err error) {
	g, featureName := &c.grid, ""
	switch {
	case g.zones != "" && c.output.page == "" && c.region.in == nil && !c.region.has(pprc.EachZone):
		return q, option.Hint(errors.New("without --in or --each zone, --zones is only the base of a --map"),
			"count zones with --in NAMES or --each zone")
	case g.zones != "":
		read := func(r io.Reader) (*pprc.Zones, error) { return pprc.ReadZones(r, g.zoneName) }
		g.Zones, err = readFile("zones", g.zones, c.files.Encoding, read)
	case c.region.has(pprc.EachFeature):
		featureName = g.zoneName
	case g.zoneName != "":
		err = errors.New("--zone-name needs --zones, or --each feature")
	}
	inputs := append([]string{g.zones, c.region.polygon}, paths...)
	if err := cmp.Or(err, c.output.check(c.region, inputs)); err != nil {
		return q, err
	}
	c.region.encoding = c.files.Encoding
	return c.region.query(g.Zones, featureName, inputs)
}

func explainBaseline(err error) error {
	if errors.Is(err, baselines.ErrDistinct) {
		return option.Hint(err, "use --distinct record and no --between, or another --protocol")
	}
	return err
}

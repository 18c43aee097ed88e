package cli

import (
	"errors"
	"fmt"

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
	json     bool
}

func newCount(plugins settings.Plugins) *cobra.Command {
	c := countCommand{options: pprc.Options{Plugins: pprc.Plugins(plugins)}}
	cmd := &cobra.Command{
		Use:   "count FILE... (--bbox | --circle | --polygon | --range) REGION",
		Short: "Count privately over files, with all parties in this process",
		Long: `Count the distinct records in a region. Each file is one holder: CSV, TSV,
GeoJSON, JSON Lines, xlsx or Parquet, with an id and either a latitude and a
longitude or, for --range, grid cells. 'pprc inspect' shows how a file is read.

The user, the aggregator and the holders all run in this process, but exchange
only the messages that they would send over a network.`,
		Example: `  pprc count a.csv b.geojson c.parquet --bbox -122.43,37.76,-122.40,37.79
  pprc count *.csv --circle 37.775,-122.419,1km
  pprc count *.csv --polygon district.geojson --between time=2026-03-01..2026-03-07
  pprc count *.csv --range 587:686,857:956 --profile paper --verify --json`,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	c.region.register(cmd)
	c.grid.register(cmd)
	c.files.register(cmd)
	c.settings.register(cmd, plugins)
	protocols := plugins.Protocol().Names()
	choiceFlag(cmd, &c.options.Protocol, "protocol", protocols, "%s of the protocol, for comparisons: %s (default "+protocols[0]+")")
	flags.BoolVar(&c.options.Verify, "verify", false, "also print the plaintext answer")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON, with times and bytes")
	return cmd
}

func (c *countCommand) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return option.Hint(errors.New("no files"), "name one file for each holder, as in 'pprc count a.csv b.csv --range 0:99,0:99'")
	}
	query, err := c.region.query(paths...)
	if err != nil {
		return err
	}
	status, o := newStatusLine(cmd.ErrOrStderr()), c.options
	o.Grid, o.Format, o.Settings, o.Profile = c.grid.Grid, pprc.Format(c.files.Format), pprc.Settings(c.settings.chosen), c.settings.profile
	o.Warn, o.Progress = status.warner(cmd), status.follow(len(paths))
	status.show(fmt.Sprintf("reading %s", words.Plural(len(paths), "file")))
	result, err := pprc.Count(cmd.Context(), pprc.Files(paths...), query, &o)
	status.clear()
	if errors.Is(err, baselines.ErrDistinct) {
		return option.Hint(err, "use --distinct record and no --between, or another --protocol")
	}
	if err != nil {
		return err
	}
	return printResult(cmd, result, c.json)
}

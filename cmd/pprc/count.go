package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/local"
	"github.com/pprc-go/pprc/internal/records"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

type countCommand struct {
	region       regionFlags
	settings     settingsFlags
	json, verify bool
}

func newCount() *cobra.Command {
	var c countCommand
	cmd := &cobra.Command{
		Use:   "count FILE... --range X1:X2,Y1:Y2",
		Short: "Count privately over files, with all parties in this process",
		Long: `Count the distinct records in a range. Each file is one holder: a CSV with the
columns id,x,y, where x and y are grid cells.

The user, the aggregator and the holders all run in this process, but exchange
only the messages that they would send over a network.`,
		Example: `  pprc count a.csv b.csv c.csv --range 587:686,857:956
  pprc count *.csv --range 587:686,857:956 --profile paper --verify --json`,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	c.region.register(cmd)
	c.settings.register(cmd)
	flags.BoolVar(&c.verify, "verify", false, "also print the plaintext answer")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON, with times and bytes")
	return cmd
}

func (c *countCommand) run(cmd *cobra.Command, files []string) error {
	if len(files) == 0 {
		return withHint(errors.New("no files"), "name one file for each holder, as in 'pprc count a.csv b.csv --range 0:99,0:99'")
	}
	if c.region.box == nil {
		return withHint(errors.New("no range"), "add --range X1:X2,Y1:Y2")
	}
	s, err := c.settings.resolve()
	if err != nil {
		return err
	}
	backend, config, err := s.Config(c.region.extent)
	if err != nil {
		return err
	}
	if warning := backend.Traits().Warning; warning != "" {
		cmd.PrintErrln("pprc: warning:", warning)
	}

	var total usage.Cost
	stop, status := total.Start(), newStatusLine(cmd.ErrOrStderr())
	r, err := c.count(cmd.Context(), files, s, config.Distinct, status)
	status.clear()
	stop()
	if err != nil {
		return explain(err, s)
	}
	r.timing = newTiming(total)
	return r.print(cmd.OutOrStdout(), c.json)
}

func (c *countCommand) count(ctx context.Context, files []string, s settings.Settings, distinct protocol.Distinct, status *statusLine) (result, error) {
	// What fails on the smallest grid fails on any, so try that before reading.
	box, extent := c.region.box, c.region.extent
	if extent == nil {
		extent = records.Extent(nil)
	}
	p, err := s.Protocol(extent)
	if err != nil {
		return result{}, err
	}
	if err := p.CheckRange(box); err != nil {
		return result{}, err
	}

	status.show(fmt.Sprintf("reading %s", plural(int64(len(files)), "file")))
	options, tally := records.Options{Distinct: distinct, Extent: c.region.extent}, records.NewTally(distinct, box)
	if c.verify {
		options.Observe = tally.Add
	}
	holders, err := records.Load(ctx, files, options)
	if err != nil {
		return result{}, err
	}
	if c.region.extent == nil {
		extent = records.Extent(holders)
		if p, err = s.Protocol(extent); err != nil {
			return result{}, err
		}
	}

	report, err := local.Federation{Protocol: p, Holders: holders, Progress: status.follow(len(holders))}.Count(ctx, box)
	if err != nil {
		return result{}, err
	}
	r := newResult(report, s, extent)
	if c.verify {
		r.Plaintext = new(tally.Count())
	}
	return r, nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/grid"
	"github.com/pprc-go/pprc/internal/records"
	"github.com/pprc-go/pprc/internal/region"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

type countCommand struct {
	region       regionFlags
	grid         gridFlags
	files        fileFlags
	settings     settingsFlags
	protocol     protocolFlag
	json, verify bool
}

func newCount() *cobra.Command {
	var c countCommand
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
	c.settings.register(cmd)
	c.protocol.register(cmd)
	flags.BoolVar(&c.verify, "verify", false, "also print the plaintext answer")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON, with times and bytes")
	return cmd
}

func (c *countCommand) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return withHint(errors.New("no files"), "name one file for each holder, as in 'pprc count a.csv b.csv --range 0:99,0:99'")
	}
	if err := c.region.load(paths...); err != nil {
		return err
	}
	if err := c.protocol.adapt(cmd, &c.settings.chosen); err != nil {
		return err
	}
	s, err := c.settings.resolve(c.region.region.DefaultBoxes())
	if err != nil {
		return err
	}
	backend, config, err := s.Config(nil)
	if err != nil {
		return err
	}
	job := countJob{countCommand: c, cmd: cmd, status: newStatusLine(cmd.ErrOrStderr()), resolved: s, distinct: config.Distinct}
	job.warn(backend.Traits().Warning)

	var total usage.Cost
	stop := total.Start()
	r, err := job.count(cmd.Context(), paths)
	job.status.clear()
	stop()
	if err != nil {
		return c.protocol.explain(c.grid.explain(err), s)
	}
	r.timing = newTiming(baselines.Cost(total))
	return r.print(cmd.OutOrStdout(), c.json)
}

// A countJob is a count under way.
type countJob struct {
	*countCommand
	cmd      *cobra.Command
	status   *statusLine
	resolved settings.Settings
	distinct protocol.Distinct

	space grid.Space
	cover *region.Cover
	input baselines.Input
	tally *records.Tally
	read  records.Report
}

func (j *countJob) warn(warnings ...string) {
	for _, warning := range warnings {
		if warning != "" {
			j.status.clear()
			j.cmd.PrintErrln("pprc: warning:", warning)
		}
	}
}

func (j *countJob) count(ctx context.Context, paths []string) (result, error) {
	plan, err := j.plan()
	if err != nil {
		return result{}, err
	}
	files, err := records.Open(paths, j.files.options(j.distinct))
	if err != nil {
		return result{}, err
	}
	j.status.show(fmt.Sprintf("reading %s", plural(int64(len(paths)), "file")))
	if err := errors.Join(j.load(ctx, files, plan), files.Close()); err != nil {
		return result{}, err
	}
	j.warn(readingWarnings(j.read)...)
	if j.read.Records > 0 { // a grid fitted to no records says nothing about the region
		j.warn(j.region.missed(j.space, j.cover))
	}
	if err := j.region.save(j.cover); err != nil {
		return result{}, err
	}

	j.input.Progress = j.status.follow(len(paths))
	report, err := j.protocol.Count(ctx, j.input)
	if err != nil {
		return result{}, err
	}
	r := newResult(report, j.resolved, j.space.Extent())
	r.Protocol = j.protocol.Name()
	r.Grid, r.Report, r.Skips = &j.space, j.cover.Report, newSkips(j.read)
	if j.verify {
		r.Plaintext = new(j.tally.Count())
	}
	return r, nil
}

// plan checks all that can be checked without the files.
func (j *countJob) plan() (records.Plan, error) {
	var columns []grid.Axis
	for _, b := range j.region.between {
		columns = append(columns, grid.Axis{Column: b.Column, Kind: b.Kind()})
	}
	plan, err := j.grid.plan(j.region.plainAxes(), columns)
	cells, plain := j.region.region.(region.Range)
	if err != nil || !plain {
		return plan, err
	}
	// What fails on the smallest grid fails on any.
	in := baselines.Input{Boxes: []protocol.Box{protocol.Box(cells)}}
	if in.Backend, in.Config, err = j.resolved.Config(slices.Repeat([]uint64{1}, len(cells))); err != nil {
		return plan, err
	}
	return plan, j.protocol.Check(in)
}

// load finds the grid and reads the holders. The extent of plain axes can wait
// until they are read, which saves a pass over the files.
func (j *countJob) load(ctx context.Context, files *records.Files, plan records.Plan) (err error) {
	shrink := plan.Plain > 0 && plan.Extent == nil
	if shrink {
		plan.Extent = records.Widest(plan.Plain)
	}
	if j.space, err = files.Fit(ctx, plan); err != nil {
		return err
	}
	if j.cover, err = j.region.cover(j.space, *j.resolved.Boxes); err != nil {
		return err
	}
	if !shrink {
		if err := j.bind(); err != nil {
			return err
		}
	}
	var observe func(records.Record)
	if j.verify {
		j.tally = records.NewTally(j.distinct, j.space.Spatial(), j.cover.Boxes...)
		observe = j.tally.Add
	}
	if j.input.Holders, j.read, err = files.LoadEach(ctx, j.space, observe); err != nil || !shrink {
		return err
	}
	j.space.Cells = records.Extent(j.input.Holders, plan.Plain)
	return j.bind()
}

// bind makes the protocol for the grid, and checks the boxes against it.
func (j *countJob) bind() (err error) {
	if j.input.Backend, j.input.Config, err = j.resolved.Config(j.space.Extent()); err != nil {
		return err
	}
	j.input.Boxes = j.cover.Boxes
	return j.protocol.Check(j.input)
}

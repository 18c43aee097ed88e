package pprc

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A counting is a call of Count under way.
type counting struct {
	Options
	query Query

	runner   protocol.Runner
	resolved settings.Settings
	question question
	space    grid.Space
	cover    *region.Cover
	input    protocol.Input
	tally    *records.Tally
	read     records.Report
}

func (c *counting) run(ctx context.Context, holders []Holder) (_ *Result, err error) {
	if c.question, err = c.query.parse(); err != nil {
		return nil, err
	}
	if err := c.resolve(); err != nil {
		return nil, err
	}
	r := &Result{Settings: Settings(c.resolved), Protocol: c.runner.Name(), warn: c.Warn}
	if protocol.UsesOf(c.runner).Backend {
		r.addWarnings(c.input.Backend.Traits().Warning)
	}
	defer r.Total.Start()()
	if err := c.count(ctx, holders, r); err != nil {
		return nil, c.resolved.Explain(c.Grid.explain(err), c.Plugins.internal(), protocol.UsesOf(c.runner))
	}
	return r, nil
}

// resolve finds the protocol and its settings.
func (c *counting) resolve() (err error) {
	plugins, s := c.Plugins.internal(), settings.Settings(c.Settings)
	if err := plugins.Check(); err != nil {
		return err
	}
	if c.runner, err = plugins.Protocol().Find(cmp.Or(c.Protocol, protocol.PPRC{}.Name())); err != nil {
		return err
	}
	if s, err = s.For(c.runner); err != nil {
		return err
	}
	if s, err = s.WithProfile(c.Profile); err != nil {
		return err
	}
	if s.Boxes != nil && c.query.Boxes != 0 && c.query.Boxes != *s.Boxes {
		return option.Errorf("`Boxes` is %d in the query and %d in the settings", c.query.Boxes, *s.Boxes)
	}
	s.Boxes = new(c.question.boxes(s, protocol.MaxBoxes))
	if c.resolved, err = plugins.Resolve(s); err != nil {
		return err
	}
	return c.configure(nil)
}

func (c *counting) configure(extent []uint64) (err error) {
	c.input.Backend, c.input.Config, err = c.Plugins.internal().Config(c.resolved, extent)
	return err
}

func (c *counting) count(ctx context.Context, holders []Holder, r *Result) error {
	plan, err := c.plan()
	if err != nil {
		return err
	}
	files, err := c.Format.open(holders, c.input.Config.Distinct)
	if err != nil {
		return err
	}
	if err := errors.Join(c.load(ctx, files, plan), files.Close()); err != nil {
		return err
	}
	r.addWarnings(c.read.Warnings()...)
	if c.read.Records > 0 { // a grid fitted to no records says nothing about the region
		r.addWarnings(c.question.missed(c.space, c.cover))
	}
	if err := c.question.save(c.cover); err != nil {
		return err
	}
	c.input.Progress = c.Progress
	if r.Costs, err = c.runner.Count(ctx, c.input); err != nil {
		return err
	}
	r.setEstimate(r.Costs.Estimate)
	r.setRegion(c.space, c.cover)
	r.Holders, r.Skipped, r.skips = len(holders), c.read.SkippedRows(), c.read.Skips()
	if c.Verify {
		r.Plaintext = new(c.tally.Count())
	}
	return nil
}

// plan checks all that can be checked without the files.
func (c *counting) plan() (records.Plan, error) {
	cells, plain := c.question.region.(region.Range)
	plan, err := c.Grid.plan(len(cells), c.question.between)
	if err != nil || !plain {
		return plan, err
	}
	// What fails on the smallest grid fails on any.
	return plan, c.bind(slices.Repeat([]uint64{1}, len(cells)), protocol.Box(cells))
}

// load finds the grid and reads the holders. The extent of plain axes can wait
// until they are read, which saves a pass over the files.
func (c *counting) load(ctx context.Context, files *records.Files, plan records.Plan) (err error) {
	shrink := plan.Plain > 0 && plan.Extent == nil
	if shrink {
		plan.Extent = records.Widest(plan.Plain)
	}
	if c.space, err = files.Fit(ctx, plan); err != nil {
		return err
	}
	if c.cover, err = c.question.cover(c.space, *c.resolved.Boxes); err != nil {
		return err
	}
	if !shrink {
		if err := c.bind(c.space.Extent(), c.cover.Boxes...); err != nil {
			return err
		}
	}
	var observe func(records.Record)
	if c.Verify {
		c.tally = records.NewTally(c.input.Config.Distinct, c.space.Spatial(), c.cover.Boxes...)
		observe = c.tally.Add
	}
	if c.input.Holders, c.read, err = files.LoadEach(ctx, c.space, observe); err != nil || !shrink {
		return err
	}
	c.space.Cells = records.Extent(c.input.Holders, plan.Plain)
	return c.bind(c.space.Extent(), c.cover.Boxes...)
}

// bind makes the protocol for a grid, and checks the boxes against it.
func (c *counting) bind(extent []uint64, boxes ...protocol.Box) error {
	if err := c.configure(extent); err != nil {
		return err
	}
	c.input.Boxes = boxes
	return c.runner.Check(c.input)
}

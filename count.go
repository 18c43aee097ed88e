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
	"github.com/pprc-go/pprc/internal/net/size"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A counting is a call of Count under way.
type counting struct {
	Options

	runner   protocol.Runner
	resolved settings.Settings
	method   region.Method
	question question
	survey   *survey
	input    protocol.Input
	tallies  []*records.Tally
	read     records.Report
}

func count(ctx context.Context, holders []Holder, q Query, each Each, o *Options) (_ *Table, err error) {
	if len(holders) == 0 {
		return nil, errors.New("no holders")
	}
	c := counting{}
	if o != nil {
		c.Options = *o
	}
	if c.question, err = q.parse(each, c.Grid.Zones.internal()); err != nil {
		return nil, err
	}
	if err := c.resolve(); err != nil {
		return nil, err
	}
	t := &Table{Protocol: c.runner.Name(), warn: c.Warn, holders: len(holders)}
	if protocol.UsesOf(c.runner).Backend {
		t.addWarnings(c.input.Backend.Traits().Warning)
		t.addWarnings(c.Plugins.internal().ProtectionWarnings(ctx, c.resolved.Backend)...)
	}
	defer t.Total.Start()()
	if err := c.count(ctx, holders, t); err != nil {
		return t, c.resolved.Explain(c.Grid.explain(err), c.Plugins.internal(), protocol.UsesOf(c.runner))
	}
	return t, nil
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
	if err := c.question.fixIn(&s); err != nil {
		return err
	}
	if s, err = s.For(c.runner, c.Profile); err != nil {
		return err
	}
	if c.question.chosen != nil {
		if s, err = c.forZones(s); err != nil {
			return err
		}
	}
	if c.resolved, err = plugins.Resolve(s); err != nil {
		return err
	}
	c.question.Raster, c.question.Pixel = orZero(s.Raster), orZero(s.Pixel)
	if c.method, err = c.question.method(s, plugins.Rasters(c.resolved), protocol.MaxBoxes); err != nil {
		return err
	}
	c.input.Backend, c.input.Config, err = plugins.Config(c.resolved, nil)
	return err
}

// forZones refuses the settings under which zones cannot be counted.
func (c *counting) forZones(s settings.Settings) (settings.Settings, error) {
	switch {
	case !protocol.UsesOf(c.runner).Prefix:
		return s, option.Errorf("`Protocol` %s cannot count `Zones`", c.runner.Name())
	case s.Boxes != nil || s.Raster != nil || s.Pixel != nil:
		return s, option.Errorf("`Boxes`, `Raster` and `Pixel` do not apply to zones, which are counted as they are")
	}
	return s.ForZones()
}

func (c *counting) count(ctx context.Context, holders []Holder, t *Table) error {
	plan, err := c.plan()
	if err != nil {
		return err
	}
	files, err := c.Format.open(holders, c.input.Config.Distinct, c.resolved.IDs)
	if err != nil {
		return err
	}
	if err := errors.Join(c.load(ctx, files, plan), files.Close()); err != nil {
		return err
	}
	if plan.Zones != nil {
		t.addWarnings(plan.Zones.Warnings()...)
	}
	t.addWarnings(c.read.Warnings()...)
	if c.read.Records > 0 { // a grid fitted to no records says nothing about the region
		t.addWarnings(c.survey.warnings(c.latitude())...)
	}
	if err := c.question.save(c.survey.whole); err != nil {
		return err
	}
	c.input.Progress, c.input.Guarded = c.Progress, true
	answers, err := askHere(ctx, c.runner, c.input, c.survey.ranges(), &t.Costs)
	for i := range min(len(answers), len(c.tallies)) {
		answers[i].plaintext = new(c.tallies[i].Count())
	}
	t.Settings, t.Skipped, t.findings = Settings(c.resolved), c.read.SkippedRows(), c.read.Findings()
	t.fill(c.survey, answers)
	return err
}

// latitude is wide, as whoever counts here chooses the settings and the grid too.
func (c *counting) latitude() latitude {
	l := latitude{boxes: protocol.MaxBoxes, cell: true}
	if c.Plugins.internal().Rasters(c.resolved) {
		l.raster = &region.Method{}
	}
	return l
}

// plan checks all that can be checked without the files.
func (c *counting) plan() (records.Plan, error) {
	cells, plain := c.question.region.(region.Range)
	plan, err := c.Grid.plan(len(cells), c.question.between)
	if err != nil {
		return plan, err
	}
	if c.question.chosen != nil {
		plan.Zones = c.question.zones
	} else if plain && c.question.zones != nil {
		return plan, option.Errorf("`Zones` are in degrees, and `Range` counts grid cells")
	}
	if s := c.question.slicing; s != nil {
		// A long axis of seconds would cost time, and tell the slices apart no better.
		axis := &plan.Axes[s.between]
		axis.Step = cmp.Or(axis.Step, c.question.between[s.between].CoarsestStep(s.step))
	}
	if !plain {
		return plan, nil
	}
	// What fails on the smallest grid fails on any.
	smallest := grid.Space{Cells: slices.Repeat([]uint64{1}, len(cells))}
	return plan, c.bind(smallest, size.Size{Boxes: c.method.Boxes}, []protocol.Box{protocol.Box(cells)})
}

// load finds the grid and reads the holders. The extent of plain axes can wait
// until they are read, which saves a pass over the files.
func (c *counting) load(ctx context.Context, files *records.Files, plan records.Plan) (err error) {
	shrink := plan.Plain > 0 && plan.Extent == nil
	if shrink {
		plan.Extent = records.Widest(plan.Plain)
	}
	space, err := files.Fit(ctx, plan)
	if err != nil {
		return err
	}
	if c.survey, err = c.question.survey(space, c.method); err != nil {
		return err
	}
	if !shrink {
		if err := c.bind(space, c.survey.size, c.survey.ranges()...); err != nil {
			return err
		}
	}
	var observe func(records.Record)
	if c.Verify {
		for _, boxes := range c.survey.ranges() {
			c.tallies = append(c.tallies, records.NewTally(c.input.Config.Distinct, c.survey.space.Spatial(), boxes...))
		}
		observe = func(r records.Record) {
			for _, tally := range c.tallies {
				tally.Add(r)
			}
		}
	}
	if c.input.Holders, c.read, err = files.LoadEach(ctx, space, observe); err != nil || !shrink {
		return err
	}
	c.survey.space.Cells = records.Extent(c.input.Holders, plan.Plain)
	return c.bind(c.survey.space, c.survey.size, c.survey.ranges()...)
}

// bind makes the protocol for a grid and a size, and checks the ranges against it.
func (c *counting) bind(space grid.Space, z size.Size, ranges ...[]protocol.Box) (err error) {
	c.resolved = z.In(c.resolved)
	if c.input.Backend, c.input.Config, err = z.Config(c.Plugins.internal(), c.resolved, space); err != nil {
		return err
	}
	for _, c.input.Boxes = range ranges {
		if err := c.runner.Check(c.input); err != nil {
			return err
		}
	}
	return nil
}

package pprc

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A localCount is a call of Count under way.
type localCount struct {
	Options

	query    Query
	question *question.Question
	runner   protocol.Runner
	// setup has no grid until the files have been read.
	setup question.Setup
	plan  *question.Plan
	input protocol.Input
	// tallies count in plaintext, for each row, each of its covers and then the row as it was asked.
	tallies [][]*records.Tally
	read    records.Report
}

// count checks the options, and then does the work.
func count(
	ctx context.Context, holders []Holder, q Query, each Each, o *Options, work func(*localCount, context.Context, []Holder, *Table) error,
) (_ *Table, err error) {
	if len(holders) == 0 {
		return nil, errors.New("no holders")
	}
	c := localCount{query: q}
	if o != nil {
		c.Options = *o
	}
	zones, err := c.Grid.Zones.forHolders(holders, c.Format)
	if err != nil {
		return nil, err
	}
	c.question, err = q.question(each, zones)
	if err != nil {
		return nil, err
	}
	if err := c.resolve(); err != nil {
		return nil, err
	}
	c.setup.Holders = len(holders)
	t := &Table{Protocol: c.runner.Name(), warn: c.Warn, holders: len(holders)}
	_, t.guarded = c.runner.(protocol.PPRC)
	if protocol.UsesOf(c.runner).Backend {
		t.addWarnings(c.input.Backend.Traits().Warning)
		t.addWarnings(c.setup.Plugins.ProtectionWarnings(ctx, c.setup.Settings.Backend)...)
	}
	defer t.Total.Start()()
	if err := work(&c, ctx, holders, t); err != nil {
		used := c.setup.Settings.WithSize(c.question.Size)
		if c.plan != nil {
			used = c.plan.Settings()
		}
		return t, used.Explain(c.Grid.explain(err), c.setup.Plugins, protocol.UsesOf(c.runner))
	}
	return t, nil
}

// resolve finds the protocol and the setup.
func (c *localCount) resolve() (err error) {
	plugins := c.Plugins.internal()
	if err := plugins.Check(); err != nil {
		return err
	}
	c.runner, err = plugins.Protocol().Find(cmp.Or(c.Protocol, protocol.PPRC{}.Name()))
	if err != nil {
		return err
	}
	c.setup, err = c.question.OwnSetup(plugins, settings.Settings(c.Settings), c.runner, c.Profile)
	if err != nil {
		return err
	}
	c.input.Backend, c.input.Config, err = plugins.Config(c.setup.Settings, nil)
	return err
}

// prepare reads the holders, and gives t its plan and the warnings.
func (c *localCount) prepare(ctx context.Context, holders []Holder, t *Table) error {
	spec, err := c.Grid.spec(c.question, c.input.Config.Distinct)
	if err != nil {
		return err
	}
	// What fails on the smallest plain grid fails on any, and need not wait for the files.
	if cells, plain := c.question.Region.(region.Range); plain {
		c.setup.Grid.Cells = slices.Repeat([]uint64{1}, len(cells))
		z, err := c.setup.SizeFor(c.question)
		if err := cmp.Or(err, c.bind(z, protocol.Selection{Boxes: []protocol.Box{protocol.Box(cells)}})); err != nil {
			return err
		}
	}
	files, err := c.Format.open(holders, c.input.Config.Distinct, c.setup.Settings.IDs, spec.Axes)
	if err != nil {
		return err
	}
	if err := errors.Join(c.load(ctx, files, spec), files.Close()); err != nil {
		return err
	}
	if spec.Zones != nil {
		t.addWarnings(spec.Zones.Warnings()...)
	}
	t.addWarnings(c.read.Warnings()...)
	if c.read.Records > 0 { // a grid fitted to no records says nothing about the region
		t.addWarnings(c.plan.Warnings()...)
	}
	t.doubted = c.read.OnlyAPage()
	t.doubt(c.plan.TimeDoubt(c.read.TimeForms()))
	t.plan, t.Skipped, t.findings = c.plan, c.read.SkippedRows(), c.read.Findings()
	return c.query.writeRegion(c.plan)
}

func (c *localCount) count(ctx context.Context, holders []Holder, t *Table) error {
	if err := c.prepare(ctx, holders, t); err != nil {
		return err
	}
	answers, err := c.ask(ctx, t)
	t.addWarnings(t.Costs.Scheme.Warning)
	if c.Verify {
		c.verify(answers)
	}
	t.fill(answers)
	return err
}

// ask returns the answers for each row's covers in turn, or those before an error.
func (c *localCount) ask(ctx context.Context, t *Table) ([]*answer, error) {
	c.input.Progress, c.input.Guarded = c.Progress, true
	selections := c.plan.Selections()
	switch {
	case c.plan.IsEmpty():
		return noRecords(c.plan), nil
	case !c.plan.OnePass():
		return askHere(ctx, c.runner, c.input, selections, &t.Costs)
	}
	tables, err := c.plan.CountTable(c.input, func(in protocol.Input) ([]protocol.TableEstimate, error) {
		tables, report, err := protocol.RunTable(ctx, in, selections...)
		addCosts(&t.Costs, report)
		return tables, err
	})
	if err != nil {
		return nil, err
	}
	return t.byRow(tables, slices.Repeat([]answer{{}}, len(tables))), nil
}

// verify gives the answers their counts in plaintext.
func (c *localCount) verify(answers []*answer) {
	var limited []int64
	if c.plan.Size.Table.RowsPerID > 0 {
		limited = c.plan.CountViews(c.input.Holders)
	}
	covers := len(c.plan.Rows[0].Covers)
	for i, a := range answers {
		a.plaintext, a.trueCount = new(c.tallies[i/covers][i%covers].Count()), new(c.tallies[i/covers][covers].Count())
		if limited != nil {
			a.plaintext = &limited[i]
		}
	}
}

// load finds the grid, plans the queries and reads the holders. The extent of plain axes can
// wait until they are read, which saves a pass over the files.
func (c *localCount) load(ctx context.Context, files *records.Files, spec grid.Spec) (err error) {
	distinct, shrink := c.input.Config.Distinct, spec.Plain > 0 && spec.Extent == nil
	if shrink {
		spec.Extent = records.Widest(spec.Plain)
	}
	c.setup.Grid, err = files.Fit(ctx, spec)
	if err != nil {
		return err
	}
	c.plan, err = c.setup.Plan(c.question)
	if err != nil {
		return err
	}
	if !shrink {
		if err := c.bind(c.plan.Size, c.plan.WholeSelections()...); err != nil {
			return err
		}
	}
	var holders []*protocol.Dataset
	holders, c.read, err = files.LoadEach(ctx, c.setup.Grid, c.verifier(distinct))
	if err != nil {
		return err
	}
	if shrink {
		c.setup.Grid.Cells = records.Extent(holders, spec.Plain)
		c.plan.Setup = c.setup
	}
	if err := c.plan.ChoosePass(int(c.read.Records)); err != nil {
		return err
	}
	for i := range holders {
		holders[i], err = (question.Data{Grid: c.setup.Grid, Distinct: distinct, Records: holders[i]}).View(c.plan.Size)
		if err != nil {
			return err
		}
	}
	c.input.Holders = holders
	return c.bind(c.plan.Size, c.plan.WholeSelections()...)
}

// verifier returns a function that counts a record in plaintext, or nil without Verify.
func (c *localCount) verifier(distinct protocol.Distinct) func(records.Record) {
	if !c.Verify {
		return nil
	}
	c.tallies = make([][]*records.Tally, len(c.plan.Rows))
	for i, row := range c.plan.Rows {
		for range len(row.Covers) + 1 {
			c.tallies[i] = append(c.tallies[i], records.NewTally(distinct, c.setup.Grid.Place()))
		}
	}
	verify := c.plan.Verifier()
	return func(r records.Record) {
		verify(r.Values[:], r.Cell[:], func(row, cover int) { c.tallies[row][cover].Add(r) })
	}
}

// bind makes the protocol for a size, and checks the selections against it.
func (c *localCount) bind(z size.Size, selections ...protocol.Selection) (err error) {
	c.input.Backend, c.input.Config, err = c.setup.Config(z)
	if err != nil {
		return err
	}
	for _, s := range selections {
		c.input.Boxes, c.input.Sets = s.Boxes, s.Sets
		if err := c.runner.Check(c.input); err != nil {
			return err
		}
	}
	return nil
}

// askHere answers each selection with all parties in this process, and adds the costs to
// total. PPRC makes one key for all. Any other protocol has only its Count, which makes
// a key each time. The answers before an error are returned with it.
func askHere(
	ctx context.Context, runner protocol.Runner, in protocol.Input, selections []protocol.Selection, total *protocol.Report,
) (answers []*answer, err error) {
	if tell := in.Progress; tell != nil {
		in.Progress = func(p protocol.Progress) {
			p.Query, p.Queries = len(answers), len(selections)
			tell(p)
		}
	}
	take := func(e protocol.Estimate) { answers = append(answers, &answer{Estimate: e}) }
	if _, ours := runner.(protocol.PPRC); ours {
		*total, err = protocol.RunSelections(ctx, in, selections, take)
		return answers, err
	}
	for _, s := range selections {
		in.Boxes, in.Sets = s.Boxes, s.Sets
		report, err := runner.Count(ctx, in)
		if err != nil {
			return answers, err
		}
		take(report.Estimate)
		addCosts(total, report)
	}
	return answers, nil
}

func addCosts(total *protocol.Report, more protocol.Report) {
	if total.Rounds == 0 && total.Holders == nil {
		*total = more
		return
	}
	add := func(to *protocol.Cost, c protocol.Cost) { to.Wall, to.CPU = to.Wall+c.Wall, to.CPU+c.CPU }
	add(&total.User, more.User)
	add(&total.Aggregator, more.Aggregator)
	for i := range min(len(total.Holders), len(more.Holders)) {
		add(&total.Holders[i], more.Holders[i])
	}
	for i := range min(len(total.Servers), len(more.Servers)) {
		add(&total.Servers[i], more.Servers[i])
	}
	total.Scheme = more.Scheme
	total.Rounds += more.Rounds
	total.Bytes += more.Bytes
	total.KeyBytes += more.KeyBytes
}

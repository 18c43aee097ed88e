package pprc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// DialOptions are all that [Dial] can be told besides the folder.
type DialOptions struct {
	// Name is the user's. Empty means the federation's only user.
	Name string
	// InsecureBackend accepts a federation whose backend does not hide the query.
	InsecureBackend bool
	// AllowPartial accepts a count without the holders that fail, if the federation
	// allows it. [Result.Missing] names them.
	AllowPartial bool
	// Timeout, if not zero, bounds each query that is sent, of which a table may have many.
	Timeout time.Duration
	// Plugins must have what the federation's settings name.
	Plugins Plugins

	// Warn and Progress are as in [Options].
	Warn     func(warning string)
	Progress func(protocol.Progress)
}

// A Client asks a federation as one of its users. It is safe for concurrent use,
// and keeps no connection open between queries.
type Client struct {
	dir     string
	options DialOptions
	party   *federation.Party
}

// Dial reads the federation file and the user's key in dir, as "pprc init" and
// "pprc keygen" write them. It returns [ErrInsecure] for a backend that protects
// nothing. The network is first used by a query. o may be nil.
func Dial(dir string, o *DialOptions) (_ *Client, err error) {
	c := &Client{dir: dir}
	if o != nil {
		c.options = *o
	}
	who := federation.Login{Dir: dir, Name: c.options.Name, AllowInsecure: c.options.InsecureBackend, Plugins: c.options.Plugins.internal()}
	c.party, err = federation.Join(who, federation.User)
	if err != nil {
		return nil, typed(err)
	}
	return c, nil
}

// Query answers q over the records of the federation's holders, on its grid and
// under its settings. The deadline of ctx, and its cancellation, reach the holders.
// A query that is cancelled when its budget has already been charged still returns its answer.
//
// The first query of each size makes encryption keys, and keeps them in the
// federation's folder so that they travel once. Those of the last 8 sizes stay.
func (c *Client) Query(ctx context.Context, q Query) (*Result, error) {
	t, err := c.query(ctx, q, "")
	return t.single(c.explain(q, err))
}

// QueryEach is [Client.Query] for each part of q. Each row costs as much as a count, unless
// [Query.Spend] sets the price, and nothing is asked unless the budget and the rates allow all. Rows that are
// separate queries are asked in a random order, and decrypted after the last. After a failure it
// returns, beside the error, the rows that were counted, if any were.
func (c *Client) QueryEach(ctx context.Context, q Query, each Each) (*Table, error) {
	if each == "" {
		return nil, errNoEach
	}
	t, err := c.query(ctx, q, each)
	return t.orNil(c.explain(q, err))
}

// Zones returns those of the federation, or nil.
func (c *Client) Zones() *Zones {
	if all := c.party.File.Grid.Zones; all != nil {
		return &Zones{all}
	}
	return nil
}

func (c *Client) explain(q Query, err error) error {
	if errors.Is(err, protocol.ErrTooWide) && q.Pixel != 0 && c.party.File.Settings.Pixel == nil {
		err = option.Hint(err, "raise `Pixel`, or leave it out to have it chosen")
	} else if errors.Is(err, protocol.ErrSketchFull) || errors.Is(err, protocol.ErrTooWide) {
		err = option.Hint(err, "the federation's settings fix this limit: ask about a smaller region")
	}
	return err
}

func (c *Client) query(ctx context.Context, query Query, each Each) (*Table, error) {
	t, err := c.prepare(ctx, query, each)
	if err != nil {
		return nil, err
	}
	defer t.Total.Start()()
	if t.plan.IsEmpty() {
		t.fill(noRecords(t.plan))
		return t, nil
	}
	results, err := c.ask(ctx, t.plan)
	if t.plan.Question.Bounds {
		err = cmp.Or(err, dropUnlikePairs(results))
	}
	t.checkLoads(results)
	t.fill(t.answersOf(results))
	return t, err
}

// prepare returns a table that has its plan and its warnings.
func (c *Client) prepare(ctx context.Context, query Query, each Each) (*Table, error) {
	f := c.party.File
	if _, in := query.Region.(In); f.Grid.Zones == nil && (in || slices.Contains(strings.Split(string(each), ","), string(EachZone))) {
		return nil, option.Errorf("`In` and `Each` zone count zones, and this federation has none")
	}
	q, err := query.question(each, f.Grid.Zones)
	if err != nil {
		return nil, err
	}
	plan, err := f.Setup().Plan(q)
	if err != nil {
		return nil, err
	}
	if err := plan.ChoosePass(math.MaxInt); err != nil {
		return nil, err
	}
	t := &Table{plan: plan, Protocol: protocol.PPRC{}.Name(), warn: c.options.Warn, holders: len(f.InRole(federation.Holder))}
	t.guarded = f.Rounds().Guarded
	if p, err := c.party.Protocol(plan.Size); err == nil && !plan.IsEmpty() { // Asking reports the error.
		t.Costs.Scheme = p.Info()
	}
	t.addWarnings(cmp.Or(t.Costs.Scheme.Warning, f.Warning()))
	t.addWarnings(f.Plugins.ProtectionWarnings(ctx, f.Settings.Backend)...)
	t.addWarnings(plan.Warnings()...)
	t.doubt(plan.TimeDoubt(nil))
	return t, query.writeRegion(plan)
}

// ask sends the queries of a plan, and only then decrypts their results. Those that are missing after
// an error are nil.
func (c *Client) ask(ctx context.Context, plan *question.Plan) ([]*service.Result, error) {
	selections := plan.Selections()
	tell := func(stage protocol.Stage, query int) {
		if c.options.Progress != nil {
			c.options.Progress(protocol.Progress{Stage: stage, Query: query, Queries: len(selections)})
		}
	}
	tell(protocol.GeneratingKeys, 0)
	keyFile := service.KeyFile(c.dir, c.party.Name, plan.Size, plan.Setup.Plugins.Parameters(plan.Setup.Settings)...)
	client, err := service.NewClient(ctx, c.party, plan.Size, keyFile)
	if err != nil {
		return nil, err
	}
	if err := c.inTime(ctx, func(ctx context.Context) error { return client.Afford(ctx, selections, c.options.AllowPartial) }); err != nil {
		return nil, suggestSpend(plan, err)
	}
	series, err := client.NewSeries(selections)
	if err != nil {
		return nil, err
	}
	defer series.Close()
	sent := 0
	for _, i := range series.Order(len(plan.Rows[0].Covers)) {
		tell(protocol.Asking, sent)
		err = c.inTime(ctx, func(ctx context.Context) error { return series.Send(ctx, i, c.options.AllowPartial) })
		if err != nil {
			break
		}
		sent++
	}
	if sent > 0 {
		tell(protocol.Finishing, sent-1)
	}
	results, unusable := series.Open()
	return results, errors.Join(err, unusable)
}

// suggestSpend adds to the refusal of a table that costs too much what the budget would buy.
func suggestSpend(plan *question.Plan, err error) error {
	refusal, ok := errors.AsType[*service.PriceError](err)
	if !ok {
		return err
	}
	// Under Bounds, two queries share the price.
	least := len(plan.Rows[0].Covers)
	most := least * int(min(refusal.Affordable/int64(least), defaults.MaxRows))
	var offers []string
	for _, answers := range slices.Compact([]int{min(least, most), most}) {
		if meanError, ok := plan.ErrorAt(answers); ok {
			offers = append(offers, fmt.Sprintf("about %.3g with `Spend` %g", meanError, plan.Setup.Price(answers)))
		}
	}
	switch {
	case offers != nil:
		return option.Hint(err, "pay for the table as a whole: the mean error of a row would be "+strings.Join(offers, ", or "))
	case most > 0 && plan.OnePass():
		return option.Hint(err, "at any `Spend` that is left, the noise would not fit the sketch: ask for fewer rows, or lower it with `RowsPerID`")
	}
	return err
}

// dropUnlikePairs removes the two results of any Bounds that are over different holders, and says so.
func dropUnlikePairs(results []*service.Result) (first error) {
	for pair := range slices.Chunk(results, 2) {
		if slices.Contains(pair, nil) {
			continue
		}
		if err := service.SameHolders(*pair[0], *pair[1]); err != nil {
			first = cmp.Or(first, err)
			clear(pair)
		}
	}
	return first
}

// checkLoads warns if the results may be from different records. No count is exact if a holder has reloaded.
func (t *Table) checkLoads(results []*service.Result) {
	reloaded, unknown := service.Reloaded(results)
	if reloaded != nil {
		t.doubt("the counts may mix old and new records, as those were loaded again between two queries at: " +
			strings.Join(reloaded, ", "))
	}
	if unknown != nil {
		t.addWarnings("a reload between two queries would go unnoticed, as an older release runs at the aggregator or at: " +
			strings.Join(unknown, ", "))
	}
}

// answersOf returns the answers for each row's covers in turn, and adds up the costs of the results.
func (t *Table) answersOf(results []*service.Result) []*answer {
	answers := make([]*answer, len(results))
	var tables []protocol.TableEstimate
	var common []answer
	for i, r := range results {
		if r == nil {
			continue
		}
		answers[i] = &answer{Estimate: r.Estimate, missing: r.Missing, stale: r.Stale, incomplete: r.Incomplete}
		if t.plan.OnePass() {
			tables, common = append(tables, r.Table), append(common, *answers[i])
		}
		t.Costs.Estimate = r.Estimate
		t.Costs.Rounds += r.Rounds
		t.Costs.Bytes += r.Bytes
		t.Costs.KeyBytes += r.KeyBytes
	}
	switch {
	case !t.plan.OnePass():
		return answers
	case len(tables) < t.plan.Queries():
		return nil
	}
	return t.byRow(tables, common)
}

func (c *Client) inTime(ctx context.Context, call func(context.Context) error) error {
	if c.options.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.options.Timeout)
		defer cancel()
	}
	return call(ctx)
}

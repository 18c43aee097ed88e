package pprc

import (
	"context"
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
)

// A Preview says what asking a [Query] would do. Printed, or marshalled as JSON, it is what the
// command prints under --dry-run.
type Preview struct {
	// Counted says in sentences what would be counted, and HoldersLearn all that the holders and the
	// aggregator would learn of it.
	Counted      []string `json:"counted"`
	HoldersLearn []string `json:"holders_learn"`
	// Rows is the number of counts, and Queries how many would be sent for them. RowByRow says why a
	// table would not be counted in one pass, if that is so.
	Rows     int    `json:"rows"`
	Queries  int    `json:"queries"`
	RowByRow string `json:"row_by_row,omitempty"`
	// Price is the ε of all the queries, and MeanError how far their noise would move a count on
	// average. Both are 0 where answers have no noise.
	Price     float64 `json:"price"`
	MeanError float64 `json:"mean_error"`
	// ExactUpTo is the count, or for one pass the number of pairs of a row and an id, up to which
	// the sketch adds no error. It is 0 for a sketch that always estimates.
	ExactUpTo int `json:"exact_up_to,omitempty"`
	// AreaError and Warnings are as in a [Result].
	AreaError *float64 `json:"area_error,omitempty"`
	Warnings  []string `json:"-"`

	// asksAgain says that a table which outgrows its sketch is counted again with a larger one.
	asksAgain bool
	// delta states the δ that can be shown for a federation's table in one pass.
	delta words.Sentences
}

// PreviewCount is [CountEach] without the counting, or [Count] if each is empty. It reads the
// files, since the grid is fitted to them.
func PreviewCount(ctx context.Context, holders []Holder, q Query, each Each, o *Options) (*Preview, error) {
	t, err := count(ctx, holders, q, each, o, (*localCount).prepare)
	return t.preview(err)
}

// Preview is [Client.QueryEach] without the asking, or [Client.Query] if each is empty. It does not
// use the network, and spends nothing.
func (c *Client) Preview(ctx context.Context, q Query, each Each) (*Preview, error) {
	t, err := c.prepare(ctx, q, each)
	return t.preview(c.explain(q, err))
}

func (t *Table) preview(err error) (*Preview, error) {
	if err != nil {
		return nil, typed(err)
	}
	plan := t.plan
	p := &Preview{
		HoldersLearn: plan.Learned(), Rows: len(plan.Rows), Queries: plan.Queries(), RowByRow: plan.RowByRow,
		Price: plan.Setup.Price(plan.Answers()), MeanError: plan.MeanError(), ExactUpTo: plan.Size.Table.Pairs,
		AreaError: plan.Whole.AreaError, Warnings: t.Warnings, asksAgain: plan.Setup.Own && plan.OnePass(),
	}
	p.delta, err = plan.DeltaNotes()
	if err != nil {
		return nil, typed(err)
	}
	if exact := plan.Setup.Settings.ExactUpTo; exact != nil && !plan.OnePass() {
		p.ExactUpTo = *exact
	}
	what := fmt.Sprintf("The distinct %ss across %s", plan.Setup.Settings.Distinct, words.Plural(t.holders, "holder"))
	if plan.Question.Region != nil && !plan.Size.Zones {
		what += ", within the region"
	}
	if keys := plan.Question.Headings(); keys != nil {
		what += fmt.Sprintf(", in %s by %s", words.Plural(p.Rows, "row"), strings.Join(keys, " and "))
	}
	p.Counted = []string{what + "."}
	if plan.Question.Bounds {
		p.Counted = append(p.Counted, "Each count is asked twice: for the whole cells inside what was asked, and for those around it.")
	}
	for _, note := range append(plan.Notes(), plan.TableNotes()...) {
		p.Counted = append(p.Counted, strings.Replace(strings.Replace(note, "Counted ", "Only ", 1), " was counted", " is counted", 1))
	}
	return p, nil
}

// String says it all in a few sentences. It leaves out the Warnings.
func (p Preview) String() string {
	var cost words.Sentences
	if p.RowByRow != "" {
		cost.Say("Each row is asked by itself, since %s.", strings.SplitN(p.RowByRow, "\n", 2)[0])
	}
	if p.Price > 0 {
		cost.Say("The price is epsilon %g. The noise moves a count by about %.3g on average.", p.Price, p.MeanError)
		cost = append(cost, p.delta...)
	} else {
		cost.Say("There is no price, and no noise.")
	}
	if p.asksAgain {
		cost.Say("The sketch is made for about %d pairs of a row and an id. If there are more, the table is counted again with a larger one.", p.ExactUpTo)
	} else if p.ExactUpTo > 0 {
		cost.Say("The sketch adds no error up to about %d in one query, and estimates beyond that.", p.ExactUpTo)
	}
	section := func(title string, lines []string) string { return title + "\n  " + strings.Join(lines, "\n  ") + "\n" }
	return section("What would be counted:", p.Counted) + section("What the holders would learn:", p.HoldersLearn) +
		section("The price and the error:", cost) + "Nothing was asked, and nothing was spent."
}

package pprc

import (
	"context"

	"github.com/pprc-go/pprc/protocol"
)

// askHere answers each range with all parties in this process, and adds the costs to
// total. PPRC makes one key for all. Any other protocol has only its Count, which makes
// a key each time. The answers before an error are returned with it.
func askHere(
	ctx context.Context, runner protocol.Runner, in protocol.Input, ranges [][]protocol.Box, total *protocol.Report,
) (answers []answer, err error) {
	if tell := in.Progress; tell != nil {
		in.Progress = func(p protocol.Progress) {
			p.Query, p.Queries = len(answers), len(ranges)
			tell(p)
		}
	}
	take := func(e protocol.Estimate) { answers = append(answers, answer{Estimate: e}) }
	if _, ours := runner.(protocol.PPRC); ours {
		*total, err = protocol.RunEach(ctx, in, ranges, take)
		return answers, err
	}
	for i, boxes := range ranges {
		in.Boxes = boxes
		report, err := runner.Count(ctx, in)
		if err != nil {
			return answers, err
		}
		if take(report.Estimate); i == 0 {
			*total = report
		} else {
			addCosts(total, report)
		}
	}
	return answers, nil
}

func addCosts(total *protocol.Report, more protocol.Report) {
	add := func(to *protocol.Cost, c protocol.Cost) { to.Wall, to.CPU = to.Wall+c.Wall, to.CPU+c.CPU }
	add(&total.User, more.User)
	add(&total.Aggregator, more.Aggregator)
	for i := range min(len(total.Holders), len(more.Holders)) {
		add(&total.Holders[i], more.Holders[i])
	}
	for i := range min(len(total.Servers), len(more.Servers)) {
		add(&total.Servers[i], more.Servers[i])
	}
	total.Rounds += more.Rounds
	total.Bytes += more.Bytes
	total.KeyBytes += more.KeyBytes
}

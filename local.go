package pprc

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/protocol"
)

// askHere answers each range with all parties in this process, and adds the costs to
// total. PPRC makes one key for all. Any other protocol has only its Count, which makes
// a key each time.
func askHere(
	ctx context.Context, runner protocol.Runner, in protocol.Input, ranges [][]protocol.Box, total *protocol.Report,
) (estimates []protocol.Estimate, err error) {
	if _, ours := runner.(protocol.PPRC); ours && len(ranges) > 1 {
		return (&series{Input: in, costs: total}).run(ctx, ranges)
	}
	for i, boxes := range ranges {
		in.Boxes = boxes
		report, err := runner.Count(ctx, in)
		if err != nil {
			return nil, err
		}
		if estimates = append(estimates, report.Estimate); i == 0 {
			*total = report
		} else {
			addCosts(total, report)
		}
	}
	return estimates, nil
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

// A series is [protocol.Run] for several ranges under one key, which each party
// receives and parses once.
type series struct {
	protocol.Input
	costs *protocol.Report

	p            *protocol.Protocol
	user         *protocol.User
	queries      []*protocol.Query
	aggregations []*protocol.Aggregation
}

func (s *series) run(ctx context.Context, ranges [][]protocol.Box) (_ []protocol.Estimate, err error) {
	if err := (protocol.PPRC{}).Check(s.Input); err != nil {
		return nil, err
	}
	if s.p, err = protocol.New(s.Backend, s.Config); err != nil {
		return nil, err
	}
	if s.Progress == nil {
		s.Progress = func(protocol.Progress) {}
	}
	s.costs.Holders, s.costs.Rounds = make([]protocol.Cost, len(s.Holders)), protocol.Rounds
	if err := s.ask(ctx, ranges); err != nil {
		return nil, err
	}
	if err := s.receive(); err != nil {
		return nil, err
	}
	for holder := range s.Holders {
		if err := s.answer(ctx, holder); err != nil {
			return nil, fmt.Errorf("holder %d: %w", holder+1, err)
		}
	}
	return s.finish(ctx)
}

func (s *series) ask(ctx context.Context, ranges [][]protocol.Box) (err error) {
	defer s.costs.User.Start()()
	s.Progress(protocol.Progress{Stage: protocol.GeneratingKeys})
	if s.user, err = s.p.NewUser(ctx); err != nil {
		return err
	}
	s.Progress(protocol.Progress{Stage: protocol.Asking})
	s.queries = make([]*protocol.Query, len(ranges))
	for i := 0; i < len(ranges) && err == nil; i++ {
		s.queries[i], err = s.user.Ask(ctx, ranges[i]...)
	}
	return err
}

// keys brings the user's keys to the party that pays cost.
func (s *series) keys(cost *protocol.Cost) (*protocol.Keys, error) {
	defer cost.Start()()
	s.costs.KeyBytes += int64(len(s.user.Keys()))
	return s.p.ParseKeys(s.user.Keys())
}

// send counts a message on one link.
func (s *series) send(message []byte) []byte {
	s.costs.Bytes += int64(len(message))
	return message
}

func (s *series) receive() error {
	keys, err := s.keys(&s.costs.Aggregator)
	defer s.costs.Aggregator.Start()()
	s.aggregations = make([]*protocol.Aggregation, len(s.queries))
	for i := 0; i < len(s.queries) && err == nil; i++ {
		s.aggregations[i], err = s.p.NewAggregation(keys, s.send(s.queries[i].Message()))
	}
	return err
}

func (s *series) answer(ctx context.Context, holder int) error {
	keys, err := s.keys(&s.costs.Holders[holder])
	if err != nil {
		return err
	}
	for i, aggregation := range s.aggregations {
		stop := s.costs.Holders[holder].Start()
		answer, err := s.p.Answer(ctx, keys, s.send(aggregation.Request()), s.Holders[holder], func(done, total int) {
			share := (float64(i) + float64(done)/float64(total)) / float64(len(s.queries))
			s.Progress(protocol.Progress{Stage: protocol.Answering, Holder: holder, Done: share})
		})
		if stop(); err != nil {
			return err
		}
		stop = s.costs.Aggregator.Start()
		err = aggregation.Add(s.send(answer))
		if stop(); err != nil {
			return err
		}
	}
	return nil
}

func (s *series) finish(ctx context.Context) ([]protocol.Estimate, error) {
	s.Progress(protocol.Progress{Stage: protocol.Finishing})
	estimates := make([]protocol.Estimate, len(s.queries))
	for i, aggregation := range s.aggregations {
		stop := s.costs.Aggregator.Start()
		result, err := aggregation.Result(ctx)
		if stop(); err != nil {
			return nil, err
		}
		stop = s.costs.User.Start()
		estimates[i], err = s.queries[i].Open(s.send(result))
		if stop(); err != nil {
			return nil, err
		}
	}
	return estimates, nil
}

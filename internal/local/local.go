// Package local runs the user, the aggregator and the holders in one process.
// The roles exchange only serialized messages and share no computed work, so
// their times and bytes are those of a deployment, less the network's delay.
package local

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/internal/usage"
	"github.com/pprc-go/pprc/protocol"
)

// A Stage is a part of a run.
type Stage int

// The stages, in order.
const (
	GeneratingKeys Stage = iota
	Asking
	Answering
	Finishing
)

// Progress says how far a run has come.
type Progress struct {
	Stage Stage
	// While Answering, Holder is the index of the holder at work, which has
	// finished the share Done of its batches, from 0 to 1.
	Holder int
	Done   float64
}

// A Federation is a set of holders under one Protocol. CPU time is that of the
// process, so a Report is right only if nothing else runs beside a count.
type Federation struct {
	Protocol *protocol.Protocol
	Holders  []*protocol.Dataset
	// User, if not nil, asks every query, and must come from Protocol.NewUser.
	// If it is nil each count generates keys, as part of the user's time.
	User *protocol.User
	// Progress, if not nil, is called by one goroutine at a time.
	Progress func(Progress)
}

// Count asks how many distinct records lie in the boxes. It checks the boxes
// and the holders before any other work. Holders run one after another, each
// on all cores.
func (f Federation) Count(ctx context.Context, boxes ...protocol.Box) (Report, error) {
	if err := f.check(boxes); err != nil {
		return Report{}, err
	}
	if f.Progress == nil {
		f.Progress = func(Progress) {}
	}
	r := run{Federation: f, report: Report{Holders: make([]usage.Cost, len(f.Holders))}}
	if err := r.count(ctx, boxes); err != nil {
		return Report{}, err
	}
	return r.report, nil
}

func (f Federation) check(boxes []protocol.Box) error {
	if len(f.Holders) == 0 || len(f.Holders) > protocol.MaxAnswers {
		return fmt.Errorf("%d holders, where 1 to %d are possible", len(f.Holders), protocol.MaxAnswers)
	}
	for i, data := range f.Holders {
		if err := f.Protocol.CheckData(data); err != nil {
			return fmt.Errorf("holder %d: %w", i+1, err)
		}
	}
	return f.Protocol.CheckRange(boxes...)
}

// A run is one query under way. Each of its steps charges its time to a role,
// and the bytes that it receives to the report.
type run struct {
	Federation
	report Report
}

func (r *run) count(ctx context.Context, boxes []protocol.Box) error {
	query, err := r.ask(ctx, boxes)
	if err != nil {
		return err
	}
	aggregation, err := r.receive(r.User.Keys(), query.Message())
	if err != nil {
		return err
	}
	for i := range r.Holders {
		answer, err := r.answer(ctx, i, r.User.Keys(), aggregation.Request())
		if err == nil {
			err = r.add(aggregation, answer)
		}
		if err != nil {
			return fmt.Errorf("holder %d: %w", i+1, err)
		}
	}
	result, err := r.finish(ctx, aggregation)
	if err != nil {
		return err
	}
	return r.open(query, result)
}

func (r *run) ask(ctx context.Context, boxes []protocol.Box) (_ *protocol.Query, err error) {
	defer r.report.User.Start()()
	if r.User == nil {
		r.Progress(Progress{Stage: GeneratingKeys})
		if r.User, err = r.Protocol.NewUser(ctx); err != nil {
			return nil, err
		}
	}
	r.Progress(Progress{Stage: Asking})
	return r.User.Ask(ctx, boxes...)
}

// deliver counts the keys and a message on one link, and parses the keys for
// the party at its end.
func (r *run) deliver(keys, message []byte) (*protocol.Keys, error) {
	r.report.KeyBytes += int64(len(keys))
	r.report.Bytes += int64(len(message))
	return r.Protocol.ParseKeys(keys)
}

func (r *run) receive(keyMessage, query []byte) (*protocol.Aggregation, error) {
	defer r.report.Aggregator.Start()()
	keys, err := r.deliver(keyMessage, query)
	if err != nil {
		return nil, err
	}
	return r.Protocol.NewAggregation(keys, query)
}

func (r *run) answer(ctx context.Context, holder int, keyMessage, request []byte) ([]byte, error) {
	r.Progress(Progress{Stage: Answering, Holder: holder})
	defer r.report.Holders[holder].Start()()
	keys, err := r.deliver(keyMessage, request)
	if err != nil {
		return nil, err
	}
	return r.Protocol.Answer(ctx, keys, request, r.Holders[holder], func(done, total int) {
		r.Progress(Progress{Stage: Answering, Holder: holder, Done: float64(done) / float64(total)})
	})
}

func (r *run) add(aggregation *protocol.Aggregation, answer []byte) error {
	defer r.report.Aggregator.Start()()
	r.report.Bytes += int64(len(answer))
	return aggregation.Add(answer)
}

func (r *run) finish(ctx context.Context, aggregation *protocol.Aggregation) ([]byte, error) {
	r.Progress(Progress{Stage: Finishing})
	defer r.report.Aggregator.Start()()
	return aggregation.Result(ctx)
}

func (r *run) open(query *protocol.Query, result []byte) (err error) {
	defer r.report.User.Start()()
	r.report.Bytes += int64(len(result))
	r.report.Rounds = rounds
	r.report.Estimate, err = query.Open(result)
	return err
}

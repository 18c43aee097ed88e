package baselines

import (
	"context"

	"github.com/pprc-go/pprc/protocol"
)

// plainRounds counts the query, the requests, the answers and the result.
const plainRounds = 4

type pprc struct{}

func (pprc) Name() string { return "pprc" }

func (pprc) Check(in Input) error {
	p, err := protocol.New(in.Backend, in.Config)
	if err != nil {
		return err
	}
	if err := in.eachHolder(func(_ int, data *protocol.Dataset) error { return p.CheckData(data) }); err != nil {
		return err
	}
	return p.CheckRange(in.Boxes...)
}

func (p pprc) Count(ctx context.Context, in Input) (_ Report, err error) {
	var r pprcRun
	if r.Input, r.report, err = begin(p, in); err != nil {
		return Report{}, err
	}
	if r.protocol, err = protocol.New(in.Backend, in.Config); err != nil {
		return Report{}, err
	}
	if err := r.count(ctx); err != nil {
		return Report{}, err
	}
	return r.report, nil
}

// A pprcRun is one query under way. Each of its steps charges its time to a
// role, and the bytes that it receives to the report.
type pprcRun struct {
	Input
	protocol *protocol.Protocol
	user     *protocol.User
	report   Report
}

func (r *pprcRun) count(ctx context.Context) error {
	query, err := r.ask(ctx)
	if err != nil {
		return err
	}
	aggregation, err := r.receive(r.user.Keys(), query.Message())
	if err != nil {
		return err
	}
	err = r.eachHolder(func(i int, _ *protocol.Dataset) error {
		answer, err := r.answer(ctx, i, r.user.Keys(), aggregation.Request())
		if err != nil {
			return err
		}
		return r.add(aggregation, answer)
	})
	if err != nil {
		return err
	}
	result, err := r.finish(ctx, aggregation)
	if err != nil {
		return err
	}
	return r.open(query, result)
}

func (r *pprcRun) ask(ctx context.Context) (_ *protocol.Query, err error) {
	defer r.report.User.start()()
	r.Progress(Progress{Stage: GeneratingKeys})
	if r.user, err = r.protocol.NewUser(ctx); err != nil {
		return nil, err
	}
	r.Progress(Progress{Stage: Asking})
	return r.user.Ask(ctx, r.Boxes...)
}

// deliver counts the keys and a message on one link, and parses the keys for
// the party at its end.
func (r *pprcRun) deliver(keys, message []byte) (*protocol.Keys, error) {
	r.report.KeyBytes += int64(len(keys))
	r.report.Bytes += int64(len(message))
	return r.protocol.ParseKeys(keys)
}

func (r *pprcRun) receive(keyMessage, query []byte) (*protocol.Aggregation, error) {
	defer r.report.Aggregator.start()()
	keys, err := r.deliver(keyMessage, query)
	if err != nil {
		return nil, err
	}
	return r.protocol.NewAggregation(keys, query)
}

func (r *pprcRun) answer(ctx context.Context, holder int, keyMessage, request []byte) ([]byte, error) {
	progress := r.answering(holder)
	defer r.report.Holders[holder].start()()
	keys, err := r.deliver(keyMessage, request)
	if err != nil {
		return nil, err
	}
	return r.protocol.Answer(ctx, keys, request, r.Holders[holder], progress)
}

func (r *pprcRun) add(aggregation *protocol.Aggregation, answer []byte) error {
	defer r.report.Aggregator.start()()
	r.report.Bytes += int64(len(answer))
	return aggregation.Add(answer)
}

func (r *pprcRun) finish(ctx context.Context, aggregation *protocol.Aggregation) ([]byte, error) {
	r.Progress(Progress{Stage: Finishing})
	defer r.report.Aggregator.start()()
	return aggregation.Result(ctx)
}

func (r *pprcRun) open(query *protocol.Query, result []byte) (err error) {
	defer r.report.User.start()()
	r.report.Bytes += int64(len(result))
	r.report.Rounds = plainRounds
	r.report.Estimate, err = query.Open(result)
	return err
}

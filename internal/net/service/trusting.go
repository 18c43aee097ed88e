package service

import (
	"context"

	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// trustingRounds are those of version 1 of the federation file. The holders take the aggregator's word
// for who asks, and the user takes its word for who has answered.
type trustingRounds struct{}

func (trustingRounds) prepare(c *Client, query *protocol.Query, x *exchange) (func(reply) (Result, error), error) {
	x.replySize = c.protocol.Sizes().Result
	return func(r reply) (Result, error) {
		estimate, err := query.Open(r.message)
		missing := knownHolders(c.party.File.Holders(), r.outcome.GetMissing())
		return Result{Estimate: estimate, Rounds: protocol.Rounds, Missing: missing}, err
	}, nil
}

func (trustingRounds) checkWarrant(*Job, []byte) error { return nil }

// askHolders asks all holders at once, and adds their sketches as they come.
func (trustingRounds) askHolders(ctx context.Context, r *holderStates, job *Job) ([]byte, error) {
	aggregation, err := job.Protocol.NewAggregation(job.Keys.Parsed, job.Message)
	if err != nil {
		return nil, invalid(err)
	}
	// The query may have waited for its turn, and each holder will log its answer as released.
	if err := r.server.gate.canRecord(); err != nil {
		return nil, err
	}
	x := exchange{open: job.opening(), keys: job.Keys.Message, message: aggregation.Request(), replySize: job.Protocol.Sizes().Answer}
	asking, stop := withEarlierDeadline(ctx)
	defer stop()
	fan := r.callHolders(asking)
	defer fan.close()
	fan.lastStep = true
	if !r.runStep(asking, fan, func(holder int, stream callerLink, t *Traffic) error {
		outcome, answer, err := x.run(stream, t)
		if err != nil {
			return err
		}
		r.caveats[holder] = caveatsOf(outcome)
		return malformed("sketch", aggregation.Add(answer))
	}, false, waitToTheEnd) {
		return nil, r.failure(ctx)
	}
	return aggregation.Result(ctx)
}

func (trustingRounds) serveAt(h *holder) serveFunc {
	work := func(ctx context.Context, job *Job) (*wire.Outcome, []byte, error) {
		answer, err := h.answer(ctx, job)
		return job.holderOutcome(), answer, err
	}
	return func(ctx context.Context, l stallTimeoutLink, job *Job, admitted admission) error {
		return h.server.serveOneRound(ctx, l, job, admitted, "request", job.Protocol.Sizes().Request, work)
	}
}

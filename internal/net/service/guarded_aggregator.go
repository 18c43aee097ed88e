package service

import (
	"context"
	"maps"
	"slices"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// askHolders is the aggregator's side of a guarded query. The masks of a round cancel only if
// all of its holders answer, so after a failure those that are left start again.
func (guardedRounds) askHolders(ctx context.Context, r *holderStates, job *Job) ([]byte, error) {
	asking, stop := withEarlierDeadline(ctx)
	defer stop()
	r.checkUnreleased(asking)
	for asking.Err() == nil && !expired(asking) && r.enough() {
		relay, err := job.Protocol.NewRelay(job.party.Charter(), job.warrant, job.Keys.Parsed, job.Message)
		if err != nil {
			return nil, invalid(err)
		}
		one := round{r, job, relay, job.Protocol.GuardedSizes(len(r.holders))}
		if released, err := one.run(asking); err != nil {
			return nil, err
		} else if released {
			return relay.Result(ctx)
		}
	}
	return nil, r.failure(ctx)
}

// checkUnreleased asks the holders whose last release failed whether they are ready. One that runs
// release 3c3aac0 would otherwise find its disk full only after the others had charged again.
func (r *holderStates) checkUnreleased(ctx context.Context) {
	for holder, member := range r.holders {
		if _, failed := r.server.gate.unreleased.Load(member.Name); !failed {
			continue
		}
		deadline, _ := ctx.Deadline()
		brief, cancel := context.WithTimeout(ctx, waitBriefly(0, time.Until(deadline)))
		_, failure := probe(brief, r.party, member)
		cancel()
		if failure != nil {
			r.markFailed(holder, failure)
		} else {
			r.server.gate.unreleased.Delete(member.Name)
		}
	}
}

type round struct {
	*holderStates
	job   *Job
	relay *protocol.Relay
	sizes protocol.GuardedSizes
}

// run reports whether every holder of the round has released its answer. If it returns false
// without an error, no holder was asked for its release, so another round may follow.
func (r round) run(ctx context.Context) (released bool, _ error) {
	fan := r.callHolders(ctx)
	defer fan.close()
	if !r.runStep(ctx, fan, r.offer, false, waitBriefly) {
		return false, nil
	}
	roster, err := r.relay.Roster(slices.Collect(maps.Keys(r.failures))...)
	if err != nil {
		return false, err
	}
	contribute := func(holder int, stream callerLink, t *Traffic) error {
		if err := t.send(stream, roster); err != nil {
			return err
		}
		add := func(m []byte) error { return r.relay.AddContribution(holder, m) }
		return t.receiveAndAdd(stream, "contribution", r.sizes.Contribution, add)
	}
	if !r.runStep(ctx, fan, contribute, true, waitBriefly) || !r.runStep(ctx, fan, r.answer, true, waitWhileRetryFits) {
		return false, nil
	}
	if err := r.server.gate.canRecord(); err != nil {
		return false, err
	}
	if err := r.server.commit(r.job); err != nil {
		return false, err
	}
	// A holder releases once for a warrant, so no other round can follow.
	fan.lastStep = true
	r.need, r.partial = len(fan.calls), false
	asked := slices.Collect(maps.Keys(fan.calls))
	if !r.runStep(ctx, fan, r.release, true, waitToTheEnd) {
		return false, r.releaseFailure(ctx, asked)
	}
	return true, nil
}

// releaseFailure notes which of the holders that were asked for a release have failed, and returns the error.
// If there is a budget, the error does not say to try later: a script that did so would pay for each try.
func (r round) releaseFailure(ctx context.Context, asked []int) error {
	for _, holder := range asked {
		if r.failures[holder] != nil {
			r.server.gate.unreleased.Store(r.holders[holder].Name, struct{}{})
		}
	}
	err := r.failure(ctx)
	if _, budgeted := r.party.File.Budget(); budgeted && public(err).TryLater() {
		return fail(codes.FailedPrecondition, "%v; holders may have charged for this query", err)
	}
	return err
}

// waitBriefly is for the steps that take no work.
func waitBriefly(_, left time.Duration) time.Duration { return min(5*time.Second, left/4) }

// waitWhileRetryFits gives up on late holders only if the others have the time to start again.
func waitWhileRetryFits(taken, left time.Duration) time.Duration {
	if wait := left - max(2*taken, left/5); wait > 0 {
		return wait
	}
	return waitToTheEnd(taken, left)
}

func (r round) offer(holder int, stream callerLink, t *Traffic) error {
	open := r.job.opening()
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: open}}); err != nil {
		return err
	}
	t.Bytes += int64(len(open.GetWarrant()))
	return t.receiveAndAdd(stream, "offer", r.sizes.Offer, func(m []byte) error { return r.relay.AddOffer(holder, m) })
}

func (r round) answer(holder int, stream callerLink, t *Traffic) error {
	parcels, err := r.relay.Parcels(holder)
	if err != nil {
		return err
	}
	if err := t.send(stream, parcels); err != nil {
		return err
	}
	if err := t.deliver(stream, r.job.Keys.Message, r.job.Message); err != nil {
		return err
	}
	outcome, err := receive(stream, "outcome", (*wire.Frame).GetOutcome, notNil)
	if err != nil {
		return err
	}
	r.caveats[holder] = caveatsOf(outcome)
	add := func(m []byte) error { return r.relay.AddAnswer(holder, m) }
	return t.receiveAndAdd(stream, "sketch", r.job.Protocol.Sizes().Answer, add)
}

func (r round) release(holder int, stream callerLink, t *Traffic) error {
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Release{Release: &wire.Release{}}}); err != nil {
		return err
	}
	add := func(m []byte) error { return r.relay.AddRelease(holder, m) }
	if err := t.receiveAndAdd(stream, "release", r.sizes.Release, add); err != nil {
		return err
	}
	// The release has arrived. Waiting for the end only lets the holder end its call in good order.
	_ = receiveEnd(stream, "release")
	return nil
}

package service

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// askHolders is the aggregator's side of a guarded query. The masks of a round cancel only if
// all of its holders answer, so after a failure those that are left start again.
func (guardedRounds) askHolders(ctx context.Context, r *roll, job *Job) ([]byte, error) {
	asking, stop := sooner(ctx)
	defer stop()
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

type round struct {
	*roll
	job   *Job
	relay *protocol.Relay
	sizes protocol.GuardedSizes
}

// run reports whether every holder of the round has released its answer. Unless there is
// an error, none has been asked to otherwise.
func (r round) run(ctx context.Context) (released bool, _ error) {
	p := r.call(ctx)
	defer p.close()
	if !r.take(ctx, p, r.offer, false, briefly) {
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
		return t.keep(stream, "contribution", r.sizes.Contribution, func(m []byte) error { return r.relay.AddContribution(holder, m) })
	}
	if !r.take(ctx, p, contribute, true, briefly) || !r.take(ctx, p, r.answer, true, whileAnotherRoundFits) {
		return false, nil
	}
	// A holder releases once for a warrant, so no other round can follow.
	p.lastStep = true
	if r.need, r.partial = len(p.lines), false; !r.take(ctx, p, r.release, true, toTheEnd) {
		return false, r.failure(ctx)
	}
	return true, nil
}

// briefly is for the steps that take no work.
func briefly(_, left time.Duration) time.Duration { return min(5*time.Second, left/4) }

func whileAnotherRoundFits(taken, left time.Duration) time.Duration {
	if wait := left - max(2*taken, left/5); wait > 0 {
		return wait
	}
	return toTheEnd(taken, left)
}

func (r round) offer(holder int, stream callerLink, t *Traffic) error {
	open := r.job.opening()
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: open}}); err != nil {
		return err
	}
	t.Bytes += int64(len(open.GetWarrant()))
	return t.keep(stream, "offer", r.sizes.Offer, func(m []byte) error { return r.relay.AddOffer(holder, m) })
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
	r.stale[holder] = len(outcome.GetStale()) > 0
	add := func(m []byte) error { return r.relay.AddAnswer(holder, m) }
	return t.keep(stream, "sketch", r.job.Protocol.Sizes().Answer, add)
}

func (r round) release(holder int, stream callerLink, t *Traffic) error {
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Release{Release: &wire.Release{}}}); err != nil {
		return err
	}
	add := func(m []byte) error { return r.relay.AddRelease(holder, m) }
	if err := t.keep(stream, "release", r.sizes.Release, add); err != nil {
		return err
	}
	// The release is all that counts. Waiting only lets the holder end its call in good order.
	_ = receiveEnd(stream, "release")
	return nil
}

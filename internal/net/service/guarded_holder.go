package service

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// stillListed refuses to finish the query of a user whose key has been removed meanwhile.
func (s *Server) stillListed(job *Job) error {
	if user, err := s.party().File.Find(job.User); job.warrant != nil && (err != nil || user.PublicKey != job.userKey) {
		return fail(codes.PermissionDenied, "the key of %s has left its federation file", job.User)
	}
	return nil
}

// serveGuarded is a holder's side of a guarded query. It has a turn in the queue only while it
// works: with turns held across rounds, two queries could wait for each other at two holders.
func (h *holder) serveGuarded(ctx context.Context, l stallTimeoutLink, job *Job, admitted admission) error {
	s, charter := h.server, job.party.Charter()
	sizes := job.Protocol.GuardedSizes(len(charter.Holders))
	session, err := job.Protocol.Join(charter, job.warrant, job.party.Key())
	if err != nil {
		return err
	}
	roster, err := sendAndReceive(l, session.Offer(), "roster", sizes.Roster)
	if err != nil {
		return err
	}
	contribution, err := session.Contribute(roster)
	if err != nil {
		return invalid(err)
	}
	parcels, err := sendAndReceive(l, contribution, "parcels", sizes.Parcels)
	if err != nil {
		return err
	}

	done, err := s.queue.turn(ctx, job.place)
	if err != nil {
		return err
	}
	defer done()
	if err := s.receiveJob(l, job, "query", job.Protocol.Sizes().Query); err != nil {
		return err
	}
	if err := session.Accept(parcels, job.Keys.Parsed, job.Message); err != nil {
		return invalid(err)
	}
	if !h.mayWork(job.warrant, charter) {
		return fail(codes.PermissionDenied, "it has worked on this query as often as holders can fail")
	}
	job.session, job.outcome = session, policy.Failed
	answer, err := h.answer(ctx, job)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	done()
	// A user's clock may be a little fast, and the ledger charges no warrant before its date. The holder
	// waits here, as the aggregator is patient with this step and no holder has charged yet.
	select {
	case <-time.After(time.Until(job.warrant.Issued)):
	case <-ctx.Done():
		return ctx.Err()
	}
	// Once the aggregator has all answers, the other holders will charge for theirs.
	if err := s.gate.canRecord(); err != nil {
		return err
	}
	if err := sendReply(l, job.holderOutcome(), answer); err != nil {
		return err
	}

	if _, err := receive(l.withoutTimeout(), "call for the release", (*wire.Frame).GetRelease, notNil); err != nil {
		return err
	}
	release, err := session.Release(func(*protocol.Warrant) error {
		if err := cmp.Or(s.stillListed(job), ctx.Err()); err != nil {
			return err
		}
		return admitted.release(job.party.File.Absent(session.Holders()))
	})
	if err != nil {
		return err
	}
	job.outcome = ""
	return sendMessage(l, release)
}

// mayWork counts a round of a warrant, and reports whether it is within the cap. An answer that is
// not released costs the user nothing, so the aggregator gets no more of them than an honest one could need.
func (h *holder) mayWork(w *protocol.Warrant, c protocol.Charter) bool {
	count := new(atomic.Int32)
	if earlier, ok, _ := h.worked.PeekOrAdd(w.Nonce, count); ok {
		count = earlier
	}
	return int(count.Add(1)) <= 1+len(c.Holders)-cmp.Or(c.MinHolders, len(c.Holders))
}

// recentWarrants is the number of warrants for which a holder remembers its rounds.
const recentWarrants = 1 << 14

// sendAndReceive sends a message, and waits for the next, which comes once all holders have sent theirs.
func sendAndReceive(l stallTimeoutLink, message []byte, next string, size int) ([]byte, error) {
	if err := sendMessage(l, message); err != nil {
		return nil, err
	}
	return receiveMessage(l.withoutTimeout(), next, size)
}

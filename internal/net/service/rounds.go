package service

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

// rounds is every party's side of a query, in one of the kinds that [federation.Rounds] describes.
type rounds interface {
	// prepare completes the user's call for a query, and returns what opens the reply.
	prepare(c *Client, query *protocol.Query, x *exchange) (func(reply) (Result, error), error)
	// checkWarrant is how a service learns that the job's user has really asked.
	checkWarrant(job *Job, message []byte) error
	// askHolders returns the aggregator's result.
	askHolders(ctx context.Context, r *holderStates, job *Job) ([]byte, error)
	// serveAt returns a holder's side of the aggregator's call.
	serveAt(h *holder) serveFunc
}

// roundsOf chooses the rounds by a party's own file, and never by what another party sends.
func roundsOf(f *federation.File) rounds {
	if f.Rounds().Guarded {
		return guardedRounds{}
	}
	return trustingRounds{}
}

// guardedRounds are those of a [protocol.Charter], in which nobody has to trust the aggregator.
type guardedRounds struct{}

func (guardedRounds) prepare(c *Client, query *protocol.Query, x *exchange) (func(reply) (Result, error), error) {
	charter := c.party.Charter()
	signed, err := query.Sign(charter, c.party.Key(), x.open.AllowPartial, time.Now())
	if err != nil {
		return nil, err
	}
	x.open.Warrant, x.replySize = signed.Warrant(), c.protocol.GuardedSizes(len(charter.Holders)).Result
	return func(r reply) (Result, error) {
		result := Result{Rounds: protocol.GuardedRounds}
		var answered []int
		var err error
		if c.size.Table == (size.Table{}) {
			result.Estimate, answered, err = signed.Open(r.message)
		} else {
			result.Table, answered, err = signed.OpenTable(r.message)
		}
		result.Missing = c.party.File.Absent(answered)
		return result, err
	}, nil
}

// checkWarrant finds the user in the party's own file, and checks the warrant against that key.
func (guardedRounds) checkWarrant(job *Job, message []byte) (err error) {
	user, err := job.party.File.Find(job.User)
	if err != nil || user.Role != federation.User {
		return fail(codes.PermissionDenied, "its federation file lists no user %s", job.User)
	}
	job.warrant, err = job.Protocol.CheckWarrant(job.party.Charter(), user.PublicKey[:], message)
	if err != nil {
		return fail(codes.PermissionDenied, "it cannot take the query as that of %s: %v", job.User, err)
	}
	job.userKey, job.warrantMessage = user.PublicKey, message
	return nil
}

func (guardedRounds) serveAt(h *holder) serveFunc { return h.serveGuarded }

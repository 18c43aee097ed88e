package service

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
)

// checkRates refuses a series of queries that a rate would cut short, at the aggregator or at a holder.
// A service of release 3c3aac0 cannot say how much of its rate is used.
func checkRates(ctx context.Context, user *federation.Party, queries int, allowPartial bool) error {
	if rate := user.File.Policy.Rate; rate != nil && rate.Queries() < queries {
		return fail(codes.PermissionDenied, "this takes %d queries, and the federation's rate is %s", queries, rate)
	}
	var reply *wire.RateReply
	request := &wire.RateRequest{Terms: user.Terms, Queries: uint32(queries), AllowPartial: allowPartial}
	failure := connect(ctx, user, user.File.InRole(federation.Aggregator)[0], func(ctx context.Context, conn *grpc.ClientConn) (err error) {
		reply, err = wire.NewAggregatorClient(conn).CheckRate(ctx, request)
		return err
	})
	if failure != nil && failure.Code != codes.Unimplemented {
		return failure
	}
	if reply.GetRefusal() == "" {
		return nil
	}
	code := codes.ResourceExhausted
	if reply.GetLasting() {
		code = codes.PermissionDenied
	}
	return fail(code, "%s, so nothing was asked", printable(reply.GetRefusal(), maxText))
}

// CheckRate replies with one refusal, and prefers one that waiting will not end.
func (a *aggregator) CheckRate(ctx context.Context, request *wire.RateRequest) (*wire.RateReply, error) {
	s, party := a.server, a.server.party()
	user, err := s.caller(ctx, federation.User)
	if err := cmp.Or(err, s.checkTerms(user, request.GetTerms())); err != nil {
		return nil, public(err)
	}
	passed := &wire.RateRequest{Terms: party.Terms, User: user.Name, Queries: request.GetQueries(), AllowPartial: request.GetAllowPartial()}
	replies := askEachHolder(ctx, party, func(ctx context.Context, holder wire.HolderClient) (*wire.RateReply, error) {
		return holder.CheckRate(ctx, passed)
	})
	worst := new(wire.RateReply)
	consider := func(service federation.Member, reply *wire.RateReply) {
		if reply.GetRefusal() != "" && (worst.Refusal == "" || reply.GetLasting() && !worst.Lasting) {
			worst.Refusal, worst.Lasting = title(service)+": "+printable(reply.GetRefusal(), maxHolderText), reply.GetLasting()
		}
	}
	consider(party.Member, s.checkRate(user.Name, request.GetQueries()))
	for i, holder := range party.File.Holders() {
		consider(holder, replies[i])
	}
	return worst, nil
}

func (h *holder) CheckRate(ctx context.Context, request *wire.RateRequest) (*wire.RateReply, error) {
	s := h.server
	aggregator, err := s.caller(ctx, federation.Aggregator)
	if err := cmp.Or(err, s.checkTerms(aggregator, request.GetTerms())); err != nil {
		return nil, public(err)
	}
	// A holder with no room at all is left out of every partial answer, and so cuts nothing short.
	if request.GetAllowPartial() && s.checkRate(request.GetUser(), 1).GetRefusal() != "" {
		return new(wire.RateReply), nil
	}
	return s.checkRate(request.GetUser(), request.GetQueries()), nil
}

// checkRate returns what the server's own rates say of a series of queries.
func (s *Server) checkRate(user string, queries uint32) *wire.RateReply {
	refusal := s.gate.limiter.CheckSeries(user, max(1, int(queries)), time.Now())
	if refusal == nil {
		return new(wire.RateReply)
	}
	return &wire.RateReply{Refusal: refusal.Error(), Lasting: refusal.Wait == 0}
}

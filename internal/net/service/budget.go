package service

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/wire"
)

func (a *aggregator) Budget(ctx context.Context, request *wire.StatusRequest) (*wire.BudgetReply, error) {
	s := a.server
	user, err := s.caller(ctx, federation.User)
	if err == nil {
		err = s.agree(user, request.GetTerms())
	}
	if err != nil {
		return nil, public(err)
	}
	if s.gate.Ledger == nil {
		return nil, fail(codes.FailedPrecondition, "the federation has no budget")
	}
	balance, err := s.gate.Ledger.Balance(user.Name, time.Now())
	if err != nil {
		s.stopIfDamaged(err)
		s.log.Error("budget", "cause", err.Error())
		return nil, public(toldAs(err))
	}
	reply := &wire.BudgetReply{Spent: balance.Spent, Answers: balance.Charges}
	if !balance.Renews.IsZero() {
		reply.Renews = balance.Renews.Unix()
	}
	return reply, nil
}

// Budget asks the aggregator for a user's balance.
func Budget(ctx context.Context, user *federation.Party) (b policy.Balance, err error) {
	b.Budget, _ = user.File.Budget()
	hub := user.File.InRole(federation.Aggregator)[0]
	failure := connect(ctx, user, hub, func(ctx context.Context, conn *grpc.ClientConn) error {
		reply, err := wire.NewAggregatorClient(conn).Budget(ctx, &wire.StatusRequest{Terms: user.Terms})
		if b.Spent, b.Charges = reply.GetSpent(), reply.GetAnswers(); reply.GetRenews() != 0 {
			b.Renews = time.Unix(reply.GetRenews(), 0).UTC()
		}
		return err
	})
	if failure != nil {
		return b, failure
	}
	return b, nil
}

// affords refuses a series of queries that the user's rate or budget would cut short.
func affords(ctx context.Context, user *federation.Party, queries int) error {
	if rate := user.File.Policy.Rate; rate != nil && rate.Queries() < queries {
		return fail(codes.PermissionDenied, "this takes %d queries, and the federation's rate is %s", queries, rate)
	}
	if _, ok := user.File.Budget(); !ok {
		return nil
	}
	b, err := Budget(ctx, user)
	if err != nil || b.Left()/int64(queries) >= b.Price {
		return err
	}
	code := codes.ResourceExhausted
	if b.Renews.IsZero() || b.Total/int64(queries) < b.Price {
		code = codes.PermissionDenied
	}
	return fail(code, "the privacy budget cannot pay for %d queries at %g each: %g of %g is left, and nothing was asked",
		queries, policy.Epsilon(b.Price), policy.Epsilon(b.Left()), policy.Epsilon(b.Total))
}

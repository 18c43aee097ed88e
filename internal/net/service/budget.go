package service

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/wire"
)

// holderWait is how long the aggregator waits for what the holders say of a budget or a rate.
const holderWait = 5 * time.Second

// Budget replies from the ledger in which the user has least left.
func (a *aggregator) Budget(ctx context.Context, request *wire.StatusRequest) (*wire.BudgetReply, error) {
	s, party := a.server, a.server.party()
	user, err := s.caller(ctx, federation.User)
	if err := cmp.Or(err, s.checkTerms(user, request.GetTerms())); err != nil {
		return nil, public(err)
	}
	least, err := s.balance(user.Name)
	if err != nil || !party.File.Enforces(federation.Holder) {
		return least, err
	}
	holders := party.File.Holders()
	replies := askEachHolder(ctx, party, func(ctx context.Context, holder wire.HolderClient) (*wire.BudgetReply, error) {
		return holder.Budget(ctx, &wire.StatusRequest{Terms: party.Terms, User: user.Name})
	})
	for i, reply := range replies {
		if reply == nil {
			least.Silent = append(least.Silent, holders[i].Name)
		} else if reply.GetSpent() > least.GetSpent() {
			least.Spent, least.Answers, least.Renews = reply.GetSpent(), reply.GetAnswers(), reply.GetRenews()
			least.Holder = holders[i].Name
		}
	}
	return least, nil
}

// askEachHolder makes one short call to all holders at once. It returns each one's reply, or nil if it gave none.
func askEachHolder[Reply proto.Message](
	ctx context.Context, aggregator *federation.Party, call func(context.Context, wire.HolderClient) (Reply, error),
) []Reply {
	ctx, stop := withEarlierDeadline(ctx)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, holderWait)
	defer cancel()
	var wg sync.WaitGroup
	holders := aggregator.File.Holders()
	replies := make([]Reply, len(holders))
	for i, holder := range holders {
		wg.Go(func() {
			// The cause of a failure is dropped here. The Status call reports it.
			_ = connect(ctx, aggregator, holder, func(ctx context.Context, conn *grpc.ClientConn) (err error) {
				replies[i], err = call(ctx, wire.NewHolderClient(conn))
				return err
			})
		})
	}
	wg.Wait()
	return replies
}

func (h *holder) Budget(ctx context.Context, request *wire.StatusRequest) (*wire.BudgetReply, error) {
	s := h.server
	aggregator, err := s.caller(ctx, federation.Aggregator)
	if err := cmp.Or(err, s.checkTerms(aggregator, request.GetTerms())); err != nil {
		return nil, public(err)
	}
	user, err := s.party().File.Find(request.GetUser())
	if err != nil || user.Role != federation.User {
		return nil, fail(codes.PermissionDenied, "its federation file lists no such user")
	}
	return s.balance(user.Name)
}

// balance returns what the server's own ledger says of a user.
func (s *Server) balance(user string) (*wire.BudgetReply, error) {
	if _, budgeted := s.party().File.Budget(); !budgeted {
		return nil, fail(codes.FailedPrecondition, "the federation has no budget")
	}
	if s.gate.Ledger == nil {
		return nil, fail(codes.FailedPrecondition, "it keeps no ledger")
	}
	balance, err := s.gate.Ledger.Balance(user, time.Now())
	if err != nil {
		s.stopIfDamaged(err)
		s.log.Error("budget", "cause", err.Error())
		return nil, public(explainPolicyError(err))
	}
	reply := &wire.BudgetReply{Spent: balance.Spent, Answers: balance.Charges}
	if !balance.Renews.IsZero() {
		reply.Renews = balance.Renews.Unix()
	}
	return reply, nil
}

// A LowestBalance is a user's balance in the ledger where it has least left.
type LowestBalance struct {
	policy.Balance
	// Holder keeps that ledger. It is empty for the aggregator.
	Holder string
	// Silent are the holders that did not say, and may have less left.
	Silent []string
}

// Budget asks the aggregator what a user can still ask.
func Budget(ctx context.Context, user *federation.Party) (b LowestBalance, err error) {
	var reply *wire.BudgetReply
	aggregator := user.File.InRole(federation.Aggregator)[0]
	if failure := connect(ctx, user, aggregator, func(ctx context.Context, conn *grpc.ClientConn) (err error) {
		reply, err = wire.NewAggregatorClient(conn).Budget(ctx, &wire.StatusRequest{Terms: user.Terms})
		return err
	}); failure != nil {
		return b, failure
	}
	b.Budget, _ = user.File.Budget()
	b.Spent, b.Charges = reply.GetSpent(), reply.GetAnswers()
	if reply.GetRenews() != 0 {
		b.Renews = time.Unix(reply.GetRenews(), 0).UTC()
	}
	// Only names from the user's own file reach its terminal.
	for _, holder := range user.File.Holders() {
		if holder.Name == reply.GetHolder() {
			b.Holder = holder.Name
		}
		if slices.Contains(reply.GetSilent(), holder.Name) {
			b.Silent = append(b.Silent, holder.Name)
		}
	}
	return b, nil
}

// A PriceError refuses a series of queries that costs more than the user has left.
type PriceError struct {
	// Affordable is the number of answers that the user can still pay for.
	Affordable int64
	refusal    *Error
}

func (e *PriceError) Error() string { return e.refusal.Error() }
func (e *PriceError) Unwrap() error { return e.refusal }

// checkAffordable refuses a series of queries that the user's budget would cut short. Each
// query costs so many answers.
func checkAffordable(ctx context.Context, user *federation.Party, queries, answers int) error {
	if _, ok := user.File.Budget(); !ok {
		return nil
	}
	b, err := Budget(ctx, user)
	price := int64(answers) * b.Price
	if err != nil || b.Left()/int64(queries) >= price {
		return err
	}
	code := codes.ResourceExhausted
	if b.Renews.IsZero() || b.Total/int64(queries) < price {
		code = codes.PermissionDenied
	}
	what, where := fmt.Sprintf("%d queries at %g each", queries, policy.Epsilon(price)), ""
	if queries == 1 {
		what = fmt.Sprintf("this table, which costs %g", policy.Epsilon(price))
	}
	if b.Holder != "" {
		where = " at holder " + b.Holder
	}
	return &PriceError{b.Left() / b.Price, fail(code, "the privacy budget cannot pay for %s: %g of %g is left%s, and nothing was asked",
		what, policy.Epsilon(b.Left()), policy.Epsilon(b.Total), where)}
}

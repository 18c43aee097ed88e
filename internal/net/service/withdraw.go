package service

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
)

const (
	// withdrawWait is how long a user waits to hear whether its cancelled query is being charged.
	withdrawWait = 2 * time.Second
	// paidWait is how long it then waits for the answer.
	paidWait = 5 * time.Minute
	// recentDecisions is the number of queries for which the aggregator remembers whether they were withdrawn.
	recentDecisions = 1 << 12
)

// keepIfPaid returns the context for a call that costs budget. It has the deadline of ctx. When ctx is
// cancelled the query is withdrawn, and the call ends. But if it is too late for that, the call goes on.
func (c *Client) keepIfPaid(ctx context.Context, x *exchange) (context.Context, context.CancelFunc) {
	var random [8]byte
	_, _ = rand.Read(random[:]) // It never fails.
	id, answered := binary.LittleEndian.Uint64(random[:]), new(atomic.Bool)
	x.open.Id, x.answered = id, func() { answered.Store(true) }

	call, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stopWatching := context.AfterFunc(ctx, func() {
		if !errors.Is(ctx.Err(), context.Canceled) {
			return
		}
		defer cancel()
		if answered.Load() || c.tooLateToWithdraw(call, id) || answered.Load() {
			select {
			case <-call.Done():
			case <-time.After(paidWait):
			}
		}
	})
	timed, stopTimer := call, cancel
	if deadline, ok := ctx.Deadline(); ok {
		timed, stopTimer = context.WithDeadline(call, deadline)
	}
	return timed, func() {
		stopWatching()
		stopTimer()
		cancel()
	}
}

// tooLateToWithdraw withdraws a query, unless the aggregator says that it is being charged. One of
// release 3c3aac0 says nothing.
func (c *Client) tooLateToWithdraw(ctx context.Context, id uint64) bool {
	ctx, cancel := context.WithTimeout(ctx, withdrawWait)
	defer cancel()
	var reply *wire.WithdrawReply
	_ = connect(ctx, c.party, c.party.File.InRole(federation.Aggregator)[0], func(ctx context.Context, conn *grpc.ClientConn) (err error) {
		reply, err = wire.NewAggregatorClient(conn).Withdraw(ctx, &wire.WithdrawRequest{Id: id})
		return err
	})
	return reply.GetTooLate()
}

// A queryID is a user's own name for one of its queries.
type queryID struct {
	user string
	id   uint64
}

func (a *aggregator) Withdraw(ctx context.Context, request *wire.WithdrawRequest) (*wire.WithdrawReply, error) {
	user, err := a.server.caller(ctx, federation.User)
	if err != nil {
		return nil, public(err)
	}
	committed, _, _ := a.server.committed.PeekOrAdd(queryID{user.Name, request.GetId()}, false)
	return &wire.WithdrawReply{TooLate: committed}, nil
}

// commit must come before any party charges for a job. It fails if the user has withdrawn the job, and
// after it the user no longer can.
func (s *Server) commit(job *Job) error {
	if job.id == 0 {
		return nil
	}
	if committed, decided, _ := s.committed.PeekOrAdd(queryID{job.User, job.id}, true); decided && !committed {
		return context.Canceled
	}
	return nil
}

package service

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

type aggregator struct {
	wire.UnimplementedAggregatorServer
	server  *Server
	holders []federation.Member
}

// NewAggregator returns the server of the aggregator.
func NewAggregator(party *federation.Party, o Options) (*Server, error) {
	s, err := newServer(party, o)
	if err != nil {
		return nil, err
	}
	grpc_health_v1.RegisterHealthServer(s.grpc, health{server: s})
	wire.RegisterAggregatorServer(s.grpc, &aggregator{server: s, holders: party.File.InRole(federation.Holder)})
	return s, nil
}

func (a *aggregator) Query(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame]) error {
	return a.server.handle(stream.Context(), stream, role{
		caller: federation.User,
		what:   "query",
		size:   func(s protocol.Sizes) int { return s.Query },
		work:   a.aggregate,
	})
}

func (a *aggregator) aggregate(ctx context.Context, job *Job) (*wire.Outcome, []byte, error) {
	need := len(a.holders)
	if job.AllowPartial {
		if need = a.server.party.File.Policy.MinHolders; need == 0 {
			return nil, nil, errNoPartial
		}
	}
	aggregation, err := job.Protocol.NewAggregation(job.Keys.Parsed, job.Message)
	if err != nil {
		return nil, nil, invalid(err)
	}
	outcome, err := a.gather(ctx, job, aggregation, need)
	if err != nil {
		return nil, nil, err
	}
	result, err := aggregation.Result(ctx)
	return outcome, result, err
}

var errNoPartial = fail(codes.FailedPrecondition,
	"the federation does not allow partial answers: its policy has no min-holders")

// gather asks all holders at once, and adds their sketches as they come. It
// stops the others as soon as too many have failed.
func (a *aggregator) gather(
	ctx context.Context, job *Job, aggregation *protocol.Aggregation, need int,
) (*wire.Outcome, error) {
	asking, stop := sooner(ctx)
	defer stop()
	x := exchange{
		open:      opening(a.server.party, job.Size, job.Keys.Fingerprint),
		keys:      job.Keys.Message,
		message:   aggregation.Request(),
		replySize: job.Protocol.Sizes().Answer,
	}
	x.open.User = job.User
	var (
		mu       sync.Mutex
		wg       sync.WaitGroup
		outcome  wire.Outcome
		failures []*Error
	)
	for _, holder := range a.holders {
		wg.Go(func() {
			r, failure := x.with(asking, a.server.party, holder)
			if failure == nil {
				if err := add(aggregation, r.message); err != nil {
					failure = fail(codes.DataLoss, "%s: its sketch is malformed", title(holder))
					if errors.Is(err, protocol.ErrMessage) {
						failure.Message += ": " + err.Error()
					}
				}
			}
			mu.Lock()
			defer mu.Unlock()
			outcome.Bytes, outcome.KeyBytes = outcome.Bytes+r.Bytes, outcome.KeyBytes+r.KeyBytes
			if failure == nil {
				return
			}
			outcome.Missing = append(outcome.Missing, holder.Name)
			// A call that was stopped from here is not its holder's failure.
			if failure.Code == codes.Canceled && errors.Is(asking.Err(), context.Canceled) {
				return
			}
			failures = append(failures, failure)
			a.server.log.Warn("holder failed", "holder", holder.Name, "cause", failure.Message)
			a.server.metrics.holderFailures.WithLabelValues(holder.Name).Inc()
			// At the deadline the others end by themselves, and are named too.
			if len(a.holders)-len(outcome.Missing) < need && !expired(asking) {
				stop()
			}
		})
	}
	wg.Wait()
	// Even past the deadline it is worth saying who was late.
	if err := ctx.Err(); errors.Is(err, context.Canceled) {
		return nil, err
	}
	if len(a.holders)-len(outcome.Missing) < need {
		return nil, tooFew(failures, need, job.AllowPartial)
	}
	slices.Sort(outcome.Missing)
	return &outcome, nil
}

// add runs outside the handler's goroutine, and so needs its own containment.
func add(aggregation *protocol.Aggregation, answer []byte) (err error) {
	defer contain(&err)
	return aggregation.Add(answer)
}

// expired also holds just before the deadline, when a holder's own clock may
// have ended its call.
func expired(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && time.Until(deadline) < 50*time.Millisecond
}

// tooFew says to try later only if every failure may pass.
func tooFew(failures []*Error, need int, partial bool) *Error {
	code, causes := codes.Unavailable, make([]string, len(failures))
	for i, f := range failures {
		if causes[i] = f.Message; !f.TryLater() {
			code = codes.FailedPrecondition
		}
	}
	slices.Sort(causes)
	if partial {
		return fail(code, "fewer than %d holders answered: %s", need, strings.Join(causes, "; "))
	}
	return &Error{code, strings.Join(causes, "; ")}
}

func (a *aggregator) Status(ctx context.Context, request *wire.StatusRequest) (*wire.StatusReply, error) {
	if err := a.server.ready(ctx, "", request.GetTerms()); err != nil {
		return nil, public(err)
	}
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	ctx, stop := sooner(ctx)
	defer stop()
	var (
		mu       sync.Mutex
		wg       sync.WaitGroup
		notReady = map[string]string{}
	)
	for _, holder := range a.holders {
		wg.Go(func() {
			if _, failure := probe(ctx, a.server.party, holder); failure != nil {
				mu.Lock()
				defer mu.Unlock()
				notReady[holder.Name] = strings.TrimPrefix(failure.Message, title(holder)+": ")
			}
		})
	}
	wg.Wait()
	return &wire.StatusReply{NotReady: notReady}, nil
}

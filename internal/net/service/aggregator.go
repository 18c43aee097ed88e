package service

import (
	"context"
	"slices"
	"strings"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

type aggregator struct {
	wire.UnimplementedAggregatorServer
	server *Server
}

// NewAggregator returns the server of the aggregator.
func NewAggregator(party *federation.Party, o Options) (*Server, error) {
	s, err := newServer(party, o)
	if err != nil {
		return nil, err
	}
	grpc_health_v1.RegisterHealthServer(s.grpc, health{server: s})
	wire.RegisterAggregatorServer(s.grpc, &aggregator{server: s})
	return s, nil
}

func (a *aggregator) Query(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame]) error {
	size := func(s protocol.Sizes) int { return s.Query }
	return a.server.handle(stream.Context(), stream, a.server.inOneRound(federation.User, "query", size, a.aggregate))
}

func (a *aggregator) aggregate(ctx context.Context, job *Job) (*wire.Outcome, []byte, error) {
	r, err := a.server.newRoll(job)
	if err != nil {
		return nil, nil, err
	}
	ask := r.gather
	if job.warrant != nil {
		ask = r.relay
	}
	result, err := ask(ctx, job)
	return r.outcome(), result, err
}

// gather is the aggregator's side of a query under version 1. It asks all holders at once,
// and adds their sketches as they come.
func (r *roll) gather(ctx context.Context, job *Job) ([]byte, error) {
	aggregation, err := job.Protocol.NewAggregation(job.Keys.Parsed, job.Message)
	if err != nil {
		return nil, invalid(err)
	}
	x := exchange{job.opening(), job.Keys.Message, aggregation.Request(), job.Protocol.Sizes().Answer}
	asking, stop := sooner(ctx)
	defer stop()
	p := r.call(asking)
	defer p.close()
	p.lastStep = true
	if !r.take(asking, p, func(holder int, stream callerLink, t *Traffic) error {
		outcome, answer, err := x.run(stream, t)
		if err != nil {
			return err
		}
		r.stale[holder] = len(outcome.GetStale()) > 0
		return malformed("sketch", aggregation.Add(answer))
	}, false, toTheEnd) {
		return nil, r.failure(ctx)
	}
	return aggregation.Result(ctx)
}

// tooFew says to try later only if every failure may pass.
func tooFew(failures []*Error, need int, partial bool) *Error {
	if len(failures) == 0 {
		return public(context.DeadlineExceeded)
	}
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
		mu  sync.Mutex
		wg  sync.WaitGroup
		all = &wire.StatusReply{NotReady: map[string]string{}, Freshness: map[string]*wire.Freshness{}}
	)
	all.FileFault = a.server.fileFault()
	for _, holder := range a.server.party().File.Holders() {
		wg.Go(func() {
			reply, failure := probe(ctx, a.server.party(), holder)
			mu.Lock()
			defer mu.Unlock()
			if failure != nil {
				all.NotReady[holder.Name] = strings.TrimPrefix(failure.Message, title(holder)+": ")
				return
			}
			all.Freshness[holder.Name] = freshnessOf(reply.GetFreshness()[holder.Name]).wire()
			if len(reply.GetFileFault()) > 0 {
				all.FileFault = append(all.FileFault, holder.Name)
			}
		})
	}
	wg.Wait()
	return all, nil
}

package service

import (
	"context"
	"strings"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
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
	return a.server.handleQuery(stream, a.aggregate)
}

// handleQuery serves a user's call, which has one round however many the holders take.
func (s *Server) handleQuery(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame], work workFunc) error {
	serve := func(ctx context.Context, l stallTimeoutLink, job *Job, admitted admission) error {
		return s.serveOneRound(ctx, l, job, admitted, "query", job.Protocol.Sizes().Query, work)
	}
	return s.handle(stream.Context(), stream, callHandler{federation.User, "query", serve})
}

func (a *aggregator) aggregate(ctx context.Context, job *Job) (*wire.Outcome, []byte, error) {
	r, err := a.server.newHolderStates(job)
	if err != nil {
		return nil, nil, err
	}
	result, err := a.server.rounds.askHolders(ctx, r, job)
	return r.outcome(job), result, err
}

func (a *aggregator) Status(ctx context.Context, request *wire.StatusRequest) (*wire.StatusReply, error) {
	if err := a.server.ready(ctx, "", request.GetTerms()); err != nil {
		return nil, public(err)
	}
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	ctx, stop := withEarlierDeadline(ctx)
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
			all.Freshness[holder.Name] = freshnessOf(reply.GetFreshness()[holder.Name]).ForCaller(request.GetKnowsIncomplete()).wire()
			if len(reply.GetFileFault()) > 0 {
				all.FileFault = append(all.FileFault, holder.Name)
			}
		})
	}
	wg.Wait()
	return all, nil
}

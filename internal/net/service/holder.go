package service

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// A Source has a holder's records. Unless its errors are an *Error, they go only
// to the holder's log.
type Source interface {
	// Answer returns the holder's answer, made with job.Answer or job.Spread. It sets job.Caveats and job.Loads.
	Answer(ctx context.Context, job *Job) ([]byte, error)
	// Ready returns nil if Answer can be expected to work.
	Ready(ctx context.Context) error
	// Freshness is that of the records, as last known.
	Freshness() Freshness
}

// Memory is a Source with its records in this process. One goroutine at a time may change it.
type Memory struct {
	data atomic.Pointer[load]
}

type load struct {
	question.Data
	Freshness
	origin *Origin
}

// Set replaces the records. Queries under way finish on the old ones.
func (m *Memory) Set(data question.Data, doubted bool) { m.SetFrom(nil, data, Caveats{Stale: doubted}) }

// SetFrom is Set for records whose origin and caveats are known.
func (m *Memory) SetFrom(origin *Origin, data question.Data, c Caveats) {
	m.data.Store(&load{data, Freshness{Loaded: time.Now(), Doubted: c.Stale, Incomplete: c.Incomplete}, origin})
}

// Fail notes that the records could not be replaced, or not in time.
func (m *Memory) Fail() {
	if last := m.data.Load(); last != nil {
		m.data.Store(&load{last.Data, last.Worse(Freshness{Failed: time.Now()}), last.origin})
	}
}

// Freshness implements Source.
func (m *Memory) Freshness() Freshness {
	_, freshness := m.Loaded()
	return freshness
}

// Loaded describes the records that are being served.
func (m *Memory) Loaded() (*Origin, Freshness) {
	if last := m.data.Load(); last != nil {
		return last.origin, last.Freshness
	}
	return nil, Freshness{}
}

// Ready fails until the first Set.
func (m *Memory) Ready(context.Context) error {
	if m.data.Load() == nil {
		return NotReady("it has not loaded its records yet")
	}
	return nil
}

// Answer implements Source.
func (m *Memory) Answer(ctx context.Context, job *Job) ([]byte, error) {
	if err := m.Ready(ctx); err != nil {
		return nil, err
	}
	last := m.data.Load()
	data, err := last.View(job.Size)
	if err != nil {
		return nil, fail(codes.FailedPrecondition, "%v", err)
	}
	job.Caveats, job.Origin = Caveats{Stale: last.Stale(), Incomplete: last.Incomplete}, last.origin
	job.Loads = []time.Time{last.Loaded}
	return job.Answer(ctx, data)
}

type holder struct {
	wire.UnimplementedHolderServer
	server *Server
	source Source
	// worked counts the rounds that the holder has worked on, by the nonce of their warrant.
	worked *lru.Cache[[16]byte, *atomic.Int32]
}

// NewHolder returns the server of a holder.
func NewHolder(party *federation.Party, source Source, o Options) (*Server, error) {
	s, err := newServer(party, o)
	if err != nil {
		return nil, err
	}
	grpc_health_v1.RegisterHealthServer(s.grpc, health{server: s, source: source})
	s.metrics.watch(source)
	worked, err := lru.New[[16]byte, *atomic.Int32](recentWarrants)
	wire.RegisterHolderServer(s.grpc, &holder{server: s, source: source, worked: worked})
	return s, err
}

func (h *holder) Answer(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame]) error {
	return h.server.handle(stream.Context(), stream, callHandler{federation.Aggregator, "request", h.server.rounds.serveAt(h)})
}

func (h *holder) Status(ctx context.Context, request *wire.StatusRequest) (*wire.StatusReply, error) {
	err := h.server.ready(ctx, federation.Aggregator, request.GetTerms())
	if err == nil {
		err = cmp.Or(h.server.capsRefusal, h.server.gate.checkEpsilon(), sourceReady(ctx, h.source))
	}
	if err != nil {
		h.server.log.Warn("status", "cause", err.Error())
		return nil, public(err)
	}
	freshness := h.source.Freshness().ForCaller(request.GetKnowsIncomplete())
	own := map[string]*wire.Freshness{h.server.party().Name: freshness.wire()}
	return &wire.StatusReply{Freshness: own, FileFault: h.server.fileFault()}, nil
}

func sourceReady(ctx context.Context, source Source) (err error) {
	defer recoverPanic(&err)
	return source.Ready(ctx)
}

func (j *Job) holderOutcome() *wire.Outcome {
	outcome := &wire.Outcome{}
	caveats := j.Caveats.ForCaller(j.knowsIncomplete)
	caveats.load = nameOfLoads(j.Loads)
	caveats.addTo(outcome, j.party.Name)
	return outcome
}

// Answer returns the holder's answer from its records.
func (j *Job) Answer(ctx context.Context, data *protocol.Dataset) ([]byte, error) {
	if j.session != nil {
		return j.session.Answer(ctx, data, nil)
	}
	return j.Protocol.Answer(ctx, j.Keys.Parsed, j.Message, data, nil)
}

// Spread takes the place of Answer for a holder on many machines. It returns the request
// for each shard, and the Merger that adds their answers up to the holder's.
func (j *Job) Spread(ctx context.Context, shards int) ([]byte, *protocol.Merger, error) {
	if j.session != nil {
		return j.session.Spread(ctx, shards)
	}
	merger, err := j.Protocol.NewMerger(j.Keys.Parsed, j.Message)
	return j.Message, merger, err
}

func (h *holder) answer(ctx context.Context, job *Job) ([]byte, error) {
	answer, err := h.source.Answer(ctx, job)
	if errors.Is(err, protocol.ErrMessage) {
		err = invalid(err)
	}
	return answer, err
}

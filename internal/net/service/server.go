// Package service runs the three roles over gRPC with mutual TLS. It moves the
// messages of package protocol, and decides who may send them and when.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
)

// The defaults of Options.
const (
	DefaultConcurrency = 2
	DefaultQueue       = 64
	DefaultKeyCache    = 8
	DefaultMaxTimeout  = time.Hour
)

// Options are a server's own limits. A zero field stands for its default.
type Options struct {
	// Concurrency is how many queries work at a time, and Queue how many more wait. Each user gets a share of both.
	Concurrency, Queue int
	// KeyCache is how many users' evaluation keys stay in memory.
	KeyCache int
	// MaxTimeout ends a query whatever its caller's deadline.
	MaxTimeout time.Duration
	Log        *slog.Logger
	Policy
	Caps
}

// A Server is the aggregator or a holder.
type Server struct {
	rounds     rounds
	folder     *federation.Watcher
	log        *slog.Logger
	maxTimeout time.Duration
	queue      *queue
	large      largeTables
	keys       *lru.Cache[keyName, *Keys]
	metrics    *metrics
	grpc       *grpc.Server
	gate       *gate
	// capsRefusal, if not nil, refuses every query. The terms cannot change while a server runs.
	capsRefusal error
	// committed has true for a query that is being charged, and false for one that was withdrawn before that.
	committed *lru.Cache[queryID, bool]
	// failure is why the server has stopped by itself.
	failure atomic.Pointer[error]
}

func newServer(party *federation.Party, o Options) (*Server, error) {
	if min(o.Concurrency, o.Queue, o.KeyCache) < 0 || o.MaxTimeout < 0 {
		return nil, errors.New("a server's limits cannot be negative")
	}
	if _, err := party.File.Protocol(party.File.Setup().Sizes()[0]); err != nil {
		return nil, err
	}
	s := &Server{
		rounds:     roundsOf(party.File),
		log:        cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
		maxTimeout: cmp.Or(o.MaxTimeout, DefaultMaxTimeout),
		queue:      newQueue(cmp.Or(o.Concurrency, DefaultConcurrency), cmp.Or(o.Queue, DefaultQueue)),
	}
	s.folder = party.Watch(s.logFolder)
	var err error
	s.keys, err = lru.New[keyName, *Keys](cmp.Or(o.KeyCache, DefaultKeyCache))
	if err != nil {
		return nil, err
	}
	s.committed, err = lru.New[queryID, bool](recentDecisions)
	if err != nil {
		return nil, err
	}
	s.capsRefusal = o.Check(party.File)
	s.gate, err = newGate(party, o.Policy, s.log)
	if err != nil {
		return nil, err
	}
	s.metrics = newMetrics(s.queue, s.folder)
	s.grpc = grpc.NewServer(
		grpc.Creds(serverCredentials{credentials.NewTLS(party.ServerTLS()), s}),
		grpc.MaxRecvMsgSize(maxFrame),
		grpc.MaxConcurrentStreams(16),
		grpc.ConnectionTimeout(10*time.Second),
		grpc.KeepaliveParams(keepalive.ServerParameters{
			Time: pingInterval, Timeout: pingInterval, MaxConnectionIdle: time.Minute,
		}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingInterval / 2}))
	return s, nil
}

// party returns the member with its federation file as that now stands.
func (s *Server) party() *federation.Party { return s.folder.State().Party }

func (s *Server) logFolder(before, now federation.State) {
	if now.Party.File != before.Party.File {
		s.log.Info("took up the members of the federation file")
	}
	if now.Party.PublicKey != before.Party.PublicKey {
		s.log.Info("changed its own key", "key", now.Party.PublicKey.String())
	}
	isNews := func(before, now error) bool { return now != nil && fmt.Sprint(before) != now.Error() }
	if isNews(before.Fault, now.Fault) {
		s.log.Error("cannot follow the federation file", "cause", now.Fault.Error())
	} else if now.Fault == nil && before.Fault != nil {
		s.log.Info("following the federation file again")
	}
	if isNews(before.Restart, now.Restart) {
		s.log.Warn("restart needed", "cause", now.Restart.Error())
	}
}

// serverCredentials uses the keys that are listed now, and logs who was turned away, as gRPC does not.
type serverCredentials struct {
	credentials.TransportCredentials
	server *Server
}

func (h serverCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	secured, info, err := credentials.NewTLS(h.server.party().ServerTLS()).ServerHandshake(conn)
	// A check of whether the port is open sends nothing, and is not worth a warning.
	if err != nil && !errors.Is(err, io.EOF) {
		h.server.log.Warn("connection refused", "from", conn.RemoteAddr().String(), "cause", err.Error())
	}
	return secured, info, err
}

// Serve answers calls until Shutdown, and then returns nil. It returns an error if
// it finds its ledger damaged.
func (s *Server) Serve(listener net.Listener) error {
	s.log.Info("serving", "role", s.party().Role, "name", s.party().Name, "address", listener.Addr().String())
	if err := s.grpc.Serve(listener); err != nil && !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// stopIfDamaged ends the service if err shows that its ledger cannot be trusted.
func (s *Server) stopIfDamaged(err error) {
	if errors.Is(err, policy.ErrDamaged) && s.failure.CompareAndSwap(nil, &err) {
		go func() {
			ctx, cancel := context.WithTimeout(context.Background(), time.Second)
			defer cancel()
			s.Shutdown(ctx)
		}()
	}
}

// Shutdown turns new queries away and waits for those under way, until ctx ends.
// It then cancels them, and gives them a second to stop.
func (s *Server) Shutdown(ctx context.Context) {
	drained := s.queue.close()
	select {
	case <-drained:
		// The last bytes of a result may still be on their way.
		flush, cancel := context.WithTimeout(ctx, 10*time.Second)
		defer cancel()
		defer context.AfterFunc(flush, s.grpc.Stop)()
		s.grpc.GracefulStop()
	case <-ctx.Done():
		// GracefulStop would wait for ever on a Source that ignores its context.
		s.grpc.Stop()
		select {
		case <-drained:
		case <-time.After(time.Second):
		}
	}
}

// caller returns the member who made a call, if it has the role, or any if that
// is empty.
func (s *Server) caller(ctx context.Context, role federation.Role) (federation.Member, error) {
	var info credentials.TLSInfo
	if p, ok := peer.FromContext(ctx); ok {
		info, _ = p.AuthInfo.(credentials.TLSInfo)
	}
	m, err := s.party().Peer(info.State)
	switch {
	case err != nil:
		return m, fail(codes.Unauthenticated, "the caller is unknown: %v", err)
	case role != "" && m.Role != role:
		return m, fail(codes.PermissionDenied, "%s has the role of %s, and this call is for the role of %s",
			m.Name, m.Role, role)
	}
	return m, nil
}

// checkTerms refuses a member whose terms differ from the server's.
func (s *Server) checkTerms(with federation.Member, terms federation.Terms) error {
	now := s.folder.State()
	switch err := now.Party.Terms.Compare(title(now.Party.Member), terms, title(with)); {
	case err == nil:
		return nil
	case now.Restart != nil:
		return fail(codes.FailedPrecondition, "its file has changed, and it needs a restart: %v", err)
	default:
		return &Error{codes.FailedPrecondition, err.Error()}
	}
}

// fileFault returns the server's name, as a list for a StatusReply, while it cannot follow its federation file.
func (s *Server) fileFault() []string {
	if now := s.folder.State(); now.Fault != nil {
		return []string{now.Party.Name}
	}
	return nil
}

// ready does the checks of a Status call.
func (s *Server) ready(ctx context.Context, role federation.Role, terms federation.Terms) error {
	caller, err := s.caller(ctx, role)
	if err == nil && s.queue.closed() {
		return errDraining
	}
	if err := cmp.Or(err, s.checkTerms(caller, terms)); err != nil {
		return err
	}
	return s.gate.ready()
}

// recoverPanic turns a bug in one query into that query's error.
func recoverPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v", cause)
	}
}

package service

import (
	"cmp"
	"context"
	"crypto/sha256"
	"log/slog"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// Keys are a user's evaluation keys.
type Keys struct {
	// Fingerprint is the SHA-256 of Message.
	Fingerprint [sha256.Size]byte
	Message     []byte
	Parsed      *protocol.Keys
}

type keyName struct {
	fingerprint [sha256.Size]byte
	size        size.Size
}

// A Job is a query or a request that has been received whole.
type Job struct {
	// User is who asks.
	User string
	// Size is zero until the terms have allowed it.
	Size         size.Size
	AllowPartial bool
	Protocol     *protocol.Protocol
	Keys         *Keys
	Message      []byte
	// Caveats are those of the records that the answer is from.
	Caveats Caveats
	// Origin is that of the records, if a Memory that knows it has answered.
	Origin *Origin
	// Loads are when those records were loaded: one time, or one for each worker.
	Loads []time.Time

	// id is the number by which the user can withdraw the query, or 0.
	id          uint64
	place       place
	party       *federation.Party
	fingerprint [sha256.Size]byte
	// knowsIncomplete says that the caller can be told of Caveats.Incomplete.
	knowsIncomplete bool
	// A guarded query has a warrant, which is checked, and at a holder a session.
	warrant        *protocol.Warrant
	warrantMessage []byte
	userKey        federation.PublicKey
	session        *protocol.Session

	// outcome is what the audit log will say if the call ends now. It is empty once
	// the answer is on record.
	outcome string
}

// A callHandler is what differs between the aggregator's and a holder's handling of a call.
type callHandler struct {
	caller federation.Role
	// what names the call in the log.
	what string
	// serve takes over a call that has been admitted.
	serve serveFunc
}

type serveFunc func(context.Context, stallTimeoutLink, *Job, admission) error

type workFunc func(context.Context, *Job) (*wire.Outcome, []byte, error)

// handle serves one Query or Answer call, and records how it went.
func (s *Server) handle(ctx context.Context, stream link, handler callHandler) error {
	ctx, cancel := context.WithTimeout(ctx, s.maxTimeout)
	defer cancel()
	start, job := time.Now(), &Job{party: s.party(), outcome: policy.Refused}
	err := s.serve(ctx, stallTimeoutLink{ctx: ctx, link: stream}, handler, job)

	s.stopIfDamaged(err)
	if job.outcome != "" {
		if err := s.gate.record(job, public(err).Message); err != nil {
			s.log.Error("audit", "cause", err.Error())
		}
	}

	code, level := codes.OK, slog.LevelInfo
	attributes := []slog.Attr{
		slog.String("user", job.User),
		slog.Duration("took", time.Since(start).Round(time.Millisecond)),
	}
	if err != nil {
		code, level = public(err).Code, slog.LevelWarn
		attributes = append(attributes, slog.String("cause", err.Error()))
		err = public(err)
	}
	s.log.LogAttrs(ctx, level, handler.what, append(attributes, slog.String("code", code.String()))...)
	s.metrics.queries.WithLabelValues(code.String()).Inc()
	s.metrics.seconds.Observe(time.Since(start).Seconds())
	return err
}

func (s *Server) serve(ctx context.Context, l stallTimeoutLink, handler callHandler, job *Job) (err error) {
	defer recoverPanic(&err)
	if err := s.open(ctx, l, handler, job); err != nil {
		return err
	}
	if s.capsRefusal != nil {
		return s.capsRefusal
	}
	job.place = place{user: job.User, shared: len(job.party.File.InRole(federation.User)) > 1}
	if err := s.queue.enter(job.place); err != nil {
		return err
	}
	defer s.queue.leave(job.place)
	leave, err := s.large.enter(job)
	if err != nil {
		return err
	}
	defer leave()
	admitted, err := s.gate.admit(job)
	if err != nil {
		return err
	}
	defer admitted.drop()
	return handler.serve(ctx, l, job, admitted)
}

// serveOneRound receives one message of that name and size, and replies with what work makes of it.
func (s *Server) serveOneRound(
	ctx context.Context, l link, job *Job, admitted admission, what string, size int, work workFunc,
) error {
	if err := awaitDate(ctx, job); err != nil {
		return err
	}
	done, err := s.queue.turn(ctx, job.place)
	if err != nil {
		return err
	}
	defer done()
	if err := s.receiveJob(l, job, what, size); err != nil {
		return err
	}
	if err := receiveEnd(l, what); err != nil {
		return err
	}
	job.outcome = policy.Failed
	outcome, message, err := work(ctx, job)
	// A caller that has gone gets no answer, and so is not charged for one.
	if err := cmp.Or(err, s.stillListed(job), ctx.Err()); err != nil {
		return err
	}
	if err := s.commit(job); err != nil {
		return err
	}
	if err := admitted.release(outcome.GetMissing()); err != nil {
		return err
	}
	job.outcome = ""
	// A slow reader should not hold up the next query.
	done()
	return sendReply(l, outcome, message)
}

// awaitDate waits for the date of a query from a user whose clock is fast. Holders answer no sooner, so
// the query would only keep a turn idle. One that is over a minute ahead goes on, as holders refuse it.
func awaitDate(ctx context.Context, job *Job) error {
	if job.warrant == nil {
		return nil
	}
	ahead := time.Until(job.warrant.Issued)
	if ahead <= 0 || ahead > time.Minute {
		return nil
	}
	if deadline, ok := ctx.Deadline(); ok && deadline.Before(job.warrant.Issued) {
		return fail(codes.DeadlineExceeded, "the query is dated %s ahead, which is more time than it has; "+
			"most likely the user's clock or its own is wrong", ahead.Round(time.Second))
	}
	select {
	case <-time.After(ahead):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// open checks the caller and its first frame, and fills in the job from them.
func (s *Server) open(ctx context.Context, l link, handler callHandler, job *Job) error {
	caller, err := s.caller(ctx, handler.caller)
	job.User = caller.Name
	if err != nil {
		return err
	}
	open, err := receive(l, "opening", (*wire.Frame).GetOpen, notNil)
	if err != nil {
		return err
	}
	if caller.Role == federation.Aggregator {
		if err := federation.CheckName(open.GetUser()); err != nil {
			return invalid(err)
		}
		job.User = open.GetUser()
	}
	if err := s.checkTerms(caller, open.GetTerms()); err != nil {
		return err
	}
	z, err := sizeOf(open)
	if err != nil {
		return err
	}
	job.Protocol, err = job.party.Protocol(z)
	if err != nil {
		return invalid(err)
	}
	job.Size, job.AllowPartial, job.knowsIncomplete = z, open.GetAllowPartial(), open.GetKnowsIncomplete()
	if len(open.GetKeyFingerprint()) != sha256.Size {
		return fail(codes.InvalidArgument, "the keys' fingerprint is not %d bytes long", sha256.Size)
	}
	job.id, job.fingerprint = open.GetId(), [sha256.Size]byte(open.GetKeyFingerprint())
	return s.rounds.checkWarrant(job, open.GetWarrant())
}

// opening returns the first frame with which the aggregator passes j on.
func (j *Job) opening() *wire.Open {
	open := opening(j.party, j.Size, j.fingerprint)
	open.User, open.Warrant = j.User, j.warrantMessage
	return open
}

// receiveJob accepts the call, and fills in the job's keys and message.
func (s *Server) receiveJob(l link, job *Job, what string, size int) (err error) {
	job.Keys, err = s.receiveKeys(l, job.Protocol, keyName{job.fingerprint, job.Size})
	if err == nil {
		job.Message, err = receiveMessage(l, what, size)
	}
	return err
}

// receiveKeys accepts the call, and asks for the keys unless it has them.
func (s *Server) receiveKeys(l link, p *protocol.Protocol, name keyName) (*Keys, error) {
	keys, cached := s.keys.Get(name)
	accept := &wire.Frame{Kind: &wire.Frame_Accept{Accept: &wire.Accept{SendKeys: !cached}}}
	if err := l.Send(accept); err != nil || cached {
		return keys, err
	}
	message, err := receiveMessage(l, "keys", p.Sizes().Keys)
	if err != nil {
		return nil, err
	}
	if sha256.Sum256(message) != name.fingerprint {
		return nil, fail(codes.InvalidArgument, "the keys do not match their fingerprint")
	}
	parsed, err := p.ParseKeys(message)
	if err != nil {
		return nil, invalid(err)
	}
	keys = &Keys{name.fingerprint, message, parsed}
	s.keys.Add(name, keys)
	s.metrics.keyUploads.Inc()
	return keys, nil
}

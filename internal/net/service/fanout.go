package service

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
)

// A step is one exchange with the holder of that number. It adds what it moves to traffic.
type step func(holder int, stream callerLink, traffic *Traffic) error

// A fanOut is the aggregator's open calls to some holders, which go through the same steps.
type fanOut struct {
	calls  map[int]*holderCall
	events chan event
	wg     sync.WaitGroup
	// lastStep says that the next step is the last, so a holder that has finished it may go away.
	lastStep bool
}

// A holderCall is the call to one holder. Its goroutine runs the steps that it is sent.
type holderCall struct {
	steps   chan step
	cancel  context.CancelFunc
	traffic *Traffic
}

// An event says that a holder has finished a step or, if there is a failure, that its call has ended.
type event struct {
	holder  int
	failure *Error
}

// holderStates is what the aggregator knows of the holders during one query.
type holderStates struct {
	server  *Server
	party   *federation.Party
	holders []federation.Member
	// need is the fewest that must answer.
	need     int
	partial  bool
	failures map[int]*Error
	// traffic and caveats have a place for each holder, which only the goroutine of its call writes.
	traffic []Traffic
	caveats []Caveats
}

func (s *Server) newHolderStates(job *Job) (*holderStates, error) {
	f := job.party.File
	r := &holderStates{server: s, party: job.party, holders: f.Holders(), partial: job.AllowPartial, failures: map[int]*Error{}}
	r.need, r.traffic, r.caveats = len(r.holders), make([]Traffic, len(r.holders)), make([]Caveats, len(r.holders))
	if r.partial {
		r.need = f.Policy.MinHolders
		if r.need == 0 {
			return nil, errNoPartial
		}
	}
	return r, nil
}

var errNoPartial = fail(codes.FailedPrecondition,
	"the federation does not allow partial answers: its policy has no min-holders")

func (r *holderStates) enough() bool { return len(r.holders)-len(r.failures) >= r.need }

func (r *holderStates) markFailed(holder int, failure *Error) {
	name := r.holders[holder].Name
	r.failures[holder] = failure
	r.server.log.Warn("holder failed", "holder", name, "cause", failure.Message)
	r.server.metrics.holderFailures.WithLabelValues(name).Inc()
}

// outcome is valid once every fanOut is closed.
func (r *holderStates) outcome(job *Job) *wire.Outcome {
	var o wire.Outcome
	for holder, t := range r.traffic {
		o.Bytes, o.KeyBytes = o.Bytes+t.Bytes, o.KeyBytes+t.KeyBytes
		if r.failures[holder] != nil {
			o.Missing = append(o.Missing, r.holders[holder].Name)
		} else {
			r.caveats[holder].ForCaller(job.knowsIncomplete).addTo(&o, r.holders[holder].Name)
		}
	}
	return &o
}

// failure says why too few holders have answered.
func (r *holderStates) failure(ctx context.Context) error {
	// Even past the deadline it is worth saying who was late.
	if err := ctx.Err(); errors.Is(err, context.Canceled) {
		return err
	}
	return tooFew(slices.Collect(maps.Values(r.failures)), r.need, r.partial)
}

// callHolders opens a call to every holder that has not failed. The caller must close the fanOut.
func (r *holderStates) callHolders(ctx context.Context) *fanOut {
	fan := &fanOut{calls: map[int]*holderCall{}, events: make(chan event, 2*len(r.holders))}
	for holder, member := range r.holders {
		if r.failures[holder] != nil {
			continue
		}
		ctx, cancel := context.WithCancel(ctx)
		call := &holderCall{make(chan step, 1), cancel, &r.traffic[holder]}
		fan.calls[holder] = call
		fan.wg.Go(func() {
			if failure := connect(ctx, r.party, member, func(ctx context.Context, conn *grpc.ClientConn) error {
				return fan.runSteps(ctx, conn, holder, call)
			}); failure != nil {
				fan.events <- event{holder, failure}
			}
		})
	}
	return fan
}

// runSteps runs the steps of one call. It is not on the handler's goroutine, and so has to
// recover from a panic itself.
func (fan *fanOut) runSteps(ctx context.Context, conn *grpc.ClientConn, holder int, call *holderCall) (err error) {
	defer recoverPanic(&err)
	opened, err := wire.NewHolderClient(conn).Answer(ctx)
	if err != nil {
		return err
	}
	stream := watch(ctx, opened)
	for lost := stream.ended; ; {
		select {
		case <-lost:
			// If a holder dies between steps, that must be noticed before any other releases its answer.
			lost = nil
			if !errors.Is(stream.err, io.EOF) {
				return stream.err
			}
		case next, more := <-call.steps:
			if !more {
				return nil
			}
			if err := next(holder, stream, call.traffic); err != nil {
				return causeOf(stream, err)
			}
			fan.events <- event{holder: holder}
		}
	}
}

// A watchedLink always waits for the next frame, and so notices the end of its call.
type watchedLink struct {
	callerLink
	frames chan *wire.Frame
	// ended is closed once err is set.
	ended chan struct{}
	err   error
}

func watch(ctx context.Context, call callerLink) *watchedLink {
	w := &watchedLink{callerLink: call, frames: make(chan *wire.Frame), ended: make(chan struct{})}
	go func() {
		defer close(w.ended)
		for w.err == nil {
			var frame *wire.Frame
			frame, w.err = call.Recv()
			if w.err == nil {
				select {
				case w.frames <- frame:
				case <-ctx.Done():
					w.err = status.FromContextError(ctx.Err()).Err()
				}
			}
		}
	}()
	return w
}

func (w *watchedLink) Recv() (*wire.Frame, error) {
	select {
	case frame := <-w.frames:
		return frame, nil
	case <-w.ended:
		return nil, w.err
	}
}

func (fan *fanOut) drop(holder int) {
	fan.calls[holder].cancel()
	close(fan.calls[holder].steps)
	delete(fan.calls, holder)
}

func (fan *fanOut) close() {
	for holder := range fan.calls {
		fan.drop(holder)
	}
	fan.wg.Wait()
}

// A waitRule says how much longer to wait for the rest, given how long it took enough
// holders to finish a step, and how long there is until the deadline.
type waitRule func(taken, left time.Duration) time.Duration

func waitToTheEnd(_, left time.Duration) time.Duration { return left + time.Minute }

// runStep has every holder of the fanOut run a step, and drops those that fail or are late. It reports
// whether enough holders have finished the step. If needAll is set, a single failure is too many.
func (r *holderStates) runStep(ctx context.Context, fan *fanOut, next step, needAll bool, wait waitRule) bool {
	if expired(ctx) {
		return false
	}
	pending := map[int]bool{}
	for holder, call := range fan.calls {
		pending[holder] = true
		call.steps <- next
	}
	start, noneFailed := time.Now(), true
	deadline, _ := ctx.Deadline()
	var late <-chan time.Time
	markFailed := func(holder int, failure *Error) {
		r.markFailed(holder, failure)
		fan.drop(holder)
		delete(pending, holder)
		noneFailed = false
	}
	// At the deadline the remaining calls end by themselves. Waiting for that lets the error name them too.
	for len(pending) > 0 && (r.enough() && (noneFailed || !needAll) || expired(ctx)) {
		select {
		case e := <-fan.events:
			switch {
			case errors.Is(ctx.Err(), context.Canceled):
				return false
			case fan.calls[e.holder] == nil:
			case e.failure != nil && !pending[e.holder] && (fan.lastStep || expired(ctx)):
				// It has done its part, or has only waited for the others until the deadline.
			case e.failure != nil:
				markFailed(e.holder, e.failure)
			default:
				delete(pending, e.holder)
				if len(fan.calls)-len(pending) >= r.need {
					late = time.After(wait(time.Since(start), time.Until(deadline)))
				}
			}
		case <-late:
			for holder := range pending {
				markFailed(holder, fromPeer(r.holders[holder], public(context.DeadlineExceeded), nil))
			}
		}
	}
	return r.enough() && (noneFailed || !needAll)
}

// expired reports whether the deadline has passed, or is so near that a holder's own clock may
// have ended its call already.
func expired(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && time.Until(deadline) < 50*time.Millisecond
}

// tooFew joins the holders' failures. It says to try later only if all of them are temporary.
func tooFew(failures []*Error, need int, partial bool) *Error {
	if len(failures) == 0 {
		return public(context.DeadlineExceeded)
	}
	code, causes := codes.Unavailable, make([]string, len(failures))
	for i, f := range failures {
		causes[i] = f.Message
		if !f.TryLater() {
			code = codes.FailedPrecondition
		}
	}
	slices.Sort(causes)
	if partial {
		return fail(code, "fewer than %d holders answered: %s", need, strings.Join(causes, "; "))
	}
	return &Error{code, strings.Join(causes, "; ")}
}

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

// A panel is the aggregator's calls to some holders, which take steps together.
type panel struct {
	lines  map[int]*line
	events chan event
	wg     sync.WaitGroup
	// lastStep says that nothing more is needed of a holder that takes the next one.
	lastStep bool
}

type line struct {
	steps   chan step
	hangUp  context.CancelFunc
	traffic *Traffic
}

// An event is the end of a step or, with a failure, of a call.
type event struct {
	holder  int
	failure *Error
}

// A roll is what the aggregator knows of the holders during one query.
type roll struct {
	server  *Server
	party   *federation.Party
	holders []federation.Member
	// need is the fewest that must answer.
	need     int
	partial  bool
	failures map[int]*Error
	// traffic and stale have a place for each holder, which only its line writes.
	traffic []Traffic
	stale   []bool
}

func (s *Server) newRoll(job *Job) (*roll, error) {
	f := job.party.File
	r := &roll{server: s, party: job.party, holders: f.Holders(), partial: job.AllowPartial, failures: map[int]*Error{}}
	r.need, r.traffic, r.stale = len(r.holders), make([]Traffic, len(r.holders)), make([]bool, len(r.holders))
	if r.partial {
		if r.need = f.Policy.MinHolders; r.need == 0 {
			return nil, errNoPartial
		}
	}
	return r, nil
}

var errNoPartial = fail(codes.FailedPrecondition,
	"the federation does not allow partial answers: its policy has no min-holders")

func (r *roll) enough() bool { return len(r.holders)-len(r.failures) >= r.need }

func (r *roll) strike(holder int, failure *Error) {
	name := r.holders[holder].Name
	r.failures[holder] = failure
	r.server.log.Warn("holder failed", "holder", name, "cause", failure.Message)
	r.server.metrics.holderFailures.WithLabelValues(name).Inc()
}

// outcome is valid once every panel is closed.
func (r *roll) outcome() *wire.Outcome {
	var o wire.Outcome
	for holder, t := range r.traffic {
		if o.Bytes, o.KeyBytes = o.Bytes+t.Bytes, o.KeyBytes+t.KeyBytes; r.failures[holder] != nil {
			o.Missing = append(o.Missing, r.holders[holder].Name)
		} else if r.stale[holder] {
			o.Stale = append(o.Stale, r.holders[holder].Name)
		}
	}
	return &o
}

// failure says why too few have answered, and to try later only if every cause may pass.
func (r *roll) failure(ctx context.Context) error {
	// Even past the deadline it is worth saying who was late.
	if err := ctx.Err(); errors.Is(err, context.Canceled) {
		return err
	}
	return tooFew(slices.Collect(maps.Values(r.failures)), r.need, r.partial)
}

// call opens a call to every holder that has not failed. The caller must close the panel.
func (r *roll) call(ctx context.Context) *panel {
	p := &panel{lines: map[int]*line{}, events: make(chan event, 2*len(r.holders))}
	for holder, member := range r.holders {
		if r.failures[holder] != nil {
			continue
		}
		ctx, hangUp := context.WithCancel(ctx)
		l := &line{make(chan step, 1), hangUp, &r.traffic[holder]}
		p.lines[holder] = l
		p.wg.Go(func() {
			if failure := connect(ctx, r.party, member, func(ctx context.Context, conn *grpc.ClientConn) error {
				return p.follow(ctx, conn, holder, l)
			}); failure != nil {
				p.events <- event{holder, failure}
			}
		})
	}
	return p
}

// follow takes the steps of one line. It runs outside the handler's goroutine, and so needs
// its own containment.
func (p *panel) follow(ctx context.Context, conn *grpc.ClientConn, holder int, l *line) (err error) {
	defer contain(&err)
	call, err := wire.NewHolderClient(conn).Answer(ctx)
	if err != nil {
		return err
	}
	stream := watch(ctx, call)
	for lost := stream.ended; ; {
		select {
		case <-lost:
			// A holder that dies between steps must be missed before any other releases.
			if lost = nil; !errors.Is(stream.err, io.EOF) {
				return stream.err
			}
		case next, more := <-l.steps:
			if !more {
				return nil
			}
			if err := next(holder, stream, l.traffic); err != nil {
				return causeOf(stream, err)
			}
			p.events <- event{holder: holder}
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
			if frame, w.err = call.Recv(); w.err == nil {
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

func (p *panel) drop(holder int) {
	p.lines[holder].hangUp()
	close(p.lines[holder].steps)
	delete(p.lines, holder)
}

func (p *panel) close() {
	for holder := range p.lines {
		p.drop(holder)
	}
	p.wg.Wait()
}

// A grace says how much longer to wait for the rest, given how long it took enough
// holders to finish a step, and how long there is until the deadline.
type grace func(taken, left time.Duration) time.Duration

func toTheEnd(_, left time.Duration) time.Duration { return left + time.Minute }

// take has every holder of a panel take a step, and strikes those that fail or are late. It
// reports whether enough have taken it. If together is set, that means all.
func (r *roll) take(ctx context.Context, p *panel, next step, together bool, wait grace) bool {
	if expired(ctx) {
		return false
	}
	pending := map[int]bool{}
	for holder, l := range p.lines {
		pending[holder] = true
		l.steps <- next
	}
	start, whole := time.Now(), true
	deadline, _ := ctx.Deadline()
	var late <-chan time.Time
	strike := func(holder int, failure *Error) {
		r.strike(holder, failure)
		p.drop(holder)
		delete(pending, holder)
		whole = false
	}
	// At the deadline the others end by themselves, and are named too.
	for len(pending) > 0 && (r.enough() && (whole || !together) || expired(ctx)) {
		select {
		case e := <-p.events:
			switch {
			case errors.Is(ctx.Err(), context.Canceled):
				return false
			case p.lines[e.holder] == nil:
			case e.failure != nil && !pending[e.holder] && (p.lastStep || expired(ctx)):
				// It has done its part, or has only waited for the others until the deadline.
			case e.failure != nil:
				strike(e.holder, e.failure)
			default:
				if delete(pending, e.holder); len(p.lines)-len(pending) >= r.need {
					late = time.After(wait(time.Since(start), time.Until(deadline)))
				}
			}
		case <-late:
			for holder := range pending {
				strike(holder, fromPeer(r.holders[holder], public(context.DeadlineExceeded), nil))
			}
		}
	}
	return r.enough() && (whole || !together)
}

// expired also holds just before the deadline, when a holder's own clock may
// have ended its call.
func expired(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && time.Until(deadline) < 50*time.Millisecond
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

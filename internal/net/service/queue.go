package service

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
)

// A queue lets a few calls work and a bounded number wait. Users take turns, and each one's calls go in
// order of arrival. Where there are several users, none gets all the turns or all the places.
type queue struct {
	turns, limit int

	mu sync.Mutex
	// present counts the calls that have a place, and working those that have a turn.
	present, working int
	users            map[string]*userCalls
	// line has the users with a call that waits for a turn, the next one first.
	line []*userCalls
	// drained is made when the queue closes, and closed when it is then empty.
	drained chan struct{}
}

// A place says whose a call is, and whether there are other users to leave room for.
type place struct {
	user   string
	shared bool
}

// userCalls are one user's calls in a queue.
type userCalls struct {
	present, working int
	// share is the most turns that the user may have at a time.
	share int
	// waiting has a channel for each call that waits, which is closed when its turn comes.
	waiting []chan struct{}
}

func newQueue(working, waiting int) *queue {
	return &queue{turns: working, limit: working + waiting, users: map[string]*userCalls{}}
}

var errDraining = fail(codes.Unavailable, "it is shutting down")

// enter takes a place. Call leave when the call has ended.
func (q *queue) enter(p place) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	u := cmp.Or(q.users[p.user], new(userCalls))
	u.share = q.turns
	if p.shared {
		u.share = max(1, q.turns-1)
	}
	switch free := q.limit - q.present; {
	case q.drained != nil:
		return errDraining
	case free == 0:
		return fail(codes.ResourceExhausted, "it is busy: its queue is full")
	case p.shared && u.present-u.share >= free:
		// So one user gets about half of the places, a second half of the rest, and so on.
		return fail(codes.ResourceExhausted, "it is busy: %s has used its share of the queue", p.user)
	}
	q.users[p.user] = u
	q.present++
	u.present++
	return nil
}

func (q *queue) leave(p place) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.present--
	q.users[p.user].present--
	if q.users[p.user].present == 0 {
		delete(q.users, p.user)
	}
	if q.present == 0 && q.drained != nil {
		close(q.drained)
	}
}

// turn waits until a call that has entered may work, and returns a function that ends the turn
// and may be called again.
func (q *queue) turn(ctx context.Context, p place) (done func(), err error) {
	waiting, cancel := withEarlierDeadline(ctx)
	defer cancel()
	u, granted := q.join(p)
	select {
	case <-granted:
		return sync.OnceFunc(func() { q.giveUp(u, granted) }), nil
	case <-waiting.Done():
		q.giveUp(u, granted)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return nil, fail(codes.ResourceExhausted, "it is busy: the query's time ran out in its queue")
	}
}

// join has a call wait for a turn, and returns the channel that is closed when it gets one.
func (q *queue) join(p place) (*userCalls, chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	u, granted := q.users[p.user], make(chan struct{})
	if len(u.waiting) == 0 {
		q.line = append(q.line, u)
	}
	u.waiting = append(u.waiting, granted)
	q.grant()
	return u, granted
}

// giveUp ends a call's turn, or its wait for one.
func (q *queue) giveUp(u *userCalls, granted chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.Index(u.waiting, granted); i >= 0 {
		u.waiting = slices.Delete(u.waiting, i, i+1)
		q.line = slices.DeleteFunc(q.line, func(u *userCalls) bool { return len(u.waiting) == 0 })
		return
	}
	q.working--
	u.working--
	q.grant()
}

// grant gives each free turn to the first user in line that is below its share, who then goes to the back.
func (q *queue) grant() {
	for q.working < q.turns {
		i := slices.IndexFunc(q.line, func(u *userCalls) bool { return u.working < u.share })
		if i < 0 {
			return
		}
		u := q.line[i]
		close(u.waiting[0])
		q.working++
		u.working++
		u.waiting, q.line = u.waiting[1:], slices.Delete(q.line, i, i+1)
		if len(u.waiting) > 0 {
			q.line = append(q.line, u)
		}
	}
}

func (q *queue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.present
}

func (q *queue) closed() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.drained != nil
}

// close admits no more calls, and returns a channel that is closed once those
// that are in have left.
func (q *queue) close() <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.drained == nil {
		q.drained = make(chan struct{})
		if q.present == 0 {
			close(q.drained)
		}
	}
	return q.drained
}

package service

import (
	"context"
	"sync"

	"google.golang.org/grpc/codes"
)

// A queue lets a few calls work and a bounded number wait, in order of arrival.
type queue struct {
	working chan struct{}
	limit   int

	mu      sync.Mutex
	present int
	// drained is made when the queue closes, and closed when it is then empty.
	drained chan struct{}
}

func newQueue(working, waiting int) *queue {
	return &queue{working: make(chan struct{}, working), limit: working + waiting}
}

var errDraining = fail(codes.Unavailable, "it is shutting down")

// enter takes a place. Call leave when the call has ended.
func (q *queue) enter() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.drained != nil:
		return errDraining
	case q.present == q.limit:
		return fail(codes.ResourceExhausted, "it is busy: its queue is full")
	}
	q.present++
	return nil
}

func (q *queue) leave() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.present--
	if q.present == 0 && q.drained != nil {
		close(q.drained)
	}
}

// turn waits until the call may work, and returns a function that ends the turn
// and may be called again.
func (q *queue) turn(ctx context.Context) (done func(), err error) {
	waiting, cancel := withEarlierDeadline(ctx)
	defer cancel()
	select {
	case q.working <- struct{}{}:
		return sync.OnceFunc(func() { <-q.working }), nil
	case <-waiting.Done():
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return nil, fail(codes.ResourceExhausted, "it is busy: the query's time ran out in its queue")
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

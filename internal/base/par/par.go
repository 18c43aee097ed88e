// Package par spreads loops over the cores that are idle.
//
// Loops may nest. An inner loop runs in line while the outer one keeps every
// core busy, and fans out as cores come free. So the work in flight, and its
// memory, stays proportional to the number of cores.
package par

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// helpers counts the goroutines that loops have started, less the callers that
// only wait for them.
var helpers atomic.Int64

func claimIdleCore() bool {
	limit := int64(runtime.GOMAXPROCS(0) - 1)
	for {
		n := helpers.Load()
		if n >= limit {
			return false
		}
		if helpers.CompareAndSwap(n, n+1) {
			return true
		}
	}
}

type loop struct {
	n    int64
	body func(i int) error
	next atomic.Int64
	err  atomic.Pointer[error]
	wg   sync.WaitGroup
}

func (l *loop) run() {
	for l.err.Load() == nil {
		i := l.next.Add(1) - 1
		if i >= l.n {
			return
		}
		if i+1 < l.n && claimIdleCore() {
			l.wg.Go(func() {
				defer helpers.Add(-1)
				l.run()
			})
		}
		if err := l.body(int(i)); err != nil {
			l.err.CompareAndSwap(nil, &err)
		}
	}
}

// For calls body for each i in [0, n), in any order. It starts no more calls
// after the first error or the end of ctx, and returns that error once the
// calls under way have returned.
func For(ctx context.Context, n int, body func(i int) error) error {
	return run(n, func(i int) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return body(i)
	})
}

// Each is For for short work that cannot fail.
func Each(n int, body func(i int)) {
	_ = run(n, func(i int) error {
		body(i)
		return nil
	})
}

// Map is For that collects a value for each i.
func Map[T any](ctx context.Context, n int, body func(i int) (T, error)) ([]T, error) {
	out := make([]T, n)
	err := For(ctx, n, func(i int) (err error) {
		out[i], err = body(i)
		return err
	})
	if err != nil {
		return nil, err
	}
	return out, nil
}

func run(n int, body func(i int) error) error {
	l := &loop{n: int64(n), body: body}
	l.run()
	helpers.Add(-1)
	l.wg.Wait()
	helpers.Add(1)
	if err := l.err.Load(); err != nil {
		return *err
	}
	return nil
}

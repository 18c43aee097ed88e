package shard

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// forgetAfter is how long a silent worker is remembered.
const forgetAfter = 3 * pingWait

// A workerTracker has the last reply of each worker. It pings them all the time and takes a reply
// however late, so checkWorkers knows of a slow worker even before that has answered its own ping.
type workerTracker struct {
	conn           *nats.Conn
	subject, inbox string
	opened         time.Time
	close          context.CancelFunc

	mutex   sync.Mutex
	workers map[string]lastReply
	// noResponders is when the broker last said that no worker listens.
	noResponders time.Time
}

// A lastReply is a worker's reply and its time. If the reply could not be parsed, err says so.
type lastReply struct {
	pingReply
	err error
	at  time.Time
}

func newWorkerTracker(conn *nats.Conn, n names) (*workerTracker, error) {
	r := &workerTracker{
		conn: conn, subject: n.ping(), inbox: conn.NewInbox(), opened: time.Now(), workers: map[string]lastReply{},
	}
	replies, err := conn.Subscribe(r.inbox, r.onReply)
	if err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, r.close = context.WithCancel(context.Background())
	go func() {
		defer func() { _ = replies.Unsubscribe() }()
		for ticks := time.Tick(heartbeat); !conn.IsClosed(); {
			r.forget(time.Now().Add(-forgetAfter))
			if conn.IsConnected() {
				_ = r.ping() // checkWorkers reports any failure.
			}
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
		}
	}()
	return r, nil
}

func (r *workerTracker) ping() error {
	return r.conn.PublishRequest(r.subject, r.inbox, []byte(pingBody))
}

func (r *workerTracker) onReply(reply *nats.Msg) {
	p, err := parsePingReply(reply.Data)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(reply.Data) == 0 { // This is the broker's "no responders".
		r.noResponders = time.Now()
		return
	}
	r.workers[p.ID] = lastReply{p, err, time.Now()}
}

// forget drops the workers that have been silent since then.
func (r *workerTracker) forget(then time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	maps.DeleteFunc(r.workers, func(_ string, s lastReply) bool { return s.at.Before(then) })
}

// since returns the workers heard since then, by shard.
func (r *workerTracker) since(then time.Time) []lastReply {
	r.mutex.Lock()
	all := slices.Collect(maps.Values(r.workers))
	r.mutex.Unlock()
	all = slices.DeleteFunc(all, func(s lastReply) bool { return s.at.Before(then) })
	slices.SortFunc(all, func(a, b lastReply) int { return cmp.Compare(a.Load.Shard, b.Load.Shard) })
	return all
}

func (r *workerTracker) noRespondersSince(then time.Time) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.noResponders.After(then)
}

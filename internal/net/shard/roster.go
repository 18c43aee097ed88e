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

// recall is how long a silent worker stays on the roster.
const recall = 3 * censusWait

// A roster has the last reply of each worker. It pings them all the time and hears a reply
// however late, so a census knows of a slow worker before that has answered it.
type roster struct {
	conn           *nats.Conn
	subject, inbox string
	opened         time.Time
	close          context.CancelFunc

	mutex   sync.Mutex
	workers map[string]sighting
	// vacant is when the broker last said that no worker listens.
	vacant time.Time
}

// A sighting is a presence, or the error of a reply that is none.
type sighting struct {
	presence
	err error
	at  time.Time
}

func openRoster(conn *nats.Conn, n names) (*roster, error) {
	r := &roster{
		conn: conn, subject: n.ping(), inbox: conn.NewInbox(), opened: time.Now(), workers: map[string]sighting{},
	}
	replies, err := conn.Subscribe(r.inbox, r.hear)
	if err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, r.close = context.WithCancel(context.Background())
	go func() {
		defer func() { _ = replies.Unsubscribe() }()
		for ticks := time.Tick(heartbeat); !conn.IsClosed(); {
			if r.forget(time.Now().Add(-recall)); conn.IsConnected() {
				_ = r.ping() // A census tells of any trouble.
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

func (r *roster) ping() error { return r.conn.PublishRequest(r.subject, r.inbox, nil) }

func (r *roster) hear(reply *nats.Msg) {
	p, err := parsePresence(reply.Data)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(reply.Data) == 0 { // This is the broker's "no responders".
		r.vacant = time.Now()
		return
	}
	r.workers[p.ID] = sighting{p, err, time.Now()}
}

// forget drops the workers that have been silent since then.
func (r *roster) forget(then time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	maps.DeleteFunc(r.workers, func(_ string, s sighting) bool { return s.at.Before(then) })
}

// since returns the workers heard since then, by shard.
func (r *roster) since(then time.Time) []sighting {
	r.mutex.Lock()
	all := slices.Collect(maps.Values(r.workers))
	r.mutex.Unlock()
	all = slices.DeleteFunc(all, func(s sighting) bool { return s.at.Before(then) })
	slices.SortFunc(all, func(a, b sighting) int { return cmp.Compare(a.Holding.Shard, b.Holding.Shard) })
	return all
}

func (r *roster) vacantSince(then time.Time) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.vacant.After(then)
}

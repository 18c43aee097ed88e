package shard

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/net/service"
)

const (
	// pingWait is how long a live worker may take to answer a ping.
	pingWait = 2 * time.Second
	// pollInterval is how often checkWorkers looks at the replies, and so the least time that it takes.
	pollInterval = 20 * time.Millisecond
	// discoveryWait is how long a new workerTracker listens before it is taken to know every worker.
	discoveryWait = 250 * time.Millisecond
)

// missingShards lists the shards that have no live worker.
type missingShards []int

func (a missingShards) Error() string {
	if len(a) == 1 {
		return fmt.Sprintf("shard %d has no live worker", a[0])
	}
	return fmt.Sprintf("shards %d have no live worker", []int(a))
}

// checkWorkers pings the workers. It returns a mismatch unless their records belong together,
// and missingShards unless each wanted shard has a worker. If a worker that was heard earlier does
// not fit with the others, it waits all of pingWait to learn whether that one is still there.
func (c *Coordinator) checkWorkers(ctx context.Context, wanted map[int]bool) error {
	if err := checkBroker(ctx, c.conn); err != nil {
		return err
	}
	start := time.Now()
	if err := c.tracker.ping(); err != nil {
		return err
	}
	for ticks := time.Tick(pollInterval); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticks:
		}
		heard, missing := c.tracker.since(start), maps.Clone(wanted)
		if err := c.match(heard); err != nil {
			return err
		}
		for _, worker := range heard {
			delete(missing, worker.Load.Shard)
		}
		over, settled := time.Since(start) >= pingWait, time.Since(c.tracker.opened) >= discoveryWait
		switch {
		case len(missing) > 0 && (over || len(heard) == 0 && c.tracker.noRespondersSince(start)):
			return c.whyMissing(ctx, missing)
		case over:
			c.tracker.forget(start)
			return nil
		case len(missing) == 0 && settled && c.match(c.tracker.since(time.Time{})) == nil:
			return nil
		}
	}
}

// whyMissing returns missingShards, unless the broker is at fault or the workers are there under
// another key. The names on the broker follow from the key that a process started with.
func (c *Coordinator) whyMissing(ctx context.Context, missing map[int]bool) error {
	if err := checkBroker(ctx, c.conn); err != nil {
		return err
	}
	absent := missingShards(slices.Sorted(maps.Keys(missing)))
	replies, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return absent
	}
	defer func() { _ = replies.Unsubscribe() }()
	ctx, cancel := context.WithTimeout(ctx, discoveryWait)
	defer cancel()
	if c.conn.PublishRequest(c.anyKey, replies.Subject, nil) != nil {
		return absent
	}
	for {
		reply, err := replies.NextMsgWithContext(ctx)
		if err != nil {
			return absent
		}
		p, err := parsePingReply(reply.Data)
		if err == nil && missing[p.Load.Shard] && p.Name != c.names.service() && p.Metadata["terms"] == c.terms {
			return errKey.at("see shard %d", p.Load.Shard)
		}
	}
}

// match returns an error unless the workers belong together.
func (c *Coordinator) match(workers []lastReply) error {
	all := newLoadSet(c.options.Shards)
	for _, w := range workers {
		if w.err == nil && w.Metadata["terms"] != c.terms {
			return errTerms.at("see shard %d", w.Load.Shard)
		}
		if err := cmp.Or(w.err, all.add(w.Load)); err != nil {
			return err
		}
	}
	return nil
}

// checkShardNumbers returns a mismatch if a worker heard since then serves a shard that this holder does not have.
func (c *Coordinator) checkShardNumbers(then time.Time) error {
	for _, w := range c.tracker.since(then) {
		if err := w.Load.fits(c.options.Shards); err != nil {
			return err
		}
	}
	return nil
}

// Freshness implements service.Source. It is the worst of the workers that were heard lately.
func (c *Coordinator) Freshness() (worst service.Freshness) {
	for _, w := range c.tracker.since(time.Now().Add(-pingWait - heartbeat)) {
		worst = worst.Worse(w.Freshness)
	}
	return worst
}

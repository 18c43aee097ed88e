package shard

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/protocol"
)

// maxIdle is the number of checks in a row at which a shard's workers may all be
// idle while its job waits.
const maxIdle = 5

// errNotByID refuses a table that limits the rows of an id. Each worker applies that limit to its own
// records, so an id in two shards would be in more rows than the noise allows for.
var errNotByID = errors.New("it cannot limit the rows of an id, as an id may be in two of its shards: " +
	"that takes a federation that counts ids, and parts that 'pprc split' has dealt by id")

// A shardedQuery is one query on its way through the workers.
type shardedQuery struct {
	*Coordinator
	store      *store
	merger     *protocol.Merger
	answerSize int
	pending    map[int]bool
	// needByID says that the answer holds only if no identity is in two shards.
	needByID bool
	// added has the loads that the answers so far came from, and caveats those of any of them.
	added   *loadSet
	caveats service.Caveats
	// loads has the time of each of those loads, and of the load of every worker that could have answered.
	// So it is the same whichever replica answers, until a worker reloads, comes or goes.
	loads []time.Time
	// damaged counts the answers that had to be made again.
	damaged int
	// message is the job, and sequences has its place in the queue for each shard.
	message   []byte
	sequences []uint64
	// idle counts, for each shard, the checks in a row at which nobody was at work.
	idle map[int]int
}

func (c *Coordinator) spread(ctx context.Context, asked *service.Job, request []byte, merger *protocol.Merger) error {
	j := job{
		Version: jobVersion, ID: rand.Text(), Keys: hex.EncodeToString(asked.Keys.Fingerprint[:]),
		Size: asked.Size, Terms: c.terms, KnowsIncomplete: true,
	}
	s := &shardedQuery{
		Coordinator: c, merger: merger, answerSize: asked.Protocol.Sizes().Answer,
		pending: c.allShards(), idle: map[int]int{}, added: newLoadSet(c.options.Shards),
		needByID: asked.Size.Table.RowsPerID > 0 && c.options.Shards > 1,
	}
	start := time.Now()
	if err := c.checkWorkers(ctx, s.pending); err != nil {
		return err
	}
	for _, worker := range c.tracker.since(time.Time{}) {
		s.loads = append(s.loads, worker.Freshness.Loaded)
	}
	var err error
	s.store, err = c.prepare(ctx, j.Keys, asked.Keys.Message)
	if err != nil {
		return err
	}
	reports := make(chan *nats.Msg, 4*c.options.Shards)
	subscription, err := c.conn.ChanSubscribe(c.names.subject("done", j.ID), reports)
	if err != nil {
		return err
	}
	defer func() {
		_ = subscription.Unsubscribe()
		if len(s.pending) > 0 {
			_ = c.conn.Publish(c.names.subject("stop", j.ID), nil)
		}
		// A job still on the queue finds its request gone, and is dropped.
		c.cleanups.Go(func() { s.store.remove(j.ID) })
	}()
	if err := s.store.put(ctx, j.ID, request); err != nil {
		return fmt.Errorf("storing the request: %w", err)
	}
	s.message, err = json.Marshal(j)
	for shard := 0; shard < c.options.Shards && err == nil; shard++ {
		err = s.publish(ctx, j.ID, shard)
	}
	if err != nil {
		return fmt.Errorf("queueing the jobs: %w", err)
	}
	if err := s.collect(ctx, reports); err != nil {
		return err
	}
	asked.Caveats, asked.Loads = s.caveats, s.loads
	return c.checkShardNumbers(start)
}

func (s *shardedQuery) publish(ctx context.Context, id string, shard int) error {
	return retryRequest(ctx, func(ctx context.Context) error {
		ack, err := s.js.Publish(ctx, s.names.job(shard), s.message, jetstream.WithMsgID(fmt.Sprint(id, ".", shard)))
		if err == nil {
			s.sequences = append(s.sequences, ack.Sequence)
		}
		return asLimit(err)
	})
}

// collect adds one answer of each shard. It gives up on a shard that has had no
// worker at two checks in a row, which outlasts a reconnection.
func (s *shardedQuery) collect(ctx context.Context, reports <-chan *nats.Msg) error {
	ticker := time.NewTicker(pingWait)
	defer ticker.Stop()
	var lastErr error
	for len(s.pending) > 0 {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case message := <-reports:
			if err := s.handleReport(ctx, message); err != nil {
				return err
			}
		case <-ticker.C:
			err := s.check(ctx)
			if err != nil && lastErr != nil && len(reports) == 0 {
				return err
			}
			lastErr = err
		}
	}
	return nil
}

// check finds out whether the pending jobs can still end.
func (s *shardedQuery) check(ctx context.Context) error {
	if err := s.checkWorkers(ctx, s.pending); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, pingWait)
	defer cancel()
	// A broker without a leader may yet recover. One that has restarted has not.
	queue, err := s.js.Stream(ctx, s.names.service())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return errors.New("the broker has lost the work queue")
	}
	if err != nil {
		clear(s.idle)
		return nil
	}
	for shard := range s.pending {
		if err := s.checkJob(ctx, queue, shard); err != nil {
			return err
		}
	}
	return nil
}

// checkJob fails if a shard's job has left the queue unanswered, or if workers
// that answer pings do not take it.
func (s *shardedQuery) checkJob(ctx context.Context, queue jetstream.Stream, shard int) error {
	queued, err := queue.GetMsg(ctx, s.sequences[shard])
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && !bytes.Equal(queued.Data, s.message) {
		return fmt.Errorf("the job of shard %d is gone: the broker has lost it, or a worker has dropped it", shard)
	}
	consumer, err := queue.Consumer(ctx, consumerName(shard))
	if errors.Is(err, jetstream.ErrConsumerNotFound) || err == nil && consumer.CachedInfo().NumAckPending == 0 {
		s.idle[shard]++
	} else {
		delete(s.idle, shard)
	}
	if s.idle[shard] >= maxIdle {
		return fmt.Errorf("no worker of shard %d takes its job: check their permissions on the broker", shard)
	}
	return nil
}

// handleReport handles a report. An empty reply tells the worker to acknowledge the job,
// and any other reply tells it to put the job back on the queue.
func (s *shardedQuery) handleReport(ctx context.Context, message *nats.Msg) error {
	r, err := parseReport(message.Data, s.options.Shards)
	if err != nil {
		return err
	}
	var verdict []byte
	defer func() { _ = message.Respond(verdict) }()
	switch {
	case !s.pending[r.Shard]:
		return nil
	case limits[r.Limit] != "":
		return fmt.Errorf("shard %d: %w", r.Shard, r.Limit)
	case r.Error != "":
		return fmt.Errorf("shard %d: %.500q", r.Shard, r.Error)
	}
	if err := s.added.add(r.shardLoad); err != nil {
		return err
	}
	if s.needByID && (r.Origin == nil || !r.Origin.ByID) {
		return fmt.Errorf("shard %d: %w", r.Shard, errNotByID)
	}
	answer, err := s.store.get(ctx, r.Answer, s.answerSize)
	if isBadObject(err) && s.damaged < maxDeliveries-1 {
		s.damaged, verdict = s.damaged+1, []byte("the answer was damaged in the store")
		return nil
	}
	if err == nil {
		err = s.merger.Add(answer)
	}
	if err != nil {
		return fmt.Errorf("shard %d: %w", r.Shard, err)
	}
	delete(s.pending, r.Shard)
	s.caveats, s.loads = s.caveats.Worse(r.Caveats), append(s.loads, r.Loaded)
	return nil
}

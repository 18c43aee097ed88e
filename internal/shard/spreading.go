package shard

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pprc-go/pprc/internal/service"
	"github.com/pprc-go/pprc/protocol"
)

// A spreading is one query on its way through the workers.
type spreading struct {
	*Coordinator
	store      jetstream.ObjectStore
	merger     *protocol.Merger
	answerSize int
	pending    map[int]bool
	// damaged counts the answers that had to be made again.
	damaged int
	// objects are those to remove at the end.
	objects []string
}

func (c *Coordinator) spread(ctx context.Context, request *service.Job, merger *protocol.Merger) error {
	j := job{Version: jobVersion, ID: rand.Text(), Keys: hex.EncodeToString(request.Keys.Fingerprint[:]), Boxes: request.Boxes, Terms: c.terms}
	s := &spreading{Coordinator: c, merger: merger, answerSize: request.Protocol.Sizes().Answer, pending: c.allShards(), objects: []string{j.ID}}
	if err := c.census(ctx, s.pending); err != nil {
		return err
	}
	var err error
	if s.store, err = c.prepare(ctx, j.Keys, request.Keys.Message); err != nil {
		return err
	}
	reports := make(chan *nats.Msg, 4*c.shards)
	subscription, err := c.conn.ChanSubscribe(c.names.subject("done", j.ID), reports)
	if err != nil {
		return err
	}
	defer func() {
		_ = subscription.Unsubscribe()
		if len(s.pending) > 0 {
			_ = c.conn.Publish(c.names.subject("stop", j.ID), nil)
		}
		c.cleanups.Go(s.cleanUp)
	}()
	if err := putChecked(ctx, s.store, j.ID, request.Message, c.options.Replicas); err != nil {
		return fmt.Errorf("storing the request: %w", err)
	}
	message, err := json.Marshal(j)
	for shard := 0; shard < c.shards && err == nil; shard++ {
		err = c.publish(ctx, j.ID, shard, message)
	}
	if err != nil {
		return fmt.Errorf("queueing the jobs: %w", err)
	}
	return s.collect(ctx, reports)
}

func (c *Coordinator) publish(ctx context.Context, id string, shard int, message []byte) error {
	return insist(ctx, 0, func(ctx context.Context) error {
		_, err := c.js.Publish(ctx, c.names.job(shard), message, jetstream.WithMsgID(fmt.Sprint(id, ".", shard)))
		return err
	})
}

// cleanUp is best effort, as objects expire anyway. A job still on the queue finds
// its request gone and is dropped.
func (s *spreading) cleanUp() {
	ctx, cancel := context.WithTimeout(context.Background(), ackWait)
	defer cancel()
	for _, name := range s.objects {
		_ = s.store.Delete(ctx, name)
	}
}

// collect adds one answer of each shard. It gives up on a shard that has had no
// worker at two censuses in a row, which outlasts a reconnection.
func (s *spreading) collect(ctx context.Context, reports <-chan *nats.Msg) error {
	ticker := time.NewTicker(censusWait)
	defer ticker.Stop()
	var doubt error
	for len(s.pending) > 0 {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case message := <-reports:
			if err := s.take(ctx, message); err != nil {
				return err
			}
		case <-ticker.C:
			err := s.check(ctx)
			if err != nil && doubt != nil && len(reports) == 0 {
				return err
			}
			doubt = err
		}
	}
	return nil
}

// check finds out whether the pending jobs can still end.
func (s *spreading) check(ctx context.Context) error {
	if err := s.census(ctx, s.pending); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, censusWait)
	defer cancel()
	// A broker without a leader may yet recover. One that has restarted has not.
	if _, err := s.js.Stream(ctx, s.names.service()); errors.Is(err, jetstream.ErrStreamNotFound) {
		return errors.New("the broker has lost the work queue")
	}
	return nil
}

// take handles a report. Its worker acknowledges the job only after an empty
// reply; any other hands the job back.
func (s *spreading) take(ctx context.Context, message *nats.Msg) error {
	r, err := parseReport(message.Data, s.shards)
	if err != nil {
		return err
	}
	var verdict []byte
	defer func() { _ = message.Respond(verdict) }()
	if r.Error == "" {
		s.objects = append(s.objects, r.Answer)
	}
	switch {
	case !s.pending[r.Shard]:
		return nil
	case r.Error != "":
		return fmt.Errorf("shard %d: %.500q", r.Shard, r.Error)
	}
	answer, err := get(ctx, s.store, r.Answer, s.answerSize)
	if errors.Is(err, jetstream.ErrDigestMismatch) && s.damaged < maxDeliveries-1 {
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
	return nil
}

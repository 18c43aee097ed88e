package shard

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/protocol"
)

// A Source has a worker's records, as a service.Memory does.
type Source interface {
	service.Source
	// Loaded describes the records that are being served. The origin is nil if it is not known.
	Loaded() (*service.Origin, service.Freshness)
}

// A Worker answers for one shard of a holder, one job at a time on all its cores.
// It needs the federation file, but not the holder's key.
type Worker struct {
	Conn   *nats.Conn
	Holder *federation.Party
	Shard  int
	Source Source
	Log    *slog.Logger
}

// A runningWorker is a Worker with the state of one Run.
type runningWorker struct {
	Worker
	js    jetstream.JetStream
	names names
	terms string
	keys  *lru.Cache[string, *service.Keys]
}

// Run takes jobs until taking ends, and then returns once the job under way is
// done. The end of ctx abandons that job to a replica.
func (w Worker) Run(ctx, taking context.Context) (err error) {
	run := &runningWorker{Worker: w, names: namesOf(w.Holder.Member), terms: fingerprint(w.Holder.Terms)}
	run.js, err = jetstream.New(w.Conn)
	if err != nil {
		return err
	}
	run.keys, err = lru.New[string, *service.Keys](service.DefaultKeyCache)
	if err != nil {
		return err
	}
	withdraw, err := run.announce()
	if err != nil {
		return fmt.Errorf("announcing the worker: %w", err)
	}
	defer withdraw()
	w.Log.Info("serving", "role", "worker", "name", w.Holder.Name, "shard", w.Shard)
	for waiting := false; taking.Err() == nil && ctx.Err() == nil; {
		if w.Conn.IsClosed() {
			return fmt.Errorf("the broker closed the connection: %w", w.Conn.LastError())
		}
		err := run.next(ctx, taking)
		if err != nil && !waiting && taking.Err() == nil {
			w.Log.Warn("waiting for the holder's work queue", "shard", w.Shard, "cause", err.Error())
		}
		waiting = err != nil
		if waiting {
			// The holder may not have made the queue yet, or the broker is recovering.
			select {
			case <-taking.Done():
			case <-time.After(heartbeat / 4):
			}
		}
	}
	return nil
}

// next waits a little for a job, and does it.
func (w *runningWorker) next(ctx, taking context.Context) error {
	taking, cancel := context.WithTimeout(taking, ackWait)
	defer cancel()
	consumer, err := w.js.Consumer(taking, w.names.service(), consumerName(w.Shard))
	if err != nil {
		return err
	}
	message, err := consumer.Next(jetstream.FetchMaxWait(heartbeat))
	if errors.Is(err, nats.ErrTimeout) {
		return nil
	}
	if err != nil {
		return err
	}
	start := time.Now()
	switch err := w.do(ctx, message); {
	case err == nil:
		_ = message.Ack()
		w.Log.Info("job", "shard", w.Shard, "took", time.Since(start).Round(time.Millisecond))
	case errors.Is(err, errQueryOver):
		_ = message.Term()
		w.Log.Info("job dropped", "shard", w.Shard, "cause", err.Error())
	default:
		_ = message.NakWithDelay(heartbeat)
		w.Log.Warn("job handed back", "shard", w.Shard, "cause", err.Error())
	}
	return nil
}

// errQueryOver marks a job that nobody should try again.
var errQueryOver = errors.New("its query is over")

// do runs a job and reports on it. After an error the job is still to be done,
// unless that is errQueryOver.
func (w *runningWorker) do(ctx context.Context, message jetstream.Msg) error {
	j, err := parseJob(message.Data())
	if err != nil {
		return errors.Join(errQueryOver, err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stops, err := w.Conn.Subscribe(w.names.subject("stop", j.ID), func(*nats.Msg) { cancel(errQueryOver) })
	if err != nil {
		return err
	}
	defer func() { _ = stops.Unsubscribe() }()
	go keepAlive(ctx, message)

	meta, err := message.Metadata()
	if err != nil {
		return err
	}
	store, err := openStore(ctx, w.js, w.names.service())
	r := report{shardLoad: shardLoad{Shard: w.Shard}, Answer: rand.Text()}
	switch {
	case meta.NumDelivered > maxDeliveries:
		err = fmt.Errorf("%d workers in a row took the job and did not finish it", maxDeliveries)
	case err != nil:
		err = brokerError{err}
	default:
		// The holder has read the answer when it replies, or else no longer wants it.
		defer store.remove(r.Answer)
		err = w.answer(ctx, store, j, &r)
	}
	if err != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		_, passing := errors.AsType[brokerError](err)
		if errors.Is(err, errQueryOver) || passing && meta.NumDelivered < maxDeliveries {
			return err
		}
		w.Log.Error("job failed", "shard", w.Shard, "cause", err.Error())
		r = report{shardLoad: shardLoad{Shard: w.Shard}, Error: fmt.Sprintf("%.500s", err)}
		r.Limit, _ = errors.AsType[limit](err)
	}
	err = w.report(ctx, j.ID, r)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// report returns nil once the holder has accepted r. A holder that does not listen
// for longer than it takes to reconnect has ended the query, or has died.
func (w *runningWorker) report(ctx context.Context, id string, r report) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	var reply *nats.Msg
	var unheard time.Time
	err = retryRequest(ctx, func(ctx context.Context) (err error) {
		reply, err = w.Conn.RequestWithContext(ctx, w.names.subject("done", id), data)
		switch {
		case !errors.Is(err, nats.ErrNoResponders):
		case unheard.IsZero():
			unheard = time.Now()
		case time.Since(unheard) > ackWait:
			return errQueryOver
		}
		return err
	})
	if err == nil && len(reply.Data) > 0 {
		return fmt.Errorf("the holder says: %.100q", reply.Data)
	}
	return err
}

func keepAlive(ctx context.Context, message jetstream.Msg) {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = message.InProgress()
		}
	}
}

// A brokerError may be temporary, so its job is worth another delivery.
type brokerError struct{ error }

// answer puts this shard's answer in the store, and says in r which load gave it. Each
// attempt has its own name, so a duplicate never overwrites what is being read.
func (w *runningWorker) answer(ctx context.Context, store *store, j job, r *report) error {
	if j.Terms != w.terms {
		return errors.New("the worker has another federation file than the holder")
	}
	p, err := w.Holder.Protocol(j.Size)
	if err != nil {
		return err
	}
	request, err := store.get(ctx, j.ID, p.Sizes().Request)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return errQueryOver
	}
	if err != nil {
		return brokerError{err}
	}
	keys, err := w.obtainKeys(ctx, store, p, j.Keys)
	if err != nil {
		return err
	}
	asked := &service.Job{Size: j.Size, Protocol: p, Keys: keys, Message: request}
	answer, err := w.Source.Answer(ctx, asked)
	if err != nil {
		return err
	}
	r.Origin, r.Caveats = asked.Origin, asked.Caveats.ForCaller(j.KnowsIncomplete)
	if len(asked.Loads) > 0 {
		r.Loaded = asked.Loads[0]
	}
	err = store.put(ctx, r.Answer, answer)
	if _, lasting := errors.AsType[limit](err); err != nil && !lasting {
		return brokerError{err}
	}
	return err
}

func (w *runningWorker) obtainKeys(
	ctx context.Context, store *store, p *protocol.Protocol, name string,
) (*service.Keys, error) {
	if keys, ok := w.keys.Get(name); ok {
		return keys, nil
	}
	message, err := store.get(ctx, name, p.Sizes().Keys)
	if err != nil {
		return nil, brokerError{err}
	}
	keys := &service.Keys{Fingerprint: sha256.Sum256(message)}
	if hex.EncodeToString(keys.Fingerprint[:]) != name {
		return nil, errors.New("the keys in the store do not match their fingerprint")
	}
	keys.Parsed, err = p.ParseKeys(message)
	if err != nil {
		return nil, err
	}
	w.keys.Add(name, keys)
	return keys, nil
}

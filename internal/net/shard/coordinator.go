package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/protocol"
)

// maxReplicas is the limit of JetStream.
const maxReplicas = 5

// Options say how a holder is spread.
type Options struct {
	// Shards is their number. Workers count them from 0.
	Shards int
	// Replicas is the number of copies in a cluster. Zero means 3 if the broker can keep them, else 1.
	Replicas int
	// MaxTimeout is the longest that a query takes. Jobs expire after it, and
	// objects after twice as long.
	MaxTimeout time.Duration
	Log        *slog.Logger
}

// A Coordinator is a service.Source whose records are with workers.
type Coordinator struct {
	options Options
	conn    *nats.Conn
	js      jetstream.JetStream
	names   names
	anyKey  string
	terms   string
	tracker *workerTracker

	// preparing is held while the queue and the store are made, and while keys are
	// put, since two puts of one object would spoil a read of it.
	preparing sync.Mutex
	store     *store
	cleanups  sync.WaitGroup
}

// NewCoordinator makes the holder's work queue and object store.
func NewCoordinator(ctx context.Context, conn *nats.Conn, holder *federation.Party, o Options) (*Coordinator, error) {
	// A sum takes only so many answers. One is left for what the aggregator adds, and the holders share the rest.
	most := (protocol.MaxAnswers-1)/len(holder.File.InRole(federation.Holder)) - holder.File.Rounds().MaskAnswers
	if o.Shards < 1 || o.Shards > most {
		return nil, fmt.Errorf("a holder of this federation can have from 1 to %d shards", most)
	}
	if o.Replicas < 0 || o.Replicas > maxReplicas {
		return nil, fmt.Errorf("a cluster keeps from 1 to %d copies", maxReplicas)
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	c := &Coordinator{
		options: o, conn: conn, js: js,
		names: namesOf(holder.Member), anyKey: anyKeyPing(holder.Member), terms: fingerprint(holder.Terms),
	}
	ctx, cancel := context.WithTimeout(ctx, maxLeaderWait)
	defer cancel()
	if err := c.createFirst(ctx); err != nil {
		return nil, err
	}
	if err := c.checkRoom(ctx, holder.File); err != nil {
		return nil, err
	}
	c.tracker, err = newWorkerTracker(conn, c.names)
	return c, err
}

// checkRoom refuses a broker that cannot hold even the smallest query.
func (c *Coordinator) checkRoom(ctx context.Context, file *federation.File) error {
	var need int
	for _, z := range file.Setup().Sizes() {
		if p, err := file.Protocol(z); err == nil {
			sizes := p.Sizes()
			all := sizes.Keys + sizes.Request + sizes.Answer
			need = min(cmp.Or(need, all), all)
		}
		if !z.Zones {
			break // Those that follow are larger.
		}
	}
	if err := c.store.checkRoom(ctx, need); err != nil {
		return fmt.Errorf("a query needs at least %d bytes, and %w", need, err)
	}
	return nil
}

// Close stops pinging, and waits until what finished queries left on the broker is removed.
func (c *Coordinator) Close() {
	c.tracker.close()
	c.cleanups.Wait()
}

// createFirst is create, and settles the number of copies. A client cannot count the nodes of a
// cluster that does not advertise them, so it asks for three copies and sees if they are refused.
func (c *Coordinator) createFirst(ctx context.Context) error {
	if c.options.Replicas == 0 && c.conn.ConnectedClusterName() != "" {
		c.options.Replicas = 3
		err := c.create(ctx)
		if !isTooFewNodes(err) {
			return err
		}
		c.options.Log.Warn("the broker's cluster cannot keep three copies, so it keeps only one copy, "+
			"and queries may fail while a node is down", "error", err)
		c.options.Replicas = 1
	}
	c.options.Replicas = cmp.Or(c.options.Replicas, 1)
	return c.create(ctx)
}

// create is idempotent. All is kept in memory, so that no salt reaches the
// broker's disk.
func (c *Coordinator) create(ctx context.Context) error {
	o := c.options
	queue, err := c.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: c.names.service(), Subjects: []string{c.names.subject("job", "*")}, Retention: jetstream.WorkQueuePolicy,
		Storage: jetstream.MemoryStorage, Replicas: o.Replicas, MaxAge: o.MaxTimeout, MaxMsgSize: maxMessage,
	})
	for shard := 0; shard < c.options.Shards && err == nil; shard++ {
		_, err = queue.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: consumerName(shard), FilterSubject: c.names.job(shard),
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait,
		})
	}
	var store *store
	if err == nil {
		store, err = makeStore(ctx, c.js, c.names.service(), o.Replicas, 2*o.MaxTimeout)
	}
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return errors.New("the broker has no JetStream: start it with -js")
	}
	if err != nil {
		return fmt.Errorf("preparing the broker: %w", err)
	}
	c.store = store
	return nil
}

// prepare sees to it that the store has the keys for as long as a query may take.
// A broker that has restarted has lost everything, and gets it again.
func (c *Coordinator) prepare(ctx context.Context, name string, keys []byte) (*store, error) {
	c.preparing.Lock()
	defer c.preparing.Unlock()
	// A slow reply must not pass for lost keys: a put holds up whoever is reading them.
	info, err := c.store.describe(ctx, name)
	if err != nil && !isFinal(err) {
		return nil, err
	}
	if err == nil && time.Since(info.ModTime) < c.options.MaxTimeout {
		return c.store, nil
	}
	if err := retryRequest(ctx, c.create); err != nil {
		return nil, err
	}
	return c.store, c.store.put(ctx, name, keys)
}

func (c *Coordinator) allShards() map[int]bool {
	all := make(map[int]bool, c.options.Shards)
	for shard := range c.options.Shards {
		all[shard] = true
	}
	return all
}

// explain logs the cause, which is the holder's own business, and tells the
// aggregator only what kind of trouble it is.
func (c *Coordinator) explain(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	c.options.Log.Error("shards", "cause", err.Error())
	if l, ok := errors.AsType[limit](err); ok {
		return &service.Error{Code: codes.FailedPrecondition, Message: l.Error()}
	}
	if errors.Is(err, errNotByID) {
		return &service.Error{Code: codes.FailedPrecondition, Message: errNotByID.Error()}
	}
	if o, ok := errors.AsType[outage](err); ok {
		return service.NotReady("its broker " + string(o))
	}
	if m, ok := errors.AsType[mismatch](err); ok {
		return service.NotReady(m.Error() + "; its log says where")
	}
	if _, ok := errors.AsType[missingShards](err); ok {
		return service.NotReady("one of its shards has no live worker; its log names it")
	}
	return service.NotReady("its broker or one of its workers failed; the cause is in its log")
}

// Ready implements service.Source.
func (c *Coordinator) Ready(ctx context.Context) error {
	err := c.checkWorkers(ctx, c.allShards())
	if err == nil {
		_, err = c.js.AccountInfo(ctx)
	}
	return c.explain(ctx, err)
}

// Answer implements service.Source. It answers for every shard or not at all.
func (c *Coordinator) Answer(ctx context.Context, job *service.Job) ([]byte, error) {
	request, merger, err := job.Spread(ctx, c.options.Shards)
	if err != nil {
		return nil, err
	}
	err = whileConnected(ctx, c.conn, func(ctx context.Context) error { return c.spread(ctx, job, request, merger) })
	if err := c.explain(ctx, err); err != nil {
		return nil, err
	}
	return merger.Answer(ctx)
}

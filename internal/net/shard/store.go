package shard

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// slowestLink is in bytes a second.
	slowestLink = 2 << 20
	// patience is how long a broker may be without a leader.
	patience = 30 * time.Second
)

var errSize = errors.New("an object in the store does not have the size of the settings")

// insist repeats a call on the broker that moves size bytes. A call made while a
// cluster elects a leader gets no reply, and the client does not repeat it.
func insist(ctx context.Context, size int, call func(context.Context) error) error {
	for start := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, allowance(size))
		err := call(attempt)
		cancel()
		if err == nil || time.Since(start) > patience || isFinal(err) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(heartbeat / 4):
		}
	}
}

func allowance(size int) time.Duration { return ackWait + time.Duration(size/slowestLink)*time.Second }

// remove is best effort, as objects expire anyway.
func remove(store jetstream.ObjectStore, name string) {
	ctx, cancel := context.WithTimeout(context.Background(), ackWait)
	defer cancel()
	_ = store.Delete(ctx, name)
}

// isSpoilt reports whether a read failed for the object, and not for the broker.
func isSpoilt(err error) bool {
	return errors.Is(err, jetstream.ErrDigestMismatch) || errors.Is(err, errSize) ||
		errors.Is(err, jetstream.ErrObjectNotFound)
}

func isFinal(err error) bool {
	for _, final := range []error{
		errOver, errSize, jetstream.ErrDigestMismatch, jetstream.ErrObjectNotFound,
		jetstream.ErrBucketNotFound, jetstream.ErrStreamNotFound, nats.ErrConnectionClosed,
	} {
		if errors.Is(err, final) {
			return true
		}
	}
	return false
}

// openStore returns a store whose objects expire after ttl, and makes it if need
// be. Reads go to its leader: by default any replica serves them, and one that
// lags says that a new object is not there.
func openStore(
	ctx context.Context, js jetstream.JetStream, name string, replicas int, ttl time.Duration,
) (jetstream.ObjectStore, error) {
	stream, err := js.Stream(ctx, "OBJ_"+name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := jetstream.ObjectStoreConfig{
			Bucket: name, Storage: jetstream.MemoryStorage, Replicas: replicas, TTL: ttl,
		}
		if _, err = js.CreateObjectStore(ctx, config); err == nil {
			stream, err = js.Stream(ctx, "OBJ_"+name)
		}
	}
	if err != nil {
		return nil, err
	}
	if c := stream.CachedInfo().Config; c.AllowDirect || c.MaxAge != ttl || c.Replicas != replicas {
		c.AllowDirect, c.MaxAge, c.Replicas, c.Duplicates = false, ttl, replicas, min(c.Duplicates, ttl)
		if _, err := js.UpdateStream(ctx, c); err != nil {
			return nil, err
		}
	}
	return js.ObjectStore(ctx, name)
}

// putChecked is put for an object that cannot be made again later. The store
// sends chunks without waiting, and a change of leader can then reorder them.
func putChecked(ctx context.Context, store jetstream.ObjectStore, name string, data []byte, replicas int) (err error) {
	for range maxDeliveries {
		if err = put(ctx, store, name, data); err != nil || replicas == 1 {
			return err
		}
		if _, err = get(ctx, store, name, len(data)); !isSpoilt(err) {
			break
		}
	}
	return err
}

// get reads an object whose size the settings fix.
func get(ctx context.Context, store jetstream.ObjectStore, name string, size int) ([]byte, error) {
	data := make([]byte, size+1)
	return data[:size], insist(ctx, size, func(ctx context.Context) error {
		object, err := store.Get(ctx, name)
		if err != nil {
			return err
		}
		defer func() { _ = object.Close() }()
		switch n, err := io.ReadFull(object, data); {
		case n == size && errors.Is(err, io.ErrUnexpectedEOF):
			return nil
		case err == nil || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
			return errSize
		default:
			return err
		}
	})
}

// put lets an attempt finish after ctx has ended, since the chunks of half an
// object cannot be removed by name.
func put(ctx context.Context, store jetstream.ObjectStore, name string, data []byte) error {
	return insist(ctx, len(data), func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), allowance(len(data)))
		defer cancel()
		_, err := store.PutBytes(ctx, name, data)
		return err
	})
}

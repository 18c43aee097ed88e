package shard

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxChunk takes 0.2 s to read on a link of 8 Mbit/s, and no ping waits longer for it.
	maxChunk = 128 << 10
	// leastPayload is the smallest max_payload that a broker may have.
	leastPayload = 2 * maxMessage
)

var errDamaged = errors.New("an object in the store is damaged, or does not have the size of the settings")

// A store keeps objects in the format of JetStream's object store: chunks on a
// subject of their own, and then a description on the subject of the object's name.
//
// It moves one chunk at a time, by plain requests. The client's own object store
// sends all chunks at once, so that pings wait behind them. It also makes a consumer
// for each read, which an old server may place on a node that is dead.
type store struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	bucket string
}

func openStore(ctx context.Context, js jetstream.JetStream, bucket string) (*store, error) {
	stream, err := js.Stream(ctx, "OBJ_"+bucket)
	if err != nil {
		return nil, err
	}
	return &store{js: js, stream: stream, bucket: bucket}, nil
}

// makeStore returns a store whose objects expire after ttl, and makes it if need
// be. Reads go to its leader: by default any replica serves them, and one that
// lags says that a new object is not there.
func makeStore(
	ctx context.Context, js jetstream.JetStream, bucket string, replicas int, ttl time.Duration,
) (*store, error) {
	s, err := openStore(ctx, js, bucket)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := jetstream.ObjectStoreConfig{
			Bucket: bucket, Storage: jetstream.MemoryStorage, Replicas: replicas, TTL: ttl,
		}
		_, err = js.CreateObjectStore(ctx, config)
		if err == nil {
			s, err = openStore(ctx, js, bucket)
		}
	}
	if err != nil {
		return nil, err
	}
	if c := s.stream.CachedInfo().Config; c.AllowDirect || c.MaxAge != ttl || c.Replicas != replicas {
		c.AllowDirect, c.MaxAge, c.Replicas, c.Duplicates = false, ttl, replicas, min(c.Duplicates, ttl)
		s.stream, err = js.UpdateStream(ctx, c)
	}
	return s, err
}

func (s *store) chunksOf(id string) string { return "$O." + s.bucket + ".C." + id }

func (s *store) descriptionOf(name string) string {
	return "$O." + s.bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
}

func digest(data []byte) string {
	hash := sha256.New()
	hash.Write(data)
	return jetstream.GetObjectDigestValue(hash)
}

// isBadObject reports whether a read failed because of the object, and not of the broker.
func isBadObject(err error) bool {
	return errors.Is(err, errDamaged) || errors.Is(err, jetstream.ErrObjectNotFound)
}

func parseDescription(data []byte) (info jetstream.ObjectInfo, err error) {
	switch {
	case json.Unmarshal(data, &info) != nil || !token.MatchString(info.NUID):
		return jetstream.ObjectInfo{}, errDamaged
	case info.Deleted:
		return jetstream.ObjectInfo{}, jetstream.ErrObjectNotFound
	}
	return info, nil
}

func (s *store) describeOnce(ctx context.Context, name string) (jetstream.ObjectInfo, error) {
	message, err := s.stream.GetLastMsgForSubject(ctx, s.descriptionOf(name))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		err = jetstream.ErrObjectNotFound
	}
	if err != nil {
		return jetstream.ObjectInfo{}, err
	}
	info, err := parseDescription(message.Data)
	info.ModTime = message.Time
	return info, err
}

func (s *store) describe(ctx context.Context, name string) (info jetstream.ObjectInfo, err error) {
	err = retryRequest(ctx, func(ctx context.Context) (err error) {
		info, err = s.describeOnce(ctx, name)
		return err
	})
	return info, err
}

// get reads an object whose size the settings fix.
func (s *store) get(ctx context.Context, name string, size int) ([]byte, error) {
	info, err := s.describe(ctx, name)
	if err != nil {
		return nil, err
	}
	data := make([]byte, 0, size)
	for next := uint64(1); len(data) < size; {
		var chunk *jetstream.RawStreamMsg
		err := retryRequest(ctx, func(ctx context.Context) (err error) {
			chunk, err = s.stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(s.chunksOf(info.NUID)))
			if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && len(chunk.Data) == 0 {
				return errDamaged
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		data, next = append(data, chunk.Data...), chunk.Sequence+1
	}
	if len(data) != size || digest(data) != info.Digest {
		return nil, errDamaged
	}
	return data, nil
}

// put stores an object, in place of any that has its name.
func (s *store) put(ctx context.Context, name string, data []byte) error {
	var unused []string
	defer func() { s.purge(unused...) }()
	old, err := s.describe(ctx, name)
	if err != nil && !isBadObject(err) {
		return err
	}
	info := jetstream.ObjectInfo{
		ObjectMeta: jetstream.ObjectMeta{Name: name}, Bucket: s.bucket, Size: uint64(len(data)), Digest: digest(data),
	}
	// A chunk without a reply may have been stored, so each try has a new subject.
	err = retry(ctx, func() (err error) {
		info.NUID = rand.Text()
		info.Chunks, err = s.putChunks(ctx, info.NUID, data)
		if err != nil {
			unused = append(unused, s.chunksOf(info.NUID))
		}
		return err
	})
	if err != nil {
		return err
	}
	description := nats.NewMsg(s.descriptionOf(name))
	description.Header.Set(jetstream.MsgRollup, jetstream.MsgRollupSubject)
	description.Data, err = json.Marshal(info)
	if err != nil {
		return err
	}
	// The last step outlasts ctx, so that whoever then removes the object finds it.
	err = retry(ctx, func() error { return s.publish(context.WithoutCancel(ctx), description) })
	switch {
	case errors.Is(err, errFull):
		unused = append(unused, s.chunksOf(info.NUID))
	case err == nil && old.NUID != "":
		unused = append(unused, s.chunksOf(old.NUID))
	}
	return err
}

func (s *store) putChunks(ctx context.Context, id string, data []byte) (count uint32, err error) {
	// A chunk is read back in base64, and should then still fit a message.
	size := min(maxChunk, max(s.js.Conn().MaxPayload(), leastPayload)/2)
	for chunk := range slices.Chunk(data, int(size)) {
		if err := s.publish(ctx, &nats.Msg{Subject: s.chunksOf(id), Data: chunk}); err != nil {
			return 0, err
		}
		count++
	}
	return count, nil
}

func (s *store) publish(ctx context.Context, message *nats.Msg) error {
	return attempt(ctx, func(ctx context.Context) error {
		_, err := s.js.PublishMsg(ctx, message)
		return asLimit(err)
	})
}

// checkRoom returns errFull if the store turns out not to take size bytes in all.
// It has to try, as a server does not tell its clients how much memory it has.
func (s *store) checkRoom(ctx context.Context, size int) error {
	ctx, cancel := context.WithTimeout(ctx, pingWait)
	defer cancel()
	id, used := rand.Text(), s.stream.CachedInfo().State.Bytes
	defer s.purge(s.chunksOf(id))
	_, err := s.putChunks(ctx, id, make([]byte, uint64(size)-min(used, uint64(size))))
	if err == nil {
		// A server refuses only the message after the one that fills it.
		_, err = s.putChunks(ctx, id, []byte{0})
	}
	if errors.Is(err, errFull) {
		return err
	}
	return nil
}

// remove is best effort, as objects expire anyway. It writes nothing, and so works
// on a store that is full.
func (s *store) remove(name string) {
	ctx, cancel := context.WithTimeout(context.Background(), ackWait)
	defer cancel()
	if info, err := s.describeOnce(ctx, name); err == nil {
		s.purge(s.descriptionOf(name), s.chunksOf(info.NUID))
	}
}

// purge stops at its first failure, so that no description outlives its chunks.
func (s *store) purge(subjects ...string) {
	ctx, cancel := context.WithTimeout(context.Background(), ackWait)
	defer cancel()
	for _, subject := range subjects {
		if s.stream.Purge(ctx, jetstream.WithPurgeSubject(subject)) != nil {
			return
		}
	}
}

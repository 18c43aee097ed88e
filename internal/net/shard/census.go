package shard

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/micro"
)

const (
	// censusWait is how long a live worker may take to answer a ping.
	censusWait = 2 * time.Second
	// stragglers is how long the census goes on once every shard has answered,
	// to hear from a worker that should not be there.
	stragglers = 20 * time.Millisecond
)

// An absence lists the shards that have no live worker.
type absence []int

func (a absence) Error() string {
	if len(a) == 1 {
		return fmt.Sprintf("shard %d has no live worker", a[0])
	}
	return fmt.Sprintf("shards %d have no live worker", []int(a))
}

// census pings the workers, and returns an absence unless each wanted shard has
// one. A worker of a shard beyond the holder's number is an error too, as its
// records would be left out of every count.
func (c *Coordinator) census(ctx context.Context, wanted map[int]bool) error {
	if err := reach(ctx, c.conn); err != nil {
		return err
	}
	subject, err := micro.ControlSubject(micro.PingVerb, c.names.service(), "")
	if err != nil {
		return err
	}
	replies, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = replies.Unsubscribe() }()
	if err := c.conn.PublishRequest(subject, replies.Subject, nil); err != nil {
		return err
	}
	// A worker that is moving to another node of a cluster misses the first ping.
	again := time.AfterFunc(censusWait/2, func() { _ = c.conn.PublishRequest(subject, replies.Subject, nil) })
	defer again.Stop()
	listening, stop := context.WithTimeout(ctx, censusWait)
	defer stop()
	missing := maps.Clone(wanted)
	for {
		reply, err := replies.NextMsgWithContext(listening)
		if err != nil {
			break // The time is up, or no worker is subscribed at all.
		}
		var ping micro.Ping
		_ = json.Unmarshal(reply.Data, &ping)
		switch shard, err := strconv.Atoi(ping.Metadata["shard"]); {
		case err != nil:
			return errors.New("a worker does not say its shard")
		case shard < 0 || shard >= c.options.Shards:
			return fmt.Errorf("a worker serves shard %d, but the holder has only shards 0 to %d",
				shard, c.options.Shards-1)
		case ping.Metadata["terms"] != c.terms:
			return fmt.Errorf("a worker of shard %d has another federation file than the holder", shard)
		case missing[shard]:
			if delete(missing, shard); len(missing) == 0 {
				time.AfterFunc(stragglers, stop)
			}
		}
	}
	if len(missing) > 0 {
		return cmp.Or(ctx.Err(), reach(ctx, c.conn), error(absence(slices.Sorted(maps.Keys(missing)))))
	}
	return nil
}

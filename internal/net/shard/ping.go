package shard

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/pprc-go/pprc/internal/net/service"
)

// A pingReply is a worker's reply to a ping. It has the form of a NATS service's, which the
// first release reads, but is made afresh each time, as a reload changes it.
type pingReply struct {
	micro.Ping
	Load      shardLoad         `json:"holding"`
	Freshness service.Freshness `json:"freshness,omitzero"`
}

// pingBody says that the coordinator reads Freshness.Incomplete. The pings of release 3c3aac0 are empty.
const pingBody = "knows-incomplete"

func (n names) ping() string {
	return fmt.Sprint(micro.APIPrefix, ".", micro.PingVerb, ".", n.service())
}

func parsePingReply(data []byte) (p pingReply, err error) {
	if len(data) <= maxMessage && json.Unmarshal(data, &p) == nil {
		p.Load.Shard, err = strconv.Atoi(p.Metadata["shard"])
		if err == nil {
			return p, nil
		}
	}
	return pingReply{}, errors.New("a worker does not say its shard")
}

// announce answers the holder's pings until stop is called.
func (w *runningWorker) announce() (stop func(), err error) {
	ping := micro.Ping{Type: micro.PingResponseType, ServiceIdentity: micro.ServiceIdentity{
		Name: w.names.service(), ID: rand.Text(), Version: fmt.Sprint(jobVersion, ".0.0"),
		Metadata: map[string]string{"shard": strconv.Itoa(w.Shard), "terms": w.terms},
	}}
	answer := func(m *nats.Msg) {
		origin, freshness := w.Source.Loaded()
		freshness = freshness.ForCaller(string(m.Data) == pingBody)
		if reply, err := json.Marshal(pingReply{ping, shardLoad{w.Shard, origin}, freshness}); err == nil {
			_ = m.Respond(reply)
		}
	}
	own, err := w.Conn.Subscribe(w.names.ping(), answer)
	if err != nil {
		return nil, err
	}
	anyKey, err := w.Conn.Subscribe(anyKeyPing(w.Holder.Member), answer)
	if err != nil {
		return nil, errors.Join(err, own.Unsubscribe())
	}
	return func() { _, _ = own.Unsubscribe(), anyKey.Unsubscribe() }, nil
}

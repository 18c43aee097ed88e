package shard

import (
	"encoding/json"
	"errors"
	"regexp"
	"time"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/service"
)

const (
	jobVersion = 1
	// ackWait is how long a job's worker may be silent before the job goes to
	// another. A worker speaks every heartbeat.
	ackWait   = 5 * time.Second
	heartbeat = time.Second
	// maxDeliveries stops a job that kills every worker that takes it. Workers
	// enforce it: the broker would drop such a job without telling the holder.
	maxDeliveries = 5
	maxMessage    = 4096
)

// A job is a message on the work queue. The request is the object named ID.
type job struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	// Keys is the fingerprint of the keys, and the name of their object.
	Keys string `json:"keys"`
	size.Size
	Terms string `json:"terms"`
	// KnowsIncomplete says that the coordinator reads that caveat in a report.
	KnowsIncomplete bool `json:"knows_incomplete,omitempty"`
}

// A report tells the coordinator that a job is over.
type report struct {
	// shardLoad and Caveats describe the records that the answer came from.
	shardLoad
	service.Caveats
	// Loaded is when they were loaded. A worker of release 3c3aac0 says that only in reply to a ping.
	Loaded time.Time `json:"loaded,omitzero"`
	// Answer names an object, unless there is an Error.
	Answer string `json:"answer,omitempty"`
	Error  string `json:"error,omitempty"`
	// Limit is set if one caused the Error.
	Limit limit `json:"limit,omitempty"`
}

// token matches what is safe as a name in a subject and in the store.
var token = regexp.MustCompile(`^[A-Za-z0-9]{1,64}$`)

func parseJob(data []byte) (j job, err error) {
	if len(data) > maxMessage || json.Unmarshal(data, &j) != nil ||
		j.Version != jobVersion || !token.MatchString(j.ID) || !token.MatchString(j.Keys) {
		return job{}, errors.New("a job is malformed, or from another version of pprc")
	}
	return j, nil
}

func parseReport(data []byte, shards int) (r report, err error) {
	if len(data) > maxMessage || json.Unmarshal(data, &r) != nil ||
		r.Shard < 0 || r.Shard >= shards || r.Error == "" && !token.MatchString(r.Answer) {
		return report{}, errors.New("a worker's report is malformed")
	}
	return r, nil
}

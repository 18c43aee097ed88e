package shard

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/net/service"
)

// A shardLoad is what a worker says of the records that it has loaded. A worker of the first release
// says only its shard.
type shardLoad struct {
	Shard  int             `json:"shard"`
	Origin *service.Origin `json:"origin,omitempty"`
}

// A mismatch is a kind of reason why the workers' records are not one whole set. Others
// may be told of it.
type mismatch string

const (
	errTerms    mismatch = "a worker has another federation file"
	errKey      mismatch = "the holder and a worker started under different keys: restart them together after a rotation"
	errShards   mismatch = "the number of shards is not that of the workers' parts"
	errPlace    mismatch = "a worker has the part of another shard"
	errSplits   mismatch = "the workers have parts of different splits"
	errMixture  mismatch = "only some workers have parts of a split"
	errReplicas mismatch = "replicas of a shard have different records"
	errTwice    mismatch = "two shards have the same records"
)

func (m mismatch) Error() string { return string(m) }

// at adds the details, which go only to the holder's log.
func (m mismatch) at(format string, shards ...any) error {
	return fmt.Errorf("%w: %s", m, fmt.Sprintf(format, shards...))
}

// fits returns a mismatch unless h can belong to a holder with that number of shards.
func (h shardLoad) fits(shards int) error {
	switch o := h.Origin; {
	case h.Shard < 0 || h.Shard >= shards:
		return errShards.at("a worker serves shard %d, but the holder has only shards 0 to %d", h.Shard, shards-1)
	case o == nil || o.Split == "":
	case o.Shards != shards:
		return errShards.at("shard %d has a part of a split into %d, but the holder has %d", h.Shard, o.Shards, shards)
	case o.Shard != h.Shard:
		return errPlace.at("shard %d has part %d", h.Shard, o.Shard)
	}
	return nil
}

// A loadSet is loads that belong together, as far as their origins show.
type loadSet struct {
	shards int
	// first is the first load with an origin.
	first    *shardLoad
	digestOf map[int]uint64
	shardOf  map[uint64]int
}

func newLoadSet(shards int) *loadSet {
	return &loadSet{shards: shards, digestOf: map[int]uint64{}, shardOf: map[uint64]int{}}
}

// add returns a mismatch unless h belongs with the others.
func (s *loadSet) add(h shardLoad) error {
	if err := h.fits(s.shards); err != nil || h.Origin == nil {
		return err
	}
	if s.first == nil {
		s.first = &h
	}
	o, split := h.Origin, s.first.Origin.Split
	digest, replicated := s.digestOf[h.Shard]
	twin, repeated := s.shardOf[o.Digest]
	low, high := min(s.first.Shard, h.Shard), max(s.first.Shard, h.Shard)
	switch {
	case replicated && digest != o.Digest:
		return errReplicas.at("see shard %d", h.Shard)
	case (split == "") != (o.Split == ""):
		return errMixture.at("compare shards %d and %d", low, high)
	case split != o.Split:
		return errSplits.at("compare shards %d and %d, and look for a failed reload", low, high)
	case repeated && twin != h.Shard && o.Digest != 0 && split == "":
		return errTwice.at("shards %d and %d", min(twin, h.Shard), max(twin, h.Shard))
	}
	s.digestOf[h.Shard], s.shardOf[o.Digest] = o.Digest, h.Shard
	return nil
}

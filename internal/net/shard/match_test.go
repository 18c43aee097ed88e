package shard

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/testing/natstest"
	"github.com/pprc-go/pprc/protocol"
)

func TestWhichHoldingsMakeASet(t *testing.T) {
	part := func(shard, number int, digest uint64) shardLoad {
		return shardLoad{shard, &service.Origin{Split: "s", Shard: number, Shards: 2, Digest: digest}}
	}
	byHand := func(shard int, digest uint64) shardLoad { return shardLoad{shard, &service.Origin{Digest: digest}} }
	for name, c := range map[string]struct {
		first, second shardLoad
		want          error
	}{
		"a part at two shards":     {part(0, 0, 1), part(1, 0, 1), errPlace},
		"parts that are alike":     {part(0, 0, 1), part(1, 1, 1), nil},
		"a released worker":        {shardLoad{Shard: 0}, part(1, 1, 1), nil},
		"replicas, read otherwise": {part(0, 0, 1), part(0, 0, 2), errReplicas},
		"two empty shards":         {byHand(0, 0), byHand(1, 0), nil},
		"an empty replica":         {byHand(0, 0), byHand(0, 1), errReplicas},
	} {
		s := newLoadSet(2)
		require.NoError(t, s.add(c.first), name)
		require.ErrorIs(t, s.add(c.second), c.want, name)
	}
}

func TestAReloadAfterTheCensusIsSeenInTheResults(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	none := question.Data{Records: must(protocol.NewBuilder(protocol.ByID, 2)).Build()}
	load := func(shard int, split string) {
		s.parts[shard].SetFrom(&service.Origin{Split: split, Shard: shard, Shards: 2}, none, service.Caveats{})
	}
	load(0, "monday")
	load(1, "monday")
	slow := newStuck(&s.parts[1])
	s.worker(0, &s.parts[0])
	s.worker(1, slow)
	s.awaitReady()
	done := s.ask(t.Context())
	<-slow.entered
	load(1, "tuesday")
	close(slow.released)
	require.ErrorContains(t, <-done, string(errSplits))
}

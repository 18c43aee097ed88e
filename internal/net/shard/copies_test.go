package shard

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

func TestLongCopiesInAClusterThatHidesItsNodes(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	for size, copies := range map[int]int{2: 1, 3: 3} {
		t.Run(fmt.Sprint(size, " nodes"), func(t *testing.T) {
			t.Parallel()
			nodes, _ := natstest.InstalledCluster(t, size, "no_advertise: true")
			s := plainSite(t, nodes[0].ClientURL())
			require.Len(t, s.coordinator.conn.Servers(), 1)
			require.Equal(t, copies == 1, strings.Contains(s.log.String(), "only one copy"), s.log.String())
			restartKeeps := func(want int) {
				c := must(NewCoordinator(t.Context(), s.connect(), s.party, s.coordinator.options))
				c.Close()
				require.Equal(t, want, must(c.js.Stream(t.Context(), c.names.service())).CachedInfo().Config.Replicas)
				require.Equal(t, want, c.store.stream.CachedInfo().Config.Replicas)
			}
			restartKeeps(copies)
			// The default raises the number of copies that an earlier start has left, if it can.
			s.coordinator.options.Replicas = 1
			restartKeeps(1)
			s.coordinator.options.Replicas = 0
			restartKeeps(copies)
		})
	}
}

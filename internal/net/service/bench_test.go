package service

import (
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

// BenchmarkManyUsers has four users ask two small holders at once. It reports the
// live heap of all parties after the first quarter of the queries and after the
// last, and the goroutines that the queries leave in the running services.
func BenchmarkManyUsers(b *testing.B) {
	for _, c := range []struct {
		backend string
		queries int
	}{{"clear", 200}, {"bfv", 200}} {
		b.Run(fmt.Sprintf("%s/%d", c.backend, c.queries), func(b *testing.B) {
			file := testFile()
			file.Settings.Backend = c.backend
			n := newNetwork(b, file, "a", "b")
			users := []*Client{n.user, n.client("u2", ""), n.client("u3", ""), n.client("u4", "")}
			known, before := goleak.IgnoreCurrent(), runtime.NumGoroutine()
			var heap [4]float64
			for b.Loop() {
				for quarter := range heap {
					n.askAtOnce(users, quarter*c.queries/4, (quarter+1)*c.queries/4)
					heap[quarter] = liveHeap()
				}
			}
			// Find waits for the connections to close.
			leaks := goleak.Find(known)
			b.ReportMetric(heap[0], "first-quarter-MB")
			b.ReportMetric(heap[3], "last-quarter-MB")
			b.ReportMetric(float64(max(0, runtime.NumGoroutine()-before)), "leaked-goroutines")
			require.NoError(b, leaks)
		})
	}
}

// askAtOnce shares out the queries of the given numbers, and checks each answer.
func (n *network) askAtOnce(users []*Client, first, end int) {
	var wg sync.WaitGroup
	for u, user := range users {
		wg.Go(func() {
			for i := first + u; i < end; i += len(users) {
				box := protocol.Box{{Lo: uint32(i % 7), Hi: uint32(7 + i%9)}, {Lo: uint32(i % 5), Hi: uint32(5 + i%11)}}
				r, err := user.Query(n.t.Context(), protocol.Selection{Boxes: []protocol.Box{box}}, false)
				assert.NoError(n.t, err)
				assert.Equal(n.t, n.plain(box, n.holders...), r.Count)
			}
		})
	}
	wg.Wait()
}

func liveHeap() float64 {
	// It takes two collections to empty a sync.Pool.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

func TestManyUsersAtOnce(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		n.start("hub", Options{KeyCache: 1})
		n.askAtOnce([]*Client{n.user, n.user, n.client("u2", ""), n.client("u3", "")}, 0, 16)
	})
}

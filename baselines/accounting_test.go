package baselines

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/baselines/internal/mpc"
	"github.com/pprc-go/pprc/internal/testing/metertest"
)

// extras are the bytes that each message of a protocol has beside its keys or ciphertexts.
type extras struct{ keys, query, salt, sketch int }

func TestReportsAgreeWithIndependentBooks(t *testing.T) {
	for name, extra := range map[string]extras{
		"rcc":          {keys: 18, query: 18 + 36, salt: 32, sketch: 18 + 16}, // the frames of package protocol
		"lc-count":     {query: 4, salt: 32},                                  // the seed of the hash functions
		"fm-count":     {query: 4, salt: 32},
		"ll-count":     {query: 4, salt: 32},
		"data-private": {query: 2 * (4 + 4 + 1)}, // two intervals in the clear
	} {
		// ZeroTest interpolates for small holders, and takes a power for larger ones.
		for _, sizes := range [][]int{{3, 12, 5}, {30, 40, 10}} {
			t.Run(fmt.Sprint(name, sizes), func(t *testing.T) {
				books := metertest.NewRecorder(t)
				s := newScene(t, seeded(1), []uint64{40, 30}, sizes...)
				s.Backend, s.Guarded = books, true // as pprc.Count asks, and a baseline must ignore
				r := s.count(t, name)
				books.RequireTimes(t, r)

				aggregator := books.Parties[0]
				keys, trips := extra.keys+aggregator.Keys, 0
				bytes := extra.query + books.Query + aggregator.Inputs // from the user to the aggregator
				bytes += extra.sketch + aggregator.Results             // and back
				for _, holder := range books.Parties[1:] {
					bytes += extra.query + extra.salt + holder.Inputs // the request, and the user's refreshes
					bytes += extra.sketch + holder.Shares             // to the aggregator
					bytes += holder.Results                           // to the user
					keys, trips = keys+extra.keys+holder.Keys, max(trips, holder.Trips)
				}
				require.EqualValues(t, bytes, r.Bytes)
				require.EqualValues(t, keys, r.KeyBytes)
				require.Equal(t, 4+2*(trips+aggregator.Trips), r.Rounds)
			})
		}
	}
}

func TestTVAChargesEachStepToItsParties(t *testing.T) {
	first, second := Cost{Wall: 2003, CPU: 3009}, Cost{Wall: 1009, CPU: 1503}
	sorting, sharing := Cost{Wall: 50021, CPU: 3 * 40009}, Cost{Wall: 11, CPU: 21}
	counting, opening := Cost{Wall: 307, CPU: 3 * 211}, Cost{Wall: 2, CPU: 3}
	metertest.Steps(t, func(k int) Cost { return []Cost{first, second, sorting, sharing, counting, opening}[k] })
	r := newScene(t, seeded(1), []uint64{40, 30}, 30, 20).count(t, "tva")

	user := metertest.Sum(sharing, opening)
	require.Equal(t, []Cost{first, second}, r.Holders)
	require.Equal(t, user, r.User)
	require.Zero(t, r.Aggregator)
	require.Equal(t, slices.Repeat([]Cost{{Wall: 50021 + 307, CPU: 40009 + 211}}, 3), r.Servers)
	require.Equal(t, metertest.Sum(first, second, sorting, counting, user).CPU, r.CPU())
	require.Equal(t, metertest.Sum(first, sorting, counting, user).Wall, r.CriticalPath())

	require.Equal(t, user, r.Later.User)
	require.Equal(t, slices.Repeat([]Cost{{Wall: 307, CPU: 211}}, 3), r.Later.Servers)
	require.Equal(t, metertest.Sum(counting, user), Cost{Wall: r.Later.CriticalPath(), CPU: r.Later.CPU()})
}

// tva has no backend to keep books, so here the clock runs on the bytes that are allocated.
// A party that is charged less than the size of what it makes has worked outside its timer.
func TestTVAWorksWhileItIsTimed(t *testing.T) {
	const rows, planes = 1 << 12, 2*12 + 39 + 6 + 5 + 1 // the key, the two axes and the valid bit
	s := newScene(t, seeded(1), []uint64{40, 30}, rows)
	metertest.Clock(t, func() Cost {
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		return Cost{CPU: time.Duration(memory.TotalAlloc)}
	})
	r := s.count(t, "tva")
	const plane = rows / 8
	require.GreaterOrEqual(t, int(r.Holders[0].CPU), 2*planes*plane, "two of its messages have a whole share")
	require.GreaterOrEqual(t, int(r.Servers[0].CPU-r.Later.Servers[0].CPU), 2*planes*plane, "the table")
	require.GreaterOrEqual(t, int(r.Later.Servers[0].CPU), 2*plane, "the hits")
	require.Positive(t, r.User.CPU)
}

func TestTVACountsEveryLink(t *testing.T) {
	s := newScene(t, seeded(1), []uint64{40, 30}, 100, 20)
	r := s.count(t, "tva")

	// What the servers send each other follows from the layout. Package mpc tests it on tapped links.
	layout, err := mpc.NewLayout(s.Config.Extent, 120)
	require.NoError(t, err)
	cluster := mpc.NewCluster(layout)
	sorting, err := cluster.Sort(t.Context(), nil)
	require.NoError(t, err)
	_, counting, err := cluster.Count(t.Context(), layout.ShareBoxes([][]mpc.Span{{{}, {}}}))
	require.NoError(t, err)

	// Three messages each have a count and two shares, and two of the three shares are seeds.
	shared := func(words int64) int64 { return 3*4 + 2*(16+16+8*words) }
	const planes = 2*7 + 39 + 6 + 5 + 1
	later := shared(2*3) + counting.Bytes + 3*8
	require.Equal(t, later, r.Later.Bytes)
	require.Equal(t, shared(2*planes)+shared(planes)+sorting.Bytes+later, r.Bytes)
	require.Equal(t, 1+counting.Rounds+1, r.Later.Rounds)
	require.Equal(t, 1+sorting.Rounds+counting.Rounds+1, r.Rounds)
	require.Zero(t, r.KeyBytes)
}

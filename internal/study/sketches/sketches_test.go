package sketches

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

var traits = he.Traits{Warning: "takes a seed", Packed: true}

// line is a holder with one id in each of the cells 0 to n − 1.
func line(t testing.TB, n int) []*protocol.Dataset {
	b, err := protocol.NewBuilder(protocol.ByID, 1)
	require.NoError(t, err)
	for i := range n {
		require.NoError(t, b.Add(strconv.Itoa(i), uint32(i)))
	}
	return []*protocol.Dataset{b.Build()}
}

func TestIntervalsAndEstimators(t *testing.T) {
	const trials, records = 100, 5000
	holders := line(t, records)
	config := protocol.Config{Extent: []uint64{records}, Sketch: protocol.Linear{Counters: 1024}, Rand: rand.NewChaCha8([32]byte{})}
	for _, kind := range []Kind{FM, LL} {
		for _, n := range []int64{1, 2, 10, 100, records} {
			var covered, sum, length int64
			for range trials {
				e, err := Simulate(kind, traits, config, holders, protocol.Box{{Hi: uint32(n - 1)}})
				require.NoError(t, err)
				if e.Low <= n && n <= e.High {
					covered++
				}
				sum, length = sum+e.Count, length+e.High-e.Low
			}
			require.GreaterOrEqual(t, covered, int64(90), "%s at %d", kind, n)
			if n == records {
				require.InEpsilon(t, n, sum/trials, 0.05, kind)
				require.Less(t, length/trials, n*3/4, kind)
			}
		}
	}
}

func TestPublishedEstimators(t *testing.T) {
	for _, test := range []struct {
		design Design
		total  int
		want   int64
	}{
		{Design{LC, 2048, 1}, 1024, 1419},     // 2048 · ln 2
		{Design{FM, 64, 32}, 640, 1324},       // 2^10 / 0.77351
		{Design{LL, 1024, 8}, 5 * 1024, 3250}, // 0.3967 · 1024 · 2^3
	} {
		e, err := test.design.Estimate(test.total)
		require.NoError(t, err)
		require.Equal(t, test.want, e.Count, test.design)
	}
	_, err := Design{LC, 8, 1}.Estimate(0)
	require.ErrorIs(t, err, protocol.ErrSketchFull)
	_, err = Design{FM, 8, 2}.Estimate(17)
	require.ErrorIs(t, err, protocol.ErrMessage)
}

func TestTheCorrectionMendsSmallCounts(t *testing.T) {
	d := Design{LL, 128, 16}
	var ids []protocol.Identity
	for id := range line(t, 5000)[0].All() {
		ids = append(ids, id)
	}
	counts := func(n int) (raw, corrected int64) {
		raw, err := d.Count(protocol.Salt{}, ids[:n], false)
		require.NoError(t, err)
		corrected, err = d.Count(protocol.Salt{}, ids[:n], true)
		require.NoError(t, err)
		return raw, corrected
	}
	for _, n := range []int{0, 1, 10, 40} {
		raw, corrected := counts(n)
		require.GreaterOrEqual(t, raw, int64(50), "0.395 · 128")
		require.InDelta(t, n, corrected, float64(n)/5)
	}
	raw, corrected := counts(len(ids))
	require.Equal(t, raw, corrected)
}

func TestNew(t *testing.T) {
	holders := line(t, 1000)
	for kind, want := range map[Kind]Design{LC: {LC, 2048, 1}, FM: {FM, 146, 14}, LL: {LL, 204, 10}} {
		d, err := New(kind, nil, holders)
		require.NoError(t, err)
		require.Equal(t, want, d)
	}
	for sketch, cause := range map[protocol.Sketch]string{
		protocol.PowerSum{}:                "linear sketch",
		protocol.Linear{Counters: 7}:       "even",
		protocol.Linear{Counters: 26}:      "at least 28",
		protocol.Linear{Counters: 1 << 15}: "at most 16384",
	} {
		_, err := New(FM, sketch, holders)
		require.ErrorContains(t, err, cause)
	}
}

// BenchmarkSimulate has 2,000 of 115,000 records in range.
func BenchmarkSimulate(b *testing.B) {
	holders, config := line(b, 115_000), protocol.Config{Extent: []uint64{115_000}}
	for _, kind := range []Kind{LC, FM, LL} {
		b.Run(string(kind), func(b *testing.B) {
			for b.Loop() {
				_, err := Simulate(kind, traits, config, holders, protocol.Box{{Hi: 1999}})
				require.NoError(b, err)
			}
		})
	}
}

package protocol_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

func TestSealingDistance(t *testing.T) {
	// A flood of 2⁴³ deviations lets this much of one coefficient through.
	coefficient, extent := math.Sqrt(2/math.Pi)/(1<<44), []uint64{4096, 4096}
	raster := &protocol.Raster{Axes: 2, Side: 512, Pixel: 4}
	for _, c := range []protocol.Config{
		{Extent: extent},
		{Extent: extent, Predicate: protocol.Prefix{}, Boxes: 16},
		{Extent: extent, Predicate: protocol.Prefix{}, Raster: raster},
	} {
		p, err := protocol.New(bfv.Backend{}, c)
		require.NoError(t, err)
		for holders, want := range map[int]float64{1: 2.90e-11, 3: 1.51e-10, 10: 9.18e-10, 256: 1.19e-7} {
			eta, perShard, ok := p.SealingDistance(holders)
			require.True(t, ok)
			require.InEpsilon(t, want, eta, 0.005)
			require.InEpsilon(t, 81920*coefficient, perShard, 1e-9)
		}
		for _, holders := range []int{0, protocol.MaxAnswers + 1} {
			_, _, ok := p.SealingDistance(holders)
			require.False(t, ok)
		}
	}

	p, err := protocol.New(bfv.Backend{}, protocol.Config{Extent: extent, Sketch: protocol.Linear{}})
	require.NoError(t, err)
	eta, perShard, ok := p.SealingDistance(256)
	require.True(t, ok)
	require.InEpsilon(t, 16384*coefficient, eta, 1e-9, "one flood, however many holders")
	require.Zero(t, perShard)

	p, err = protocol.New(bfv.Backend{}, protocol.Config{Extent: extent, Table: &protocol.Table{Rows: 256, ExactUpTo: 1_500_000}})
	require.NoError(t, err)
	eta, perShard, ok = p.SealingDistance(3)
	require.True(t, ok)
	require.InEpsilon(t, 120*65_536*coefficient, perShard, 1e-9, "every value of a table's sketch counts")
	require.InEpsilon(t, 3*perShard/math.Sqrt(protocol.MaxAnswers/3), eta, 1e-9)

	p, err = protocol.New(clear.Backend{}, protocol.Config{Extent: extent})
	require.NoError(t, err)
	_, _, ok = p.SealingDistance(3)
	require.False(t, ok)
}

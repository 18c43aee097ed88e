package bfv

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

const manyShares = 1 << 14

func (p party) sealed(t *testing.T, v he.Ciphertext, shares int) *vector {
	return must(p.eval.Load(he.Share, must(he.SealShare(t.Context(), p.eval, v, shares)), v.Len())).(*vector)
}

func TestWiderFloodsAdd(t *testing.T) {
	p := newParty(t, he.Circuit{Shares: manyShares})
	e, one := p.eval, p.input([]uint32{1, 2})
	light, _ := p.measure(p.sealed(t, one, 1).pages[0])
	for _, holders := range []int{1, 2, 3, 10, 256} {
		weight := manyShares / holders
		sum := p.sealed(t, one, weight)
		heavy, _ := p.measure(sum.pages[0])
		require.InEpsilon(t, math.Sqrt(float64(weight)), heavy/light, 0.03, "the flood grows")

		// With any number of holders in shards, too many to run, the sum has the same variance.
		// Each share has its own rounding, which the measurements include.
		for whole := range holders + 1 {
			variance := float64(whole)*heavy*heavy + float64((holders-whole)*weight)*light*light
			require.Less(t, 6.9*math.Sqrt(variance), maxError)
		}
		for range holders - 1 {
			sum = must(e.Add(sum, p.sealed(t, one, weight))).(*vector)
		}
		got := must(p.key.Decrypt(must(e.Seal(t.Context(), he.Result, sum)), 2))
		require.Equal(t, []uint32{uint32(holders), 2 * uint32(holders)}, got)
	}
	_, err := he.SealShare(t.Context(), e, one, manyShares+1)
	require.ErrorIs(t, err, he.ErrBudget)
}

// TestSealingDistance holds the bound against the part of a measured flood that normal
// noise moves, at the largest deviation that is sealed.
func TestSealingDistance(t *testing.T) {
	p, random := newParty(t, he.Circuit{Buckets: 2 * degree, Shares: manyShares}), rand.New(rand.NewPCG(1, 2))
	for _, shares := range []int{1, manyShares / 3} {
		v := p.input([]uint32{1, 2})
		_, flood := p.measure(p.sealed(t, v, shares).pages[0])
		for {
			if _, _, err := p.eval.floodFor(he.Share, v, shares); err != nil {
				break
			}
			v.noise.sigma *= 1.005
		}
		moved := 0.0
		for range 2 * degree {
			moved += math.Abs(random.NormFloat64()*v.noise.sigma) / (2 * flood)
		}
		require.InEpsilon(t, moved, p.eval.SealingDistance(shares), 0.02)
	}
}

// TestMaskedSumAtTheLimit gives the sum of a full accumulator a mask, in the noise model. Its
// flood is added at the level of an empty one's.
func TestMaskedSumAtTheLimit(t *testing.T) {
	circuits := []he.Circuit{standard, {Table: 2048, Rows: 80, Buckets: 1024, Shares: manyShares}}
	for _, c := range []bulkCase{
		{halves: []int{16, 16, 16, 8}, boxes: 1, passes: 1},
		{halves: []int{16, 16, 16, 8}, boxes: 8, passes: 32},
		{halves: []int{16, 16}, boxes: 1, passes: 1, wide: 512 * 512},
		{boxes: 1, passes: 1, wide: 2048},
	} {
		circuits = append(circuits, c.circuit())
	}
	for _, c := range circuits {
		for _, shuffle := range []bool{false, true} {
			c.Shuffle = shuffle
			if shuffle {
				c.Rows, c.Buckets = 1, 2048
			}
			e := &evaluator{scheme: must(Backend{}.New(c)).(*scheme)}
			mask := must(e.Constant([]uint32{1, 2})).(*vector)
			sheet := e.accumulated(e.switched(e.label, foldRotations), 1)
			for _, sheets := range []float64{0, e.load * float64(e.circuit.Passes)} {
				sigma := sheet.sigma * math.Pow(sheets, 1/e.exponent())
				sum := e.switched(noise{level: e.label.level, sigma: sigma}, width*foldRotations)
				flood, level, err := e.floodFor(he.Share, &vector{noise: e.sum(sum, mask.noise)}, 1)
				require.NoError(t, err, "%+v", c)
				require.Equal(t, c.Shuffle, flood == 0)
				require.True(t, c.Shuffle || level == floodLevel)
			}
		}
	}
}

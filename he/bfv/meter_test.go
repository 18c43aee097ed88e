package bfv

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestMeterFindsTheNoiseOfAnEncryption(t *testing.T) {
	p := newParty(t, he.Circuit{})
	v := p.input([]uint32{1, plainModulus - 1})
	bits, room, err := p.key.Noise(v)
	require.NoError(t, err)
	// The largest of 16,384 errors with σ = 3.2, which are cut off at 6σ.
	require.InDelta(t, 15, math.Exp2(bits), 5.5)
	require.InDelta(t, float64(len(p.key.q)*primeBits)-math.Log2(2*plainModulus), room, 0.2)

	doubled, _, err := p.key.Noise(must(p.eval.Add(v, v)))
	require.NoError(t, err)
	require.InDelta(t, bits+1, doubled, 0.01)

	_, _, err = newParty(t, he.Circuit{}).key.Noise(v)
	require.Error(t, err)
}

func TestTwoStepTakesAPrimeOnlyWhereItMust(t *testing.T) {
	paper := he.Circuit{Table: 4096, Depth: 3, Degree: 6, Buckets: 2048, Shuffle: true, Shares: 1 << 14}
	short := paper
	short.Table = 32
	budgets := func(c he.Circuit) (auto, twoStep budget) {
		c = must(normalize(c))
		return must(Backend{}.fit(c)), must(Backend{twoStep: true}.fit(c))
	}
	auto, twoStep := budgets(paper)
	require.False(t, auto.longInTwoSteps)
	require.True(t, twoStep.longInTwoSteps)
	require.Len(t, twoStep.q, len(auto.q)+1)
	auto, twoStep = budgets(short)
	require.Equal(t, auto, twoStep)
}

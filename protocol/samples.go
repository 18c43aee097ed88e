package protocol

import (
	"math"
	"math/bits"
)

// rowChances holds, for each sampled row of a bucket, the logarithms of the
// chances that it is zero and that it is not.
type rowChances [sampledRows][2]float64

func (s powerSumSize) rowChances(mean float64) (c rowChances) {
	for j := range c {
		load := mean * s.sampleRate(j)
		c[j] = [2]float64{-load, math.Log(-math.Expm1(-load))}
	}
	return c
}

// of returns the logarithm of the chance of a bucket's samples.
func (c *rowChances) of(samples uint16) float64 {
	sum := 0.0
	for j := range c {
		sum += c[j][samples>>j&1]
	}
	return sum
}

// chances returns, for each k, the chance that k identities occupy exactly the
// pattern's rows. It is k! times the coefficient of zᵏ in their series.
func (m *likelihood) chances(p *pattern) *[seriesTerms]float64 {
	if p.chance != nil {
		return p.chance
	}
	series := *m.seriesOf(p.samples)
	factorial := 1.0
	for k := 1; k < seriesTerms; k++ {
		factorial *= float64(k)
		series[k] *= factorial
	}
	p.chance = &series
	return p.chance
}

// seriesOf expands e^(unsampled·z) · ∏ (e^(rate·z) − 1), over the rows of
// samples. Patterns share the work on their commoner rows.
func (m *likelihood) seriesOf(samples uint16) *[seriesTerms]float64 {
	if series := m.series[samples]; series != nil {
		return series
	}
	var series [seriesTerms]float64
	m.series[samples] = &series
	if samples == 0 {
		series = exponentialSeries(1 - 2*m.sampleRate(0) + m.sampleRate(sampledRows-1))
		return &series
	}
	rarest := bits.Len16(samples) - 1
	rest, rate := m.seriesOf(samples&^(1<<rarest)), m.sampleRate(rarest)
	// share bounds a term's size beside the first. Negligible terms would be
	// slow subnormal numbers.
	for i, term, share := 1, rate, 1.0; i < seriesTerms && share > 1e-15; i++ {
		for k, v := range rest[:seriesTerms-i] {
			series[k+i] += term * v
		}
		term, share = term*rate/float64(i+1), share*rate*seriesTerms/float64(i+1)
	}
	return &series
}

func exponentialSeries(rate float64) (series [seriesTerms]float64) {
	series[0] = 1
	for k := 1; k < seriesTerms; k++ {
		series[k] = series[k-1] * rate / float64(k)
	}
	return series
}

package protocol

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pprc-go/pprc/internal/base/normal"
)

// A reading is what the user learns from one bucket of a PowerSum.
type reading struct {
	// tags is the number of distinct tags, or full() for that many or more.
	tags int
	// samples has bit j set if sampled row j is not zero.
	samples uint16
	// zeroTag means that one of the tags is 0, which no identity has.
	zeroTag bool
}

// estimate turns readings into a count. It takes the number of identities in a
// bucket to be Poisson, finds the most likely mean, and removes from its
// variance the part that is only the Poisson model's doubt about the total.
func (s powerSumSize) estimate(readings []reading, modulus uint32) (Estimate, error) {
	m := newLikelihood(s, readings)
	if m.impossible > maxImpossible || slices.ContainsFunc(readings, func(r reading) bool { return r.zeroTag }) {
		return Estimate{}, errInconsistent
	}
	if m.full == 0 {
		count := int64(m.tags)
		return Estimate{Count: count, Low: count, High: count + lostAtMost(m.pairs/float64(modulus)), Exact: true}, nil
	}
	buckets := float64(s.buckets)
	least := m.tags + float64(m.full*s.full())
	// Beyond this mean even the rarest row has hardly a zero left.
	limit := 3 / s.sampleRate(sampledRows-1)
	logMean := maximize(m.at, math.Log(least/buckets)-0.1, math.Log(2*limit))
	mean := math.Exp(logMean)
	if mean > limit {
		return Estimate{}, fmt.Errorf("%w: the count is above %.2g; raise the count to be exact up to, or ask for a smaller range", ErrSketchFull, limit*buckets)
	}
	if !m.fits(mean) {
		return Estimate{}, errInconsistent
	}
	const h = 0.01
	information := (2*m.at(logMean) - m.at(logMean-h) - m.at(logMean+h)) / (h * h)
	count := mean * buckets
	// A few full buckets hold a skewed excess, with a variance of at least 1.
	spread := normal.Z95 * math.Sqrt(max(count*count/information-count, 1))
	lost := m.pairs / float64(modulus)
	return Estimate{
		Count: int64(math.Round(max(count+lost, least))),
		Low:   int64(max(math.Floor(count-spread), least)),
		High:  int64(math.Ceil(max(count, least)+spread)) + lostAtMost(lost),
	}, nil
}

var errInconsistent = fmt.Errorf("%w: %s: its rows contradict each other", ErrMessage, resultKind)

// maxImpossible is how many read buckets may show more samples than tags. An
// honest one does only after a collision of tags.
const maxImpossible = 3

// lostAtMost is the 97.5% quantile of the identities lost to equal tags.
func lostAtMost(mean float64) int64 {
	lost := 0.0
	for mean > 0 && (distuv.Poisson{Lambda: mean}).CDF(lost) < 0.975 {
		lost++
	}
	return int64(lost)
}

func (s powerSumSize) sampleRate(row int) float64 { return math.Ldexp(1, -s.sampleBits()-row) }

// likelihood holds the sufficient statistics of the readings.
type likelihood struct {
	powerSumSize
	// read buckets hold tags tags, which form pairs pairs within buckets.
	read, tags, pairs float64
	impossible, full  int
	// patterns are the distinct samples of the full buckets.
	patterns []pattern
	// occupied counts each sampled row's non-zero values, over all buckets.
	occupied [sampledRows]float64
	// series keeps the results of seriesOf.
	series map[uint16]*[seriesTerms]float64
}

type pattern struct {
	samples uint16
	buckets float64
	// chance[k] is the chance of these samples among k identities. It is found
	// on first use.
	chance *[seriesTerms]float64
}

const (
	// seriesTerms is enough terms for a Poisson tail of a mean up to 32.
	seriesTerms = 100
	// surelyFull is a mean at which a readable bucket is too rare to matter.
	surelyFull = 150
)

func newLikelihood(s powerSumSize, readings []reading) *likelihood {
	m := &likelihood{powerSumSize: s, series: map[uint16]*[seriesTerms]float64{}}
	var full []uint16
	for _, r := range readings {
		for j := range m.occupied {
			m.occupied[j] += float64(r.samples >> j & 1)
		}
		if r.tags >= s.full() {
			full = append(full, r.samples)
			continue
		}
		k := float64(r.tags)
		m.read, m.tags, m.pairs = m.read+1, m.tags+k, m.pairs+k*(k-1)/2
		m.impossible += int(indicator(bits.OnesCount16(r.samples) > r.tags))
	}
	slices.Sort(full)
	for i, samples := range full {
		if i == 0 || samples != full[i-1] {
			m.patterns = append(m.patterns, pattern{samples: samples})
		}
		m.patterns[len(m.patterns)-1].buckets++
	}
	m.full = len(full)
	return m
}

// at returns the log-likelihood, up to a constant, of a mean of e^logMean
// identities in a bucket.
func (m *likelihood) at(logMean float64) float64 {
	mean := math.Exp(logMean)
	var poisson [seriesTerms]float64
	poisson[0] = math.Exp(-mean)
	for k := 1; k < seriesTerms; k++ {
		poisson[k] = poisson[k-1] * mean / float64(k)
	}
	logRow := m.rowChances(mean)
	sum := m.tags*logMean - m.read*mean
	for i := range m.patterns {
		p := &m.patterns[i]
		logSamples := logRow.of(p.samples)
		// The chance of these samples and a full bucket is summed from the side
		// that keeps its precision.
		switch full := m.powerSumSize.full(); {
		case mean > surelyFull:
			sum += p.buckets * logSamples
		case mean > float64(full):
			sum += p.buckets * math.Log(math.Exp(logSamples)-dot(poisson[:full], m.chances(p)[:full]))
		default:
			sum += p.buckets * math.Log(dot(poisson[full:], m.chances(p)[full:]))
		}
	}
	return sum
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// fits reports whether the number of full buckets, their samples and the
// occupancy of each row are credible under the mean. Honest readings fail with
// a chance below 10⁻¹⁵, by Chernoff's bound.
func (m *likelihood) fits(mean float64) bool {
	const maxSurprise = 40
	// A union bound over every bucket and pattern takes 22 of this.
	const maxPatternSurprise = maxSurprise + 22
	logRow := m.rowChances(mean)
	if slices.ContainsFunc(m.patterns, func(p pattern) bool { return -logRow.of(p.samples) > maxPatternSurprise }) {
		return false
	}
	buckets := float64(m.buckets)
	credible := func(observed, chance float64) bool {
		chance = min(max(chance, 1e-12), 1-1e-12)
		surprise := 0.0
		if observed > 0 {
			surprise += observed * math.Log(observed/(buckets*chance))
		}
		if rest := buckets - observed; rest > 0 {
			surprise += rest * math.Log(rest/(buckets*(1-chance)))
		}
		return surprise < maxSurprise
	}
	for j, occupied := range m.occupied {
		if !credible(occupied, -math.Expm1(-mean*m.sampleRate(j))) {
			return false
		}
	}
	return credible(float64(m.full), distuv.Poisson{Lambda: mean}.Survival(float64(m.powerSumSize.full()-1)))
}

// maximize finds the peak of a unimodal f in [lo, hi] by golden sections.
func maximize(f func(float64) float64, lo, hi float64) float64 {
	const ratio = math.Phi - 1
	a, b := hi-ratio*(hi-lo), lo+ratio*(hi-lo)
	fa, fb := f(a), f(b)
	for hi-lo > 1e-7 {
		if fa < fb {
			lo, a, fa = a, b, fb
			b = lo + ratio*(hi-lo)
			fb = f(b)
		} else {
			hi, b, fb = b, a, fa
			a = hi - ratio*(hi-lo)
			fa = f(a)
		}
	}
	return (lo + hi) / 2
}

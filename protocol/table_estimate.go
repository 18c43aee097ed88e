package protocol

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/normal"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A tableReading is what the roots of a tableSketch show.
type tableReading struct {
	// seen has the number of roots in each row.
	seen []int
	// runs has the totals of each run over all buckets.
	runs []runTotal
}

type runTotal struct {
	// read is the number of pairs in the buckets where the run could be read, and full the number
	// of the other buckets.
	read, full int
}

// read finds every root that it can.
func (s *tableSketch) read(view []uint32, modulus uint32) tableReading {
	const chunk = 256
	f, perRow := field.New(modulus), s.tagsPerRow(modulus)
	all := tableReading{make([]int, s.rows), make([]runTotal, len(s.runs))}
	var mu sync.Mutex
	par.Each(s.buckets/chunk, func(c int) {
		finder, totals := newRootFinder(f), make([]runTotal, len(s.runs))
		var roots []uint32
		for bucket := c * chunk; bucket < (c+1)*chunk; bucket++ {
			whole := false
			for i, run := range s.runs {
				var sums [maxSums]uint32
				for j := range run.length {
					sums[j] = view[(run.first+j)*s.buckets+bucket]
				}
				connection, length := shortestRecurrence(f, sums[:run.length])
				ok := length <= run.most()
				// The samples of a bucket that was read whole have no pair that is not known.
				if ok && !whole {
					slices.Reverse(connection[:length+1])
					roots, ok = finder.appendRoots(roots, finder.makeMonic(connection[:length+1]))
					whole = ok && i == 0
				}
				if ok {
					totals[i].read += length
				} else {
					totals[i].full++
				}
			}
		}
		mu.Lock()
		defer mu.Unlock()
		for _, root := range roots {
			if row := int((root - 1) / perRow); row < s.rows {
				all.seen[row]++
			}
		}
		for i, t := range totals {
			all.runs[i] = runTotal{all.runs[i].read + t.read, all.runs[i].full + t.full}
		}
	})
	return all
}

// estimate reads the rows. Which pairs are seen does not depend on their rows, so those that are
// seen are a simple random sample. The others are shared out among the rows in the same proportions.
func (s *tableSketch) estimate(view []uint32, modulus uint32) (TableEstimate, error) {
	if len(view) != s.shape().Rows*s.buckets {
		return TableEstimate{}, fmt.Errorf("%w: a sketch of %d values is not this table's", ErrMessage, len(view))
	}
	r := s.read(view, modulus)
	t, seen := TableEstimate{Rows: make([]Estimate, s.rows), Outgrown: r.runs[0].full > 0}, 0.0
	for _, n := range r.seen {
		seen += float64(n)
	}
	var unseen, variance float64
	if t.Outgrown {
		var total float64
		total, variance = s.total(r)
		unseen = max(total-seen, 1)
		if seen == 0 || math.IsInf(total, 0) {
			return TableEstimate{}, ErrSketchFull
		}
	}
	places := float64(s.buckets) * float64(s.tagsPerRow(modulus))
	known := map[int]rowEstimate{}
	for row, n := range r.seen {
		e, ok := known[n]
		if !ok {
			e = rowEstimate{count: float64(n)}
			if t.Outgrown {
				e.addUnseen(seen, unseen, variance)
			}
			if e.count+e.above > 0.99*places {
				return TableEstimate{}, ErrSketchFull
			}
			e.addSharedTags(places)
			known[n] = e
		}
		t.Rows[row] = Estimate{
			Count: int64(math.Round(e.count)),
			Low:   max(int64(math.Round(e.count-e.below)), int64(n)), High: int64(math.Round(e.count + e.above)),
		}
		t.Rows[row].Exact = !t.Outgrown && t.Rows[row].High == int64(n)
		if e.crowded {
			t.Crowded = append(t.Crowded, row)
		}
	}
	return t, nil
}

// total returns the maximum-likelihood estimate of the number of pairs, and its variance. It goes
// by the first run while a twentieth of the buckets can be read, and else by the samples.
func (s *tableSketch) total(r tableReading) (total, variance float64) {
	runs, totals := s.runs[:1], r.runs[:1]
	if 20*(s.buckets-r.runs[0].full) < s.buckets {
		runs, totals = s.runs[1:], r.runs[1:]
	}
	// expected returns, if a bucket has so many pairs on average, the pairs that the runs should
	// have, those that they seem to have, and the variance of the latter.
	expected := func(load float64) (should, seem, spread float64) {
		for i, run := range runs {
			mean, full := math.Ldexp(load, -run.rarity), float64(totals[i].full)
			should, seem = should+mean*float64(s.buckets), seem+float64(totals[i].read)
			if full > 0 {
				above := poissonAbove(run.most(), mean)
				first := mean * poissonAbove(run.most()-1, mean) / above
				second := mean*mean*poissonAbove(run.most()-2, mean)/above + first
				seem, spread = seem+full*first, spread+full*(second-first*first)
			}
		}
		return should, seem, spread
	}
	const heaviest = 1e6
	lo, hi := 1/float64(s.buckets), heaviest
	for range 60 {
		load := math.Sqrt(lo * hi)
		if should, seem, _ := expected(load); seem >= should {
			lo = load
		} else {
			hi = load
		}
	}
	total = lo * float64(s.buckets)
	_, seem, spread := expected(lo)
	if hi == heaviest || seem <= spread {
		return math.Inf(1), 0
	}
	// The variance of a Poisson total about its mean is no error here, as the total is what is asked.
	return total, max(total*total/(seem-spread)-total, 0)
}

// A rowEstimate is a count, and how far its 95% interval reaches below and above it.
type rowEstimate struct {
	count, below, above float64
	crowded             bool
}

// addUnseen adds the row's share of the pairs that were not seen, whose number has that variance.
func (e *rowEstimate) addUnseen(seen, unseen, variance float64) {
	// quantile is of a gamma distribution with the moments of the row's unseen pairs, had it shown
	// so many. Unlike a normal one it holds for a row that has shown none, or few.
	quantile := func(shown, part float64) float64 {
		share := shown / seen
		mean := share * unseen
		spread := mean*(1+unseen/seen)*max(1-share, 1/seen) + share*share*variance
		return gammaQuantile(mean, spread, part)
	}
	more := e.count / seen * unseen
	e.below = more - math.Floor(quantile(e.count, 0.025))
	e.above = math.Ceil(quantile(e.count+1, 0.975)-0.25) - more
	e.count, e.above = e.count+more, max(e.above, 0)
}

func gammaQuantile(mean, variance, part float64) float64 {
	switch shape := mean * mean / variance; {
	case mean == 0:
		return 0
	case shape > 1000:
		return max(mean+math.Copysign(normal.Z95, part-0.5)*math.Sqrt(variance), 0)
	default:
		return mathext.GammaIncRegInv(shape, part) * variance / mean
	}
}

// addSharedTags allows for the pairs that fell on the bucket and the tag of another, where the row
// has so many places in all.
func (e *rowEstimate) addSharedTags(places float64) {
	pairs := func(taken float64) float64 { return -places * math.Log1p(-taken/places) }
	count := pairs(e.count)
	lost, load := count-e.count, count/places
	variance := places * (math.Expm1(load) - load)
	least, most := gammaQuantile(lost, variance, 0.025), gammaQuantile(lost, variance, 0.975)
	// Below this, none is lost in 19 queries of 20.
	if lost <= 0.05 {
		least, most = lost, lost
	} else {
		least, most = math.Floor(least), math.Ceil(most)
	}
	e.below = math.Hypot(count-pairs(e.count-e.below), lost-least)
	e.above = math.Hypot(pairs(e.count+e.above)-count, most-lost)
	e.count, e.crowded = count, variance > max(1, math.Pow(count/2000, 2))
}

package protocol

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/pprc-go/pprc/internal/base/normal"
)

var errTableDisagrees = badMessage(resultKind, "the parts of the table's sketch do not agree with each other")

// estimate reads the rows from a decrypted sketch.
func (s *tableSketch) estimate(view []uint32, modulus uint32) (TableEstimate, error) {
	if len(view) != s.shape().Rows*s.buckets {
		return TableEstimate{}, fmt.Errorf("%w: a sketch of %d values is not this table's", ErrMessage, len(view))
	}
	return s.estimateRows(s.read(view, modulus), modulus)
}

// estimateRows adds to each row the pairs that were not seen. Which pairs are seen does not depend on
// their rows, so those that are seen are a simple random sample. The others are shared out among the
// rows in the same proportions.
func (s *tableSketch) estimateRows(r tableReading, modulus uint32) (TableEstimate, error) {
	t := TableEstimate{Rows: make([]Estimate, s.rows), Outgrown: r.runs[0].full > 0}
	places := float64(s.buckets) * float64(s.tagsPerRow(modulus))
	var unseen unseenPairs
	if t.Outgrown {
		var err error
		unseen, err = s.unseen(r, places)
		if err != nil {
			return TableEstimate{}, err
		}
	} else if r.strays > 0 || s.tooManyFull(r, float64(r.runs[0].read)) {
		return TableEstimate{}, errTableDisagrees
	}
	known, remainder := map[int]rowEstimate{}, 0.0
	for row, n := range r.seen {
		e, ok := known[n]
		if !ok {
			e = rowEstimate{count: float64(n)}
			if t.Outgrown {
				e.addUnseen(unseen)
			}
			if e.count+e.above > 0.99*places {
				return TableEstimate{}, ErrSketchFull
			}
			e.addSharedTags(places)
			known[n] = e
		}
		count := max(int64(math.Round(e.count+remainder)), int64(n))
		if t.Outgrown {
			// Were each row rounded by itself, a table of small rows could add up to a third too little.
			remainder = min(remainder+e.count-float64(count), 0.499)
		}
		low, high := max(int64(math.Round(e.count-e.below)), int64(n)), int64(math.Round(e.count+e.above))
		t.Rows[row] = Estimate{Count: count, Low: min(low, count), High: max(high, count), Exact: !t.Outgrown && high == int64(n)}
		if e.crowded {
			t.Crowded = append(t.Crowded, row)
		}
	}
	return t, nil
}

// unseenPairs is an estimate of the number of pairs whose roots were not found, with its variance.
// seen is the number of the others.
type unseenPairs struct{ number, variance, seen float64 }

// unseen estimates the pairs that are hidden in full buckets. Each row has so many places.
func (s *tableSketch) unseen(r tableReading, places float64) (unseenPairs, error) {
	var seen, sameRow float64
	for _, n := range r.seen {
		seen, sameRow = seen+float64(n), sameRow+float64(n)*float64(n-1)
	}
	total, variance := s.total(r)
	if seen == 0 || math.IsInf(total, 0) {
		return unseenPairs{}, ErrSketchFull
	}
	// The total assumes that buckets vary as Poisson counts do. They vary less, by the part of its
	// places that the row of an average pair has taken. Each full bucket may then be overestimated
	// by that part of a bucket's deviation. The margin is from TestAccuracyOfCrowdedRows.
	const margin = 1.5
	taken := min(sameRow/(seen*seen)*total/places, 1)
	excess := margin * taken * math.Sqrt(total/float64(s.buckets)) * float64(r.runs[0].full)
	variance += excess * excess
	if s.tooManyFull(r, total+6*math.Sqrt(variance+total)) {
		return unseenPairs{}, errTableDisagrees
	}
	return unseenPairs{max(total-seen, 1), variance, seen}, nil
}

// tooManyFull reports whether a run has more full buckets than at most so many pairs would
// give it once in 10¹² queries, by Chernoff's bound. A damaged bucket looks like a full one.
func (s *tableSketch) tooManyFull(r tableReading, pairs float64) bool {
	buckets := float64(s.buckets)
	for i, run := range s.runs {
		full, expected := float64(r.runs[i].full), buckets*poissonAbove(run.most(), math.Ldexp(pairs/buckets, -run.rarity))
		if full > expected && full*math.Log(full/expected)-full+expected > math.Log(1e12) {
			return true
		}
	}
	return false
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

// addUnseen adds the row's share of the pairs that were not seen.
func (e *rowEstimate) addUnseen(u unseenPairs) {
	seen, unseen, variance := u.seen, u.number, u.variance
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
	// A crowded row is often off by more than 2, and by more than 0.1%.
	e.count, e.crowded = count, math.Sqrt(variance) > max(1, count/2000)
}

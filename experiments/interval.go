package experiments

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An interval has the low and the high end of a 95% confidence interval.
type interval [2]float64

// tail is the chance that an interval may miss on each side.
const tail = 0.025

// apply returns the interval of a rising function of the value. Both may be nil.
func (i *interval) apply(f func(float64) float64) *interval {
	if i == nil {
		return nil
	}
	return &interval{f(i[0]), f(i[1])}
}

// end returns the low end for 0 and the high one for 1, or nil without an interval.
func (i *interval) end(which int) *float64 {
	if i == nil {
		return nil
	}
	return &i[which]
}

// suffixText is the text that follows a value, unless that is exact or has no interval.
func (i *interval) suffixText() string {
	if i == nil || i[0] == i[1] {
		return ""
	}
	return " [" + short(i[0]) + " to " + short(i[1]) + "]"
}

// A sample has values that are not negative, each with a weight.
type sample struct{ values, weights []float64 }

func (s *sample) add(value, weight float64) {
	s.values, s.weights = append(s.values, value), append(s.weights, weight)
}

// mean is nil for no values.
func (s sample) mean() *float64 {
	if len(s.values) == 0 {
		return nil
	}
	return new(stat.Mean(s.values, s.weights))
}

func (s sample) root() *float64 {
	if len(s.values) == 0 {
		return nil
	}
	return new(math.Sqrt(*s.mean()))
}

// interval is that of the mean, or nil for fewer than two values.
//
// It follows Fay and Feuer's gamma interval (1997). Each end is a quantile of a gamma
// distribution with the mean's value and variance, which is skewed as errors are. A sample
// from a heavy tail usually lacks its largest values, so the high end allows for one more
// trial, twice as far above the mean as the farthest. If all values are 0, that trial has a 1.
func (s sample) interval() *interval {
	n := float64(len(s.values))
	if n < 2 {
		return nil
	}
	mean, total := *s.mean(), stat.Mean(s.weights, nil)*n
	var variance, largest float64
	for i, value := range s.values {
		pull := s.weights[i] * (value - mean) / total
		variance, largest = variance+pull*pull*n/(n-1), max(largest, 2*pull)
	}
	if mean == 0 {
		largest = slices.Max(s.weights) / total
	}
	return &interval{gammaQuantile(tail, mean, variance), gammaQuantile(1-tail, mean+largest, variance+largest*largest)}
}

func gammaQuantile(p, mean, variance float64) float64 {
	// Beyond this shape the distribution is normal, and gonum's inverse is not reliable.
	const normalShape = 1e5
	if variance*normalShape <= mean*mean {
		return mean + distuv.UnitNormal.Quantile(p)*math.Sqrt(variance)
	}
	return distuv.Gamma{Alpha: mean * mean / variance, Beta: mean / variance}.Quantile(p)
}

// median takes at least one value.
func median(values []float64) float64 {
	sorted, n := slices.Sorted(slices.Values(values)), len(values)
	return (sorted[(n-1)/2] + sorted[n/2]) / 2
}

// medianInterval is nil for fewer than two values. From six on it lies between two of them, and
// assumes nothing of their distribution. Fewer cannot give 95% that way, so they are taken to
// be log-normal, and have Student's interval, stretched to hold their median.
func medianInterval(values []float64) *interval {
	sorted, n := slices.Sorted(slices.Values(values)), len(values)
	outside := 0
	for below := (distuv.Binomial{N: float64(n), P: 0.5}); n > 1 && below.CDF(float64(outside)) <= tail; {
		outside++
	}
	if outside > 0 {
		return &interval{sorted[outside-1], sorted[n-outside]}
	}
	if n < 2 || sorted[0] <= 0 {
		return nil
	}
	logs := make([]float64, n)
	for i, v := range values {
		logs[i] = math.Log(v)
	}
	mean, deviation := stat.MeanStdDev(logs, nil)
	reach := distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(1-tail) * deviation / math.Sqrt(float64(n))
	return &interval{min(math.Exp(mean-reach), median(values)), max(math.Exp(mean+reach), median(values))}
}

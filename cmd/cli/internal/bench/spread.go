package bench

import "slices"

// A Spread is a figure that was measured once in each turn.
type Spread struct {
	Median float64   `json:"median"`
	Min    float64   `json:"min"`
	Max    float64   `json:"max"`
	Turns  []float64 `json:"turns"`
}

func (s *Spread) add(figure float64) {
	s.Turns = append(s.Turns, figure)
	sorted, n := slices.Sorted(slices.Values(s.Turns)), len(s.Turns)
	s.Min, s.Median, s.Max = sorted[0], (sorted[(n-1)/2]+sorted[n/2])/2, sorted[n-1]
}

package region

import "slices"

// A plan is some disjoint boxes and the sum of their cells' gains.
type plan struct {
	gain  float64
	boxes []rect
}

// plans holds at index n the best plan with at most n boxes.
type plans []plan

// best returns the fewest boxes that gain, but for rounding, as much as any.
func (p plans) best() []rect {
	most := p[len(p)-1].gain
	return p[slices.IndexFunc(p, func(q plan) bool { return q.gain >= most*(1-1e-12) })].boxes
}

func (p plans) improve(other plans) {
	for n, q := range other {
		if q.gain > p[n].gain {
			p[n] = q
		}
	}
}

// share divides each number of boxes between two separate groups.
func share(a, b plans) plans {
	both := make(plans, len(a))
	for n := range both {
		best := 0
		for k := range n + 1 {
			if a[k].gain+b[n-k].gain > a[best].gain+b[n-best].gain {
				best = k
			}
		}
		both[n] = plan{a[best].gain + b[n-best].gain, slices.Concat(a[best].boxes, b[n-best].boxes)}
	}
	return both
}

// bestStrips returns the best plans of strips along either axis.
func bestStrips(gains [][]float64, limit int, lines [2][]int64) plans {
	turned := make([][]float64, len(gains[0]))
	for _, row := range gains {
		for x, gain := range row {
			turned[x] = append(turned[x], gain)
		}
	}
	best := strips(gains, limit, lines, 0)
	best.improve(strips(turned, limit, lines, 1))
	return best
}

// strips returns the best plans that cut the rows of gains into strips, with
// boxes side by side in each. The rows run along the given axis of lines.
func strips(gains [][]float64, limit int, lines [2][]int64, axis int) plans {
	// steps[end][n] is the best use of n boxes on the rows before end: its last
	// strip starts at row start and takes count of them.
	type step struct {
		gain         float64
		start, count int
	}
	steps := make([][]step, len(gains)+1)
	steps[0] = make([]step, limit+1)
	sums := make([]float64, len(gains[0]))
	var s strip
	for end := 1; end <= len(gains); end++ {
		here := make([]step, limit+1)
		for n := range here {
			here[n] = step{steps[end-1][n].gain, end - 1, 0}
		}
		clear(sums)
		for start := end - 1; start >= 0; start-- {
			addTo(sums, gains[start])
			for s.load(sums); len(s.runs) > 0; s.shrink() {
				count := s.boxes()
				for n := count; n <= limit; n++ {
					if gain := steps[start][n-count].gain + s.gain; gain > here[n].gain {
						here[n] = step{gain, start, count}
					}
				}
			}
		}
		steps[end] = here
	}

	best := make(plans, limit+1)
	for n := range best {
		best[n].gain = steps[len(gains)][n].gain
		for end, left := len(gains), n; end > 0; {
			last := steps[end][left]
			clear(sums)
			for _, row := range slices.Backward(gains[last.start:end]) {
				addTo(sums, row)
			}
			for s.load(sums); s.boxes() > last.count; {
				s.shrink()
			}
			for i := 0; i < len(s.runs); i += 2 {
				var r rect
				r.lo[axis], r.hi[axis] = lines[axis][s.runs[i].start], lines[axis][s.runs[i].end]
				r.lo[1-axis], r.hi[1-axis] = lines[1-axis][last.start], lines[1-axis][end]
				best[n].boxes = append(best[n].boxes, r)
			}
			end, left = last.start, left-last.count
		}
	}
	return best
}

func addTo(sums, row []float64) {
	for i, v := range row {
		sums[i] += v
	}
}

// A strip is the best choice of some number of boxes from one row of gains.
type strip struct {
	// runs alternate between boxes and the gaps that part them.
	runs []run
	gain float64
}

// A run is a box and what it gains, or a gap and what filling it would lose.
type run struct {
	start, end int
	worth      float64
}

func (s *strip) boxes() int { return (len(s.runs) + 1) / 2 }

// load makes a box of every stretch of positive gains.
func (s *strip) load(gains []float64) {
	s.runs, s.gain = s.runs[:0], 0
	for i := 0; i < len(gains); {
		r, box := run{start: i}, gains[i] > 0
		for ; i < len(gains) && gains[i] > 0 == box; i++ {
			r.worth += gains[i]
		}
		r.end = i
		switch {
		case box:
			s.gain += r.worth
			s.runs = append(s.runs, r)
		case r.start > 0 && i < len(gains):
			r.worth = -r.worth
			s.runs = append(s.runs, r)
		}
	}
}

// shrink gives up one box, by dropping the box or filling the gap that is worth
// least. What remains is the best choice of that many boxes.
func (s *strip) shrink() {
	least := 0
	for i, r := range s.runs {
		if r.worth < s.runs[least].worth {
			least = i
		}
	}
	s.gain -= s.runs[least].worth
	switch n := len(s.runs); least {
	case 0:
		s.runs = slices.Delete(s.runs, 0, min(2, n))
	case n - 1:
		s.runs = s.runs[:n-2]
	default:
		before, after := s.runs[least-1], s.runs[least+1]
		s.runs[least-1] = run{before.start, after.end, before.worth + after.worth - s.runs[least].worth}
		s.runs = slices.Delete(s.runs, least, least+2)
	}
}

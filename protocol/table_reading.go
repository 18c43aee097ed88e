package protocol

import (
	"slices"
	"sync"

	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A tableReading is what the roots of a tableSketch show.
type tableReading struct {
	// seen has the number of roots in each row.
	seen []int
	// runs has the totals of each run over all buckets.
	runs []runTotal
	// strays is the number of roots that no row owns.
	strays int
}

type runTotal struct {
	// read is the number of pairs in the buckets where the run could be read, and full the number
	// of the other buckets.
	read, full int
}

func (s *tableSketch) newReading() tableReading {
	return tableReading{seen: make([]int, s.rows), runs: make([]runTotal, len(s.runs))}
}

// read finds every root that it can.
func (s *tableSketch) read(view []uint32, modulus uint32) tableReading {
	const chunk = 256
	f, perRow := field.New(modulus), s.tagsPerRow(modulus)
	all := s.newReading()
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
			} else {
				all.strays++
			}
		}
		for i, t := range totals {
			all.runs[i] = runTotal{all.runs[i].read + t.read, all.runs[i].full + t.full}
		}
	})
	return all
}

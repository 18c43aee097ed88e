package bfv

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/hecheck"
)

// A record normally sits in its bucket's column, which has only a few slots in
// each batch. A large group would stretch that column over a great many nearly
// empty batches. So it may go in spread batches, where it takes every 32nd slot
// or every slot, and rotations add those up before the weights are applied.
// These are the strides of the three kinds of batch; 0 is the normal one.
var strides = [...]int{0, 32, 1}

// batchCost is the time of each kind of batch, in normal ones.
var batchCost = [len(strides)]float64{1, 2, 2.1}

// A run is records of one group in one batch.
type run struct{ record, group int32 }

// A plan has, for each kind of batch, a queue of runs for each of its tracks. A
// track is a column in a normal batch and a class of slots in a spread one.
type plan struct {
	geometry
	groups []he.Group
	// ends[g] is one past the last record of group g.
	ends   []int32
	queues [len(strides)][][]run
	// normal is the number of normal batches, and guests has, by column, the runs
	// that the column before had no room for.
	normal int
	guests [][]run
}

// shape returns, for a kind of batch, its tracks, the runs that one batch takes
// from each track, and the records in a run.
func (g geometry) shape(kind int) (tracks, depth, length int) {
	if stride := strides[kind]; stride != 0 {
		return stride, 1, width / stride
	}
	return g.columns, width / g.columns, 1
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func sizeClass(g he.Group) int { return bits.Len32(uint32(g.Records)) - 1 }

// census counts the runs that each track would get from the groups of each size
// class, under each kind of batch.
type census [][len(strides)][]int

func (g geometry) census(groups []he.Group) census {
	var c census
	for _, group := range groups {
		for len(c) <= sizeClass(group) {
			c = append(c, [len(strides)][]int{make([]int, g.columns), make([]int, strides[1]), make([]int, strides[2])})
		}
		runs, column, n := &c[sizeClass(group)], g.column(group.Bucket), int(group.Records)
		runs[0][column] += n
		runs[1][column%32] += ceilDiv(n, width/32)
		runs[2][0] += ceilDiv(n, width)
	}
	return c
}

// runs returns the length of each track's queue if all of c goes to one kind.
func (c census) runs(kind, tracks int) []int {
	total := make([]int, tracks)
	for _, class := range c {
		for track, n := range class[kind] {
			total[track] += n
		}
	}
	return total
}

// A split gives the size classes from limits[k] up to limits[k+1] to kind k.
type split [len(strides) + 1]int

// cheapest returns the quickest split whose noise is within the budget, and
// the load that it takes.
func (g geometry) cheapest(c census, b *budget) (best split, load float64, ok bool) {
	bestCost := 0.0
	for second := len(c); second >= 0; second-- {
		for first := second; first >= 0; first-- {
			s, cost, spent := split{0, first, second, len(c)}, 0.0, 0.0
			for kind := range strides {
				tracks, depth, length := g.shape(kind)
				batches := float64(ceilDiv(slices.Max(c[s[kind]:s[kind+1]].runs(kind, tracks)), depth))
				cost, spent = cost+batches*batchCost[kind], spent+batches*b.spend(math.Sqrt(float64(length)))
			}
			if spent <= b.load && (!ok || cost < bestCost) {
				best, bestCost, load, ok = s, cost, spent, true
			}
		}
	}
	return best, load, ok
}

func (a *accumulator) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(a.e.circuit, groups); err != nil {
		return nil, err
	}
	c := a.census(groups)
	s, load, ok := a.cheapest(c, &a.e.budget)
	if !ok {
		return nil, fmt.Errorf("%w: too many records share a bucket, as when one id has millions of them", he.ErrBudget)
	}
	p := &plan{geometry: a.geometry, groups: groups, ends: make([]int32, len(groups))}
	var counts [len(strides)]int
	kindOf := make([]int, len(c))
	for kind := range strides {
		tracks, depth, _ := a.shape(kind)
		runs := c[s[kind]:s[kind+1]].runs(kind, tracks)
		for _, n := range runs {
			p.queues[kind] = append(p.queues[kind], make([]run, 0, n))
		}
		counts[kind] = ceilDiv(slices.Max(runs), depth)
		for class := s[kind]; class < s[kind+1]; class++ {
			kindOf[class] = kind
		}
	}
	end := 0
	for g, group := range groups {
		kind := kindOf[sizeClass(group)]
		tracks, _, length := a.shape(kind)
		queue := &p.queues[kind][a.column(group.Bucket)&(tracks-1)]
		for record := end; record < end+int(group.Records); record += length {
			*queue = append(*queue, run{int32(record), int32(g)})
		}
		end += int(group.Records)
		p.ends[g] = int32(end)
	}
	if p.normal = counts[0]; 2*load <= a.e.load {
		p.even()
		counts[0] = p.normal
	}
	var batches []he.Batch
	for kind, n := range counts {
		for i := range n {
			batches = append(batches, &batch{p, kind, strides[kind], i})
		}
	}
	return batches, nil
}

// guestCost is the extra time of a batch with guests, in batches.
const guestCost = 0.15

// even shortens the normal batches, whose number the longest column sets, by
// moving the end of each long column to the next one as its guests. That costs
// a second set of weights in the batches that have guests, and at most doubles
// their noise.
func (p *plan) even() {
	_, depth, _ := p.shape(0)
	queues, best := p.queues[0], float64(p.normal)
	var moves []int
	for batches := p.normal - 1; batches > 0; batches-- {
		moved, ok := overflow(queues, batches*depth)
		if !ok {
			break
		}
		if cost := float64(batches) + guestCost*float64(ceilDiv(slices.Max(moved), depth)); cost < best {
			best, moves, p.normal = cost, moved, batches
		}
	}
	if moves == nil {
		return
	}
	p.guests = make([][]run, len(queues))
	for column, queue := range queues {
		kept := len(queue) - moves[column]
		queues[column], p.guests[(column+1)%len(queues)] = queue[:kept], queue[kept:]
	}
}

// overflow returns how many of its own runs each column must pass on for none to
// hold more than room, if that can be done.
func overflow(queues [][]run, room int) (moved []int, ok bool) {
	moved = make([]int, len(queues))
	carry := 0
	// The second round starts with what the last column passes to the first.
	for round := range 2 {
		before := carry
		for column, queue := range queues {
			if carry > room {
				return nil, false
			}
			carry = max(0, carry+len(queue)-room)
			moved[column] = carry
		}
		ok = round == 1 && carry == before
	}
	return moved, ok
}

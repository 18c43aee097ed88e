package bfv

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/base/spare"
)

// A wiring makes a page out of rotations of other pages. Each rotation is multiplied
// by a plaintext mask that marks the slots which want it. Only the short rotations,
// the baby steps, are kept. The rest of the distance is applied to partial sums, in
// giant steps.
type wiring struct {
	// A route is a number of giant steps times babies, plus the number of a baby step.
	babies, giants int
	// stride is the distance of a giant step.
	stride int
	picks  []pick
}

// A pick adds to one slot, counted through both lanes, what a route brings there.
type pick struct {
	route  int32
	weight uint32
	slot   uint16
}

func (w *wiring) add(slot, giant, baby int, weight uint32) {
	w.picks = append(w.picks, pick{int32(giant*w.babies + baby), weight, uint16(slot)})
}

var sparePicks spare.Slices[pick]

// byRoute sorts the picks, and returns those of each route.
func (w *wiring) byRoute() [][]pick {
	counts := make([]int32, w.giants*w.babies)
	for _, p := range w.picks {
		counts[p.route]++
	}
	unsorted, lists := w.picks, make([][]pick, len(counts))
	defer sparePicks.Put(unsorted)
	w.picks = sparePicks.Get(len(unsorted))
	room := w.picks
	for route, n := range counts {
		lists[route], room = room[:0:n], room[n:]
	}
	for _, p := range unsorted {
		lists[p.route] = append(lists[p.route], p)
	}
	return lists
}

// maskGroup is how many masks go into a sum at a time: as many as the kernels add up
// before they must reduce.
const maskGroup = 8

// wire returns, for each of some wirings of one shape, a page for each of several readers.
// The readers share the masks, and the wirings take turns at each group of baby steps,
// while it is in the cache. babies returns each reader's page for a baby step. Giant steps
// are added up by Horner's rule, from the longest down. The wirings are used up.
func (e *evaluator) wire(ctx context.Context, ws []*wiring, level, readers int, babies func(baby int) []page) ([][]page, error) {
	shape, picks, sums := ws[0], make([][][]pick, len(ws)), make([][]page, len(ws))
	// behind is the giant step that each wiring's sums are at.
	behind, rotators := make([]int, len(ws)), make([]lazyRotator, len(ws)*readers)
	catchUp := func(i, giant int) {
		if distance := (behind[i] - giant) * shape.stride; distance > 0 {
			par.Each(readers, func(k int) { rotators[i*readers+k].rotate(e.engine, sums[i][k], distance) })
		}
		behind[i] = giant
	}
	par.Each(len(ws), func(i int) { picks[i], sums[i] = ws[i].byRoute(), make([]page, readers) })
	for giant := shape.giants - 1; giant >= 0; giant-- {
		routes := func(i int) [][]pick { return picks[i][giant*shape.babies:][:shape.babies] }
		for group := range slices.Chunk(usedBabies(len(ws), routes), maskGroup) {
			err := par.For(ctx, len(ws), func(i int) error {
				used := slices.DeleteFunc(slices.Clone(group), func(baby int) bool { return len(routes(i)[baby]) == 0 })
				if len(used) == 0 {
					return nil
				}
				catchUp(i, giant)
				terms := make([]term, len(used))
				par.Each(len(used), func(n int) { terms[n] = term{e.mask(routes(i)[used[n]], giant*shape.stride), babies(used[n])} })
				e.mulAdd(sums[i], level, terms)
				releasePlains(terms)
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
	par.Each(len(ws), func(i int) {
		sparePicks.Put(ws[i].picks)
		ws[i].picks = nil
		catchUp(i, 0)
		par.Each(readers, func(k int) {
			rotators[i*readers+k].finish(e.engine, sums[i][k])
			if sums[i][k][0] == nil {
				sums[i][k] = zeroPage(level)
			}
		})
	})
	return sums, ctx.Err()
}

// usedBabies returns the baby steps that have picks in any of some wirings.
func usedBabies(wirings int, routes func(wiring int) [][]pick) (used []int) {
	for baby := range routes(0) {
		for i := range wirings {
			if len(routes(i)[baby]) > 0 {
				used = append(used, baby)
				break
			}
		}
	}
	return used
}

// mask returns the plaintext that has the weights of picks in their slots, moved away
// from slot 0 by the distance that giant steps will bring them back.
func (e *evaluator) mask(picks []pick, distance int) *row {
	plain, order := borrowRow(), slotOrder()
	clear(plain[:])
	for _, p := range picks {
		at := &plain[order[p.slot/width%2][(int(p.slot)+distance)&(width-1)]%degree]
		sum := *at + uint64(p.weight)
		*at = min(sum, sum-plainModulus)
	}
	e.interpolate(plain)
	return plain
}

package bfv

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/internal/base/par"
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

// byRoute returns the picks of each route.
func (w *wiring) byRoute() [][]pick {
	counts := make([]int32, w.giants*w.babies)
	for _, p := range w.picks {
		counts[p.route]++
	}
	lists, room := make([][]pick, len(counts)), make([]pick, len(w.picks))
	for route, n := range counts {
		lists[route], room = room[:0:n], room[n:]
	}
	for _, p := range w.picks {
		lists[p.route] = append(lists[p.route], p)
	}
	return lists
}

// maskGroup is how many masks are in memory at a time.
const maskGroup = 8

// wire returns a page for each of several readers, which share the masks. babies
// returns each reader's page for a baby step. Giant steps are added up by Horner's
// rule, from the longest down.
func (e *evaluator) wire(ctx context.Context, w *wiring, level, readers int, babies func(baby int) []page) ([]page, error) {
	picks, sums, previous := w.byRoute(), make([]page, readers), 0
	for giant := w.giants - 1; giant >= 0; giant-- {
		var used []int
		for baby, list := range picks[giant*w.babies:][:w.babies] {
			if len(list) > 0 {
				used = append(used, baby)
			}
		}
		if len(used) == 0 && giant > 0 {
			continue
		}
		if previous > giant {
			par.Each(readers, func(k int) {
				defer sums[k].release()
				sums[k] = e.rotate(sums[k], (previous-giant)*w.stride)
			})
		}
		previous = giant
		for group := range slices.Chunk(used, maskGroup) {
			terms, err := par.Map(ctx, len(group), func(i int) (term, error) {
				return term{e.mask(picks[giant*w.babies+group[i]], giant*w.stride), babies(group[i])}, nil
			})
			if err != nil {
				return nil, err
			}
			e.mulAdd(sums, level, terms)
			for _, t := range terms {
				t.plain.release()
			}
		}
	}
	for k := range sums {
		if sums[k][0] == nil {
			sums[k] = zeroPage(level)
		}
	}
	return sums, nil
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

package bfv

import "slices"

// guestCost is the extra time of a sheet with guests, in sheets.
const guestCost = 0.15

// balanceColumns lowers the number of normal sheets, which the longest column sets, by
// moving the end of each long column to the next one as its guests. That costs
// a second set of weights in the sheets that have guests, and at most doubles
// their noise.
func (p *plan) balanceColumns() {
	depth := p.depth()
	queues, best := p.queues, float64(p.normal)
	var moves []int
	for sheets := p.normal - 1; sheets > 0; sheets-- {
		moved, ok := overflow(queues, sheets*depth)
		if !ok {
			break
		}
		if cost := float64(sheets) + guestCost*float64(ceilDiv(slices.Max(moved), depth)); cost < best {
			best, moves, p.normal = cost, moved, sheets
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

package mpc

import (
	"context"
	"math/bits"
	"slices"
)

// A comparison selects, for each row, value[i] at the first i where equal[i] is
// 0, or the last value if there is none. With the bits of x as values, highest
// first, that is x > y, and the last value settles ties.
type comparison struct{ equal, value []plane }

// compare leaves each result in value[0], and spoils the other planes. It takes
// two ANDs a bit, and rounds logarithmic in the longest comparison.
func (p *party) compare(ctx context.Context, comparisons ...comparison) error {
	for step := 1; ; step *= 2 {
		var selects, equals []gate
		var highs []plane
		for _, c := range comparisons {
			for i := 0; i+step < len(c.value); i += 2 * step {
				high, low := c.value[i], c.value[i+step]
				low.xor(high)
				selects, highs = append(selects, gate{low, low, c.equal[i]}), append(highs, high)
				if i+2*step < len(c.value) {
					equals = append(equals, gate{c.equal[i], c.equal[i], c.equal[i+step]})
				}
			}
		}
		if len(selects) == 0 {
			return nil
		}
		if err := p.and(ctx, append(selects, equals...)...); err != nil {
			return err
		}
		for i, high := range highs {
			high.xor(selects[i].z)
		}
	}
}

// all leaves the AND of each group in its first plane, and spoils the others.
func (p *party) all(ctx context.Context, groups ...[]plane) error {
	for step := 1; ; step *= 2 {
		var gates []gate
		for _, g := range groups {
			for i := 0; i+step < len(g); i += 2 * step {
				gates = append(gates, gate{g[i], g[i], g[i+step]})
			}
		}
		if len(gates) == 0 {
			return nil
		}
		if err := p.and(ctx, gates...); err != nil {
			return err
		}
	}
}

// oncePerKey leaves one 1 in hit for each run of equal keys that has any. It is
// a segmented OR scan, of which only each run's last row is kept.
func (p *party) oncePerKey(ctx context.Context, hit plane) error {
	// A row that is open takes its value from the rows before. It is never also
	// hit, so XOR serves as OR.
	open := slices.Clone(hit)
	open.not()
	if err := p.and(ctx, gate{open, open, p.same}); err != nil {
		return err
	}
	hitBefore, openBefore := make(plane, len(hit)), make(plane, len(hit))
	for d := 1; d < 64*len(hit); d *= 2 {
		for w := range hit {
			hitBefore[w], openBefore[w] = hit.back(w, d), open.back(w, d)
		}
		if err := p.and(ctx, gate{hitBefore, hitBefore, open}, gate{open, open, openBefore}); err != nil {
			return err
		}
		hit.xor(hitBefore)
	}
	last := open
	for w := range last {
		last[w] = p.same[w].shr(1).flip(ones)
		if w+1 < len(last) {
			last[w] = last[w].xor(p.same[w+1].shl(63))
		}
	}
	return p.and(ctx, gate{hit, hit, last})
}

// sum returns the number of ones in x, whose length is a power of two.
//
// A tree of ripple-carry adders halves the rows at each level. A sum bit needs
// no AND, so one round gives a bit's carries at every level.
func (p *party) sum(ctx context.Context, x plane) (word, error) {
	rows := 64 * len(x)
	levels := bits.Len(uint(rows)) - 1
	carries := []plane{x}
	for level := 1; level <= levels; level++ {
		carries = append(carries, make(plane, max(1, len(x)>>level)))
	}
	var total word
	for bit := range levels {
		var gates []gate
		digits := carries[bit]
		for level := bit + 1; level <= levels; level++ {
			carry, half := carries[level], rows>>level
			left, right, sums := make(plane, len(carry)), make(plane, len(carry)), make(plane, len(carry))
			for w, c := range carry {
				left[w], right[w] = digits[w].xor(c), digits[w+half/64].shr(half%64).xor(c)
				sums[w] = left[w].xor(right[w]).xor(c)
			}
			gates, digits = append(gates, gate{left, left, right}), sums
		}
		total = total.xor(digits[0].keep(1).shl(bit))
		if err := p.and(ctx, gates...); err != nil {
			return word{}, err
		}
		for i, g := range gates {
			carries[bit+1+i].xor(g.z)
		}
	}
	return total.xor(carries[levels][0].keep(1).shl(levels)), nil
}

package mpc

import (
	"context"
	"math/bits"
)

// lowLanes[k] has the bits of a word whose position has bit k clear.
var lowLanes = [6]uint64{
	0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
	0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff,
}

// sort orders the table by key with a bitonic network, marks equal neighbours
// and drops the key.
func (p *party) sort(ctx context.Context) error {
	for run := 2; run <= p.layout.padded; run *= 2 {
		for distance := run / 2; distance > 0; distance /= 2 {
			if err := p.stage(ctx, run, distance); err != nil {
				return err
			}
		}
	}
	key := p.table[:p.layout.keyBits]
	p.same = make(plane, len(key[0]))
	err := p.inBatches(len(p.same), len(key), func(first int, equal []plane) error {
		for k, e := range equal {
			for i := range e {
				e[i] = key[k][first+i].xor(key[k].back(first+i, 1)).flip(ones)
			}
		}
		err := p.all(ctx, equal)
		copy(p.same[first:], equal[0])
		return err
	})
	clear(key)
	p.table = p.table[len(key):]
	return err
}

// stage orders each pair of rows that are distance apart: upwards in even runs
// of rows and downwards in odd ones.
func (p *party) stage(ctx context.Context, run, distance int) error {
	// Comparator word c has its low rows in word c + c&^(apart-1), and its high
	// rows apart words later. Rows in one word are first regrouped to fit this,
	// so that no lane is idle.
	apart, keyBits := max(1, distance/64), p.layout.keyBits
	lowWord := func(c int) int { return c + c&^(apart-1) }
	ownLanes := ones
	if distance < 64 {
		ownLanes = lowLanes[bits.TrailingZeros(uint(distance))]
		p.regroup(distance, ownLanes)
		defer p.regroup(distance, ownLanes)
	}
	return p.inBatches(p.layout.padded/128, keyBits+len(p.table), func(first int, planes []plane) error {
		value, delta := planes[:keyBits], planes[keyBits:]
		for k, v := range value {
			column, equal := p.table[k], delta[k]
			for i := range v {
				w := lowWord(first + i)
				v[i], equal[i] = column[w], column[w].xor(column[w+apart]).flip(ones)
			}
		}
		if err := p.compare(ctx, comparison{equal: delta, value: value}); err != nil {
			return err
		}
		swap := value[0]
		for i := range swap {
			w := lowWord(first + i)
			swap[i] = swap[i].flip(downwards(w, run)&ownLanes | downwards(w+apart, run)&^ownLanes)
		}
		gates := make([]gate, len(delta))
		for k, d := range delta {
			column := p.table[k]
			for i := range d {
				w := lowWord(first + i)
				d[i] = column[w].xor(column[w+apart])
			}
			gates[k] = gate{d, d, swap}
		}
		if err := p.and(ctx, gates...); err != nil {
			return err
		}
		for k, d := range delta {
			column := p.table[k]
			for i, change := range d {
				w := lowWord(first + i)
				column[w], column[w+apart] = column[w].xor(change), column[w+apart].xor(change)
			}
		}
		return nil
	})
}

// regroup exchanges the high rows of each even word with the low rows of the
// next. It is its own inverse.
func (p *party) regroup(distance int, low uint64) {
	distance &= 63
	for _, column := range p.table {
		for w := 1; w < len(column); w += 2 {
			change := column[w-1].shr(distance).xor(column[w]).keep(low)
			column[w-1], column[w] = column[w-1].xor(change.shl(distance)), column[w].xor(change)
		}
	}
}

// downwards returns the rows of word w that lie in odd runs.
func downwards(w, run int) uint64 {
	switch {
	case run < 64:
		return ^lowLanes[bits.TrailingZeros(uint(run))]
	case 64*w&run != 0:
		return ones
	}
	return 0
}

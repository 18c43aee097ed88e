package mpc

import (
	"context"
	"encoding/binary"
)

// spread returns a word with bit k of x in every lane.
func spread(x word, k int) word { return word{-(x.a >> k & 1), -(x.b >> k & 1)} }

// count answers a query on the sorted table, with one share of the total.
func (p *party) count(ctx context.Context, bounds plane) ([]byte, error) {
	hit, err := p.inRange(ctx, bounds)
	if err != nil {
		return nil, err
	}
	if err := p.oncePerKey(ctx, hit); err != nil {
		return nil, err
	}
	total, err := p.sum(ctx, hit)
	if err != nil {
		return nil, err
	}
	share := binary.LittleEndian.AppendUint64(nil, total.a)
	p.mask(share)
	return share, nil
}

// inRange marks the valid rows that lie in any box. All bounds of all boxes are
// compared in the same rounds.
func (p *party) inRange(ctx context.Context, bounds plane) (plane, error) {
	widths, valid := p.layout.widths, p.table[len(p.table)-1]
	boxes := len(bounds) / (spanWords * len(widths))
	hit := make(plane, len(valid))
	// Each of an axis's two bounds takes two planes a bit, and one for ties.
	perBox := 4*p.layout.cellBits() + 2*len(widths)
	err := p.inBatches(len(hit), boxes*perBox, func(first int, planes []plane) error {
		comparisons := make([]comparison, 0, 2*boxes*len(widths))
		rest := bounds
		for range boxes {
			columns := p.table
			for _, width := range widths {
				// The low bound gives x ≥ lo, and the high one x > hi.
				for side, tie := range [2]uint64{ones, 0} {
					c := comparison{equal: planes[:width], value: planes[width : 2*width+1]}
					c.against(columns, first, rest[side], tie)
					comparisons, planes = append(comparisons, c), planes[2*width+1:]
				}
				columns, rest = columns[width:], rest[spanWords:]
			}
		}
		if err := p.compare(ctx, comparisons...); err != nil {
			return err
		}
		axes := make([][]plane, boxes)
		for span := range boxes * len(widths) {
			inside, wraps := comparisons[2*span].value[0], spread(bounds[spanWords*span+2], 0)
			for i, above := range comparisons[2*span+1].value[0] {
				inside[i] = inside[i].xor(above).xor(wraps)
			}
			axes[span/len(widths)] = append(axes[span/len(widths)], inside)
		}
		if err := p.all(ctx, axes...); err != nil {
			return err
		}
		outside := make([]plane, boxes)
		for box := range outside {
			outside[box] = axes[box][0]
			outside[box].not()
		}
		err := p.all(ctx, outside)
		copy(hit[first:], outside[0])
		return err
	})
	if err != nil {
		return nil, err
	}
	hit.not()
	return hit, p.and(ctx, gate{hit, hit, valid})
}

// against fills c to compare the leading columns, from word first, with bound.
func (c comparison) against(columns []plane, first int, bound word, tie uint64) {
	width := len(c.equal)
	for k, equal := range c.equal {
		copy(c.value[k], columns[k][first:])
		notBound := spread(bound, width-1-k).flip(ones)
		for i, x := range c.value[k] {
			equal[i] = x.xor(notBound)
		}
	}
	for i := range c.value[width] {
		c.value[width][i] = word{}.flip(tie)
	}
}

package protocol

import (
	"cmp"
	"math/bits"
	"slices"
)

// A pair is the two factors that share a vector, one in each half. They may be of
// any axes.
type pair [2]factor

// half is the length of each half of the pair's table.
func (p pair) half() int { return max(p[0].size(), p[1].size()) }

// A factoring is the pairs of some axes. Its label is the product of their vectors,
// times that product with its halves swapped.
type factoring []pair

func (f factoring) depth() int {
	if len(f) == 0 {
		return 0
	}
	return log2Ceil(len(f)) + 1
}

// Costs are for a batch, in arbitrary units. They are whole numbers, since every party
// must make the same choices.
const (
	// A place of a table costs a plaintext on a packed backend. On another it is
	// only sent.
	packedPlaceCost, unpackedPlaceCost = 48, 1
	productCost                        = 16 * packedPlaceCost
	// wideCost is that of the look-up in a raster.
	wideCost = 400 * packedPlaceCost

	// maxHalf bounds a table, and maxLevels the digits of an axis.
	maxHalf, maxLevels = 1024, 8
)

func (f factoring) cost(packed bool) (cost int) {
	place := unpackedPlaceCost
	if packed {
		place = packedPlaceCost
	}
	for _, p := range f {
		cost += productCost + place<<log2Ceil(p.half())
	}
	return cost
}

// atDepth scales a cost: a deeper circuit has more primes, and larger keys.
func atDepth(cost, depth int) int { return cost << max(depth-3, 0) }

// An axisBits is an axis with the number of bits of its coordinates.
type axisBits struct{ axis, bits int }

func bitsOf(extent uint64) int { return bits.Len64(extent - 1) }

// split cuts an axis into so many digits that their tables are of nearly one size.
// The top digit has one part, and so takes a bit more. The lowest take what is
// left over, which keeps parents short.
func (a axisBits) split(levels int) (factors []factor) {
	total, above := a.bits+levels-1, 0
	for i := range levels {
		f := factor{kind: level, axis: a.axis, bits: (total+i)/levels - 1}
		if i == 0 {
			f.kind, f.bits = topLevel, f.bits+1
		}
		f.shift = a.bits - above - f.bits
		if above > parentBits {
			f.kind = longLevelOfHi
			factors = append(factors, f)
			f.kind = longLevelOfLo
		}
		factors, above = append(factors, f), above+f.bits
	}
	return factors
}

// factorings returns the cheapest factoring of the axes for each depth. Those that
// there are not are left out.
func factorings(axes []axisBits, packed bool) []factoring {
	best := map[int]factoring{}
	var try func(rest []axisBits, factors []factor)
	try = func(rest []axisBits, factors []factor) {
		if len(rest) == 0 {
			f := pairUp(factors)
			if old, ok := best[f.depth()]; !ok || f.cost(packed) < old.cost(packed) {
				best[f.depth()] = f
			}
			return
		}
		for levels := 1; levels <= min(maxLevels, max(rest[0].bits, 1)); levels++ {
			more := rest[0].split(levels)
			if !slices.ContainsFunc(more, func(f factor) bool { return uint64(f.reads())<<f.bits > maxHalf }) {
				try(rest[1:], slices.Concat(factors, more))
			}
		}
	}
	try(axes, nil)
	var all []factoring
	for depth := range 8 {
		if f, ok := best[depth]; ok {
			all = append(all, f)
		}
	}
	return all
}

// pairUp puts factors of like size together, as the longer sets the cost of both.
func pairUp(factors []factor) (f factoring) {
	slices.SortStableFunc(factors, func(a, b factor) int { return cmp.Compare(b.size(), a.size()) })
	for two := range slices.Chunk(factors, 2) {
		var p pair
		copy(p[:], two)
		f = append(f, p)
	}
	return f
}

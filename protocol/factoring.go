package protocol

import (
	"cmp"
	"fmt"
	"slices"
)

// A pair is the two factors that share a vector, one in each half. They may be of
// any axes.
type pair struct {
	factors [2]factor
	// half is the length of each half of its table.
	half int
}

// String is part of the wire format, as it goes into [labelling.choices].
func (p pair) String() string { return fmt.Sprintf("{%v %d}", p.factors, p.half) }

// A factoring is the pairs of some axes. Its label is the product of their vectors,
// times that product with its halves swapped.
type factoring []pair

func (f factoring) depth() int {
	if len(f) == 0 {
		return 0
	}
	return log2Ceil(len(f)) + 1
}

// depthTimes is the depth of the label of f times another of the given depth.
func (f factoring) depthTimes(other int) int {
	if len(f) == 0 {
		return other
	}
	return max(f.depth(), other) + 1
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

func placeCost(packed bool) int {
	if packed {
		return packedPlaceCost
	}
	return unpackedPlaceCost
}

func (f factoring) cost(packed bool) (cost int) {
	for _, p := range f {
		cost += productCost + placeCost(packed)*p.half
	}
	return cost
}

// atDepth scales a cost: a deeper circuit has more primes, and larger keys.
func atDepth(cost, depth int) int {
	if depth <= 3 {
		return 2 * cost
	}
	return 3 * cost << (depth - 4)
}

// A testedAxis is an axis with the number of coordinates on it.
type testedAxis struct {
	axis   int
	extent uint64
	// set says that it is tested against a set, and so has only a top level.
	set bool
}

// radices are those of the digits below the top one. Their tables have no waste.
var radices = []uint64{4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512}

// split returns the factors for these lower digits, the lowest first, and for a top digit
// that takes the rest.
func (a testedAxis) split(lower ...uint64) (factors []factor) {
	unit := uint64(1)
	for _, radix := range lower {
		f := factor{kind: level, axisDigit: axisDigit{a.axis, unit, radix}}
		unit *= radix
		if a.extent > maxParents*unit {
			f.kind = longLevelOfHi
			factors = append(factors, f)
			f.kind = longLevelOfLo
		}
		factors = append(factors, f)
	}
	return append(factors, factor{kind: topLevel, axisDigit: axisDigit{a.axis, unit, (a.extent + unit - 1) / unit}})
}

// splits returns, for each number of factors, the split with the smallest tables. The lower
// digits are of two neighbouring radices, and the larger are lowest, which keeps parents short.
func (a testedAxis) splits() [][]factor {
	if a.set {
		return a.parts()
	}
	var best [2 * maxLevels][]factor
	consider := func(lower []uint64) {
		factors := a.split(lower...)
		top, n := factors[len(factors)-1], len(factors)
		if top.radix > maxHalf || top.unit >= max(a.extent, 2) || longest(factors) > maxHalf {
			return
		}
		if best[n] == nil || cmp.Or(places(factors)-places(best[n]), longest(factors)-longest(best[n])) < 0 {
			best[n] = factors
		}
	}
	consider(nil)
	for r := range radices[1:] {
		for levels, reach := 1, uint64(1); levels < maxLevels && reach < a.extent; levels, reach = levels+1, reach*radices[r] {
			for larger := range levels + 1 {
				consider(append(slices.Repeat(radices[r+1:r+2], larger), slices.Repeat(radices[r:r+1], levels-larger)...))
			}
		}
	}
	return slices.DeleteFunc(best[:], func(factors []factor) bool { return factors == nil })
}

// maxShortSet is the most cells of a set that need not be in the wide table.
const maxShortSet = 2 * maxHalf

// parts returns the ways to cut a set into equal parts. Two parts share a vector, and so take
// half the look-ups of the whole.
func (a testedAxis) parts() (ways [][]factor) {
	whole := a.split()[0]
	if a.extent <= maxHalf {
		ways = append(ways, []factor{whole})
	}
	for _, n := range []uint64{2, 3, 4, 6, 8} {
		if a.extent <= 8*(n-1) {
			break
		}
		f, factors := whole, []factor(nil)
		for size := (a.extent + n - 1) / n; f.first < a.extent; f.first += size {
			f.part = min(size, a.extent-f.first)
			factors = append(factors, f)
		}
		ways = append(ways, factors)
	}
	return ways
}

func longest(factors []factor) (size int) {
	for _, f := range factors {
		size = max(size, f.size())
	}
	return size
}

// rounded is the length that a table of that size takes beside those of the factors, as
// [he.Traits] says of bundles.
func rounded(size int, beside []factor) int {
	return roundUp(size, grainBeside(longest(beside)))
}

func grainBeside(longest int) int { return max(8, 1<<log2Ceil(longest)/4) }

func roundUp(n, grain int) int { return (n + grain - 1) / grain * grain }

// beside returns f with the lengths that its tables take in one bundle with those of g.
func (f factoring) beside(g factoring) factoring {
	if len(g) == 0 {
		return f
	}
	f = slices.Clone(f)
	for i := range f {
		f[i].half = roundUp(f[i].half, grainBeside(g[0].half))
	}
	return f
}

func places(factors []factor) (sum int) {
	for _, f := range factors {
		sum += rounded(f.size(), factors)
	}
	return sum
}

// pairUp puts factors of like size together, as the longer sets the cost of both.
func pairUp(factors []factor) (f factoring) {
	f = slices.Grow(f, (len(factors)+1)/2)
	slices.SortStableFunc(factors, func(a, b factor) int { return cmp.Compare(b.size(), a.size()) })
	for two := range slices.Chunk(factors, 2) {
		p := pair{half: rounded(two[0].size(), factors[:1])}
		copy(p.factors[:], two)
		f = append(f, p)
	}
	return f
}

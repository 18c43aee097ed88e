package protocol

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// A planner chooses the factors of Prefix, and the sets that go into the wide table. Its choices
// are part of the wire format, so it uses whole numbers, and breaks ties by order.
type planner struct {
	packed bool
	// first says that it must choose as for [Config.hasFirstPlanner].
	first bool
}

// hasFirstPlanner reports whether c is one that every release takes, and so must keep its plan.
// That plan is the cheapest of all combinations of splits, and fuses no factors.
func (c Config) hasFirstPlanner() bool { return len(c.Extent) <= MaxAxes && len(c.Sets) == 0 }

func (c Config) drawnAxes() int {
	if c.Raster == nil {
		return 0
	}
	return c.Raster.Axes
}

// minWideSet is the fewest cells of a set for which the wide table is considered.
const minWideSet = 129

func (Prefix) labellings(c Config, g grid, traits he.Traits) ([]labelling, error) {
	base, axes, err := newPrefixLabelling(c, g)
	if err != nil {
		return nil, err
	}
	p := planner{traits.Packed, c.hasFirstPlanner()}
	// The longest sets go into the wide table: those that must, and then one more at a time.
	long := slices.DeleteFunc(slices.Clone(axes), func(a testedAxis) bool { return !a.set || a.extent < minWideSet })
	slices.SortStableFunc(long, func(a, b testedAxis) int { return cmp.Compare(b.extent, a.extent) })
	var plans []*prefixLabelling
	for n := range len(long) + 1 {
		if n < len(long) && long[n].extent > maxShortSet {
			continue
		}
		base.wide = newWideTable(base.canvas, long[:n])
		if base.wide.size > maxWide {
			break
		}
		rest := slices.DeleteFunc(slices.Clone(axes), func(a testedAxis) bool { return slices.Contains(long[:n], a) })
		plans = append(plans, p.plans(base, rest)...)
	}
	if plans == nil {
		return nil, fmt.Errorf("%w: a raster and the sets of over %d cells share a table of %d values, in steps of %d, and these need %d",
			he.ErrCircuit, maxShortSet, maxWide, widePage, base.wide.size)
	}
	slices.SortStableFunc(plans, func(a, b *prefixLabelling) int { return cmp.Compare(p.cost(a), p.cost(b)) })
	// A slower plan is of use only if it is shallower than all quicker ones.
	useful, depth := []labelling{plans[0]}, plans[0].depth()
	for _, plan := range plans {
		if !p.first && plan.depth() < depth {
			useful, depth = append(useful, plan), plan.depth()
		}
	}
	return useful, nil
}

// newPrefixLabelling returns a labelling with no tables yet, and the axes that they must test.
func newPrefixLabelling(c Config, g grid) (t prefixLabelling, axes []testedAxis, err error) {
	t = prefixLabelling{grid: g, boxes: c.Boxes, firstShared: g.real - c.SharedAxes}
	if c.Raster != nil {
		t.canvas, err = newCanvas(*c.Raster, c.Extent)
		if err != nil {
			return t, nil, err
		}
		t.firstShared = t.canvas.Axes
	}
	for axis := c.drawnAxes(); axis < g.real; axis++ {
		set := slices.Contains(c.Sets, axis)
		axes = append(axes, testedAxis{axis, c.Extent[axis], set})
		if set || axis >= t.firstShared {
			t.sharedAxes = append(t.sharedAxes, axis)
		}
	}
	for axis := range c.drawnAxes() {
		if a := t.canvas.axes[axis]; a.windowed() {
			axes = append(axes, testedAxis{axis: axis, extent: a.steps()})
		}
	}
	return t, axes, nil
}

// plans returns ways to complete base with tests of the axes.
func (p planner) plans(base prefixLabelling, axes []testedAxis) (plans []*prefixLabelling) {
	add := func(own, shared factoring) {
		t := base
		t.own, t.shared = own, shared
		if !p.first {
			t.own, t.shared = own.beside(shared), shared.beside(own)
		}
		t.perPass = boxesPerPass(t.own, t.boxes)
		plans = append(plans, &t)
	}
	for _, f := range p.factorings(axes) {
		if base.canvas != nil {
			add(nil, f)
		} else {
			add(f, nil)
		}
	}
	// Several boxes may test their shared axes once for all.
	isShared := func(a testedAxis) bool { return slices.Contains(base.sharedAxes, a.axis) }
	if base.boxes > 1 && slices.ContainsFunc(axes, isShared) {
		shareds := p.factorings(slices.DeleteFunc(slices.Clone(axes), func(a testedAxis) bool { return !isShared(a) }))
		for _, own := range p.factorings(slices.DeleteFunc(slices.Clone(axes), isShared)) {
			for _, shared := range shareds {
				add(own, shared)
			}
		}
	}
	return plans
}

// passPlaces bounds the places of the boxes' tables in one pass. A packed backend keeps about
// a megabyte for every second one.
const passPlaces = 512

func boxesPerPass(own factoring, boxes int) int {
	places, perPass := 0, 1
	for _, p := range own {
		places += p.half
	}
	for perPass < boxes && 2*perPass*places <= passPlaces {
		perPass *= 2
	}
	return min(perPass, boxes)
}

func (p planner) cost(t *prefixLabelling) int {
	once := t.shared.cost(p.packed) + t.wide.cost(p.packed)
	if !p.first {
		once *= (t.boxes + t.perPass - 1) / t.perPass
	}
	return atDepth(t.boxes*t.own.cost(p.packed)+once, t.depth())
}

// factorings returns the cheapest factoring of the axes that it finds for each depth.
func (p planner) factorings(axes []testedAxis) (all []factoring) {
	search := p.promisingChoices
	if p.first {
		search = everyChoice
	}
	for _, factors := range search(axes) {
		f := pairUp(factors)
		switch i := slices.IndexFunc(all, func(g factoring) bool { return g.depth() == f.depth() }); {
		case i < 0:
			all = append(all, f)
		case f.cost(p.packed) < all[i].cost(p.packed):
			all[i] = f
		}
	}
	return all
}

// everyChoice returns the factors of each combination of the axes' splits.
func everyChoice(axes []testedAxis) [][]factor {
	choices := [][]factor{nil}
	for _, a := range axes {
		var longer [][]factor
		for _, more := range a.splits() {
			for _, factors := range choices {
				longer = append(longer, slices.Concat(factors, more))
			}
		}
		choices = longer
	}
	return choices
}

// promisingChoices is everyChoice as a beam search, which also fuses top levels. It takes
// the longest sets first, since the longest table decides how all are rounded.
func (p planner) promisingChoices(axes []testedAxis) [][]factor {
	setCells := func(a testedAxis) uint64 { return a.extent * uint64(indicator(a.set)) }
	axes = slices.Clone(axes)
	slices.SortStableFunc(axes, func(a, b testedAxis) int { return cmp.Compare(setCells(b), setCells(a)) })
	choices := [][]factor{nil}
	for _, a := range axes {
		var longer [][]factor
		for _, more := range p.cheapest(a.splits()) {
			for _, factors := range choices {
				longer = append(longer, slices.Concat(factors, more))
				longer = append(longer, fusions(factors, more)...)
			}
		}
		choices = p.cheapest(longer)
	}
	return choices
}

// fusions returns the ways to join factors and a split, with the split's top level, which
// is its last factor, fused into one of theirs.
func fusions(factors, split []factor) (ways [][]factor) {
	top, lower := split[len(split)-1], split[:len(split)-1]
	for i, f := range factors {
		if f.kind == topLevel && f.part+top.part == 0 && f.size()*top.size() <= maxHalf {
			joined := slices.Concat(factors, lower)
			joined[i].fused = append(slices.Clone(f.fused), top.axisDigit)
			ways = append(ways, joined)
		}
	}
	return ways
}

// beamWidth is how many choices with one number of factors are kept.
const beamWidth = 4

// cheapest keeps the best few choices of each number of factors, unless one with fewer factors
// is cheaper by more than a product. It leaves the order of each choice's factors as it is.
func (p planner) cheapest(choices [][]factor) (kept [][]factor) {
	type priced struct {
		factors      []factor
		cost, places int
	}
	all := make([]priced, len(choices))
	var sizes []int
	for i, factors := range choices {
		all[i].factors, sizes = factors, sizes[:0]
		for _, f := range factors {
			sizes = append(sizes, f.size())
			all[i].places += f.size()
		}
		// This is the cost of what pairUp would return.
		slices.Sort(sizes)
		for k := len(sizes) - 1; k >= 0; k -= 2 {
			all[i].cost += productCost + placeCost(p.packed)*roundUp(sizes[k], grainBeside(sizes[len(sizes)-1]))
		}
	}
	slices.SortStableFunc(all, func(a, b priced) int {
		return cmp.Or(len(a.factors)-len(b.factors), a.cost-b.cost, a.places-b.places)
	})
	least := all[0].cost
	for i, choice := range all {
		amongBest := i < beamWidth || len(all[i-beamWidth].factors) < len(choice.factors)
		if amongBest && choice.cost <= least+productCost {
			kept, least = append(kept, choice.factors), min(least, choice.cost)
		}
	}
	return kept
}

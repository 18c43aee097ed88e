package protocol

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A prefixTest is the tester of Prefix. A record's label is
//
//	(the sum, over the boxes, of the label of own) · the label of shared
//
// Under a Raster, the record's pixel stands in place of the sum, and the window is
// among the shared axes.
type prefixTest struct {
	clipper
	own, shared factoring
	// canvas is nil without a Raster.
	canvas *canvas
	// boxes go perPass at a time, which bounds the tables in a holder's memory.
	// Axes from firstShared on are the same in all of them.
	boxes, perPass, firstShared int
}

// passPlaces bounds the places of the tables of one pass. A packed backend keeps about
// a megabyte for every second one.
const passPlaces = 512

func newPrefixTest(c Config, clip clipper, packed bool) (*prefixTest, error) {
	t := &prefixTest{clipper: clip, boxes: c.Boxes, perPass: 1, firstShared: len(c.Extent) - c.SharedAxes}
	var axes []testedAxis
	for axis, extent := range c.Extent {
		axes = append(axes, testedAxis{axis, extent})
	}
	if c.Raster == nil {
		t.factorBoxes(axes, packed)
		return t, nil
	}
	var err error
	if t.canvas, err = newCanvas(*c.Raster, c.Extent); err != nil {
		return nil, err
	}
	t.firstShared = c.Raster.Axes
	rest := slices.Clone(axes[t.firstShared:])
	for axis, a := range t.canvas.axes {
		if a.windowed() {
			rest = append(rest, testedAxis{axis, a.steps()})
		}
	}
	t.choose([]factoring{nil}, factorings(rest, packed), packed, math.MaxInt)
	return t, nil
}

// factorBoxes tests the shared axes by themselves, if that is cheaper.
func (t *prefixTest) factorBoxes(axes []testedAxis, packed bool) {
	cost := t.choose(factorings(axes, packed), []factoring{nil}, packed, math.MaxInt)
	if t.boxes > 1 && t.firstShared < len(axes) {
		t.choose(factorings(axes[:t.firstShared], packed), factorings(axes[t.firstShared:], packed), packed, cost)
	}
	places := 0
	for _, p := range t.own {
		places += p.half
	}
	for t.perPass < t.boxes && 2*t.perPass*places <= passPlaces {
		t.perPass *= 2
	}
	t.perPass = min(t.perPass, t.boxes)
}

// choose takes the cheapest pair of factorings if it costs less than least, and
// returns the cost of what t then has.
func (t *prefixTest) choose(owns, shareds []factoring, packed bool, least int) int {
	for _, own := range owns {
		for _, shared := range shareds {
			trial := prefixTest{own: own, shared: shared, canvas: t.canvas}
			cost := t.boxes*own.cost(packed) + shared.cost(packed)
			if t.canvas != nil {
				cost += wideCost
			}
			if cost = atDepth(cost, trial.depth()); cost < least {
				t.own, t.shared, least = own, shared, cost
			}
		}
	}
	return least
}

// String has all that the parties must choose alike.
func (t *prefixTest) String() string { return fmt.Sprint(t.own, t.shared, t.perPass, t.firstShared) }

func (t *prefixTest) depth() int {
	if t.shared == nil {
		return t.own.depth()
	}
	return max(t.own.depth(), t.shared.depth()) + 1
}

func (t *prefixTest) circuit() he.Circuit {
	c := he.Circuit{Depth: t.depth(), Degree: 2 * (len(t.own) + len(t.shared))}
	for _, n := range t.lengths(0) {
		c.Bundle += n
	}
	for _, p := range slices.Concat(t.own, t.shared) {
		c.Table, c.Blend = max(c.Table, 2*p.half), max(c.Blend, p.factors[0].reads(), p.factors[1].reads())
	}
	if t.canvas != nil {
		c.Wide, c.Degree = t.canvas.pixels(), c.Degree+1
	}
	return c
}

func (t *prefixTest) passes() int { return (t.boxes + t.perPass - 1) / t.perPass }

// boxesIn returns the number of boxes in a pass.
func (t *prefixTest) boxesIn(pass int) int { return min(t.perPass, t.boxes-pass*t.perPass) }

// pairs returns the pair of each table of a pass: the shared ones, and then those of
// each box.
func (t *prefixTest) pairs(pass int) []pair {
	return slices.Concat(t.shared, slices.Repeat(t.own, t.boxesIn(pass)))
}

func (t *prefixTest) lengths(pass int) (lengths []int) {
	for _, p := range t.pairs(pass) {
		lengths = append(lengths, 2*p.half)
	}
	return lengths
}

// offset returns where a pass starts in a query. Each has a bundle, and the raster
// follows the last.
func (t *prefixTest) offset(scheme he.Scheme, pass int) (size int) {
	for before := range pass {
		size += he.BundleSize(scheme, t.lengths(before))
	}
	return size
}

func (t *prefixTest) size(scheme he.Scheme) int {
	size := t.offset(scheme, t.passes())
	if t.canvas != nil {
		size += scheme.Size(he.Input, t.canvas.pixels())
	}
	return size
}

// spans leaves out the boxes that are empty.
func (t *prefixTest) spans(boxes []Box) (all [][]Span, err error) {
	if t.canvas == nil && len(boxes) > t.boxes {
		return nil, errTooManyBoxes(len(boxes), t.boxes)
	}
	for _, box := range boxes {
		spans, err := t.clip(box)
		switch {
		case err != nil:
			return nil, err
		case slices.ContainsFunc(spans, func(s Span) bool { return s.Empty }):
		case len(all) > 0 && !slices.Equal(spans[t.firstShared:], all[0][t.firstShared:]):
			return nil, errors.New("the boxes differ on an axis that they must share")
		default:
			all = append(all, spans)
		}
	}
	if t.canvas != nil {
		_, err = t.canvas.windows(all)
	}
	return all, err
}

func (t *prefixTest) encrypt(ctx context.Context, p *Protocol, key he.SecretKey, r *Range) ([]byte, error) {
	random, err := p.stream()
	if err != nil {
		return nil, err
	}
	a := newAlgebra(p.scheme.Info().Modulus)
	boxes := append(slices.Clone(r.spans), slices.Repeat([][]Span{t.nowhere()}, t.boxes)...)
	shared := boxes[0]
	if t.canvas != nil {
		windows, err := t.canvas.windows(r.spans)
		if err != nil {
			return nil, err
		}
		shared = slices.Concat(windows, shared[len(windows):])
	}
	var message []byte
	for pass := range t.passes() {
		var tables [][]uint32
		for i, pair := range t.pairs(pass) {
			spans, table := shared, make([]uint32, 2*pair.half)
			if i >= len(t.shared) {
				spans = boxes[pass*t.perPass+(i-len(t.shared))/len(t.own)]
			}
			for half, f := range pair.factors {
				f.encode(table[half*pair.half:], a, spans[f.axis], random)
			}
			tables = append(tables, table)
		}
		bundle, err := he.EncryptBundle(ctx, p.scheme, key, tables)
		if err != nil {
			return nil, err
		}
		message = append(message, bundle...)
	}
	if t.canvas == nil {
		return message, nil
	}
	picture, err := key.Encrypt(t.canvas.draw(r.spans))
	return append(message, picture...), err
}

// A prefixPass is the tables of one pass, at a holder.
type prefixPass struct {
	*prefixTest
	eval    he.Evaluator
	algebra algebra
	// sharedTables and ownTables have, for each pair, its table in each box.
	sharedTables, ownTables [][]he.Table
	picture                 he.Table
}

func (t *prefixTest) load(ctx context.Context, scheme he.Scheme, eval he.Evaluator, q query, pass, batches int) (labeller, error) {
	p := &prefixPass{prefixTest: t, eval: eval, algebra: newAlgebra(scheme.Info().Modulus)}
	end := t.offset(scheme, pass+1)
	tables, err := he.LoadBundle(ctx, scheme, eval, q.tables[t.offset(scheme, pass):end], t.lengths(pass), batches)
	if err == nil && t.canvas != nil {
		p.picture, err = loadTable(ctx, eval, q.tables[end:], t.canvas.pixels())
	}
	if err != nil {
		return nil, err
	}
	p.sharedTables, p.ownTables = slices.Collect(slices.Chunk(tables[:len(t.shared)], 1)), make([][]he.Table, len(t.own))
	for i, table := range tables[len(t.shared):] {
		p.ownTables[i%len(t.own)] = append(p.ownTables[i%len(t.own)], table)
	}
	return p.labels, nil
}

func (p *prefixPass) labels(ctx context.Context, data *Dataset, records []int32) (he.Ciphertext, error) {
	parts, err := par.Map(ctx, 1+min(len(p.shared), 1), func(part int) (he.Ciphertext, error) {
		switch {
		case part == 1:
			return p.label(ctx, p.shared, p.sharedTables, data, records)
		case p.canvas != nil:
			return p.pixels(ctx, data, records)
		}
		return p.label(ctx, p.own, p.ownTables, data, records)
	})
	if err != nil {
		return nil, err
	}
	return product(ctx, p.eval, parts)
}

// label returns the sum of the labels of f in each box.
func (p *prefixPass) label(ctx context.Context, f factoring, tables [][]he.Table, data *Dataset, records []int32) (he.Ciphertext, error) {
	found, err := par.Map(ctx, len(f), func(i int) ([]he.Ciphertext, error) {
		return he.LookUpBlend(ctx, p.eval, p.blend(f[i], data, records), tables[i]...)
	})
	if err != nil {
		return nil, err
	}
	swapped := make([]he.Ciphertext, len(tables[0]))
	straight, err := par.Map(ctx, len(swapped), func(box int) (he.Ciphertext, error) {
		vectors := make([]he.Ciphertext, len(f))
		for i := range vectors {
			vectors[i] = found[i][box]
		}
		v, err := product(ctx, p.eval, vectors)
		if err == nil {
			swapped[box], err = p.eval.Swap(v)
		}
		return v, err
	})
	if err != nil {
		return nil, err
	}
	return he.SumProducts(ctx, p.eval, straight, swapped)
}

// blend returns the look-up of a pair's factors, each in its half.
func (p *prefixPass) blend(two pair, data *Dataset, records []int32) he.Blend {
	n, reads := len(records), max(two.factors[0].reads(), two.factors[1].reads())
	b := he.Blend{Weight: matrix(reads, 2*n)}
	for range reads {
		b.Index = append(b.Index, slices.Repeat([]int32{he.None}, 2*n))
	}
	if two.factors[0].kind != topLevel || two.factors[1].kind != topLevel {
		b.Plain = make([]uint32, 2*n)
	}
	for half, f := range two.factors {
		for i, record := range records {
			if record == he.None {
				continue
			}
			digit, weights, plain := f.terms(p.algebra, p.coordinate(f.axis, data.cell(record)))
			at := half*n + i
			for k := range f.reads() {
				b.Index[k][at], b.Weight[k][at] = int32(half*two.half+k*int(f.radix)+digit), weights[k]
			}
			if b.Plain != nil {
				b.Plain[at] = plain
			}
		}
	}
	return b
}

// coordinate returns what the factors of an axis test: on a drawn one, the step.
func (p *prefixPass) coordinate(axis int, cell []uint32) uint32 {
	if p.canvas == nil || axis >= p.canvas.Axes {
		return cell[axis]
	}
	a := &p.canvas.axes[axis]
	return uint32(a.column(cell[axis]) / a.step())
}

// pixels returns each record's pixel, in both halves.
func (p *prefixPass) pixels(ctx context.Context, data *Dataset, records []int32) (he.Ciphertext, error) {
	index := slices.Repeat([]int32{he.None}, len(records))
	for i, record := range records {
		if record != he.None {
			index[i] = int32(p.canvas.placeOf(data.cell(record)))
		}
	}
	found, err := p.eval.LookUp(ctx, he.Read{Table: p.picture, Index: slices.Repeat(index, 2)})
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

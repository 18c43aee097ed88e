package protocol

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// An Interval is the cells Lo to Hi of one axis, both included.
type Interval struct {
	Lo, Hi uint32
	// Wrap allows Lo above Hi: the interval then runs to the end of the axis
	// and on from 0, as longitudes do at the antimeridian.
	Wrap bool
}

// A Box has one Interval for each axis.
type Box []Interval

// A tester is a way to encrypt a range, and to label records by it.
type tester interface {
	// circuit describes the labels.
	circuit() he.Circuit
	// spans checks the boxes of a query, and clips them. No error quotes them.
	spans(boxes []Box) ([][]Span, error)
	// encrypt returns size bytes of tables.
	encrypt(ctx context.Context, p *Protocol, key he.SecretKey, r *Range) ([]byte, error)
	size(scheme he.Scheme) int
	// A holder goes through its records in several passes, each with a part of the
	// tables. load prepares those of one, for so many records.
	passes() int
	load(ctx context.Context, scheme he.Scheme, eval he.Evaluator, q query, pass, records int) (*labeller, error)
}

// A labeller has the tables of a pass.
type labeller struct {
	tables []he.Table
	// labels returns a new vector with the label of each of a batch's records in both
	// halves. A label is 0 unless the record is in range.
	labels func(ctx context.Context, data *Dataset, records []int32) (he.Ciphertext, error)
}

// prp is the tester that applies a Predicate to every axis of a grid, for one box in
// each pass. Axes go in pairs, one in each half of a vector. An odd one out is paired
// with an axis of one cell, on which every record is in range.
type prp struct {
	clipper
	predicate Predicate
	boxes     int
}

// A clipper has the axes of a grid.
type clipper struct {
	// axes has an even length, of which the first real are the grid's.
	axes []Axis
	real int
}

func newPRP(c Config, traits he.Traits) (*prp, error) {
	predicate, extent := c.Predicate, c.Extent
	if err := checkAxes(len(extent)); err != nil {
		return nil, err
	}
	if slices.Min(extent) < 1 || slices.Max(extent) > MaxExtent {
		return nil, fmt.Errorf("an axis must have from 1 to %d cells", uint64(MaxExtent))
	}
	p := &prp{clipper{real: len(extent)}, predicate, c.Boxes}
	for pair := range slices.Chunk(extent, 2) {
		layout, err := predicate.Layout(slices.Max(pair), traits)
		if err != nil {
			return nil, err
		}
		if min(layout.Tables, layout.Size) < 1 || layout.Size > he.MaxLen/2 {
			return nil, fmt.Errorf("%w: %s needs %d tables of %d values", he.ErrCircuit, predicate, layout.Tables, layout.Size)
		}
		p.axes = append(p.axes, Axis{Layout: layout, Extent: pair[0]}, Axis{Layout: layout, Extent: 1})
		if len(pair) == 2 {
			p.axes[len(p.axes)-1].Extent = pair[1]
		}
	}
	return p, nil
}

func (p *prp) passes() int { return p.boxes }

func (p *prp) pairs() int { return len(p.axes) / 2 }

func (p *prp) axis(i int, seed uint32) Axis {
	axis := p.axes[i]
	axis.Seed = seed + uint32(i)
	return axis
}

func (p *prp) circuit() he.Circuit {
	var c he.Circuit
	for _, axis := range p.axes {
		c.Table, c.Depth, c.Terms = max(c.Table, 2*axis.Size), max(c.Depth, axis.Depth), max(c.Terms, axis.Terms)
		if c.Degree += axis.Degree; axis.Degree == 0 {
			c.Degree += 1 << axis.Depth
		}
	}
	c.Depth += log2Ceil(len(p.axes))
	return c
}

func log2Ceil(n int) int { return bits.Len(uint(n - 1)) }

func (p *prp) size(scheme he.Scheme) int { return p.boxes * p.boxSize(scheme) }

// boxSize is the length of what encryptBox returns.
func (p *prp) boxSize(scheme he.Scheme) int {
	size := 0
	for pair := range slices.Chunk(p.axes, 2) {
		size += pair[0].Tables * scheme.Size(he.Input, 2*pair[0].Size)
	}
	return size
}

// nowhere returns the spans of an empty box.
func (p clipper) nowhere() []Span { return slices.Repeat([]Span{{Empty: true}}, len(p.axes)) }

// clip checks a box and returns its part within the grid. No error quotes it.
func (p clipper) clip(box Box) ([]Span, error) {
	if len(box) != p.real {
		return nil, fmt.Errorf("the range has %d axes and the grid has %d", len(box), p.real)
	}
	spans := make([]Span, len(p.axes))
	for i, in := range box {
		axis, last := p.axes[i], uint32(p.axes[i].Extent-1)
		side := uint64(in.Hi-in.Lo) + 1
		spans[i] = Span{Lo: in.Lo, Hi: min(in.Hi, last)}
		switch {
		case in.Lo > in.Hi && !in.Wrap:
			return nil, fmt.Errorf("the range is reversed on axis %d: its low end is above its high end", i+1)
		case in.Lo > in.Hi:
			if in.Lo > last {
				spans[i].Lo = 0
			}
			side = spans[i].len(axis.Extent)
		case in.Lo > last:
			spans[i] = Span{Empty: true}
		}
		if axis.MaxSide != 0 && side > axis.MaxSide {
			return nil, fmt.Errorf("%w of %d cells on axis %d", ErrTooWide, axis.MaxSide, i+1)
		}
	}
	return spans, nil
}

// ErrTooWide reports a range with a side above the Predicate's limit.
var ErrTooWide = errors.New("the range is wider than the maximum side")

// spans pads the boxes with empty ones.
func (p *prp) spans(boxes []Box) (spans [][]Span, err error) {
	if len(boxes) > p.boxes {
		return nil, errTooManyBoxes(len(boxes), p.boxes)
	}
	spans = slices.Repeat([][]Span{p.nowhere()}, p.boxes)
	for i, box := range boxes {
		if spans[i], err = p.clip(box); err != nil {
			return nil, err
		}
	}
	return spans, nil
}

func errTooManyBoxes(boxes, allowed int) error {
	return fmt.Errorf("%d boxes, where the settings allow %d", boxes, allowed)
}

func (p *prp) encrypt(ctx context.Context, _ *Protocol, key he.SecretKey, r *Range) ([]byte, error) {
	boxes, err := par.Map(ctx, len(r.spans), func(i int) ([]byte, error) { return p.encryptBox(ctx, key, r.seed, r.spans[i]) })
	return slices.Concat(boxes...), err
}

// encryptBox is Algorithm 1: the user encodes each axis as tables and encrypts them.
func (p *prp) encryptBox(ctx context.Context, key he.SecretKey, seed uint32, spans []Span) ([]byte, error) {
	var tables [][]uint32
	for i := 0; i < len(p.axes); i += 2 {
		x, y := p.predicate.Encode(p.axis(i, seed), spans[i]), p.predicate.Encode(p.axis(i+1, seed), spans[i+1])
		if !p.axes[i].fits(x) || !p.axes[i].fits(y) {
			return nil, fmt.Errorf("the tables of %s do not match its layout", p.predicate)
		}
		for t := range x {
			tables = append(tables, slices.Concat(x[t], y[t]))
		}
	}
	encrypted, err := par.Map(ctx, len(tables), func(t int) ([]byte, error) { return key.Encrypt(tables[t]) })
	return slices.Concat(encrypted...), err
}

func (l Layout) fits(tables [][]uint32) bool {
	return len(tables) == l.Tables && !slices.ContainsFunc(tables, func(t []uint32) bool { return len(t) != l.Size })
}

func (p *prp) load(ctx context.Context, scheme he.Scheme, eval he.Evaluator, q query, box, _ int) (*labeller, error) {
	tables, data := make([][]he.Table, p.pairs()), q.tables[box*p.boxSize(scheme):]
	for pair := range tables {
		layout := p.axes[2*pair].Layout
		size := scheme.Size(he.Input, 2*layout.Size)
		var err error
		tables[pair], err = par.Map(ctx, layout.Tables, func(t int) (he.Table, error) {
			return loadTable(ctx, eval, data[t*size:][:size], 2*layout.Size)
		})
		if err != nil {
			return nil, err
		}
		data = data[layout.Tables*size:]
	}
	return &labeller{slices.Concat(tables...), func(ctx context.Context, data *Dataset, records []int32) (he.Ciphertext, error) {
		return p.labels(ctx, eval, tables, q.seed, data, records)
	}}, nil
}

func loadTable(ctx context.Context, eval he.Evaluator, data []byte, n int) (he.Table, error) {
	v, err := eval.Load(he.Input, data, n)
	if err != nil {
		return nil, err
	}
	return eval.NewTable(ctx, v)
}

// labels is Algorithm 2 on a batch of records. Each half of the result has 1
// for a record in range and 0 for any other.
func (p *prp) labels(ctx context.Context, eval he.Evaluator, tables [][]he.Table, seed uint32, data *Dataset, records []int32) (he.Ciphertext, error) {
	pairs, err := par.Map(ctx, p.pairs(), func(pair int) (he.Ciphertext, error) {
		return p.predicate.Evaluate(ctx, eval, tables[pair], p.points(pair, seed, data, records))
	})
	if err != nil {
		return nil, err
	}
	halves, err := product(ctx, eval, pairs, keep)
	if err != nil {
		return nil, err
	}
	swapped, err := eval.Swap(halves)
	if err != nil {
		return nil, err
	}
	return eval.Mul(ctx, halves, swapped)
}

func (p *prp) points(pair int, seed uint32, data *Dataset, records []int32) Points {
	points := Points{
		axes:        [2]Axis{p.axis(2*pair, seed), p.axis(2*pair+1, seed)},
		coordinates: make([]uint32, 2*len(records)),
		records:     records,
	}
	for axis := 2 * pair; axis < min(2*pair+2, p.real); axis++ {
		half := points.coordinates[axis%2*len(records):]
		for i, r := range records {
			if r != he.None {
				half[i] = data.cells[int(r)*p.real+axis]
			}
		}
	}
	return points
}

// falseShare returns the part of the cells that the tables accept which lies
// outside the boxes.
func (p *prp) falseShare(seed uint32, boxes [][]Span) float64 {
	var asked, accepted float64
	for _, spans := range boxes {
		cells, withFalse := 1.0, 1.0
		for i, span := range spans[:p.real] {
			side := float64(span.len(p.axes[i].Extent))
			cells *= side
			withFalse *= side + p.predicate.FalsePositives(p.axis(i, seed), span)
		}
		asked, accepted = asked+cells, accepted+withFalse
	}
	if accepted == asked {
		return 0
	}
	return 1 - asked/accepted
}

// product multiplies factors as a balanced tree, for the least depth. It tells used of
// each operand once that has been multiplied.
func product(ctx context.Context, eval he.Evaluator, factors []he.Ciphertext, used func(...he.Ciphertext)) (he.Ciphertext, error) {
	if len(factors) == 1 {
		return factors[0], nil
	}
	parts := [2][]he.Ciphertext{factors[:len(factors)/2], factors[len(factors)/2:]}
	halves, err := par.Map(ctx, 2, func(i int) (he.Ciphertext, error) { return product(ctx, eval, parts[i], used) })
	if err != nil {
		return nil, err
	}
	defer used(halves...)
	return eval.Mul(ctx, halves[0], halves[1])
}

// keep is for the product of vectors that a Predicate may still hold.
func keep(...he.Ciphertext) {}

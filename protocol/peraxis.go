package protocol

import (
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// perAxis is the labelling that applies a Predicate to every axis of a grid, for one box in
// each pass. Its labels are 1 or 0. Axes go in pairs, one in each half of a vector.
type perAxis struct {
	grid
	predicate Predicate
	boxes     int
}

func newPerAxis(c Config, traits he.Traits) (*perAxis, error) {
	predicate, extent := c.Predicate, c.Extent
	if err := checkAxes(len(extent)); err != nil {
		return nil, err
	}
	if slices.Min(extent) < 1 || slices.Max(extent) > MaxExtent {
		return nil, fmt.Errorf("an axis must have from 1 to %d cells", uint64(MaxExtent))
	}
	p := &perAxis{grid{real: len(extent)}, predicate, c.Boxes}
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

func (p *perAxis) choices() string { return "" }

func (p *perAxis) sortKey() *sortKey { return nil }

func (p *perAxis) passes() []tableSet[int] {
	var lengths []int
	for pair := range slices.Chunk(p.axes, 2) {
		lengths = append(lengths, slices.Repeat([]int{2 * pair[0].Size}, pair[0].Tables)...)
	}
	return slices.Repeat([]tableSet[int]{{separate: lengths}}, p.boxes)
}

func (p *perAxis) axis(i int, seed uint32) Axis {
	axis := p.axes[i]
	axis.Seed = seed + uint32(i)
	return axis
}

func (p *perAxis) circuit() he.Circuit {
	var c he.Circuit
	for _, axis := range p.axes {
		c.Table, c.Depth, c.Terms = max(c.Table, 2*axis.Size), max(c.Depth, axis.Depth), max(c.Terms, axis.Terms)
		c.Degree += axis.Degree
		if axis.Degree == 0 {
			c.Degree += 1 << axis.Depth
		}
	}
	c.Depth += log2Ceil(len(p.axes))
	return c
}

func log2Ceil(n int) int { return bits.Len(uint(n - 1)) }

// spans pads the boxes with empty ones.
func (p *perAxis) spans(boxes []Box) (spans [][]Span, err error) {
	if len(boxes) > p.boxes {
		return nil, errTooManyBoxes(len(boxes), p.boxes)
	}
	spans = slices.Repeat([][]Span{p.nowhere()}, p.boxes)
	for i, box := range boxes {
		spans[i], err = p.clip(box)
		if err != nil {
			return nil, err
		}
	}
	return spans, nil
}

func (p *perAxis) encode(ctx context.Context, r *Range, _ encoding) ([]tableSet[[]uint32], error) {
	return par.Map(ctx, p.boxes, func(box int) (tableSet[[]uint32], error) {
		tables, err := p.encodeBox(r.seed, r.spans[box])
		return tableSet[[]uint32]{separate: tables}, err
	})
}

func (p *perAxis) encodeBox(seed uint32, spans []Span) ([][]uint32, error) {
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
	return tables, nil
}

func (l Layout) fits(tables [][]uint32) bool {
	return len(tables) == l.Tables && !slices.ContainsFunc(tables, func(t []uint32) bool { return len(t) != l.Size })
}

func (p *perAxis) clauses(b batch) []clause {
	var tables [][]he.Table
	rest := b.tables.separate
	for pair := range slices.Chunk(p.axes, 2) {
		n := pair[0].Tables
		tables, rest = append(tables, rest[:n:n]), rest[n:]
	}
	return []clause{func(ctx context.Context) (factors, error) {
		found, err := par.Map(ctx, len(tables), func(pair int) (he.Ciphertext, error) {
			return p.predicate.Evaluate(ctx, b.eval, tables[pair], p.points(pair, b.seed, b.data, b.records))
		})
		return factors{byBox: [][]he.Ciphertext{found}, borrowed: true}, err
	}}
}

func (p *perAxis) points(pair int, seed uint32, data *Dataset, records []int32) Points {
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
func (p *perAxis) falseShare(seed uint32, boxes [][]Span) float64 {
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

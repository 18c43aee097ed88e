package protocol

import (
	"context"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
)

// prefixRaster is the labelling of Prefix for a range that is drawn as a [Raster]. A record's
// label is its pixel times the label of rest. There is one pass, whose separate table is the picture.
type prefixRaster struct {
	grid
	canvas *canvas
	// rest tests the axes that are not drawn, and the window on those that are. It is nil if
	// the picture covers the whole grid.
	rest factoring
}

func newPrefixRaster(c Config, g grid, packed bool) (*prefixRaster, error) {
	canvas, err := newCanvas(*c.Raster, c.Extent)
	if err != nil {
		return nil, err
	}
	axes := g.tested()[canvas.Axes:]
	for axis, a := range canvas.axes {
		if a.windowed() {
			axes = append(axes, testedAxis{axis, a.steps()})
		}
	}
	t, least := &prefixRaster{grid: g, canvas: canvas}, math.MaxInt
	for _, rest := range factorings(axes, packed) {
		if cost := atDepth(wideCost+rest.cost(packed), rest.depthTimes(0)); cost < least {
			t.rest, least = rest, cost
		}
	}
	return t, nil
}

func (t *prefixRaster) choices() string {
	return prefixChoices(nil, t.rest, 1, t.canvas.Axes, &t.canvas.Raster)
}

func (t *prefixRaster) circuit() he.Circuit {
	c := t.rest.circuit()
	c.Depth, c.Degree, c.Wide = t.rest.depthTimes(0), 2*len(t.rest)+1, t.canvas.pixels()
	return c
}

func (t *prefixRaster) passes() []tableSet[int] {
	return []tableSet[int]{{t.rest.lengths(), []int{t.canvas.pixels()}}}
}

func (t *prefixRaster) spans(boxes []Box) ([][]Span, error) {
	all, err := t.clipShared(boxes, t.canvas.Axes)
	if err == nil {
		_, err = t.canvas.windows(all)
	}
	return all, err
}

func (t *prefixRaster) encode(_ context.Context, r *Range, e encoding) ([]tableSet[[]uint32], error) {
	random, err := e.newRandom()
	if err != nil {
		return nil, err
	}
	windows, err := t.canvas.windows(r.spans)
	if err != nil {
		return nil, err
	}
	spans := slices.Concat(windows, t.box(r.spans, 0)[len(windows):])
	return []tableSet[[]uint32]{{t.rest.encode(newAlgebra(e.modulus), spans, random), [][]uint32{t.canvas.draw(r.spans)}}}, nil
}

func (t *prefixRaster) clauses(b batch) []clause {
	pixel := func(ctx context.Context) (factors, error) { return t.lookUpPixels(ctx, b) }
	if t.rest == nil {
		return []clause{pixel}
	}
	// On a drawn axis, what is tested is the step of the window.
	on := b.coordinates()
	for axis, a := range t.canvas.axes {
		for i, cell := range on.axes[axis] {
			on.axes[axis][i] = uint32(a.column(cell) / a.step())
		}
	}
	return []clause{pixel, t.rest.clause(b, on, b.tables.bundled)}
}

func (t *prefixRaster) lookUpPixels(ctx context.Context, b batch) (factors, error) {
	index := slices.Repeat([]int32{he.None}, len(b.records))
	for i, record := range b.records {
		if record != he.None {
			index[i] = int32(t.canvas.placeOf(b.data.cell(record)))
		}
	}
	found, err := b.eval.LookUp(ctx, he.Read{Table: b.tables.separate[0], Index: slices.Repeat(index, 2)})
	if err != nil {
		return factors{}, err
	}
	return factors{whole: found[0]}, nil
}

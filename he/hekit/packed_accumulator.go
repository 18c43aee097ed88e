package hekit

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A packedAccumulator puts off its rotations. For each page of the matrix it keeps one partial sum
// for each distance, in columns, that a label has to travel, and Sum rotates each of them once.
type packedAccumulator[C any] struct {
	*packedEvaluator[C]
	sums []partialSum[C] // page after page
}

type partialSum[C any] struct {
	sync.Mutex
	total[C]
}

// distances is the number of partial sums of a page.
func (g geometry) distances() int { return g.matrix.period / g.columns }

func (e *packedEvaluator[C]) NewAccumulator() he.Accumulator {
	sums := make([]partialSum[C], e.matrix.pages*e.distances())
	for i := range sums {
		sums[i].key = e.key
	}
	return &packedAccumulator[C]{e, sums}
}

func (a *packedAccumulator[C]) Add(ctx context.Context, batch he.Batch, c he.Ciphertext, weights [][]uint32) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	v, err := openPacked[C](c, a.keyID)
	if err != nil {
		return err
	}
	b, ok := batch.(*packedBatch)
	if !ok || b.geometry != a.geometry {
		return errors.New("batch was not planned for this accumulator")
	}
	if err := a.field.Add(a.circuit, a.width, v, weights); err != nil {
		return err
	}
	masks := map[int][]uint32{}
	for row, weight := range weights {
		for _, start := range b.starts {
			page, lane, offset := a.matrix.locate(row*a.circuit.Buckets + int(start.bucket))
			i := page*a.distances() + ((int(start.slot)-offset)&(a.matrix.period-1))/a.columns
			if masks[i] == nil {
				masks[i] = make([]uint32, 2*a.width)
			}
			masks[i][lane*a.width+int(start.slot)] = weight[start.slot]
		}
	}
	// Once it has begun, a batch is added whole, even if ctx ends.
	labels, used := a.addRotations(v.page[0], 1, b.window), slices.Collect(maps.Keys(masks))
	par.Each(len(used), func(k int) {
		sum, term := &a.sums[used[k]], a.key.Dot([]C{labels}, [][]uint32{masks[used[k]]})
		sum.Lock()
		defer sum.Unlock()
		sum.add(term)
	})
	return nil
}

func (a *packedAccumulator[C]) Sum(ctx context.Context) (he.Ciphertext, error) {
	return a.vector(ctx, a.matrix.Len(), func(l layout, page int) (C, error) {
		sum := total[C]{key: a.key}
		for d := a.distances() - 1; d >= 0; d-- {
			sum.rotate(a.columns)
			if part := &a.sums[page*a.distances()+d]; part.started {
				sum.add(part.value)
			}
		}
		if sum.started {
			sum.value = a.addRotations(sum.value, l.period, l.width)
		}
		return sum.result(l.width), nil
	})
}

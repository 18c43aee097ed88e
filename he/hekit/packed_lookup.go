package hekit

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A look-up is a sum of the table's rotations, each times a plaintext mask that keeps the slots
// which want that rotation. This is the diagonal method, in baby steps and giant steps: a table
// keeps its first babySteps rotations, and the rest of the distance is applied to partial sums.
const babySteps = 16

type packedTable[C any] struct {
	layout
	keyID keyID
	// rotated[page][n] makes that rotation when it is first needed.
	rotated [][babySteps]func() C
}

func (e *packedEvaluator[C]) NewTable(ctx context.Context, c he.Ciphertext) (he.Table, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	v, err := openPacked[C](c, e.keyID)
	if err != nil {
		return nil, err
	}
	t := &packedTable[C]{v.layout, e.keyID, make([][babySteps]func() C, v.pages)}
	for page := range t.rotated {
		steps := &t.rotated[page]
		steps[0] = func() C { return v.page[page] }
		for n := 1; n < babySteps; n++ {
			steps[n] = sync.OnceValue(func() C { return e.key.Rotate(steps[n-1](), 1) })
		}
	}
	return t, nil
}

func (e *packedEvaluator[C]) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	return par.Map(ctx, len(reads), func(i int) (he.Ciphertext, error) {
		r := reads[i]
		return e.blend(ctx, r.Table, he.Blend{Index: [][]int32{r.Index}, Weight: [][]uint32{r.Weight}})
	})
}

func (e *packedEvaluator[C]) LookUpBlend(ctx context.Context, b he.Blend, tables ...he.Table) ([]he.Ciphertext, error) {
	return par.Map(ctx, len(tables), func(i int) (he.Ciphertext, error) { return e.blend(ctx, tables[i], b) })
}

func (e *packedEvaluator[C]) blend(ctx context.Context, table he.Table, b he.Blend) (he.Ciphertext, error) {
	t, ok := table.(*packedTable[C])
	if !ok || t.keyID != e.keyID {
		return nil, hecheck.ErrForeign
	}
	for k, index := range b.Index {
		if err := e.field.Read(he.Read{Table: t, Index: index, Weight: b.Weight[k]}); err != nil {
			return nil, err
		}
	}
	if b.Plain != nil {
		if err := e.field.Values(b.Plain); err != nil {
			return nil, err
		}
	}
	return e.vector(ctx, len(b.Index[0]), func(out layout, page int) (C, error) {
		routes := route(t.layout, b, out, page)
		sums, err := par.Map(ctx, len(routes), func(i int) (total[C], error) { return e.gather(ctx, t, routes[i]) })
		if err != nil {
			return *new(C), err
		}
		sum, crossed := sums[0], sums[1]
		if crossed.started {
			sum.add(e.key.Swap(crossed.value))
		}
		if b.Plain != nil {
			sum.add(e.key.Constant(out.slots(b.Plain, page)))
		}
		return sum.result(e.width), nil
	})
}

// A pick takes one slot of a table's page, after a baby step, times a weight.
type pick struct {
	page, baby, slot int
	weight           uint32
}

// route returns the picks for one page of a blend's output, by the length of their giant step.
// The first map has those that stay in their lane, and the second those that cross.
func route(table layout, b he.Blend, out layout, outPage int) [2]map[int][]pick {
	routes := [2]map[int][]pick{{}, {}}
	for slot, element := range out.elements(outPage) {
		for k, index := range b.Index {
			weight := uint32(1)
			if b.Weight[k] != nil {
				weight = b.Weight[k][element]
			}
			if index[element] == he.None || weight == 0 {
				continue
			}
			page, lane, offset := table.locate(int(index[element]))
			distance := (offset - slot) & (table.period - 1)
			baby := distance % babySteps
			giant, crosses := distance-baby, lane^(slot/out.width)
			routes[crosses][giant] = append(routes[crosses][giant], pick{page, baby, lane*out.width + (slot+giant)%out.width, weight})
		}
	}
	return routes
}

// gather adds up picks, taking the giant steps by Horner's rule.
func (e *packedEvaluator[C]) gather(ctx context.Context, t *packedTable[C], byGiant map[int][]pick) (total[C], error) {
	sum, last := total[C]{key: e.key}, 0
	for _, giant := range slices.Backward(slices.Sorted(maps.Keys(byGiant))) {
		if err := ctx.Err(); err != nil {
			return sum, err
		}
		var (
			sources []C
			masks   [][]uint32
			maskOf  = map[[2]int][]uint32{}
		)
		for _, p := range byGiant[giant] {
			mask := maskOf[[2]int{p.page, p.baby}]
			if mask == nil {
				mask = make([]uint32, 2*e.width)
				maskOf[[2]int{p.page, p.baby}] = mask
				sources, masks = append(sources, t.rotated[p.page][p.baby]()), append(masks, mask)
			}
			mask[p.slot] = (mask[p.slot] + p.weight) % uint32(e.field)
		}
		sum.rotate(last - giant)
		sum.add(e.key.Dot(sources, masks))
		last = giant
	}
	sum.rotate(last)
	return sum, nil
}

package protocol

import (
	"context"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

const (
	// maxWide bounds the wide table, and so the size of a query and a holder's memory.
	maxWide = maxPixels
	// widePage is the number of values of the wide table that a packed backend reads together.
	widePage = 1 << 14
)

// A wideTable is the wide table of [he.Circuit]. It has a region for the picture of a raster, and
// one for each long set. An entry is 1 if it passes, and else 0. A record reads one in each region.
type wideTable struct {
	regions []region
	// size is 0 if there are no regions.
	size int
}

// A region has an equal share of each half of the table, since the halves are read side by side.
type region struct {
	// canvas is nil for a set, which is on axis.
	canvas *canvas
	axis   int
	// entries is the number of pixels or cells. They are scattered over size places,
	// which start at offset in each half.
	entries, size, offset int
	// stride is the distance between neighbouring entries, modulo size.
	stride int
}

// newWideTable lays out a picture, unless canvas is nil, and some sets.
func newWideTable(canvas *canvas, sets []testedAxis) (w wideTable) {
	if canvas != nil {
		w.regions = append(w.regions, region{canvas: canvas, entries: canvas.pixels()})
	}
	for _, a := range sets {
		// A set that is too long for the table need only stay so.
		w.regions = append(w.regions, region{axis: a.axis, entries: int(min(a.extent, he.MaxLen))})
	}
	for i := range w.regions {
		r := &w.regions[i]
		r.offset, r.size = w.size/2, roundUp(r.entries, widePage)
		if len(w.regions) == 1 {
			r.size = min(r.size, 1<<log2Ceil(r.entries))
		}
		// A picture that fills its region is scattered already.
		r.stride = 1
		if r.canvas == nil || r.size > r.entries {
			r.stride = goldenStride(r.size)
		}
		w.size += r.size
	}
	return w
}

// goldenStride returns a number near size/φ that has no factor in common with size. Its multiples
// are spread evenly, so that neighbouring cells with many records do not crowd one part of the table.
func goldenStride(size int) int {
	for stride := int(int64(size) * 618_034 / 1_000_000); ; stride++ {
		a, b := stride, size
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
}

// place returns where in the table an entry of a region is.
func (w wideTable) place(r region, entry int) int {
	at, half := int(int64(entry)*int64(r.stride)%int64(r.size)), r.size/2
	return at/half*(w.size/2) + r.offset + at%half
}

// choices is empty unless there are sets. It is part of the wire format.
func (w wideTable) choices() (text string) {
	for _, r := range w.regions {
		if r.canvas == nil {
			text += fmt.Sprintf("|%d %d %d %d", r.axis, r.size, r.offset, r.stride)
		}
	}
	return text
}

func (w wideTable) lengths() []int {
	if w.size == 0 {
		return nil
	}
	return []int{w.size}
}

// depth is that of the product of a record's entries.
func (w wideTable) depth() int { return log2Ceil(max(len(w.regions), 1)) }

// cost is that of the look-ups and their products, in the units of [factoring.cost].
func (w wideTable) cost(packed bool) (cost int) {
	for _, r := range w.regions {
		switch {
		case r.canvas != nil:
			cost += wideCost
		case !packed:
			cost += productCost + unpackedPlaceCost*r.size
		default:
			// A short region is read place by place. A longer one is read in two steps, whose
			// cost grows slowly.
			cost += productCost + packedPlaceCost*min(r.size/2, 200+min(r.size, widePage)/80+r.size/widePage*64)
		}
	}
	return cost
}

// encode returns the table, if there is one, for boxes that agree with common on every set.
func (w wideTable) encode(boxes [][]Span, common filter) [][]uint32 {
	if w.size == 0 {
		return nil
	}
	table := make([]uint32, w.size)
	for _, r := range w.regions {
		passes := func(cell int) bool { return !common.excludes(axisDigit{axis: r.axis, unit: 1}, uint64(cell)) }
		if r.canvas != nil {
			picture := r.canvas.draw(boxes)
			passes = func(pixel int) bool { return picture[pixel] }
		}
		for entry := range r.entries {
			table[w.place(r, entry)] = indicator(passes(entry))
		}
	}
	return [][]uint32{table}
}

// clause multiplies the entries that each record reads.
func (w wideTable) clause(b batch) clause {
	return func(ctx context.Context) (factors, error) {
		found, err := par.Map(ctx, len(w.regions), func(i int) (he.Ciphertext, error) { return w.lookUp(ctx, b, w.regions[i]) })
		if err != nil {
			return factors{}, err
		}
		whole, err := product(ctx, b.eval, found)
		return factors{whole: whole}, err
	}
}

func (w wideTable) lookUp(ctx context.Context, b batch, r region) (he.Ciphertext, error) {
	index := slices.Repeat([]int32{he.None}, len(b.records))
	for i, record := range b.records {
		switch {
		case record == he.None:
		case r.canvas != nil:
			index[i] = int32(w.place(r, r.canvas.placeOf(b.data.cell(record))))
		default:
			index[i] = int32(w.place(r, int(b.data.cell(record)[r.axis])))
		}
	}
	found, err := b.eval.LookUp(ctx, he.Read{Table: b.tables.separate[0], Index: slices.Repeat(index, 2)})
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

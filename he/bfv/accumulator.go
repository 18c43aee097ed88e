package bfv

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A geometry places an accumulator's matrix in slots. All rows of a bucket fall
// in one column: the slots that are equal modulo columns. A record sits in some
// slot of its bucket's column, so it reaches any row by a rotation that is a
// multiple of columns: its shift.
type geometry struct {
	layout
	buckets, columns int
}

func newGeometry(c he.Circuit) geometry {
	g := geometry{layout: layoutOf(c.Rows * c.Buckets), buckets: c.Buckets}
	g.columns = g.period
	if c.Rows > 1 {
		g.columns = min(c.Buckets, width)
	}
	return g
}

func (g geometry) column(bucket int32) int {
	_, _, slot := g.locate(int(bucket))
	return slot & (g.columns - 1)
}

// maxShifts bounds the partial sums of a page, which take about 1 MB each.
const maxShifts = 2048

func (g geometry) shifts() int { return g.period / g.columns }

// pagesPerRow is the number of pages that each row of a matrix is cut into. It is 1 if rows
// are no longer than a lane, or if the matrix has only one.
func (g geometry) pagesPerRow() int {
	if g.buckets > g.half {
		return 1
	}
	return g.buckets / g.columns
}

// splitByPage divides ranges by the page of a row that has their buckets.
func (g geometry) splitByPage(ranges []slotRange) [][]slotRange {
	if g.pagesPerRow() == 1 {
		return [][]slotRange{ranges}
	}
	split := make([][]slotRange, g.pagesPerRow())
	for _, r := range ranges {
		split[r.bucket/width] = append(split[r.bucket/width], r)
	}
	return split
}

// An accumulator keeps one sum for each page and shift, so that it rotates only once,
// at the end. With few sheets it is cheaper to make some or all shifts of their labels.
type accumulator struct {
	e *evaluator
	geometry
	sums []partialSum

	mu sync.Mutex
	// spent is the sum of the sheets' noise, in the budget's measure.
	spent    float64
	products int
	// err makes the sums unusable: they have been folded, or hold part of a batch.
	err error
}

type partialSum struct {
	sync.Mutex
	// page has no rows until something is added.
	page [1]page
}

var errSummed = errors.New("the accumulator has already been summed")

func (e *evaluator) NewAccumulator() he.Accumulator {
	g := newGeometry(e.circuit)
	return &accumulator{e: e, geometry: g, sums: make([]partialSum, g.pages*g.shifts())}
}

// An addend is labels with the slots that get a weight: those of a sheet's own records or of
// its guests.
type addend struct {
	// ranges has the slots for each page of a row.
	ranges [][]slotRange
	// shifted has the labels after each of the shifts that are made before the weights.
	shifted []page
}

func (a *accumulator) Add(ctx context.Context, of he.Batch, c he.Ciphertext, weights [][]uint32) error {
	e := a.e
	b, ok := of.(batch)
	if !ok || len(b) == 0 || b[0].plan.geometry != a.geometry {
		return hecheck.ErrForeign
	}
	v, err := e.own(c)
	if err != nil {
		return err
	}
	if err := hecheck.Add(e.circuit, len(b)*width, v, weights); err != nil {
		return err
	}
	each, err := par.Map(ctx, len(b), func(i int) ([]addend, error) { return a.addends(b[i], v, i) })
	if err != nil {
		return err
	}
	addends, early := slices.Concat(each...), b[0].plan.earlyShifts
	err = par.For(ctx, len(a.sums)/early, func(n int) error {
		a.addTo(n*early, addends, weights)
		return nil
	})
	for _, one := range addends {
		for _, p := range one.shifted {
			p.release()
		}
	}
	if err != nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.err = err
	}
	return err
}

// addends prepares the labels of the sheet that is a page of v.
func (a *accumulator) addends(s *sheet, v *vector, at int) (addends []addend, _ error) {
	e, lists := a.e, s.weightedSlots(at)
	for range lists {
		if err := a.charge(v.noise, s.window); err != nil {
			return nil, err
		}
	}
	from, done := e.pageAt(v, at, e.label.level)
	defer done()
	labels := e.spread(from.clone(), 1, s.window)
	addends = []addend{{a.splitByPage(lists[0]), []page{labels}}}
	if len(lists) > 1 {
		addends = append(addends, addend{a.splitByPage(lists[1]), []page{e.rotate(labels, 1)}})
	}
	par.Each(len(addends), func(i int) {
		for shifted := &addends[i].shifted; len(*shifted) < s.plan.earlyShifts; {
			*shifted = append(*shifted, e.rotate((*shifted)[len(*shifted)-1], a.columns))
		}
	})
	return addends, nil
}

// addTo adds to the partial sum of that number all that reaches it.
func (a *accumulator) addTo(number int, addends []addend, weights [][]uint32) {
	var terms []term
	flush := func() {
		if sum := &a.sums[number]; len(terms) > 0 {
			sum.Lock()
			defer sum.Unlock()
			a.e.mulAdd(sum.page[:], a.e.label.level, terms)
		}
		releasePlains(terms)
		terms = terms[:0]
	}
	for _, one := range addends {
		ranges := one.ranges[number%len(one.ranges)]
		if len(ranges) == 0 {
			continue
		}
		for early := range one.shifted {
			plain := borrowRow()
			if !a.fill(plain, number/a.shifts(), number%a.shifts(), early, ranges, weights) {
				plain.release()
				continue
			}
			a.e.interpolate(plain)
			terms = append(terms, term{plain, one.shifted[early:]})
			if len(terms) == maskGroup {
				flush()
			}
		}
	}
	flush()
}

// charge accounts for the noise of one sheet.
func (a *accumulator) charge(n noise, length int) error {
	e := a.e
	if n.level < e.label.level {
		return he.ErrBudget
	}
	n = e.accumulated(e.switched(e.lowered(n, e.label.level), foldRotations), length)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return a.err
	}
	a.spent, a.products = a.spent+e.spend(n.sigma), max(a.products, n.products)
	return nil
}

// foldRotations bounds the key switches in spreading a sheet or folding a sum.
const foldRotations = 3 + 255 + 7

// fill writes, in slot order, the weights that reach a page by a shift, and reports
// whether there are any. The labels have made the early part of the shift already.
func (a *accumulator) fill(plain *row, page, late, early int, ranges []slotRange, weights [][]uint32) bool {
	if a.pagesPerRow() > 1 {
		return a.fillPartOfRow(plain, page, ranges, weights)
	}
	var lanes [2][width]uint32
	reached := false
	for lane := range lanes {
		for _, b := range ranges {
			// A block reaches the row of buckets that starts with the element first.
			block := (b.slot - b.column - early*a.columns) & (width - 1)
			first, ok := a.element(page, lane, block-late*a.columns)
			if n := min(b.length, (lane+1)*a.half-first-b.column); ok && n > 0 && first%a.buckets+b.column == b.bucket {
				rangeWeights := weights[first/a.buckets][b.position:][:n]
				copy(lanes[lane][block+b.column:], rangeWeights)
				reached = reached || slices.ContainsFunc(rangeWeights, func(w uint32) bool { return w != 0 })
			}
		}
	}
	if reached {
		arrange(plain, &lanes)
	}
	return reached
}

// fillPartOfRow is fill where each lane of a page is part of one row, so that nothing is shifted.
// All the ranges must be in that part.
func (a *accumulator) fillPartOfRow(plain *row, page int, ranges []slotRange, weights [][]uint32) bool {
	clear(plain[:])
	var anyBits uint32
	for lane := range slotOrder() {
		first, _ := a.element(page, lane, 0)
		places, rowWeights := &slotOrder()[lane], weights[first/a.buckets]
		for _, r := range ranges {
			for i, w := range rowWeights[r.position:][:r.length] {
				plain[places[r.slot+i]] = uint64(w)
				anyBits |= w
			}
		}
	}
	return anyBits != 0
}

func (a *accumulator) Sum(ctx context.Context) (he.Ciphertext, error) {
	e := a.e
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return nil, a.err
	}
	a.err = errSummed
	// Unless a shuffle follows, sealing keeps only the primes of the flood. Dropping the others
	// now saves a third of the memory of a large matrix.
	level := e.label.level
	if !e.circuit.Shuffle {
		level = min(level, floodLevel)
	}
	pages, err := par.Map(ctx, a.pages, func(i int) (page, error) {
		folded := a.fold(a.sums[i*a.shifts():][:a.shifts()])
		defer folded.release()
		return e.lower(folded, level), nil
	})
	if err != nil {
		return nil, err
	}
	n := e.switched(noise{level: e.label.level, sigma: math.Pow(a.spent, 1/e.exponent()), products: a.products}, width*foldRotations)
	return &vector{layout: a.layout, owner: e.owner, pages: pages, noise: e.lowered(n, level)}, nil
}

// fold rotates each shift's sum into place, by Horner's rule, and adds up the
// repetitions of a short layout.
func (a *accumulator) fold(shifts []partialSum) page {
	e := a.e
	var total page
	var r lazyRotator
	at := 0
	for i := len(shifts) - 1; i >= 0; i-- {
		switch sum := shifts[i].page[0]; {
		case sum[0] == nil:
		case total[0] == nil:
			total, at = sum, i
		default:
			r.rotate(e.engine, total, (at-i)*a.columns)
			e.addTo(total, sum)
			sum.release()
			at = i
		}
	}
	if total[0] == nil {
		return zeroPage(e.label.level)
	}
	r.rotate(e.engine, total, at*a.columns)
	r.finish(e.engine, total)
	return e.spread(total, a.period, width)
}

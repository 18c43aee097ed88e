package bfv

import (
	"context"
	"errors"
	"math"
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

// An accumulator keeps one sum for each page and shift, so that it rotates only once,
// at the end. With fewer batches than pages it is cheaper to rotate their labels.
type accumulator struct {
	e *evaluator
	geometry
	sums []partialSum

	mu sync.Mutex
	// spent is the sum of the batches' noise, in the budget's measure.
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

func (a *accumulator) Add(ctx context.Context, of he.Batch, c he.Ciphertext, weights [][]uint32) error {
	e := a.e
	b, ok := of.(*batch)
	if !ok || b == nil || b.plan.geometry != a.geometry {
		return hecheck.ErrForeign
	}
	v, err := e.own(c)
	if err != nil {
		return err
	}
	if err := hecheck.Add(e.circuit, width, v, weights); err != nil {
		return err
	}
	seats := b.seats()
	for range seats {
		if err := a.charge(v.noise, b.window); err != nil {
			return err
		}
	}
	own, done := e.pageAt(v, 0, e.label.level)
	defer done()
	if b.window > 1 {
		own = e.spread(own.clone(), 1, b.window)
		defer own.release()
	}
	// labels[0] is for a batch's own records and labels[1] for its guests, each with the
	// shifts that are made before the weights.
	labels := [][]page{{own}}
	if len(seats) > 1 {
		labels = append(labels, []page{e.rotate(own, 1)})
		defer labels[1][0].release()
	}
	early := b.plan.earlyShifts
	par.Each(len(labels), func(i int) {
		for len(labels[i]) < early {
			labels[i] = append(labels[i], e.rotate(labels[i][len(labels[i])-1], a.columns))
		}
	})
	err = par.For(ctx, len(a.sums)/early, func(n int) error {
		var terms []term
		at, late := n*early/a.shifts(), n*early%a.shifts()
		for rotation := range labels {
			for shift, label := range labels[rotation] {
				plain := borrowRow()
				defer plain.release()
				if a.fill(plain, at, late, shift, seats[rotation], weights) {
					e.interpolate(plain)
					terms = append(terms, term{plain, []page{label}})
				}
			}
		}
		if sum := &a.sums[n*early]; len(terms) > 0 {
			sum.Lock()
			defer sum.Unlock()
			e.mulAdd(sum.page[:], e.label.level, terms)
		}
		return nil
	})
	for _, shifted := range labels {
		for _, p := range shifted[1:] {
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

// charge accounts for the noise of one batch.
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

// foldRotations bounds the key switches in spreading a batch or folding a sum.
const foldRotations = 3 + 255 + 7

// fill writes, in slot order, the weights that reach a page by a shift, and reports
// whether there are any. The labels have made the early part of the shift already.
func (a *accumulator) fill(plain *row, page, late, early int, seats [][]seat, weights [][]uint32) bool {
	clear(plain[:])
	var seen uint32
	for lane := range 2 {
		order := &slotOrder()[lane]
		for block, taken := range seats {
			to := (block - early) * a.columns
			first, ok := a.element(page, lane, to-late*a.columns)
			if !ok {
				continue
			}
			bucket, row := int32(first%a.buckets), weights[first/a.buckets]
			end := int32(min(a.columns, (lane+1)*a.half-first))
			for _, s := range taken {
				if column := int32(s.column); s.bucket == bucket+column && column < end {
					weight := row[s.position]
					plain[order[(to+int(column))&(width-1)]%degree], seen = uint64(weight), seen|weight
				}
			}
		}
	}
	return seen != 0
}

func (a *accumulator) Sum(ctx context.Context) (he.Ciphertext, error) {
	e := a.e
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return nil, a.err
	}
	a.err = errSummed
	pages, err := par.Map(ctx, a.pages, func(i int) (page, error) {
		return a.fold(a.sums[i*a.shifts():][:a.shifts()]), nil
	})
	if err != nil {
		return nil, err
	}
	n := e.switched(noise{e.label.level, math.Pow(a.spent, 1/e.exponent()), a.products}, width*foldRotations)
	return &vector{layout: a.layout, owner: e.owner, pages: pages, noise: n}, nil
}

// fold rotates each shift's sum into place, by Horner's rule, and adds up the
// repetitions of a short layout.
func (a *accumulator) fold(shifts []partialSum) page {
	e := a.e
	var total page
	for i := len(shifts) - 1; i >= 0; i-- {
		sum := shifts[i].page[0]
		if sum[0] == nil && total[0] == nil && i > 0 {
			continue
		} else if sum[0] == nil {
			sum = zeroPage(e.label.level)
		}
		if total[0] != nil {
			e.addRotated(sum, total, a.columns)
		}
		total = sum
	}
	return e.spread(total, a.period, width)
}

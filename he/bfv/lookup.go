package bfv

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

// babySteps is how many rotations a table keeps, unless it is bundled or wide.
const babySteps = 32

// A table keeps the baby steps of the wirings that read it.
type table struct {
	layout
	owner seed
	noise noise
	// steps is the number of baby steps, a power of two up to the period. They are the
	// shortest rotations, or if sparse they are evenly spread and the giant steps are short.
	steps  int
	sparse bool
	// chain bounds the mean number of key switches behind them.
	chain int
	// sources has two entries for each page: as it is, and with its lanes
	// swapped. The swapped ones are rotated when first needed.
	sources []func() []page
	// wide marks the Circuit's wide table.
	wide bool
	// own are those pages of its sources that belong to no vector.
	own []page
}

func (e *evaluator) NewTable(ctx context.Context, c he.Ciphertext) (he.Table, error) {
	v, err := e.own(c)
	if err != nil {
		return nil, err
	}
	if v.Len() == e.circuit.Wide && v.shares == 0 {
		return e.newWideTable(ctx, v)
	}
	return e.newTable(ctx, v, e.keptSteps(), false)
}

func (e *evaluator) newTable(ctx context.Context, v *vector, steps int, sparse bool) (*table, error) {
	t := &table{layout: v.layout, owner: e.owner, noise: v.noise, steps: min(steps, v.period), sparse: sparse}
	t.chain = e.chainOf(t.steps)
	if sparse && t.period/t.steps < e.step(middleKey) {
		t.chain = e.chainOf(t.period)
	}
	for i := range v.layout.pages {
		p, _ := e.pageAt(v, i, v.noise.level) // The table keeps it.
		t.sources = append(t.sources,
			sync.OnceValue(func() []page { return e.rotations(p, t) }),
			sync.OnceValue(func() []page { return e.rotations(e.engine.permute(p, swapKey)[0], t) }))
	}
	err := par.For(ctx, v.layout.pages, func(i int) error {
		t.sources[2*i]()
		return nil
	})
	return t, err
}

// rotations returns the baby steps of a page of t. Where it can, it takes a short
// and a middle step from one page, as the two share half their work.
func (e *evaluator) rotations(p page, t *table) []page {
	steps, middle := make([]page, t.steps), e.step(middleKey)
	steps[0] = p
	if t.sparse {
		for i := range steps[1:] {
			steps[i+1] = e.rotate(steps[i], t.period/t.steps)
		}
		return steps
	}
	for i := range steps {
		var keys []keyKind
		if i+1 < min(middle, len(steps)) {
			keys = append(keys, shortKey)
		}
		if i+middle < len(steps) {
			keys = append(keys, middleKey)
		}
		if len(keys) > 0 {
			for k, rotated := range e.engine.permute(steps[i], keys...) {
				steps[i+e.step(keys[k])] = rotated
			}
		}
	}
	return steps
}

// Release is called by [he.Release]. A source's first step is the page of a vector.
func (t *table) Release() {
	for i := 0; i < len(t.sources); i += 2 {
		for _, p := range t.sources[i]()[1:] {
			p.release()
		}
	}
	for _, p := range t.own {
		p.release()
	}
	t.sources, t.own, t.owner = nil, nil, seed{}
}

func (e *evaluator) ownTable(of he.Table) (*table, error) {
	if t, ok := of.(*table); ok && t != nil && t.owner == e.owner && t.noise.level <= e.top() {
		return t, nil
	}
	return nil, hecheck.ErrForeign
}

// like reports whether one wiring can read both tables.
func (t *table) like(u *table) bool {
	return t.layout == u.layout && t.steps == u.steps && t.sparse == u.sparse && t.noise.level == u.noise.level
}

// newWiring returns an empty wiring. Its baby steps are numbered source by source.
func (t *table) newWiring(picks int) *wiring {
	w := &wiring{babies: len(t.sources) * t.steps, giants: t.period / t.steps, stride: t.steps}
	w.picks = sparePicks.Get(picks)[:0]
	if t.sparse {
		w.stride = 1
	}
	return w
}

// baby returns the page of a baby step, rotated further by offset within the period.
func (t *table) baby(baby, offset int) page { return t.sources[baby/t.steps]()[(baby+offset)%t.steps] }

// connect adds to w one page of a read's output, and reports whether it reads across
// the lanes.
func (t *table) connect(w *wiring, index []int32, weights []uint32, page int) (crosses bool) {
	out, routes, picks := layoutOf(len(index)), t.routes(), w.picks
	half, last, pageBits := int32(t.half), int32(t.period-1), bits.TrailingZeros(uint(t.period))&31
	for lane := range int32(2) {
		first, _ := out.element(page, int(lane), 0)
		places := index[first:min(first+out.period, int(lane+1)*out.half)]
		for start := lane * width; start < (lane+1)*width; start += int32(out.period) {
			for i, place := range places {
				if place == he.None {
					continue
				}
				slot, across, weight := start+int32(i), lane, uint32(1)
				if place >= half {
					place, across = place-half, lane^1
				}
				if weights != nil {
					weight = weights[first+i]
				}
				source := 2*(place>>pageBits) + across
				picks = append(picks, pick{routes[(place-slot)&last] + source*int32(t.steps), weight, uint16(slot)})
				crosses = crosses || across != 0
			}
		}
	}
	w.picks = picks
	return crosses
}

// routes returns the route of each distance within the period, from the first source.
func (t *table) routes() []int32 {
	routes, giants := make([]int32, t.period), t.period/t.steps
	for giant := range giants {
		for baby := range t.steps {
			distance := giant*t.steps + baby
			if t.sparse {
				distance = baby*giants + giant
			}
			routes[distance] = int32(giant*len(t.sources)*t.steps + baby)
		}
	}
	return routes
}

// A job makes one page for each of several reads that can share their masks.
type job struct {
	*wiring
	readers []reader
}

type reader struct {
	table  *table
	offset int
	out    *page
}

// join adds a reader to j if its wiring is j's with every rotation longer by the same
// offset, in a table that needs no giant steps.
func (j *job) join(w *wiring, to reader) bool {
	t, first := to.table, j.readers[0].table
	if w.giants > 1 || !t.like(first) || len(w.picks) == 0 {
		return false
	}
	mask, offset := int32(t.steps-1), int32(0)
	if len(j.picks) > 0 {
		offset = (w.picks[0].route - j.picks[0].route) & mask
	}
	same := slices.EqualFunc(j.picks, w.picks, func(base, p pick) bool {
		base.route = base.route&^mask | (base.route+offset)&mask
		return base == p
	})
	to.offset = int(offset)
	if same {
		j.readers = append(j.readers, to)
	}
	return same
}

func (e *evaluator) run(ctx context.Context, j *job) error {
	sums, err := e.wire(ctx, []*wiring{j.wiring}, j.readers[0].table.noise.level, len(j.readers), func(baby int) []page {
		pages := make([]page, len(j.readers))
		for k, r := range j.readers {
			pages[k] = r.table.baby(baby, r.offset)
		}
		return pages
	})
	for k := 0; k < len(j.readers) && err == nil; k++ {
		*j.readers[k].out = sums[0][k]
	}
	return err
}

// wireTables is wire for wirings of tables that are made alike.
func (e *evaluator) wireTables(ctx context.Context, ws []*wiring, tables ...*table) ([][]page, error) {
	return e.wire(ctx, ws, tables[0].noise.level, len(tables), func(baby int) []page {
		pages := make([]page, len(tables))
		for k, t := range tables {
			pages[k] = t.baby(baby, 0)
		}
		return pages
	})
}

func (e *evaluator) emptyVector(n int) *vector {
	return &vector{layout: layoutOf(n), owner: e.owner, pages: make([]page, layoutOf(n).pages)}
}

func (e *evaluator) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	out := make([]he.Ciphertext, len(reads))
	var jobs []*job
	for i, read := range reads {
		t, err := e.ownTable(read.Table)
		if err == nil {
			err = hecheck.Read(read)
		}
		if err != nil {
			return nil, err
		}
		if half := len(read.Index) / 2; t.wide && read.Weight == nil && slices.Equal(read.Index[:half], read.Index[half:]) {
			out[i], err = e.lookUpWide(ctx, t, read.Index)
			if err != nil {
				return nil, err
			}
			continue
		}
		if e.longInTwoSteps && t.noise == e.fresh() && t.period > 2*maxOneStep {
			out[i], err = e.lookUpLong(ctx, t, read)
			if err != nil {
				return nil, err
			}
			continue
		}
		v, crosses := e.emptyVector(len(read.Index)), false
		for p := range v.pages {
			w, to := t.newWiring(degree), reader{table: t, out: &v.pages[p]}
			crosses = t.connect(w, read.Index, read.Weight, p) || crosses
			if !slices.ContainsFunc(jobs, func(j *job) bool { return j.join(w, to) }) {
				jobs = append(jobs, &job{w, []reader{to}})
			}
		}
		v.noise, out[i] = e.lookedUp(t.noise, t.layout, t.chain, crosses), v
	}
	if err := par.For(ctx, len(jobs), func(i int) error { return e.run(ctx, jobs[i]) }); err != nil {
		return nil, err
	}
	return out, ctx.Err()
}

// LookUpBlend is called by [he.LookUpBlend]. All of a blend's reads go into one set of
// masks, so it costs what one read does.
func (e *evaluator) LookUpBlend(ctx context.Context, b he.Blend, of ...he.Table) ([]he.Ciphertext, error) {
	tables, err := e.checkBlend(b, of)
	if err != nil || len(tables) == 0 {
		return nil, err
	}
	t, l := tables[0], layoutOf(len(b.Index[0]))
	ws, crosses := make([]*wiring, l.pages), make([]bool, l.pages)
	par.Each(l.pages, func(p int) {
		ws[p] = t.newWiring(degree * len(b.Index))
		for k, index := range b.Index {
			crosses[p] = t.connect(ws[p], index, b.Weight[k], p) || crosses[p]
		}
	})
	sums, err := e.wireTables(ctx, ws, tables...)
	if err != nil {
		return nil, err
	}
	if b.Plain != nil {
		par.Each(l.pages, func(p int) { e.addPlain(sums[p], b.Plain, l, p) })
	}
	out := make([]he.Ciphertext, len(tables))
	for k, t := range tables {
		n := e.plus(e.lookedUp(t.noise, t.layout, t.chain, slices.Contains(crosses, true)), 0.5)
		out[k] = e.newVector(l, n, func(p int) page { return sums[p][k] })
	}
	return out, nil
}

func (e *evaluator) checkBlend(b he.Blend, of []he.Table) (tables []*table, err error) {
	for _, one := range of {
		t, err := e.ownTable(one)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
		if !t.like(tables[0]) {
			return nil, errors.New("the tables of a blend must have one length, and be made alike")
		}
	}
	for k := 0; k < len(b.Index) && len(of) > 0 && err == nil; k++ {
		err = hecheck.Read(he.Read{Table: of[0], Index: b.Index[k], Weight: b.Weight[k]})
	}
	if err == nil && b.Plain != nil {
		err = hecheck.Values(b.Plain)
	}
	return tables, err
}

// addPlain adds page number at of values to each of pages.
func (e *evaluator) addPlain(pages []page, values []uint32, l layout, at int) {
	embedded := borrowPoly(pages[0].level() + 1)
	defer embedded.release()
	if l.half%l.period == 0 && !slices.ContainsFunc(values, func(v uint32) bool { return v != 1 }) {
		e.embedOnes(embedded)
	} else {
		plain := borrowRow()
		defer plain.release()
		e.encode(plain, values, l, at)
		e.embedPlain(embedded, plain)
	}
	for _, p := range pages {
		for i, r := range embedded {
			e.qs[i].Add(p[0][i], p[0][i], r)
		}
	}
}

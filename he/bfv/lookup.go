package bfv

import (
	"context"
	"slices"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A look-up is a sum of rotations of the table, each times a plaintext mask
// that marks the slots which want that rotation. A table keeps its first
// babySteps rotations. Longer ones are applied to partial sums, in giant steps.
const (
	babySteps = 32
	// maskGroup is how many masks are in memory at a time.
	maskGroup = 16
)

type table struct {
	layout
	owner seed
	noise noise
	// sources has two entries for each page: as it is, and with its lanes
	// swapped. The swapped ones are rotated when first needed.
	sources []func() []page
}

func (e *evaluator) NewTable(ctx context.Context, c he.Ciphertext) (he.Table, error) {
	v, err := e.own(c)
	if err != nil {
		return nil, err
	}
	t := &table{layout: v.layout, owner: e.owner, noise: v.noise}
	for _, p := range v.pages {
		t.sources = append(t.sources,
			sync.OnceValue(func() []page { return e.rotations(p, t.period) }),
			sync.OnceValue(func() []page { return e.rotations(e.engine.permute(p, swapKey)[0], t.period) }))
	}
	err = par.For(ctx, len(v.pages), func(i int) error {
		t.sources[2*i]()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

// rotations returns the baby steps of p. Where it can, it takes a short and a
// middle step from one page, as the two share half their work.
func (e *evaluator) rotations(p page, period int) []page {
	steps, middle := make([]page, min(period, babySteps)), e.step(middleKey)
	steps[0] = p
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

// A route tells, for each slot of one page of output, which rotation of which
// source it reads. Routes are numbered giant step first, then source, then
// baby step, so that those of one partial sum are neighbours.
type route [degree]int32

func (t *table) route(read he.Read, page int) *route {
	out, r := layoutOf(len(read.Index)), new(route)
	for lane := range 2 {
		for slot := range width {
			r[lane*width+slot] = he.None
			if i, ok := out.element(page, lane, slot); ok && read.Index[i] != he.None {
				fromPage, fromLane, fromSlot := t.locate(int(read.Index[i]))
				distance := uint(fromSlot-slot) & uint(t.period-1)
				source := 2*fromPage + (lane ^ fromLane)
				r[lane*width+slot] = int32((int(distance/babySteps)*len(t.sources)+source)*babySteps + int(distance%babySteps))
			}
		}
	}
	return r
}

// offsetFrom returns d if r is base with every rotation longer by d, modulo a
// period that needs no giant steps.
func (r *route) offsetFrom(base *route, period int) (int, bool) {
	first := max(0, slices.IndexFunc(base[:], func(x int32) bool { return x != he.None }))
	mask := int32(period - 1)
	d := (r[first] - base[first]) & mask
	for i, x := range base {
		if x != he.None {
			x = x&^mask | (x+d)&mask
		}
		if r[i] != x {
			return 0, false
		}
	}
	return int(d), true
}

// A job makes one page for each of several reads that can share their masks.
type job struct {
	read    he.Read
	page    int
	route   *route
	readers []reader
}

type reader struct {
	table  *table
	offset int
	out    *page
}

// join adds a reader to j if it can use the same masks.
func (j *job) join(read he.Read, r *route, to reader) bool {
	t, first := to.table, j.readers[0].table
	if read.Weight != nil || j.read.Weight != nil || t.period > babySteps || t.layout != first.layout || t.noise.level != first.noise.level {
		return false
	}
	var ok bool
	if to.offset, ok = r.offsetFrom(j.route, t.period); ok {
		j.readers = append(j.readers, to)
	}
	return ok
}

func (e *evaluator) LookUp(ctx context.Context, reads ...he.Read) ([]he.Ciphertext, error) {
	out := make([]he.Ciphertext, len(reads))
	var jobs []*job
	for i, read := range reads {
		t, ok := read.Table.(*table)
		if !ok || t == nil || t.owner != e.owner || t.noise.level > e.top() {
			return nil, hecheck.ErrForeign
		}
		if err := hecheck.Read(read); err != nil {
			return nil, err
		}
		v := &vector{layout: layoutOf(len(read.Index)), owner: e.owner}
		v.pages = make([]page, v.layout.pages)
		crosses := false
		for p := range v.pages {
			r, to := t.route(read, p), reader{table: t, out: &v.pages[p]}
			crosses = crosses || slices.ContainsFunc(r[:], func(x int32) bool { return x != he.None && x/babySteps%2 == 1 })
			if !slices.ContainsFunc(jobs, func(j *job) bool { return j.join(read, r, to) }) {
				jobs = append(jobs, &job{read, p, r, []reader{to}})
			}
		}
		v.noise, out[i] = e.lookedUp(t.noise, t.layout, crosses), v
	}
	if err := par.For(ctx, len(jobs), func(i int) error { return e.run(ctx, jobs[i]) }); err != nil {
		return nil, err
	}
	return out, ctx.Err()
}

// bySlot returns the slots in the order of their routes, and where each route's
// slots start.
func (r *route) bySlot(routes int) (slots []uint16, starts []int32) {
	starts = make([]int32, routes+2)
	for _, x := range r {
		starts[x+2]++
	}
	starts[1] = 0 // It counted the unused slots.
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	slots = make([]uint16, starts[routes+1])
	for slot, x := range r {
		if x != he.None {
			slots[starts[x+1]] = uint16(slot)
			starts[x+1]++
		}
	}
	return slots, starts
}

// run adds up the giant steps by Horner's rule, from the longest down.
func (e *evaluator) run(ctx context.Context, j *job) error {
	t := j.readers[0].table
	giants, perGiant := max(1, t.period/babySteps), len(t.sources)*babySteps
	slots, starts := j.route.bySlot(giants * perGiant)
	sums := make([]page, len(j.readers))
	previous := 0
	for giant := giants - 1; giant >= 0; giant-- {
		var used []int
		for x := giant * perGiant; x < (giant+1)*perGiant; x++ {
			if starts[x] < starts[x+1] {
				used = append(used, x)
			}
		}
		if len(used) == 0 && giant > 0 {
			continue
		}
		if previous > giant {
			rotated := e.rotate(sums[0], (previous-giant)*babySteps)
			sums[0].release()
			sums[0] = rotated
		}
		previous = giant
		for group := range slices.Chunk(used, maskGroup) {
			terms, err := par.Map(ctx, len(group), func(i int) (term, error) {
				x := group[i]
				return term{e.mask(j, slots[starts[x]:starts[x+1]], giant*babySteps), j.rotations(x % perGiant)}, nil
			})
			if err != nil {
				return err
			}
			e.mulAdd(sums, t.noise.level, terms)
			for _, t := range terms {
				t.plain.release()
			}
		}
	}
	for k, to := range j.readers {
		if *to.out = sums[k]; sums[k][0] == nil {
			*to.out = zeroPage(t.noise.level)
		}
	}
	return nil
}

// rotations returns each reader's page for a route within a giant step.
func (j *job) rotations(route int) []page {
	pages := make([]page, len(j.readers))
	for k, r := range j.readers {
		steps := r.table.sources[route/babySteps]()
		pages[k] = steps[(route%babySteps+r.offset)%len(steps)]
	}
	return pages
}

// mask returns the plaintext that has the read's weights in slots, moved away
// from slot 0 by the distance that giant steps will bring them back.
func (e *evaluator) mask(j *job, slots []uint16, distance int) *row {
	plain, order, out := borrowRow(), slotOrder(), layoutOf(len(j.read.Index))
	clear(plain[:])
	for _, s := range slots {
		lane, slot, weight := int(s/width), int(s%width), uint32(1)
		if j.read.Weight != nil {
			i, _ := out.element(j.page, lane, slot)
			weight = j.read.Weight[i]
		}
		plain[order[lane][(slot+distance)&(width-1)]] = uint64(weight)
	}
	e.interpolate(plain)
	return plain
}

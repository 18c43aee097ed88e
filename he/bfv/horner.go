package bfv

import (
	"slices"

	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
)

// A lazyRotator rotates a page in place, again and again, as Horner's rule does with its sum.
// A key switch ends by dividing both parts by P, but the next one reads only part 1. So it
// leaves the remainders in part 0, and takes them all off at the end. That saves a quarter
// of the transforms. In between, other pages may be added to the page.
type lazyRotator struct {
	// remainders is the sum of those left so far, modulo each prime of P, or nil.
	remainders poly
}

// rotate moves the slots of p towards slot 0.
func (r *lazyRotator) rotate(e *engine, p page, distance int) {
	for _, k := range e.keysFor(distance, p.level()) {
		if r.remainders == nil {
			r.remainders = borrowPoly(len(e.ps)).clear()
		}
		r.step(e, p, k)
	}
}

// step is [engine.permute] without the division of part 0.
func (r *lazyRotator) step(e *engine, p page, k keyKind) {
	d, remainder := e.decompose(p[1], nil), borrowPoly(len(e.ps)+1)
	defer d.release()
	defer remainder.release()
	for j, special := range e.ps {
		i := p.level() + 1 + j
		clear(remainder[j])
		sum := kernel.Pair{r.remainders[j], remainder[j]}
		factors, begun := d.split(i)
		special.multiply(begun, factors, []products{{sum, e.keyRows(k, d, i)}}, true)
		begun.release()
		special.backward(remainder[j], remainder[j])
		e.reorder(k, &r.remainders[j])
	}
	d.down.complete(remainder)
	out := borrowRow()
	defer out.release()
	for i, q := range e.qs[:p.level()+1] {
		factors, begun := d.split(i)
		q.beginCombination(out[:], d.down.to[i], remainder)
		sum := kernel.Pair{p[0][i], out[:]}
		q.multiply(append(begun, out[:]), factors, []products{{sum, e.keyRows(k, d, i)}}, true)
		begun.release()
		e.permutations[k].Apply(p[1][i], out[:])
		e.reorder(k, &p[0][i])
	}
}

// finish makes p an ordinary page again.
func (r *lazyRotator) finish(e *engine, p page) {
	if r.remainders == nil {
		return
	}
	down, remainder, out := e.bases()[p.level()].down, append(slices.Clip(r.remainders), borrowRow()[:]), borrowRow()
	defer remainder.release()
	defer out.release()
	r.remainders = nil
	for j, special := range e.ps {
		special.backward(remainder[j], remainder[j])
	}
	down.complete(remainder)
	for i, q := range e.qs[:p.level()+1] {
		q.Combine(out[:], down.to[i], remainder)
		q.forward(out[:], out[:])
		q.Add(p[0][i], p[0][i], out[:])
	}
}

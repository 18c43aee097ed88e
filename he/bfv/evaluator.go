package bfv

import (
	"context"
	"math"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

type evaluator struct {
	*scheme
	engine *engine
	// zero is the public encryption of zero. Its seed, owner, tells keys apart.
	zero  page
	owner seed
}

// Release gives back the memory of the keys. e is of no use afterwards.
func (e *evaluator) Release() {
	for _, key := range e.engine.keys {
		for _, digit := range key.digits {
			digit.release()
		}
	}
	e.zero.release()
	e.engine.keys, e.zero = nil, page{}
}

// A vector is an he.Ciphertext.
type vector struct {
	layout
	owner seed
	pages []page
	noise noise
	// plains stand in for the pages of a constant, which is embedded at the level of each use.
	plains poly
	// shares is n if the vector is a sum of n loaded shares and nothing else.
	shares int
}

func (e *evaluator) newVector(l layout, n noise, makePage func(i int) page) *vector {
	v := &vector{layout: l, owner: e.owner, pages: make([]page, l.pages), noise: n}
	par.Each(l.pages, func(i int) { v.pages[i] = makePage(i) })
	return v
}

// Release is called by [he.Release]. No evaluator takes v afterwards.
func (v *vector) Release() {
	for _, p := range v.pages {
		p.release()
	}
	v.plains.release()
	v.pages, v.plains, v.owner = nil, nil, seed{}
}

func (e *evaluator) own(c he.Ciphertext) (*vector, error) {
	if v, ok := c.(*vector); ok && v != nil && v.owner == e.owner && v.noise.level <= e.top() {
		return v, nil
	}
	return nil, hecheck.ErrForeign
}

func (e *evaluator) ownBoth(a, b he.Ciphertext) (x, y *vector, err error) {
	x, err = e.own(a)
	if err != nil {
		return nil, nil, err
	}
	y, err = e.own(b)
	if err != nil {
		return nil, nil, err
	}
	return x, y, hecheck.SameLen(x, y)
}

// pageAt returns page i of v at a level no higher than v's, and a function to
// call when done with it.
func (e *evaluator) pageAt(v *vector, i, level int) (page, func()) {
	var p page
	switch {
	case v.plains != nil:
		p = page{borrowPoly(level + 1), borrowPoly(level + 1).clear()}
		e.embedPlain(p[0], (*row)(v.plains[i]))
	case v.noise.level == level:
		return v.pages[i], func() {}
	default:
		p = e.lower(v.pages[i], level)
	}
	return p, p.release
}

func (e *evaluator) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	if err := hecheck.Load(e.scheme, f, data, n); err != nil {
		return nil, err
	}
	v := &vector{layout: layoutOf(n), owner: e.owner, noise: e.fresh()}
	if f == he.Share {
		v.noise, v.shares = e.share, 1
		if !e.circuit.Shuffle {
			v.noise = noise{sigma: e.shareFlood() / math.Sqrt(3)}
		}
	}
	var err error
	v.pages, err = par.Map(context.Background(), v.layout.pages, func(i int) (page, error) {
		return e.readPage(f, data[i*e.pageSize(f):])
	})
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (e *evaluator) Constant(values []uint32) (he.Ciphertext, error) {
	if err := hecheck.Values(values); err != nil {
		return nil, err
	}
	l := layoutOf(len(values))
	v := &vector{layout: l, owner: e.owner, noise: e.plus(noise{level: e.top()}, 0.5), plains: borrowPoly(l.pages)}
	par.Each(l.pages, func(i int) { e.encode((*row)(v.plains[i]), values, l, i) })
	return v, nil
}

func (e *evaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.addOrSub((*kernel.Modulus).Add, a, b)
}

func (e *evaluator) Sub(a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.addOrSub((*kernel.Modulus).Sub, a, b)
}

func (e *evaluator) addOrSub(op rowOp, a, b he.Ciphertext) (he.Ciphertext, error) {
	x, y, err := e.ownBoth(a, b)
	if err != nil {
		return nil, err
	}
	n := e.sum(x.noise, y.noise)
	v := e.newVector(x.layout, n, func(i int) page {
		p, doneP := e.pageAt(x, i, n.level)
		defer doneP()
		q, doneQ := e.pageAt(y, i, n.level)
		defer doneQ()
		out := borrowPage(n.level)
		e.apply(op, out, p, q)
		return out
	})
	if x.shares > 0 && y.shares > 0 {
		v.shares = min(x.shares+y.shares, e.circuit.Shares+1)
	}
	return v, nil
}

func (e *evaluator) Swap(c he.Ciphertext) (he.Ciphertext, error) {
	v, err := e.own(c)
	if err != nil {
		return nil, err
	}
	return e.newVector(v.layout, e.swapped(v.noise), func(i int) page {
		p, done := e.pageAt(v, i, v.noise.level)
		defer done()
		return e.engine.permute(p, swapKey)[0]
	}), nil
}

// rotate returns a new page with the slots of p moved towards slot 0 by a
// positive distance.
func (e *evaluator) rotate(p page, distance int) page {
	if keys := e.keysFor(distance, p.level()); len(keys) == 1 {
		return e.engine.permute(p, keys...)[0]
	}
	var r lazyRotator
	out := p.clone()
	r.rotate(e.engine, out, distance)
	r.finish(e.engine, out)
	return out
}

// spread adds to each slot of p the later ones of its lane, round the end, that
// are a multiple of stride and less than reach away. Both are powers of two. It
// takes p over.
func (e *evaluator) spread(p page, stride, reach int) page {
	for _, end := range []int{e.step(middleKey), e.step(longKey), width} {
		// The sum over each key's digit of the distance is by Horner's rule.
		end = min(end, reach)
		if stride >= end {
			continue
		}
		var r lazyRotator
		sum := p.clone()
		for range end/stride - 1 {
			r.rotate(e.engine, sum, stride)
			e.addTo(sum, p)
		}
		r.finish(e.engine, sum)
		p.release()
		p, stride = sum, end
	}
	return p
}

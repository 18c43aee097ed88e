package bfv

import (
	"slices"

	"github.com/tuneinsight/lattigo/v5/ring"

	"github.com/pprc-go/pprc/he/bfv/internal/kernel"
	"github.com/pprc-go/pprc/internal/base/par"
)

// An engine does Lattigo's product and key switch, on Lattigo's keys, with the
// kernels. Lattigo has a hook only for the transform, and its changes of basis and
// pointwise products cost more than that once it is fast. Operands are at one level,
// which the key has. Results are new pages.
type engine struct {
	*scheme
	keys []switchingKey
	// permutations tells, by key, where each transformed value comes from.
	permutations [keyKinds]kernel.Permutation
}

// newEngine takes the keys out of Montgomery form, and folds into them the
// constants that would otherwise multiply each key switch's sums.
func newEngine(s *scheme, keys []switchingKey) *engine {
	e, special := &engine{scheme: s, keys: keys}, newBasis(s.ps)
	par.Each(len(keys), func(k int) {
		if keyKind(k) != relinKey {
			// This fails only for a degree that is no power of two.
			index, _ := ring.AutomorphismNTTIndex(degree, 2*degree, s.galoisElement(keyKind(k)))
			e.permutations[k] = kernel.NewPermutation(index)
		}
		qs := s.qs[:s.keyLevel(keyKind(k))+1]
		for i, p := range slices.Concat(qs, s.ps) {
			var factor uint64
			if i < len(qs) {
				factor = p.Inverse(p.productOf(s.ps, noPrime))
			} else {
				factor = special.inverses[i-len(qs)]
			}
			factor = p.Mul(factor, p.Inverse(p.Pow(2, 64)))
			for _, digit := range keys[k] {
				for _, row := range digit.at(i) {
					p.Import(row, row)
					p.scale(row, row, factor)
				}
			}
		}
	})
	return e
}

// switchKeys returns, for each key, a page that decrypts to c times the secret
// that the key encrypts. coefficients are those of c, or nil if they are not at hand.
// If plus is not nil, it is a page in coefficients that is added.
func (e *engine) switchKeys(c, coefficients poly, plus *page, keys ...keyKind) []page {
	level := len(c) - 1
	b := &e.bases()[level]
	digits := make([]poly, len(b.digits))
	for d, digit := range b.digits {
		if coefficients != nil {
			digits[d] = digit.expandCoefficients(coefficients[d*len(e.ps):])
		} else {
			digits[d] = digit.expand(c[d*len(e.ps):])
		}
		defer digits[d].release()
	}

	// split sets factors to the digits modulo switching prime i. Every key uses them.
	scratch, factors, pairs := borrowPoly(len(digits)), make([][]uint64, len(digits)), make([]kernel.Pair, len(digits))
	defer scratch.release()
	split := func(i int) {
		for d, digit := range b.digits {
			if factors[d] = scratch[d]; i <= level && i/len(e.ps) == d {
				factors[d] = c[i]
				continue
			}
			b.switching[i].Combine(factors[d], digit.to[i], digits[d])
			b.switching[i].forward(factors[d], factors[d])
		}
	}
	keyRows := func(k keyKind, i int) []kernel.Pair {
		if i > level {
			i += e.keyLevel(k) - level
		}
		for d := range pairs {
			pairs[d] = e.keys[k][d].at(i)
		}
		return pairs
	}

	// The sums modulo P are the remainders to take off before dividing by P.
	remainders, out := make([]page, len(keys)), make([]page, len(keys))
	for n := range keys {
		remainders[n], out[n] = borrowPage(len(e.ps)), borrowPage(level)
		defer remainders[n].release()
	}
	for j, p := range e.ps {
		split(level + 1 + j)
		for n, k := range keys {
			p.MulSum(remainders[n].at(j), factors, keyRows(k, level+1+j))
			for _, row := range remainders[n].at(j) {
				p.backward(row, row)
			}
		}
	}
	for _, r := range remainders {
		b.down.complete(r[0])
		b.down.complete(r[1])
	}
	for i, q := range e.qs[:level+1] {
		split(i)
		for n, k := range keys {
			for part, row := range out[n].at(i) {
				scalars, rows := b.down.to[i], remainders[n][part]
				if plus != nil {
					scalars, rows = append(slices.Clip(scalars), 1), append(slices.Clip(rows), plus[part][i])
				}
				q.Combine(row, scalars, rows)
				q.forward(row, row)
			}
			q.MulAdd(out[n].at(i), factors, keyRows(k, i))
		}
	}
	return out
}

// permute applies to p, in turn, the automorphism of each rotation key or of the swap
// key.
func (e *engine) permute(p page, keys ...keyKind) []page {
	pages, spare := e.switchKeys(p[1], nil, nil, keys...), borrowRow()
	for n, out := range pages {
		for i, q := range e.qs[:p.level()+1] {
			q.Add(out[0][i], out[0][i], p[0][i])
			for part := range out {
				in := (*row)(out[part][i])
				e.permutations[keys[n]].Apply(spare[:], in[:])
				out[part][i], spare = spare[:], in
			}
		}
	}
	spare.release()
	return pages
}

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

	// split sets factors to the digits modulo switching prime i, and returns those whose
	// transforms it has only begun. Every key uses them.
	scratch, factors := borrowPoly(len(digits)), make(poly, len(digits))
	defer scratch.release()
	split := func(i int) (begun poly) {
		p := b.switching[i]
		for d, digit := range b.digits {
			switch factors[d] = scratch[d]; {
			case i <= level && i/len(e.ps) == d:
				factors[d] = c[i]
				continue
			case len(digit.primes) == 1:
				p.Begin(factors[d], digits[d][0], digit.moduli[0])
			default:
				p.beginCombination(factors[d], digit.to[i], digits[d])
			}
			begun = append(begun, factors[d])
		}
		return begun
	}
	all := make([]products, len(keys))

	// The sums modulo P are the remainders to take off before dividing by P.
	remainders, out := make([]page, len(keys)), make([]page, len(keys))
	for n := range keys {
		remainders[n], out[n] = borrowPage(len(e.ps)), borrowPage(level)
		defer remainders[n].release()
	}
	for j, p := range e.ps {
		for n, k := range keys {
			all[n] = products{remainders[n].at(j), e.keys[k][:len(digits)].at(e.keyLevel(k) + 1 + j)}
		}
		p.multiply(split(level+1+j), factors, all, false)
		for _, r := range remainders {
			p.backward(r[0][j], r[0][j])
			p.backward(r[1][j], r[1][j])
		}
	}
	for _, r := range remainders {
		b.down.complete(r[0])
		b.down.complete(r[1])
	}
	for i, q := range e.qs[:level+1] {
		begun := split(i)
		for n, k := range keys {
			for part, row := range out[n].at(i) {
				scalars, rows := b.down.to[i], remainders[n][part]
				if plus != nil {
					scalars, rows = append(slices.Clip(scalars), 1), append(slices.Clip(rows), plus[part][i])
				}
				q.beginCombination(row, scalars, rows)
				begun = append(begun, row)
			}
			all[n] = products{out[n].at(i), e.keys[k][:len(digits)].at(i)}
		}
		q.multiply(begun, factors, all, true)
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

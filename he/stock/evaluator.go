package stock

import (
	"bufio"
	"crypto/rand"
	"math/big"
	"sync"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
	"github.com/tuneinsight/lattigo/v5/schemes/bgv"

	"github.com/pprc-go/pprc/he"
)

// A ciphertext always has the scale 1, and the level of its noise.
type ciphertext struct {
	value *rlwe.Ciphertext
	noise noise
	// loaded marks a sum of shares that others have sealed.
	loaded bool
}

// check is for the errors that Lattigo gives for a missing key, or an operand of the wrong type or
// shape. All operands are made here, so no input can cause one.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// encode is Lattigo's Encode, but it centres the coefficients. That keeps the noise of products by
// plaintexts within the model.
func (p *parameters) encode(encoder *bgv.Encoder, slots []uint32, out *rlwe.Plaintext) {
	wide, plain, r := make([]uint64, len(slots)), p.lattigo.RingT().NewPoly(), p.lattigo.RingQ().AtLevel(out.Level())
	for i, v := range slots {
		wide[i] = uint64(v)
	}
	check(encoder.EncodeRingT(wide, out.Scale, plain))
	for i, row := range out.Value.Coeffs {
		for j, v := range plain.Coeffs[0] {
			row[j] = v + (plainModulus/2-v)>>63*(p.q[i]-plainModulus) // v, or v − t if it is above t/2
		}
	}
	r.MulScalarBigint(out.Value, new(big.Int).ModInverse(big.NewInt(plainModulus), r.Modulus()), out.Value)
	r.NTT(out.Value, out.Value)
}

type publicKey struct {
	*parameters
	zero *rlwe.PublicKey
	// evaluators are not safe for concurrent use, so each operation borrows one.
	evaluators sync.Pool
}

// compute returns a ciphertext with noise n. It has fill write the value, which starts as zero.
func (k *publicKey) compute(n noise, fill func(e *bgv.Evaluator, out *rlwe.Ciphertext) error) ciphertext {
	e, out := k.evaluators.Get().(*bgv.Evaluator), bgv.NewCiphertext(k.lattigo, 1, n.level)
	defer k.evaluators.Put(e)
	check(fill(e, out))
	return ciphertext{value: out, noise: n}
}

// lower drops primes down to a level, if there are more.
func (k *publicKey) lower(c ciphertext, level int) ciphertext {
	for c.noise.level > level {
		c = k.compute(k.lowered(c.noise, c.noise.level-1), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error { return e.Rescale(c.value, out) })
	}
	return c
}

func (k *publicKey) Constant(slots []uint32) ciphertext {
	return k.compute(k.fresh(), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error {
		plain := bgv.NewPlaintext(k.lattigo, out.Level())
		k.encode(e.Encoder, slots, plain)
		return e.Add(out, plain, out)
	})
}

func (k *publicKey) Add(a, b ciphertext) ciphertext { return k.combine(a, b, (*bgv.Evaluator).Add) }

func (k *publicKey) Sub(a, b ciphertext) ciphertext { return k.combine(a, b, (*bgv.Evaluator).Sub) }

func (k *publicKey) combine(a, b ciphertext, op func(*bgv.Evaluator, *rlwe.Ciphertext, rlwe.Operand, *rlwe.Ciphertext) error) ciphertext {
	c := k.compute(k.sum(a.noise, b.noise), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error {
		return op(e, k.lower(a, out.Level()).value, k.lower(b, out.Level()).value, out)
	})
	c.loaded = a.loaded && b.loaded
	return c
}

func (k *publicKey) Mul(a, b ciphertext) ciphertext {
	n := k.product(a.noise, b.noise)
	x, y := k.lower(a, n.level).value, k.lower(b, n.level).value
	return k.lower(k.compute(n, func(e *bgv.Evaluator, out *rlwe.Ciphertext) error {
		if !k.scaleInvariant {
			return e.MulRelin(x, y, out)
		}
		// Q is 1 modulo t, so the product comes with the scale −1.
		err := e.MulRelinScaleInvariant(x, y, out)
		for _, part := range out.Value {
			k.lattigo.RingQ().AtLevel(n.level).Neg(part, part)
		}
		out.Scale = x.Scale
		return err
	}), k.settled(n).level)
}

func (k *publicKey) Dot(terms []ciphertext, plain [][]uint32) ciphertext {
	n := terms[0].noise
	for _, term := range terms[1:] {
		n = k.sum(n, term.noise)
	}
	return k.compute(k.weighted(n), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error {
		factor := bgv.NewPlaintext(k.lattigo, n.level)
		for i, term := range terms {
			k.encode(e.Encoder, plain[i], factor)
			check(e.MulThenAdd(k.lower(term, n.level).value, factor, out))
		}
		return nil
	})
}

func (k *publicKey) Rotate(c ciphertext, n int) ciphertext {
	for _, step := range rotationKeys {
		for ; n >= step; n -= step {
			c = k.compute(k.switched(c.noise, 1), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error { return e.RotateColumns(c.value, step, out) })
		}
	}
	return c
}

func (k *publicKey) Swap(c ciphertext) ciphertext {
	return k.compute(k.switched(c.noise, 1), func(e *bgv.Evaluator, out *rlwe.Ciphertext) error { return e.RotateRows(c.value, out) })
}

// Seal adds a fresh encryption of zero, floods, and only then drops to the level of the form. What
// the key owner sees is flooded once: by the maker of each share or, after a shuffle, at the end.
// Neither the width of the flood nor its level depends on c.
func (k *publicKey) Seal(f he.Form, c ciphertext, shares int) ([]byte, error) {
	flood, level, limit := 0.0, k.level(f), 1.1*floodRoom/sigmas
	switch {
	case k.circuit.Shuffle && f == he.Share && c.loaded:
		limit = 1.1 * k.share.times(k.circuit.Shares).sigma
	case k.circuit.Shuffle && f == he.Share:
		limit = k.share.sigma
	case k.circuit.Shuffle || !c.loaded:
		limit = k.flood(f) / k.floodRatio()
		flood, level = k.flood(f)*float64(shares), k.lowest(limit)
	}
	c = k.lower(c, level)
	if c.noise.level < level || !(k.switched(c.noise, 1).sigma <= limit) {
		return nil, he.ErrBudget
	}
	zero := k.encryptZero(k.zero, level)
	if flood > 0 {
		k.addFlood(zero, flood*k.modulus(level))
	}
	parts := k.lower(k.Add(c, ciphertext{value: zero, noise: c.noise}), k.level(f)).value.Value
	return appendRows(appendRows(nil, parts[0].Coeffs), parts[1].Coeffs), nil
}

// addFlood adds to each coefficient of c's error an integer that is uniform within ±bound.
func (k *publicKey) addFlood(c *rlwe.Ciphertext, bound float64) {
	half, _ := big.NewFloat(bound).Int(nil)
	width, random := new(big.Int).Lsh(half, 1), bufio.NewReader(rand.Reader)
	r, values := k.lattigo.RingQ().AtLevel(c.Level()), make([]*big.Int, 1<<k.logN)
	for i := range values {
		values[i] = must(rand.Int(random, width))
		values[i].Sub(values[i], half)
	}
	flood := r.NewPoly()
	r.SetCoefficientsBigint(values, flood)
	r.NTT(flood, flood)
	r.Add(c.Value[0], flood, c.Value[0])
}

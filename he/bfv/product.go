package bfv

import (
	"context"
	"math"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// There are two ways to multiply. BFV's scales the product down, which needs it modulo
// twice as many primes. BGV's takes the product as it is, at a fifth of the cost, and
// multiplies the two errors. Where an operand has just dropped a prime, so that little but
// the rounding is left of its error, both ways add about the same noise. Since every prime
// is 1 modulo t, they work on the same ciphertexts. Where a whole prime is too much to drop,
// BGV's way at a narrow modulus costs half of BFV's.

// A multiplication is a way to make a sum of products.
type multiplication struct {
	// direct is BGV's way, at the operands' level or at a narrowing of it.
	direct    bool
	narrowing narrowing
	// operands is the level of those, and relinearised that of the key switch.
	operands, relinearised int
	result                 noise
}

// multiplication returns the quickest way that the budget has room for.
func (b *budget) multiplication(pairs [][2]noise) multiplication {
	level := b.top()
	for _, two := range pairs {
		level = min(level, two[0].level, two[1].level)
	}
	// total adds up the variances of the pairs, which are unrelated.
	total := func(level int, of func(x, y noise) noise) noise {
		sum := noise{level: level}
		for _, two := range pairs {
			n := of(two[0], two[1])
			sum.sigma, sum.products = math.Hypot(sum.sigma, n.sigma), max(sum.products, n.products)
		}
		return sum
	}
	// A sum has more noise than the budget's one label, and must not drop below it.
	lowest := func(n noise) noise { return b.lowered(n, max(b.cheapest(n), b.label.level)) }

	// quickly relinearises after the primes are dropped, if that adds next to nothing.
	quickly := func(n noise) multiplication {
		if early := b.switched(b.plus(n, earlyRounding), 1); early.sigma < 1.001*n.sigma {
			return multiplication{operands: level, relinearised: n.level, result: early}
		}
		return multiplication{operands: level, relinearised: level, result: n}
	}

	n := lowest(b.product(total(level, func(x, y noise) noise { return b.sum(b.lowered(x, level), b.lowered(y, level)) })))
	room := n.sigma
	if n.products <= len(b.allowed) {
		room = max(room, b.allowed[n.products-1]*math.Sqrt(float64(len(pairs))))
	}
	for at := max(level-1, b.label.level); at <= level; at++ {
		n := lowest(b.switched(total(at, func(x, y noise) noise { return b.directProduct(x, y, at) }), 1))
		if n.sigma <= room {
			return multiplication{direct: true, operands: at, relinearised: at, result: n}
		}
	}
	if to, ok := b.narrowing(b.lowered(pairs[0][0], level), b.lowered(pairs[0][1], level), level); ok {
		product := total(level, func(x, y noise) noise { return b.narrowProduct(x, y, to) })
		if how := quickly(lowest(b.switched(b.plus(product, earlyRounding), 1))); how.result.sigma <= room {
			how.direct, how.narrowing, how.relinearised = true, to, max(how.relinearised, level-1)
			return how
		}
	}
	return quickly(n)
}

func (e *evaluator) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	return e.SumProducts(ctx, []he.Ciphertext{a}, []he.Ciphertext{b})
}

// SumProducts is called by [he.SumProducts].
func (e *evaluator) SumProducts(ctx context.Context, a, b []he.Ciphertext) (he.Ciphertext, error) {
	operands, noises := make([][2]*vector, len(a)), make([][2]noise, len(a))
	for i := range a {
		x, y, err := e.ownBoth(a[i], b[i])
		if err == nil {
			err = hecheck.SameLen(x, a[0])
		}
		if err != nil {
			return nil, err
		}
		operands[i], noises[i] = [2]*vector{x, y}, [2]noise{x.noise, y.noise}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	how := e.multiplication(noises)
	if how.result.sigma > floodRoom/floodRatio {
		return nil, he.ErrBudget
	}
	return e.newVector(operands[0][0].layout, how.result, func(i int) page {
		var sum tensor
		for _, two := range operands {
			x, doneX := e.pageAt(two[0], i, how.operands)
			y, doneY := e.pageAt(two[1], i, how.operands)
			e.engine.addProduct(&sum, x, y, how)
			doneX()
			doneY()
		}
		return e.engine.finish(sum, how)
	}), nil
}

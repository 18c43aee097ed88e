package she

import (
	"context"
	"math/big"
	"math/bits"
	"sync"

	"github.com/pprc-go/pprc/internal/base/par"
)

// A modulus reduces numbers modulo N. It folds the top words of a number down
// with precomputed powers of two, halving the excess each time. That costs
// about one product, and leaves only a few words to long division.
type modulus struct {
	n     *big.Int
	folds []fold
}

// A fold replaces the words from position at upwards by their product with power.
type fold struct {
	at    int
	power *big.Int // 2^(at words) mod N
}

func newModulus(n *big.Int) *modulus {
	m := &modulus{n: n}
	words := len(n.Bits())
	for excess := words / 2; excess >= 2; excess /= 2 {
		at := words + excess + 1
		power := pow2(at * bits.UintSize)
		m.folds = append(m.folds, fold{at, power.Mod(power, n)})
	}
	return m
}

// scratch is the working memory of one goroutine. Only x and y are for callers.
type scratch struct{ x, y, folded, quotient, rest big.Int }

var scratchPool = sync.Pool{New: func() any { return new(scratch) }}

// reduce returns x mod N, for x ≥ 0. It destroys x, and the result lasts until
// the next use of s.
func (m *modulus) reduce(x *big.Int, s *scratch) *big.Int {
	var high big.Int
	for _, f := range m.folds {
		if words := x.Bits(); len(words) > f.at {
			s.folded.Mul(high.SetBits(words[f.at:]), f.power)
			x.Add(x.SetBits(words[:f.at]), &s.folded)
		}
	}
	s.quotient.QuoRem(x, m.n, &s.rest)
	return &s.rest
}

// forEach is par.For for steps of some microseconds that need working memory.
func forEach(ctx context.Context, n int, body func(i int, s *scratch)) error {
	const chunk = 16
	if err := ctx.Err(); err != nil {
		return err
	}
	return par.For(ctx, (n+chunk-1)/chunk, func(c int) error {
		s := scratchPool.Get().(*scratch)
		defer scratchPool.Put(s)
		for i := c * chunk; i < min(n, (c+1)*chunk); i++ {
			body(i, s)
		}
		return nil
	})
}

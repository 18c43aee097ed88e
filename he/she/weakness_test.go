package she

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// The reason for the backend's warning: public bytes are enough to read a query.
func TestPublicKeyRevealsPlaintexts(t *testing.T) {
	for name, b := range map[string]Backend{"fresh primes": {PrimeBits: 1024}, "paper's sizes": fullSize} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, b, he.Circuit{})
			require.Equal(t, maxMaskBits, r.key.maskBits)
			rng := rand.New(rand.NewPCG(5, 6))
			secret := make([]uint32, 200)
			for i := range secret {
				secret[i] = rng.Uint32N(2)
			}
			query := r.encrypt(secret...)

			public := r.eval.publicKey
			p := approximateDivisor(public.n, public.zeros[0], public.freshBound)
			require.NotNil(t, p)
			values, ok := public.parseVector(he.Input, query, len(secret))
			require.True(t, ok)
			read := make([]uint32, len(values))
			for i, c := range values {
				read[i] = uint32(c.Mod(c, p).Mod(c, plainModulus).Uint64())
			}
			require.Equal(t, secret, read)
		})
	}
}

// approximateDivisor finds the factor p of n for which e = c mod p is below
// bound. The polynomials n, x - c and x(x - c) vanish at e modulo p, so a short
// combination of them vanishes at e over the integers.
func approximateDivisor(n, c, bound *big.Int) *big.Int {
	zero, square := new(big.Int), mul(bound, bound)
	f := shortVector([3]row{
		{n, zero, zero},
		{sub(zero, c), bound, zero},
		{zero, sub(zero, mul(c, bound)), square},
	})
	a0, a1, a2 := f[0], quo(f[1], bound), quo(f[2], square)
	root := new(big.Int).Sqrt(sub(mul(a1, a1), times(mul(a2, a0), 4)))
	for _, sign := range []int{1, -1} {
		e := quo(sub(times(root, sign), a1), times(a2, 2))
		if p := new(big.Int).GCD(nil, nil, sub(c, e), n); p.BitLen() == n.BitLen()/2 {
			return p
		}
	}
	return nil
}

type row [3]*big.Int

// shortVector returns the first row of an LLL-reduced basis. It is exact: d
// holds the Gram determinants, and l the Gram-Schmidt coefficients times them.
func shortVector(b [3]row) row {
	d := [4]*big.Int{big.NewInt(1)}
	var l [3]row
	for i := range b {
		for j := range i + 1 {
			u := sum(mul(b[i][0], b[j][0]), sum(mul(b[i][1], b[j][1]), mul(b[i][2], b[j][2])))
			for k := range j {
				u = quo(sub(mul(d[k+1], u), mul(l[i][k], l[j][k])), d[k])
			}
			l[i][j] = u
		}
		d[i+1] = l[i][i]
	}
	for k := 1; k < len(b); {
		for j := k - 1; j >= 0; j-- {
			q := new(big.Int).Div(sum(times(l[k][j], 2), d[j+1]), times(d[j+1], 2))
			for i := range b[k] {
				b[k][i] = sub(b[k][i], mul(q, b[j][i]))
			}
			l[k][j] = sub(l[k][j], mul(q, d[j+1]))
			for i := range j {
				l[k][i] = sub(l[k][i], mul(q, l[j][i]))
			}
		}
		m := l[k][k-1]
		swapped := quo(sum(mul(d[k-1], d[k+1]), mul(m, m)), d[k])
		if times(swapped, 4).Cmp(times(d[k], 3)) >= 0 {
			k++
			continue
		}
		b[k], b[k-1] = b[k-1], b[k]
		for j := range k - 1 {
			l[k][j], l[k-1][j] = l[k-1][j], l[k][j]
		}
		for i := k + 1; i < len(b); i++ {
			old := l[i][k]
			l[i][k] = quo(sub(mul(d[k+1], l[i][k-1]), mul(m, old)), d[k])
			l[i][k-1] = quo(sum(mul(swapped, old), mul(m, l[i][k])), d[k+1])
		}
		d[k] = swapped
		k = max(k-1, 1)
	}
	return b[0]
}

func mul(a, b *big.Int) *big.Int { return new(big.Int).Mul(a, b) }
func sub(a, b *big.Int) *big.Int { return new(big.Int).Sub(a, b) }
func quo(a, b *big.Int) *big.Int { return new(big.Int).Quo(a, b) }

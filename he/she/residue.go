package she

import (
	"context"
	"math/big"
	"math/bits"
	"slices"
)

const (
	// residueBits is the size of the primes. It lets 128 bits hold a sum of 128
	// products of a word and a residue, or of maxProducts products of residues.
	residueBits = 56
	maxProducts = 1 << 15
)

// A residueSystem represents numbers by their residues modulo word-size primes,
// whose product M is well above any sum of maxProducts products of numbers
// below N. A product then costs one word product for each prime.
type residueSystem struct {
	primes []residuePrime
	minusM *big.Int // -M mod N
}

type residuePrime struct {
	m        uint64
	powers   []uint64 // 2^(i words) mod m
	inverse  uint64   // of M/m, modulo m
	cofactor *big.Int // M/m mod N
}

// wide is an unsigned integer of 128 bits.
type wide struct{ hi, lo uint64 }

// plus returns w + a·b.
func (w wide) plus(a, b uint64) wide {
	hi, lo := bits.Mul64(a, b)
	lo, carry := bits.Add64(w.lo, lo, 0)
	hi, _ = bits.Add64(w.hi, hi, carry)
	return wide{hi, lo}
}

func (w wide) mod(m uint64) uint64 { return bits.Rem64(w.hi, w.lo, m) }

func mulMod(a, b, m uint64) uint64 { return wide{}.plus(a, b).mod(m) }

func newResidueSystem(n *big.Int) *residueSystem {
	r := new(residueSystem)
	product, least := big.NewInt(1), times(new(big.Int).Mul(n, n), 4*maxProducts)
	for m := int64(1<<residueBits - 1); product.Cmp(least) < 0; m -= 2 {
		if prime := big.NewInt(m); prime.ProbablyPrime(0) {
			r.primes = append(r.primes, residuePrime{m: uint64(m)})
			product.Mul(product, prime)
		}
	}
	for i := range r.primes {
		p := &r.primes[i]
		m := new(big.Int).SetUint64(p.m)
		cofactor := new(big.Int).Quo(product, m)
		p.inverse = new(big.Int).ModInverse(cofactor, m).Uint64()
		p.cofactor = cofactor.Mod(cofactor, n)
		p.powers = make([]uint64, len(n.Bits()))
		p.powers[0] = 1
		for j := 1; j < len(p.powers); j++ {
			p.powers[j] = wide{}.plus(p.powers[j-1], 1<<(bits.UintSize-1)).mod(p.m) * 2 % p.m
		}
	}
	r.minusM = product.Mod(product.Neg(product), n)
	return r
}

// split returns the residues of x, which is below N.
func (r *residueSystem) split(x *big.Int) []uint64 {
	words := x.Bits()
	residues := make([]uint64, len(r.primes))
	for i := range r.primes {
		powers := r.primes[i].powers[:len(words)]
		var total wide
		for j, w := range words {
			total = total.plus(uint64(w), powers[j])
		}
		residues[i] = total.mod(r.primes[i].m)
	}
	return residues
}

// addTo adds to z a number that is congruent modulo N to the x whose residues
// are in sums. By the Chinese remainder theorem x = Σ y·M/m - kM, where y is
// x·inverse mod m. Since x < M/4, floating point finds k from Σ y/m = k + x/M.
func (r *residueSystem) addTo(z *big.Int, sums []wide, s *scratch) {
	k := 0.25
	for i := range r.primes {
		p := &r.primes[i]
		y := mulMod(sums[i].mod(p.m), p.inverse, p.m)
		k += float64(y) / float64(p.m)
		z.Add(z, s.x.Mul(p.cofactor, s.y.SetUint64(y)))
	}
	z.Add(z, s.x.Mul(r.minusM, s.y.SetUint64(uint64(k))))
}

// adder sums the pending product v into one row, with weights of 0 or 1.
func (r *residueSystem) adder(ctx context.Context, v *vector, weights []uint32) (adder, error) {
	operands := make([][]uint64, len(v.values))
	err := forEach(ctx, len(operands), func(i int, _ *scratch) { operands[i] = r.split(v.values[i]) })
	return func(counters []big.Int, positions []int32, s *scratch) {
		for chunk := range slices.Chunk(positions, maxProducts) {
			sums := make([]wide, len(r.primes))
			for _, i := range chunk {
				if weights[i] != 0 {
					addProducts(sums, operands[v.index[i]], operands[v.by[i]])
				}
			}
			r.addTo(&counters[0], sums, s)
		}
	}, err
}

func addProducts(sums []wide, a, b []uint64) {
	a, b = a[:len(sums)], b[:len(sums)]
	for i := range sums {
		sums[i] = sums[i].plus(a[i], b[i])
	}
}

package kernel

import (
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

const n = 1 << 14

// testPrimes are 1 modulo 2n: the plaintext modulus, and the largest that is
// allowed, two smaller ones, and the largest that counts as small.
var testPrimes = []uint64{
	1179649, primeBelow(maxModulus), primeBelow(1 << 49), primeBelow(1 << 33), primeBelow(smallModulus),
}

func primeBelow(limit uint64) uint64 {
	q := limit - 2*n + 1
	for !new(big.Int).SetUint64(q).ProbablyPrime(0) {
		q -= 2 * n
	}
	return q
}

func newTestNTT(q uint64, n int) (t *NTT, root uint64) {
	m := NewModulus(q)
	for g := uint64(2); m.Pow(root, uint64(n)) != q-1; g++ {
		root = m.Pow(g, (q-1)/uint64(2*n))
	}
	return NewNTT(m, n, root), root
}

// with runs f on an instruction set.
func with(set instructionSet, f func()) {
	defer func(was instructionSet) { active = was }(active)
	active = set
	f()
}

// agree checks that f gives the portable result on every instruction set that
// the processor has.
func agree(t *testing.T, f func() []uint64) (want []uint64) {
	t.Helper()
	with(portable, func() { want = f() })
	for set := avx2; set <= detect(); set++ {
		with(set, func() { require.True(t, slices.Equal(want, f()), "%s differs from the portable code", Name()) })
	}
	return want
}

// in returns a copy of v in working form.
func (m *Modulus) in(v []uint64) []uint64 {
	out := make([]uint64, len(v))
	m.Import(out, v)
	return out
}

// out turns v into integers.
func (m *Modulus) out(v []uint64) []uint64 {
	m.Export(v, v)
	return v
}

// sources make vectors of values below limit: random ones, and the extremes
// that bring sums closest to their bounds.
func sources(limit uint64, length int) []func() []uint64 {
	random := rand.New(rand.NewPCG(limit, 1))
	edges := []uint64{0, 1, limit / 2, limit/2 + 1, limit/2 - 1, limit - 2, limit - 1}
	var list []func() []uint64
	for _, value := range []func() uint64{
		func() uint64 { return random.Uint64N(limit) },
		func() uint64 { return edges[random.IntN(len(edges))] },
		func() uint64 { return limit/2 - random.Uint64N(min(limit/2, 1<<26)) },
		func() uint64 { return (limit - 1) * random.Uint64N(2) },
		func() uint64 { return limit - 1 },
		func() uint64 { return limit / 2 },
		func() uint64 { return 0 },
	} {
		list = append(list, func() []uint64 {
			v := make([]uint64, length)
			for i := range v {
				v[i] = value()
			}
			return v
		})
	}
	return list
}

// sumOfProducts is the independent answer.
func sumOfProducts(q uint64, terms int, term func(j int) (a, b uint64)) uint64 {
	sum := new(big.Int)
	for j := range terms {
		a, b := term(j)
		sum.Add(sum, new(big.Int).Mul(new(big.Int).SetUint64(a), new(big.Int).SetUint64(b)))
	}
	return sum.Mod(sum, new(big.Int).SetUint64(q)).Uint64()
}

func TestAddAndSub(t *testing.T) {
	for _, q := range testPrimes {
		m := NewModulus(q)
		for _, source := range sources(q, 256) {
			a, b := source(), source()
			sum := agree(t, func() []uint64 { out := m.in(a); m.Add(out, out, m.in(b)); return m.out(out) })
			difference := agree(t, func() []uint64 { out := m.in(b); m.Sub(out, m.in(a), out); return m.out(out) })
			for i := range a {
				require.Equal(t, [2]uint64{(a[i] + b[i]) % q, (a[i] + q - b[i]) % q}, [2]uint64{sum[i], difference[i]})
			}
		}
	}
}

func TestMulSum(t *testing.T) {
	const length = 288
	for _, q := range testPrimes {
		m := NewModulus(q)
		for _, source := range sources(q, length) {
			for _, terms := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 33, lazyTerms + 3} {
				start, factors, pairs := source(), make([][]uint64, terms), make([]Pair, terms)
				for j := range terms {
					factors[j], pairs[j] = source(), Pair{source(), source()}
				}
				got := agree(t, func() []uint64 {
					out, x, y := m.in(slices.Repeat(start, 4)), make([][]uint64, terms), make([]Pair, terms)
					for j := range terms {
						x[j], y[j] = m.in(factors[j]), Pair{m.in(pairs[j][0]), m.in(pairs[j][1])}
					}
					m.MulSum(Pair{out[:length], out[length : 2*length]}, x, y)
					m.MulAdd(Pair{out[2*length : 3*length], out[3*length:]}, x, y)
					return m.out(out)
				})
				for i := 0; i < 2*length; i += 31 {
					want := sumOfProducts(q, terms, func(j int) (a, b uint64) { return factors[j][i%length], pairs[j][i/length][i%length] })
					require.Equal(t, [2]uint64{want, (want + start[i%length]) % q}, [2]uint64{got[i], got[2*length+i]})
				}
			}
		}
	}
}

func TestCombine(t *testing.T) {
	for _, q := range testPrimes {
		m := NewModulus(q)
		for s, source := range sources(q, 256) {
			for _, terms := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 16} {
				scalars, vectors := sources(q, terms)[s](), make([][]uint64, terms)
				for j := range vectors {
					vectors[j] = source()
				}
				got := agree(t, func() []uint64 {
					x := make([][]uint64, terms)
					for j := range x {
						x[j] = m.in(vectors[j])
					}
					m.Combine(x[0], scalars, x)
					return m.out(x[0])
				})
				for i := 0; i < len(got); i += 15 {
					require.Equal(t, sumOfProducts(q, terms, func(j int) (a, b uint64) { return scalars[j], vectors[j][i] }), got[i])
				}
			}
		}
	}
}

// TestChangeOfBasis combines vectors that are not reduced for the modulus at
// hand. With F = f₀·f₁, y₀·f₁ + y₁·f₀ − v·F must be the centred value modulo F.
func TestChangeOfBasis(t *testing.T) {
	f0, f1 := NewModulus(testPrimes[1]), NewModulus(testPrimes[2])
	number := func(x uint64) *big.Int { return new(big.Int).SetUint64(x) }
	product := new(big.Int).Mul(number(f0.q), number(f1.q))
	for _, q := range testPrimes {
		m := NewModulus(q)
		for _, source := range sources(f0.q, 256) {
			// A random y₁ keeps the sums away from ties.
			y0, y1 := source(), sources(f1.q, 256)[0]()
			got := agree(t, func() []uint64 {
				y := [][]uint64{f0.in(y0), f1.in(y1), make([]uint64, 256)}
				Quotient(y[2], []*Modulus{f0, f1}, y[:2])
				m.Combine(y[0], []uint64{f1.q % q, f0.q % q, m.Mul(m.Mul(f0.q, f1.q), q-1)}, y)
				return m.out(y[0])
			})
			for i := range got {
				want := new(big.Int).Mul(number(y0[i]), number(f1.q))
				want.Add(want, new(big.Int).Mul(number(y1[i]), number(f0.q))).Mod(want, product)
				if new(big.Int).Lsh(want, 1).Cmp(product) > 0 {
					want.Sub(want, product)
				}
				require.Equal(t, want.Mod(want, number(q)).Uint64(), got[i])
			}
		}
	}
}

func TestReduceTakesAnyIntegers(t *testing.T) {
	for _, q := range testPrimes {
		m := NewModulus(q)
		for _, source := range slices.Concat(sources(q, 64), sources(q+1, 64), sources(8*q, 64), sources(1<<64-1, 64)) {
			in := source()
			for i, got := range agree(t, func() []uint64 { out := make([]uint64, 64); m.Reduce(out, in); return m.out(out) }) {
				require.Equal(t, in[i]%q, got)
			}
		}
	}
}

func TestTransforms(t *testing.T) {
	for p, q := range testPrimes {
		length := n >> (2 * (p / 2 % 2))
		transform, root := newTestNTT(q, length)
		for _, from := range []uint64{q, testPrimes[0], min(2*q-1, maxModulus-1)} {
			for _, source := range sources(from, length) {
				in := source()
				values := agree(t, func() []uint64 {
					out := NewModulus(from).in(in)
					transform.Forward(out, out, NewModulus(from))
					return transform.out(out)
				})
				back := agree(t, func() []uint64 {
					out := make([]uint64, length)
					transform.Backward(out, transform.in(values), 1)
					return transform.out(out)
				})
				atRoot := uint64(0)
				for i, x := range slices.Backward(in) {
					if x > from/2 {
						x += q - from
					}
					if back[i] != x {
						t.Fatalf("coefficient %d modulo %d does not come back", i, q)
					}
					atRoot = (transform.Mul(atRoot, root) + x) % q
				}
				require.Equal(t, atRoot, values[0], "the first value is the polynomial at the root")
			}
		}
		for _, source := range sources(q, length) {
			in := source()
			agree(t, func() []uint64 { out := transform.in(in); transform.Backward(out, out, q-2); return transform.out(out) })
		}
	}
}

// naiveTransform reduces after every step, and shares nothing with the kernels.
func naiveTransform(in []uint64, root, q uint64) []uint64 {
	mul := func(a, b uint64) uint64 { hi, lo := bits.Mul64(a, b); return bits.Rem64(hi, lo, q) }
	out, powers := slices.Clone(in), []uint64{1}
	for i := range in {
		powers = append(powers, mul(powers[i], root))
	}
	for blocks, half := 1, len(in)/2; half > 0; blocks, half = 2*blocks, half/2 {
		for i := range blocks {
			w := powers[bits.Reverse(uint(blocks+i))>>(bits.LeadingZeros(uint(len(in)))+1)]
			x, y := out[2*i*half:][:half], out[(2*i+1)*half:][:half]
			for j := range x {
				product := mul(y[j], w)
				x[j], y[j] = (x[j]+product)%q, (x[j]+q-product)%q
			}
		}
	}
	return out
}

// TestTransformsEqualTheNaiveOne gives extreme values to both directions, since
// neither reduces on the way.
func TestTransformsEqualTheNaiveOne(t *testing.T) {
	for _, q := range testPrimes {
		transform, root := newTestNTT(q, n)
		halves := func() []uint64 { return append(slices.Repeat([]uint64{q - 1}, n/2), make([]uint64, n/2)...) }
		reversed := func() []uint64 { v := halves(); slices.Reverse(v); return v }
		for _, source := range append(sources(q, n), halves, reversed) {
			in := source()
			values := agree(t, func() []uint64 {
				out := make([]uint64, n)
				transform.Forward(out, transform.in(in), transform.Modulus)
				return transform.out(out)
			})
			require.True(t, slices.Equal(naiveTransform(in, root, q), values), "forward modulo %d", q)
			back := agree(t, func() []uint64 { v := transform.in(in); transform.Backward(v, v, 1); return transform.out(v) })
			require.True(t, slices.Equal(naiveTransform(back, root, q), in), "backward modulo %d", q)
		}
	}
}

// TestBlocksServeInSums has more terms than any code sums without reducing.
func TestBlocksServeInSums(t *testing.T) {
	const terms = 19
	for _, q := range testPrimes {
		transform, root := newTestNTT(q, n)
		for _, source := range sources(q, n) {
			in, by := source(), source()
			want := naiveTransform(in, root, q)
			for i, x := range want {
				want[i] = transform.Mul(x, 1+terms*by[i])
			}
			got := agree(t, func() []uint64 {
				out, other, right := make([]uint64, n), make([]uint64, n), transform.in(by)
				transform.Begin(out, transform.in(in), transform.Modulus)
				for at := 0; at < n; at += Block {
					transform.Finish(out, at, Pair{right[at:], right[at:]})
				}
				factors := slices.Repeat([][]uint64{slices.Clone(out)}, terms)
				transform.MulAdd(Pair{out, other}, factors, slices.Repeat([]Pair{{right, right}}, terms))
				return transform.out(out)
			})
			require.True(t, slices.Equal(want, got), "modulo %d", q)
		}
	}
}

func TestBadLengthsPanic(t *testing.T) {
	transform, _ := newTestNTT(testPrimes[0], n)
	long, short := make([]uint64, 64), make([]uint64, 32)
	require.Panics(t, func() { transform.Add(long, long, short) })
	require.Panics(t, func() { transform.Sub(long[:33], long[:33], long[:33]) })
	require.Panics(t, func() { transform.MulAdd(Pair{long, long}, [][]uint64{long}, []Pair{{long, short}}) })
	require.Panics(t, func() { transform.Combine(long, nil, nil) })
	require.Panics(t, func() { transform.Backward(long, long, 1) })
}

func BenchmarkKernels(b *testing.B) {
	transform, _ := newTestNTT(testPrimes[1], n)
	small, _ := newTestNTT(testPrimes[0], n)
	scalars := sources(transform.q, 6)[0]()
	rotation := NewPermutation(automorphism(b, 625))
	for set := portable; set <= detect(); set++ {
		with(set, func() {
			source := func() []uint64 { return transform.in(sources(transform.q, n)[0]()) }
			out, factors, pairs := Pair{source(), source()}, make([][]uint64, 16), make([]Pair, 16)
			for j := range factors {
				factors[j], pairs[j] = source(), Pair{source(), source()}
			}
			run := func(name string, kernel func()) {
				b.Run(name+"/"+Name(), func(b *testing.B) {
					for b.Loop() {
						kernel()
					}
				})
			}
			run("Forward", func() { transform.Forward(out[0], out[1], transform.Modulus) })
			run("Backward", func() { transform.Backward(out[0], out[1], 1) })
			plain := small.in(sources(small.q, n)[0]())
			run("BackwardSmall", func() { small.Backward(plain, plain, 1) })
			run("MulAdd1", func() { transform.MulAdd(out, factors[:1], pairs[:1]) })
			run("MulAdd2", func() { transform.MulAdd(out, factors[:2], pairs[:2]) })
			run("MulAdd16", func() { transform.MulAdd(out, factors, pairs) })
			run("Combine4", func() { transform.Combine(out[0], scalars[:4], factors[:4]) })
			run("Combine6", func() { transform.Combine(out[0], scalars, factors[:6]) })
			run("Quotient3", func() { Quotient(out[0], slices.Repeat([]*Modulus{transform.Modulus}, 3), factors[:3]) })
			run("Permute", func() { rotation.Apply(out[0], out[1]) })
			run("Add", func() { transform.Add(out[0], out[0], out[1]) })
		})
	}
}

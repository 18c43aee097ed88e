package stock

import (
	cryptorand "crypto/rand"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
	"github.com/pprc-go/pprc/he/hetest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func eachBackend(t *testing.T, test func(t *testing.T, b he.Backend)) {
	for _, b := range []he.Backend{BGV(), BFV()} {
		t.Run(b.Traits().Name, func(t *testing.T) { test(t, b) })
	}
}

func with(b he.Backend, logN, logQ string) he.Backend {
	return must(must(b.(he.Configurable).With("logn", logN)).(he.Configurable).With("logq", logQ))
}

func TestLongConformance(t *testing.T) {
	longtest.Only(t)
	eachBackend(t, func(t *testing.T, b he.Backend) { hetest.Run(t, b) })
}

func TestSettings(t *testing.T) {
	require.Equal(t, "bgv(logn=auto,logq=auto)", BGV().String())
	require.Equal(t, "bfv-stock(logn=13,logq=200)", he.Describe(with(BFV(), "13", "200")))
	require.Equal(t, BGV(), with(with(BGV(), "13", "218"), "auto", "auto"))
	for want, bad := range map[string][2]string{
		"from 12 to 15":          {"logn", "0"},
		"from 90 to 960":         {"logq", "many"},
		"choose from logn, logq": {"logp", "60"},
	} {
		_, err := BGV().With(bad[0], bad[1])
		assert.ErrorContains(t, err, want)
	}
}

// A rig has a key and the operations beneath the kit.
type rig struct {
	*publicKey
	secret secretKey
}

func newRig(t testing.TB, b he.Backend, c he.Circuit) rig {
	p := must(b.(backend).choose(c))
	secret, public, err := p.GenerateKey(t.Context())
	require.NoError(t, err)
	return rig{must(p.ParsePublicKey(public)).(*publicKey), must(p.ParseSecretKey(secret, public)).(secretKey)}
}

func (r rig) random(random *rand.Rand) []uint32 {
	slots := make([]uint32, 2*r.Width())
	for i := range slots {
		slots[i] = random.Uint32N(plainModulus)
	}
	return slots
}

func (r rig) input(slots []uint32) ciphertext {
	return must(r.Load(he.Input, must(r.secret.Encrypt(slots))))
}

// followNoise measures each step of a circuit in which operands are as closely related as they can be.
func followNoise(t *testing.T, b he.Backend, depth int) {
	r, random := newRig(t, b, he.Circuit{Table: 8, Depth: depth}), rand.New(rand.NewPCG(1, 2))
	measure := func(step string, c ciphertext) ciphertext {
		bits, _ := r.secret.Noise(c)
		bound := math.Log2(sigmas * c.noise.sigma * r.modulus(c.noise.level))
		t.Logf("%-9s %d primes, noise %.1f bits, bound %.1f", step, c.noise.level+1, bits, bound)
		assert.Less(t, bits, bound, step)
		return c
	}
	weigh := func(c ciphertext) ciphertext { return r.Dot([]ciphertext{c}, [][]uint32{r.random(random)}) }
	c := measure("input", r.input(r.random(random)))
	measure("square", r.Mul(c, c))
	c = measure("look-up", weigh(measure("rotation", r.Rotate(c, 3))))
	for range depth - 1 {
		c = measure("square", r.Mul(c, c))
	}
	c = measure("weights", weigh(measure("product", r.Mul(c, r.Swap(c)))))
	measure("shuffle", weigh(measure("fold", r.Add(c, r.Rotate(c, 256)))))
}

func TestNoiseIsWithinItsBound(t *testing.T) {
	eachBackend(t, func(t *testing.T, b he.Backend) { followNoise(t, with(b, "12", "300"), 2) })
}

func TestLongNoise(t *testing.T) {
	longtest.Only(t)
	eachBackend(t, func(t *testing.T, b he.Backend) { followNoise(t, b, 5) })
}

// A flood takes its whole room whatever lies beneath, and sealing refuses what it would not hide.
func TestFlood(t *testing.T) {
	r, random := newRig(t, with(BFV(), "12", "240"), he.Circuit{Shares: 16}), rand.New(rand.NewPCG(3, 4))
	slots := r.random(random)
	c := r.input(slots)
	for _, test := range []struct {
		form   he.Form
		shares int
		part   float64
	}{{he.Result, 1, 1}, {he.Share, 1, 1.0 / 16}, {he.Share, 4, 1.0 / 4}} {
		sealed := must(r.Seal(test.form, c, test.shares))
		bits, _ := r.secret.Noise(must(r.Load(he.Result, sealed)))
		assert.InDelta(t, math.Log2(test.part*floodRoom*r.modulus(0)), bits, 0.05)
		assert.Equal(t, slots, must(r.secret.Decrypt(sealed)))
	}
	c.noise.sigma = floodRoom / sigmas / (1 << (floodBits - 1))
	_, err := r.Seal(he.Result, c, 1)
	require.ErrorIs(t, err, he.ErrBudget)
}

// Equal terms add their noise in full. Here all are equal: those of a look-up, the passes, the
// batches of a full bucket, and the shares with their floods.
func TestTheWorstDataStillDecrypts(t *testing.T) {
	const passes, shares = 64, 1 << 14
	eachBackend(t, func(t *testing.T, b he.Backend) {
		for _, shuffle := range []bool{false, true} {
			circuit := he.Circuit{Table: 8, Depth: 1, Rows: 2, Buckets: 512, Passes: passes, Shares: shares, Shuffle: shuffle}
			r, random := newRig(t, with(b, "12", "360"), circuit), rand.New(rand.NewPCG(7, 8))
			terms, want := must(hekit.PackedTerms(circuit, r.Width())), r.random(random)
			scale := func(factors []uint32) {
				for i, factor := range factors {
					want[i] = uint32(uint64(want[i]) * uint64(factor) % plainModulus)
				}
			}
			repeat := func(c ciphertext, times int) ciphertext {
				scale(slices.Repeat([]uint32{uint32(times % plainModulus)}, len(want)))
				for ; times > 1; times /= 2 {
					c = r.Add(c, c)
				}
				return c
			}
			weigh := func(c ciphertext, times int) ciphertext {
				weights := r.random(random)
				scale(weights)
				return repeat(r.Dot([]ciphertext{c}, [][]uint32{weights}), times)
			}
			c := weigh(r.input(want), terms.LookUp)
			scale(want)
			c = weigh(r.Mul(c, c), passes*terms.Accumulator)
			c = repeat(must(r.Load(he.Share, must(r.Seal(he.Share, c, 1)))), shares)
			if shuffle {
				c = weigh(c, terms.Shuffle)
			}
			require.Equal(t, want, must(r.secret.Decrypt(must(r.Seal(he.Result, c, 1)))))
		}
	})
}

// The distance is N/2 over the flood's ratio to the deviation, 8 · 2⁴⁰, for each ciphertext.
func TestSealingDistance(t *testing.T) {
	distance := func(c he.Circuit, shares int) float64 {
		return math.Log2(must(with(BFV(), "12", "300").New(c)).(he.SealingBounder).SealingDistance(shares))
	}
	assert.InDelta(t, 11-43, distance(he.Circuit{Shares: 16}, 1), 1e-9)
	assert.InDelta(t, 11-43-4, distance(he.Circuit{Shares: 16}, 16), 1e-9)
	assert.InDelta(t, 11-43+2, distance(he.Circuit{Shares: 16, Buckets: 4 << 12, Shuffle: true}, 16), 1e-9)
}

// Users store their keys, and parties of different releases exchange them. So their bytes must not
// change, nor may the way in which Lattigo expands a seed. With fixed randomness, a digest pins both.
func TestKeysAndInputsKeepTheirFormat(t *testing.T) {
	system := cryptorand.Reader
	cryptorand.Reader = rand.NewChaCha8([32]byte{})
	t.Cleanup(func() { cryptorand.Reader = system })
	key := must(must(with(BGV(), "12", "180").New(he.Circuit{})).GenerateKey(t.Context()))
	digest := sha256.Sum256(slices.Concat(key.Secret(), key.PublicKey(), must(key.Encrypt([]uint32{3, 5}))))
	require.Equal(t, "4a537ca2c45d376bb0e950c2c3a6924042334a9273c46ff14ccf70b15bd91d2c", fmt.Sprintf("%x", digest))
}

func TestResiduesAddUpToAResult(t *testing.T) {
	s := must(with(BGV(), "12", "180").New(he.Circuit{Shares: 2}))
	codec := s.(he.ResidueCodec)
	key := must(s.GenerateKey(t.Context()))
	eval := must(s.NewEvaluator(key.PublicKey()))
	share := must(eval.Seal(t.Context(), he.Share, must(eval.Constant([]uint32{3, 5}))))
	values, modulus, err := codec.Residues(share, 2)
	require.NoError(t, err)
	for i, v := range values {
		values[i] = 2 * v % modulus
	}
	require.Equal(t, []uint32{6, 10}, must(key.Decrypt(codec.FromResidues(values), 2)))
	for _, bad := range [][]byte{share[1:], slices.Repeat([]byte{0xff}, len(share))} {
		_, _, err := codec.Residues(bad, 2)
		require.ErrorIs(t, err, he.ErrMalformed)
	}
}

func FuzzParsers(f *testing.F) {
	s := must(with(BGV(), "12", "180").New(he.Circuit{}))
	key := must(s.GenerateKey(f.Context()))
	eval := must(s.NewEvaluator(key.PublicKey()))
	f.Add([]byte{0})
	f.Add([]byte{0xff, 1, 2})
	f.Fuzz(func(t *testing.T, pattern []byte) {
		filled := func(size int) []byte { return slices.Repeat(append(pattern, 0), size/(len(pattern)+1)+1)[:size] }
		_, badKey := s.NewEvaluator(filled(s.KeySize()))
		_, badSecret := s.RestoreKey(filled(len(key.Secret())), key.PublicKey())
		_, badInput := eval.Load(he.Input, filled(s.Size(he.Input, 2)), 2)
		_, badShare := eval.Load(he.Share, filled(s.Size(he.Share, 2)), 2)
		require.Error(t, badSecret)
		for _, err := range []error{badKey, badSecret, badInput, badShare} {
			if err != nil {
				require.ErrorIs(t, err, he.ErrMalformed)
			}
		}
	})
}

package bfv

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// standard is the circuit of the digits predicate and the powersum sketch on a
// grid of 4,096 cells a side.
var standard = he.Circuit{Table: 32, Depth: 3, Terms: 4, Rows: 80, Buckets: 1024, Shares: 1 << 14}

// must returns v. Errors in setting a test up are bugs that need no more words.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type party struct {
	key  *secretKey
	eval *evaluator
}

func newParty(tb testing.TB, c he.Circuit) party {
	s := must(Backend{}.New(c))
	key := must(s.GenerateKey(tb.Context()))
	return party{key.(*secretKey), must(s.NewEvaluator(key.PublicKey())).(*evaluator)}
}

func randomValues(random *rand.Rand, n int, below uint32) []uint32 {
	values := make([]uint32, n)
	for i := range values {
		values[i] = random.Uint32N(below)
	}
	return values
}

func (p party) input(values []uint32) *vector {
	return must(p.eval.Load(he.Input, must(p.key.Encrypt(values)), len(values))).(*vector)
}

// measure returns the standard deviation and the largest size of a page's
// error, as parts of Q.
func (p party) measure(of page) (sigma, largest float64) {
	for _, x := range p.key.errorsOf(of) {
		x /= p.key.modulus(of.level())
		sigma, largest = sigma+x*x, max(largest, math.Abs(x))
	}
	return math.Sqrt(sigma / degree), largest
}

// check holds the measured error of v against the model's.
func (p party) check(t *testing.T, step string, c he.Ciphertext) *vector {
	v := c.(*vector)
	sigma, largest := p.measure(v.pages[0])
	q := p.key.modulus(v.noise.level)
	t.Logf("%-16s %d primes, noise %5.1f bits, bound %5.1f, room %5.1f", step, v.noise.level+1,
		math.Log2(largest*q), math.Log2(sigmas*v.noise.sigma*q), math.Log2(0.5/plainModulus/largest))
	// The model of an unpacked table has no margin, and keys differ by a few per cent.
	require.Less(t, sigma, (1.05+0.05*float64(min(p.eval.circuit.Bundle, 1)))*v.noise.sigma, step)
	require.Less(t, largest, sigmas*v.noise.sigma, step)
	return v
}

// labels runs the arithmetic of the digits predicate on random digits.
func (p party) labels(t *testing.T, random *rand.Rand, tables [6]he.Table, check func(string, he.Ciphertext)) he.Ciphertext {
	e, ctx := p.eval, t.Context()
	var less, equal [6]he.Ciphertext
	for k := range 3 {
		at, before := make([]int32, degree), make([]int32, degree)
		for i := range at {
			d := random.Int32N(16)
			at[i], before[i] = int32(i/width*16)+d, int32(i/width*16)+(d+15)%16
		}
		found := must(e.LookUp(ctx, he.Read{Table: tables[k], Index: at}, he.Read{Table: tables[3+k], Index: at},
			he.Read{Table: tables[k], Index: before}, he.Read{Table: tables[3+k], Index: before}))
		less[k], less[3+k] = found[0], found[1]
		equal[k], equal[3+k] = must(e.Sub(found[2], found[0])), must(e.Sub(found[3], found[1]))
	}
	check("look-up", less[0])
	for k, step := range []string{"first product", "second product"} {
		for _, i := range []int{k + 1, k + 4} {
			less[i] = must(e.Add(less[i], must(e.Mul(ctx, equal[i], less[i-1]))))
		}
		check(step, less[k+1])
	}
	axes := must(e.Sub(less[2], less[5]))
	return must(e.Mul(ctx, axes, must(e.Swap(axes))))
}

// TestNoise measures every step of the standard circuit, on a few batches, and
// carries the measurement by the model to the largest sizes that are claimed.
func TestNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	p, random, ctx := newParty(t, standard), rand.New(rand.NewPCG(1, 1)), t.Context()
	e := p.eval
	var tables [6]he.Table
	for i := range tables {
		tables[i] = must(e.NewTable(ctx, p.check(t, "fresh", p.input(randomValues(random, 32, 2)))))
	}

	const batches = 4
	groups := make([]he.Group, batches*width)
	for i := range groups {
		groups[i] = he.Group{Bucket: int32(i % 1024), Records: 1}
	}
	sketch := e.NewAccumulator()
	var growth []float64
	labelVariance := 0.0
	for i, b := range must(sketch.Plan(groups)) {
		labels := p.labels(t, random, tables, func(step string, c he.Ciphertext) {
			if i == 0 {
				p.check(t, step, c)
			}
		})
		require.LessOrEqual(t, p.check(t, "third product", labels).noise.sigma, e.label.sigma)
		weights := make([][]uint32, standard.Rows)
		for r := range weights {
			weights[r] = randomValues(random, width, plainModulus)
		}
		require.NoError(t, sketch.Add(ctx, b, labels, weights))
		// Noise varies with the weights and with the labels. So take every page, over the
		// mean of the labels so far.
		labelSigma, _ := p.measure(labels.(*vector).pages[0])
		labelVariance += labelSigma * labelSigma
		variance, a := 0.0, sketch.(*accumulator)
		for page := range a.pages {
			sigma, _ := p.measure(a.sums[page*a.shifts()].page[0])
			variance += sigma * sigma
		}
		growth = append(growth, math.Sqrt(variance/(labelVariance/float64(i+1))))
	}
	require.InDelta(t, math.Sqrt(batches), growth[batches-1]/growth[0], 0.3, "noise grows as the root of the batches")
	sum := p.check(t, "weights and fold", must(sketch.Sum(ctx)))

	// 2^30 records, with a tenth of the slots unused, make this many batches.
	most := 1.1 * (1 << 30) / width
	require.Greater(t, e.load, most)
	_, largest := p.measure(sum.pages[0])
	margin := math.Log2(e.shareFlood() / (largest * math.Sqrt(most/batches)))
	t.Logf("at 2^30 records the flood is %.1f bits above the noise", margin)
	require.Greater(t, margin, float64(floodBits))

	share := must(e.Load(he.Share, must(e.Seal(ctx, he.Share, sum)), sum.Len())).(*vector)
	sigma, largest := p.measure(share.pages[0])
	require.InEpsilon(t, e.shareFlood(), largest, 0.02, "the flood is there")
	require.InEpsilon(t, e.shareFlood()/math.Sqrt(3), sigma, 0.02, "the flood is uniform")
	require.Less(t, 6.9*sigma*math.Sqrt(float64(standard.Shares)), maxError)
}

func TestSharesOf256HoldersAdd(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	p, ctx := newParty(t, standard), t.Context()
	one := p.input([]uint32{1, 2})
	var sum he.Ciphertext
	for range 256 {
		share := must(p.eval.Load(he.Share, must(p.eval.Seal(ctx, he.Share, one)), 2))
		if sum != nil {
			share = must(p.eval.Add(sum, share))
		}
		sum = share
	}
	sigma, _ := p.measure(sum.(*vector).pages[0])
	require.InEpsilon(t, p.eval.shareFlood()*math.Sqrt(256/3.0), sigma, 0.03, "floods are independent")
	require.Equal(t, []uint32{256, 512}, must(p.key.Decrypt(must(p.eval.Seal(ctx, he.Result, sum)), 2)))
}

func TestShuffledResultIsFlooded(t *testing.T) {
	p, ctx := newParty(t, he.Circuit{Buckets: 16, Shares: 256, Shuffle: true}), t.Context()
	e := p.eval
	share := must(e.Load(he.Share, must(e.Seal(ctx, he.Share, p.input(make([]uint32, 16)))), 16))
	read := he.Read{Table: must(e.NewTable(ctx, share)), Index: []int32{9, 3, 15, 0}, Weight: []uint32{5, 99999, 7, 1 << 20}}
	shuffled := p.check(t, "shuffle", must(e.LookUp(ctx, read))[0])
	_, before := p.measure(shuffled.pages[0])
	_, after := p.measure(must(e.readPage(he.Result, must(e.Seal(ctx, he.Result, shuffled)))))
	require.Greater(t, math.Log2(after/before), float64(floodBits))
	require.InEpsilon(t, floodRoom, after, 0.01)
}

func TestOverflowedNoiseDoesNotDecrypt(t *testing.T) {
	p := newParty(t, he.Circuit{})
	result := must(p.eval.readPage(he.Result, must(p.eval.Seal(t.Context(), he.Result, p.input([]uint32{1, 2})))))
	p.eval.addTo(result, result)
	_, err := p.key.Decrypt(p.eval.writePage(result), 2)
	require.ErrorIs(t, err, he.ErrDecrypt)
}

func TestConcurrentBatches(t *testing.T) {
	p, ctx := newParty(t, he.Circuit{Table: 4, Depth: 1, Buckets: degree}), t.Context()
	e := p.eval
	table, sketch := must(e.NewTable(ctx, p.input([]uint32{0, 3, 0, 3}))), e.NewAccumulator()
	var wg sync.WaitGroup
	for _, b := range must(sketch.Plan([]he.Group{{Bucket: 5, Records: 1}, {Bucket: 5, Records: 1}, {Bucket: 5, Records: 1}})) {
		wg.Go(func() {
			index := slices.Repeat([]int32{he.None}, degree)
			records, _ := b.Positions()
			for i, r := range records {
				if r != he.None {
					index[i], index[width+i] = 1, 3
				}
			}
			v := must(e.LookUp(ctx, he.Read{Table: table, Index: index}))[0]
			if err := sketch.Add(ctx, b, must(e.Mul(ctx, v, must(e.Swap(v)))), [][]uint32{slices.Repeat([]uint32{2}, width)}); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	want := make([]uint32, degree)
	want[5] = 3 * 2 * 3 * 3
	require.Equal(t, want, must(p.key.Decrypt(must(e.Seal(ctx, he.Result, must(sketch.Sum(ctx)))), degree)))
}

func TestTheTernaryMaskIsBalanced(t *testing.T) {
	const q, draws, strips = 1 << 20, 40, 16
	var counts [strips][3]float64
	for range draws {
		r := slices.Repeat([]uint64{7}, degree)
		drawTernary(r, q)
		weight := 0
		for i, x := range r {
			kind := slices.Index([]uint64{0, 1, q - 1}, x)
			counts[i*strips/degree][kind]++
			weight += min(kind, 1)
		}
		require.Equal(t, secretWeight, weight)
	}
	for _, strip := range counts {
		// That is six standard deviations.
		require.InEpsilonSlice(t, slices.Repeat([]float64{draws * degree / strips / 3.0}, 3), strip[:], 0.042)
	}
}

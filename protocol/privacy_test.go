package protocol

import (
	"bytes"
	"crypto/rand"
	"math"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/field"
)

// weakened is a Sketch with a protection taken out.
type weakened struct {
	Sketch
	noWeights, noSalt bool
}

func (w weakened) Hasher(salt Salt, modulus uint32) Hasher {
	if w.noSalt {
		salt = Salt{}
	}
	h := w.Sketch.Hasher(salt, modulus)
	if w.noWeights {
		return unweighted{h}
	}
	return h
}

// unweighted has w = 1, so that row 0 counts copies. The statistics need no
// other row to tell, so it leaves them as they are.
type unweighted struct{ Hasher }

func (u unweighted) Weights(ids []Identity, rows [][]uint32) {
	u.Hasher.Weights(ids, rows)
	linearHasher(0).Weights(ids, rows)
}

// An experiment gives the user's views of two worlds with the same count: one
// where no two holders share a record, and one where all have every record.
type experiment struct {
	sketch             Sketch
	noMasks, noShuffle bool
	// factors runs Prefix without a Config.Rand, so that holders scale their weights.
	factors bool
}

// view runs one query. The protections of the aggregator are taken out by
// undoing its look-up, which the seed reveals.
func (e experiment) view(t *testing.T, r *rig, seed uint64, holders [][]row) []uint32 {
	if !e.factors {
		r.config.Rand = source(seed)
	}
	x := r.run(t, holders, square(0, 7))
	if !e.noMasks && !e.noShuffle {
		return x.decrypted(t)
	}
	r.config.Rand = source(seed)
	read, err := r.drawShuffle()
	require.NoError(t, err)
	r.config.Rand, x.aggregation.answers.message = source(seed), nil
	x.result, err = x.aggregation.Result(t.Context())
	require.NoError(t, err)
	view, f := make([]uint32, len(read.Index)), field.New(testModulus)
	for i, v := range x.decrypted(t) {
		for power, base := uint32(testModulus-2), read.Weight[i]; e.noMasks && v != 0 && power > 0; power, base = power/2, f.Mul(base, base) {
			if power%2 == 1 {
				v = f.Mul(v, base)
			}
		}
		if e.noShuffle {
			i = int(read.Index[i])
		}
		view[i] = v
	}
	return view
}

// distances returns the Kolmogorov–Smirnov distance between the worlds, scaled
// by the number of trials, for each of some statistics of a view.
func (e experiment) distances(t *testing.T) map[string]float64 {
	const count, holders = 60, 3
	config := Config{Extent: []uint64{16, 16}, Sketch: e.sketch}
	if e.factors {
		cryptotest.SetGlobalRandom(t, 1)
		config.Predicate, config.Rand = Prefix{}, rand.Reader
	}
	r := newRig(t, clear.Backend{}, config)
	require.Equal(t, e.factors, r.newScaler() != nil)
	trials := scaled(100, 24)
	// Each world has a record that the user knows of, and looks for.
	known := crowd(-2, 2, 1, 1)
	where := make([]int32, 1)
	r.hasher(Salt{}).Buckets(r.dataset(t, known[:1]).ids, where)

	var samples [2]map[string][]float64
	for world := range samples {
		samples[world] = map[string][]float64{}
		for trial := range trials {
			seed := 2*trial + world
			rows := append(crowd(seed*count, count-1, 2, 2), known[world])
			data := slices.Collect(slices.Chunk(rows, count/holders))
			if world == 1 {
				data = slices.Repeat([][]row{rows}, holders)
			}
			view := e.view(t, r, uint64(seed), data)
			first := view[:r.shape.Buckets]
			var sum, places, thirds float64
			for i, v := range first {
				sum, places = sum+float64(v), places+float64(i)*float64(indicator(v != 0))
				thirds += float64(indicator(v != 0 && v%holders == 0))
			}
			for name, value := range map[string]float64{
				"zeros": float64(zeros(view)), "sum": sum, "largest": float64(slices.Max(view)),
				"places": places, "multiples": thirds, "known record": float64(indicator(first[where[0]] != 0)),
			} {
				samples[world][name] = append(samples[world][name], value)
			}
		}
	}
	distances := map[string]float64{}
	for name, a := range samples[0] {
		b := samples[1][name]
		slices.Sort(a)
		slices.Sort(b)
		distances[name] = stat.KolmogorovSmirnov(a, nil, b, nil) * math.Sqrt(float64(trials)/2)
	}
	return distances
}

func TestViewDependsOnlyOnTheCount(t *testing.T) {
	// Equal distributions exceed this with a chance of 2·exp(−2·2.2²) ≈ 10⁻⁴.
	const critical = 2.2
	linear, powerSum := Linear{Counters: 512}, PowerSum{ExactUpTo: 100}
	for name, c := range map[string]struct {
		experiment
		leak string
	}{
		"linear":                   {experiment{sketch: linear}, ""},
		"linear without masks":     {experiment{sketch: linear, noMasks: true}, "sum"},
		"linear without shuffle":   {experiment{sketch: linear, noShuffle: true}, "known record"},
		"powersum":                 {experiment{sketch: powerSum}, ""},
		"powersum with factors":    {experiment{sketch: powerSum, factors: true}, ""},
		"powersum without weights": {experiment{sketch: weakened{Sketch: powerSum, noWeights: true}}, "sum"},
		"powersum without salt":    {experiment{sketch: weakened{Sketch: powerSum, noSalt: true}}, "known record"},
	} {
		t.Run(name, func(t *testing.T) {
			distances := c.distances(t)
			if c.leak != "" {
				require.Greater(t, distances[c.leak], critical)
				return
			}
			for statistic, d := range distances {
				require.Less(t, d, critical, statistic)
			}
		})
	}
}

// requireSaltHidden looks for each quarter of the salt, and for the request's
// id, which is a digest of it, in all that the user sends or receives.
func requireSaltHidden(t *testing.T, x exchange) {
	t.Helper()
	salt := x.salt()
	require.Equal(t, x.aggregation.answers.requestID, digest(salt[:], x.id[:]))
	for part := range slices.Chunk(slices.Concat(salt[:], x.aggregation.answers.requestID[:]), 8) {
		for _, m := range [][]byte{x.user.Keys(), x.Message(), x.result} {
			require.False(t, bytes.Contains(m, part))
		}
	}
}

func TestSaltIsFreshAndNeverReachesTheUser(t *testing.T) {
	eachPair(t, func(t *testing.T, c Config) {
		c.Extent = []uint64{16, 16}
		p, err := New(clear.Backend{}, c)
		require.NoError(t, err)
		r := join(t, p)
		x := r.run(t, [][]row{crowd(0, 50, 1, 1)}, square(0, 7))
		requireSaltHidden(t, x)

		replay, err := r.NewAggregation(r.keys, x.Message())
		require.NoError(t, err)
		require.NotEqual(t, x.salt(), exchange{aggregation: replay}.salt())
	})
}

func TestAnAggregationHasOneResult(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{16, 16}, Sketch: Linear{}})
	x := r.run(t, [][]row{crowd(0, 50, 1, 1)}, square(0, 7))
	require.ErrorContains(t, x.aggregation.Add(x.answer), "already")
	again, err := x.aggregation.Result(t.Context())
	require.NoError(t, err)
	require.Equal(t, x.result, again)
}

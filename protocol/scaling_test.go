package protocol

import (
	"context"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/field"
)

// forgedLabels is a cheating user's labelling. It gives the first of two ranges the label 1, and
// the second −2, in the wide table.
type forgedLabels struct {
	labelling
	second *Range
}

func (l forgedLabels) encode(ctx context.Context, r *Range, e encoding) ([]tableSet[[]uint32], error) {
	passes, err := l.labelling.encode(ctx, r, e)
	if err != nil {
		return nil, err
	}
	second, err := l.labelling.encode(ctx, l.second, e)
	if err != nil {
		return nil, err
	}
	for i, in := range second[0].separate[0] {
		passes[0].separate[0][i] += in * (e.modulus - 2)
	}
	return passes, nil
}

func TestForgedLabelsDoNotCancelBetweenHolders(t *testing.T) {
	const zones, ids = 1 << 16, 3
	pixels := func(lo uint32) Selection { return Selection{Boxes: []Box{{{Lo: lo, Hi: lo + 1}}}} }
	set := func(lo uint32) Selection {
		chosen := make([]bool, zones)
		chosen[lo], chosen[lo+1] = true, true
		return Selection{Boxes: []Box{{{Hi: zones - 1}}}, Sets: [][]bool{chosen}}
	}
	for name, c := range map[string]struct {
		Config
		choose func(lo uint32) Selection
	}{
		"raster":         {Config{Extent: []uint64{8}, Raster: &Raster{Axes: 1, Side: 8, Pixel: 1}}, pixels},
		"raster, linear": {Config{Extent: []uint64{8}, Raster: &Raster{Axes: 1, Side: 8, Pixel: 1}, Sketch: Linear{Counters: 1 << 16}}, pixels},
		"set":            {Config{Extent: []uint64{zones}, Sets: []int{0}}, set},
	} {
		t.Run(name, func(t *testing.T) {
			count := func(unscaled bool, holders ...[]row) int64 {
				config := c.Config
				config.Predicate = Prefix{}
				if unscaled {
					config.Rand = source(1)
				}
				p, err := New(clear.Backend{}, config)
				require.NoError(t, err)
				r, honest := join(t, p), p.labelling
				second, err := p.newRange(c.choose(2))
				require.NoError(t, err)
				p.labelling = forgedLabels{honest, second}
				query, err := r.user.AskFor(t.Context(), c.choose(0))
				require.NoError(t, err)
				p.labelling = honest

				sum, err := p.NewAggregation(r.keys, query.Message())
				require.NoError(t, err)
				for _, rows := range holders {
					answer, err := p.Answer(t.Context(), r.keys, sum.Request(), r.dataset(t, rows), nil)
					require.NoError(t, err)
					require.NoError(t, sum.Add(answer))
				}
				result, err := sum.Result(t.Context())
				require.NoError(t, err)
				return exchange{Query: query, result: result}.estimate(t).Count
			}
			first, beside, second := crowd(0, ids, 0), crowd(0, ids, 1), crowd(0, ids, 2)
			require.EqualValues(t, 0, count(true, first, first, second), "without factors")
			require.EqualValues(t, ids, count(false, first, first, second))
			require.EqualValues(t, ids, count(false, first, first, beside), "duplicates count once")
			require.EqualValues(t, 0, count(false, slices.Concat(first, beside, second)), "within one holder they still cancel")
		})
	}
}

func TestFactorsGoByTheAnswerAndTheIdentityAlone(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	p, err := New(clear.Backend{}, Config{Extent: []uint64{16}, Predicate: Prefix{}})
	require.NoError(t, err)
	seen := map[field.Multiplier]bool{}
	for range 2 {
		s := p.newScaler()
		one, other := s.factors(batch{groups: []int32{0, 0, 1}}), s.factors(batch{groups: []int32{1, 0}})
		require.Equal(t, []field.Multiplier{other[1], other[1], other[0]}, one)
		seen[one[0]], seen[one[2]] = true, true
	}
	require.Len(t, seen, 4)
}

func TestCellsOfOnePixelAreTestedOnce(t *testing.T) {
	p, err := New(clear.Backend{}, Config{Extent: []uint64{64, 64, 3}, Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 8, Pixel: 8}})
	require.NoError(t, err)
	b, err := NewBuilder(ByID, 3)
	require.NoError(t, err)
	for i := range uint32(12 * 8 * 3) {
		require.NoError(t, b.Add("one", i%12, i/12%8, i/96))
	}
	require.Equal(t, 2*3, p.tested(b.Build()).Len())
}

// The short cuts of the built-in sketches must give what scaling every row would.
func TestScaledWeightsAreMultiplesOfTheWeights(t *testing.T) {
	const n = 2000
	s, random := scaler{field: field.New(testModulus)}, seeded(1)
	ids, plain, factors := make([]Identity, n), make([]uint32, n), make([]field.Multiplier, n)
	for i := range ids {
		ids[i], plain[i] = Identity{byte(i), byte(i >> 8)}, 1+random.Uint32N(testModulus-1)
		factors[i] = s.field.Multiplier(plain[i])
	}
	for _, c := range []Config{{}, {Sketch: Linear{}}, {Noise: &Noise{Epsilon: 1, Delta: 1e-9}}, {Table: &Table{Rows: 3, ExactUpTo: 100}}} {
		c.Extent = []uint64{16}
		p, err := New(clear.Backend{}, c)
		require.NoError(t, err)
		hasher, want, got := p.hasher(Salt{1}), matrix(p.shape.Rows, n), matrix(p.shape.Rows, n)
		hasher.Weights(ids, want)
		for _, row := range want {
			for i := range row {
				row[i] = s.field.Mul(row[i], plain[i])
			}
		}
		s.weights(hasher, ids, factors, got)
		require.Equal(t, want, got)
	}
}

package protocol

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/field"
)

// A tableExperiment gives the user's views of two worlds with the same table of two equal rows. In
// one, no id is at two holders or in two rows. In the other, every holder has every id in both rows.
type tableExperiment struct {
	// weaken takes a protection out, by wrapping the hasher.
	weaken func(*Protocol, Salt) Hasher
}

// bucketByID leaves the row out of the choice of a bucket.
type bucketByID struct{ Hasher }

func (h bucketByID) Buckets(pairs []Identity, buckets []int32) {
	ids := make([]Identity, len(pairs))
	for i, pair := range pairs {
		ids[i] = withRow(pair, 0)
	}
	h.Hasher.Buckets(ids, buckets)
}

// view adds up the holders' sketches as they make them, and decrypts the sum.
func (e tableExperiment) view(t *testing.T, r *rig, salt Salt, holders [][]row) []uint32 {
	asked, err := r.user.Ask(t.Context(), Box{{Hi: 7}})
	require.NoError(t, err)
	aggregation, err := r.NewAggregation(r.keys, asked.Message())
	require.NoError(t, err)
	drawn, q, err := r.parseRequest(r.keys, aggregation.Request())
	require.NoError(t, err)
	for _, rows := range holders {
		b, err := NewBuilder(ByID, 2)
		require.NoError(t, err)
		for _, row := range rows {
			require.NoError(t, b.Add(row.id, row.cell...))
		}
		sketch, err := r.sketch(t.Context(), r.keys.eval, q, e.weaken(r.Protocol, salt), b.Build(), nil)
		require.NoError(t, err)
		answer, err := r.sealAnswer(t.Context(), r.keys.eval, q.requestID(drawn), sketch)
		require.NoError(t, err)
		require.NoError(t, aggregation.Add(answer))
	}
	result, err := aggregation.Result(t.Context())
	require.NoError(t, err)
	return exchange{Query: asked, result: result}.decrypted(t)
}

// tableStatistics returns some statistics of a view. The user knows of a pair that would
// have that bucket under a salt of zeros.
func tableStatistics(s *tableSketch, view []uint32, known int32) map[string]float64 {
	f, first := field.New(testModulus), view[:s.buckets]
	var sum, tags float64
	for bucket, weight := range first {
		// In a bucket with one pair, the ratio of the first two sums is its tag.
		tag := f.Mul(view[s.buckets+bucket], f.Inverse(weight))
		sum, tags = sum+float64(weight), tags+float64(tag%s.tagsPerRow(testModulus))
	}
	return map[string]float64{
		"sum": sum, "tags": tags, "empty buckets": float64(zeros(first)), "known record": float64(indicator(first[known] != 0)),
		"samples": float64(zeros(view[s.runs[1].first*s.buckets:])),
	}
}

// distances is [experiment.distances] for tables.
func (e tableExperiment) distances(t *testing.T) map[string]float64 {
	const count, holders, trials = 30, 3, 24
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{16}, Table: &Table{Rows: 2, ExactUpTo: 100}})
	b, err := NewBuilder(ByID, 2)
	require.NoError(t, err)
	require.NoError(t, b.Add("0", 0, 1))
	known := b.Build().pairs().groups(r.hasher(Salt{}))[0].Bucket

	samples := [2]map[string][]float64{{}, {}}
	for world := range samples {
		for trial := range trials {
			first := 1 + (2*trial+world)*3*count
			rows := slices.Concat(crowd(0, 1, 0, 1), crowd(first, count-1, 0, 1), crowd(first+count, count, 1, 1))
			data := slices.Collect(slices.Chunk(rows, 2*count/holders))
			if world == 1 {
				// Its ids are also in a second cell of the range, and in one outside it.
				rows = slices.Concat(crowd(first, count, 0, 1), crowd(first, count, 1, 2), crowd(first, count, 1, 3), crowd(first, 2*count, 1, 9))
				data = slices.Repeat([][]row{rows}, holders)
			}
			for name, value := range tableStatistics(r.table, e.view(t, r, Salt{1, byte(world), byte(trial)}, data), known) {
				samples[world][name] = append(samples[world][name], value)
			}
		}
	}
	distances := map[string]float64{}
	for name, a := range samples[0] {
		b := samples[1][name]
		distances[name] = stat.KolmogorovSmirnov(slices.Sorted(slices.Values(a)), nil, slices.Sorted(slices.Values(b)), nil) * math.Sqrt(trials/2)
	}
	return distances
}

func TestViewDependsOnlyOnTheTable(t *testing.T) {
	const critical = 2.2 // As in TestViewDependsOnlyOnTheCount.
	for name, c := range map[string]struct {
		weaken func(*Protocol, Salt) Hasher
		leak   string
	}{
		"whole":           {(*Protocol).hasher, ""},
		"without salt":    {func(p *Protocol, _ Salt) Hasher { return p.hasher(Salt{}) }, "known record"},
		"without weights": {func(p *Protocol, salt Salt) Hasher { return unweighted{p.hasher(salt)} }, "sum"},
		"buckets by id":   {func(p *Protocol, salt Salt) Hasher { return bucketByID{p.hasher(salt)} }, "empty buckets"},
	} {
		t.Run(name, func(t *testing.T) {
			distances := tableExperiment{c.weaken}.distances(t)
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

// Each row must get one draw of its own, however many holders add the dummies.
func TestEachRowHasItsOwnNoise(t *testing.T) {
	const rows = 400
	b, err := NewBuilder(ByID, 2)
	require.NoError(t, err)
	holders := slices.Repeat([]*Dataset{b.Build()}, 2)
	for _, guarded := range []bool{true, false} {
		for _, reach := range []int{0, rows} {
			config := Config{Extent: []uint64{16}, Table: &Table{Rows: rows, ExactUpTo: 1, Reach: reach}, Rand: source(1)}
			config.Noise = &Noise{Epsilon: 0.5 + float64(reach)/10, Delta: 1e-9}
			p, err := New(clear.Backend{}, config)
			require.NoError(t, err)
			tables, _, err := RunTable(t.Context(), Input{Backend: clear.Backend{}, Config: config, Holders: holders, Guarded: guarded}, Selection{Boxes: []Box{wholeAxis}})
			require.NoError(t, err)
			sum := 0.0
			for _, e := range tables[0].Rows {
				require.False(t, e.Exact)
				sum += float64(e.Count)
			}
			// Negative counts are reported as 0, so half of the error shows.
			require.InEpsilon(t, p.noise.MeanError()/2, sum/rows, 0.3, "guarded: %t, reach %d", guarded, reach)
		}
	}
}

package baselines

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/protocol"
)

type tvaRecord struct {
	id   int
	cell [protocol.MaxAxes]uint32
}

// tvaInput draws holders of the given sizes, and returns all their records.
func tvaInput(t testing.TB, random *rand.Rand, config protocol.Config, ids int, sizes ...int) (Input, []tvaRecord) {
	in := Input{Config: config}
	var records []tvaRecord
	for _, size := range sizes {
		builder, err := protocol.NewBuilder(config.Distinct, len(config.Extent))
		require.NoError(t, err)
		for range size {
			r := tvaRecord{id: random.IntN(ids)}
			for axis, cells := range config.Extent {
				r.cell[axis] = uint32(random.Uint64N(cells))
			}
			require.NoError(t, builder.Add(strconv.Itoa(r.id), r.cell[:len(config.Extent)]...))
			records = append(records, r)
		}
		in.Holders = append(in.Holders, builder.Build())
	}
	return in, records
}

func tvaTruth(in Input, records []tvaRecord) int64 {
	seen := map[tvaRecord]bool{}
	for _, r := range records {
		inside := slices.ContainsFunc(in.Boxes, func(box protocol.Box) bool {
			for axis, s := range box {
				above, below := r.cell[axis] >= s.Lo, r.cell[axis] <= s.Hi
				if !above && !below || s.Lo <= s.Hi && above != below {
					return false
				}
			}
			return true
		})
		switch in.Config.Distinct {
		case protocol.ByID:
			r = tvaRecord{id: r.id}
		case protocol.ByLocation:
			r.id = 0
		}
		if inside {
			seen[r] = true
		}
	}
	return int64(len(seen))
}

func TestTVAEqualsTheDistinctCount(t *testing.T) {
	p, err := ByName("tva")
	require.NoError(t, err)
	random := rand.New(rand.NewPCG(7, 7))
	for _, distinct := range []protocol.Distinct{protocol.ByID, protocol.ByRecord, protocol.ByLocation} {
		for _, extent := range [][]uint64{{16}, {5, 8}, {3, 1, 9}, {2, 3, 4, protocol.MaxExtent}} {
			config := protocol.Config{Extent: extent, Distinct: distinct, Boxes: 3}
			in, records := tvaInput(t, random, config, 90, 0, 130, 1, 0, 64, 70)
			var first Report
			for query := range 12 {
				in.Boxes = make([]protocol.Box, query%4)
				for b := range in.Boxes {
					for _, cells := range extent {
						ends := []uint64{0, cells - 1, cells, math.MaxUint32, random.Uint64N(cells), random.Uint64N(cells)}
						in.Boxes[b] = append(in.Boxes[b], protocol.Interval{
							Lo: uint32(ends[random.IntN(len(ends))]), Hi: uint32(ends[random.IntN(len(ends))]), Wrap: true,
						})
					}
				}
				report, err := p.Count(t.Context(), in)
				require.NoError(t, err)
				want := tvaTruth(in, records)
				require.Equal(t, protocol.Estimate{Count: want, Low: want, High: want, Exact: true}, report.Estimate, "%s %v", distinct, in.Boxes)
				if query == 0 {
					first = report
				}
				require.Equal(t, first.Bytes, report.Bytes, "the traffic shows the range")
				require.Equal(t, first.Rounds, report.Rounds)
			}
			require.Less(t, first.Later.Bytes, first.Bytes/2)
			require.Less(t, first.Later.Rounds, first.Rounds/2)
		}
	}
}

func TestTVACountsNoRecords(t *testing.T) {
	in, _ := tvaInput(t, nil, protocol.Config{Extent: []uint64{4}}, 1, 0, 0)
	in.Boxes = []protocol.Box{{{Hi: 3}}}
	report, err := tva{}.Count(t.Context(), in)
	require.NoError(t, err)
	require.Equal(t, protocol.Estimate{Exact: true}, report.Estimate)
}

func TestTVARefusesBadInput(t *testing.T) {
	good, _ := tvaInput(t, rand.New(rand.NewPCG(1, 1)), protocol.Config{Extent: []uint64{64}}, 1<<30, 3000)
	for cause, spoil := range map[string]func(*Input){
		"reversed":       func(in *Input) { in.Boxes = []protocol.Box{{{Lo: 2, Hi: 1}}} },
		"has 2 axes":     func(in *Input) { in.Boxes = []protocol.Box{{{}, {}}} },
		"2 boxes":        func(in *Input) { in.Boxes = []protocol.Box{{{}}, {{}}} },
		"outside":        func(in *Input) { in.Config.Extent = []uint64{8} },
		"distinct by id": func(in *Input) { in.Config.Distinct = protocol.ByRecord },
		"3 GiB":          func(in *Input) { in.Holders = slices.Repeat(in.Holders, protocol.MaxAnswers) },
	} {
		in := good
		spoil(&in)
		_, err := tva{}.Count(t.Context(), in)
		require.ErrorContains(t, err, cause)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	good.Progress = func(p Progress) {
		if p.Stage == Finishing {
			cancel()
		}
	}
	_, err := tva{}.Count(ctx, good)
	require.ErrorIs(t, err, context.Canceled)
}

func BenchmarkTVA(b *testing.B) {
	config := protocol.Config{Extent: []uint64{4096, 4096}, Distinct: protocol.ByRecord}
	in, records := tvaInput(b, rand.New(rand.NewPCG(1, 1)), config, 1<<30, slices.Repeat([]int{11538}, 10)...)
	in.Boxes = []protocol.Box{{{Lo: 1000, Hi: 1500}, {Lo: 2000, Hi: 2500}}}
	want, sums := tvaTruth(in, records), map[string]float64{}
	for b.Loop() {
		report, err := tva{}.Count(b.Context(), in)
		require.NoError(b, err)
		require.Equal(b, want, report.Estimate.Count)
		for name, r := range map[string]Report{"first": report, "later": *report.Later} {
			sums[name+"-path-ms"] += 1e3 * r.CriticalPath().Seconds()
			sums[name+"-cpu-ms"] += 1e3 * r.CPU().Seconds()
			sums[name+"-MB"] += float64(r.Bytes) / 1e6
			sums[name+"-rounds"] += float64(r.Rounds)
		}
	}
	for unit, sum := range sums {
		b.ReportMetric(sum/float64(b.N), unit)
	}
}

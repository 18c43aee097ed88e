package protocol_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/protocol"
)

// BenchmarkAnswer is one holder on BFV, from its keys to its answer.
func BenchmarkAnswer(b *testing.B) {
	prefix := protocol.Config{Predicate: protocol.Prefix{}}
	raster := func(side int, extent ...uint64) protocol.Config {
		return protocol.Config{Predicate: protocol.Prefix{}, Raster: &protocol.Raster{Axes: 2, Side: side, Pixel: 1}, Extent: extent}
	}
	paper := protocol.Config{Predicate: protocol.Bloom{}, Sketch: protocol.Linear{}}
	for _, bench := range []struct {
		name           string
		config         protocol.Config
		ids, cellsEach int
	}{
		{"small", prefix, 11_500, 1},
		{"large", prefix, 300_000, 1},
		{"one-id", prefix, 1, 10_000},
		{"trips", prefix, 300, 1000},
		{"boxes", protocol.Config{Predicate: protocol.Prefix{}, Boxes: 16}, 100_000, 1},
		{"raster", raster(128), 100_000, 1},
		{"raster-week", raster(128, 8760), 100_000, 1},
		{"raster-512", raster(512), 100_000, 1},
		{"digits", protocol.Config{}, 11_500, 1},
		{"paper", paper, 11_500, 1},
	} {
		b.Run(bench.name, func(b *testing.B) {
			bench.config.Extent = append([]uint64{2000, 1750}, bench.config.Extent...)
			p, err := protocol.New(bfv.Backend{}, bench.config)
			require.NoError(b, err)
			builder, err := protocol.NewBuilder(protocol.ByID, len(bench.config.Extent))
			require.NoError(b, err)
			random, cell := rand.New(rand.NewPCG(1, 2)), make([]uint32, len(bench.config.Extent))
			for i := range bench.ids * bench.cellsEach {
				for axis, extent := range bench.config.Extent {
					cell[axis] = random.Uint32N(uint32(extent))
				}
				require.NoError(b, builder.Add(strconv.Itoa(i%bench.ids), cell...))
			}
			data := builder.Build()
			user, err := p.NewUser(b.Context())
			require.NoError(b, err)
			query, err := user.Ask(b.Context(), protocol.Box{{Lo: 587, Hi: 686}, {Lo: 857, Hi: 956}, {Hi: 99}}[:len(cell)])
			require.NoError(b, err)
			keys, err := p.ParseKeys(user.Keys())
			require.NoError(b, err)
			aggregation, err := p.NewAggregation(keys, query.Message())
			require.NoError(b, err)
			for b.Loop() {
				keys, err := p.ParseKeys(user.Keys())
				require.NoError(b, err)
				_, err = p.Answer(b.Context(), keys, aggregation.Request(), data, nil)
				require.NoError(b, err)
			}
			b.ReportMetric(float64(p.Sizes().Keys)/1e6, "key-MB")
			b.ReportMetric(float64(p.Sizes().Request+p.Sizes().Answer)/1e6, "link-MB")
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*data.Len()), "µs/record")
		})
	}
}

// BenchmarkGuard runs the paper's rounds and the guarded ones in turn. The holders have no
// records, as the difference does not depend on them and would be lost among their times.
func BenchmarkGuard(b *testing.B) {
	builder, err := protocol.NewBuilder(protocol.ByID, 2)
	require.NoError(b, err)
	for _, holders := range []int{10, 256} {
		b.Run(strconv.Itoa(holders), func(b *testing.B) {
			in := protocol.Input{
				Backend: bfv.Backend{}, Config: protocol.Config{Predicate: protocol.Prefix{}, Extent: []uint64{2218, 1741}},
				Holders: slices.Repeat([]*protocol.Dataset{builder.Build()}, holders),
			}
			var costs [2]protocol.Cost
			var bytes [2]int64
			for b.Loop() {
				for i := range costs {
					in.Guarded = i == 1
					stop := costs[i].Start()
					report, err := protocol.Run(b.Context(), in)
					stop()
					require.NoError(b, err)
					bytes[i] = report.Bytes
				}
			}
			b.ReportMetric((costs[1].CPU-costs[0].CPU).Seconds()*1000/float64(b.N*holders), "more-cpu-ms/holder")
			b.ReportMetric(100*float64(bytes[1]-bytes[0])/float64(bytes[0]), "more-bytes-%")
		})
	}
}

// BenchmarkSets runs whole counts of 100,000 records, keys included, in turn with one box on two
// axes. It reports the ratio of their CPU times.
func BenchmarkSets(b *testing.B) {
	input := func(c protocol.Config) protocol.Input {
		builder, err := protocol.NewBuilder(protocol.ByID, len(c.Extent))
		require.NoError(b, err)
		random, cell := rand.New(rand.NewPCG(1, 2)), make([]uint32, len(c.Extent))
		for i := range 100_000 {
			for axis, extent := range c.Extent {
				cell[axis] = random.Uint32N(uint32(extent))
			}
			require.NoError(b, builder.Add(strconv.Itoa(i), cell...))
		}
		c.Predicate = protocol.Prefix{}
		return protocol.Input{
			Backend: bfv.Backend{}, Config: c, Holders: []*protocol.Dataset{builder.Build()},
			Boxes: []protocol.Box{make(protocol.Box, len(cell))},
		}
	}
	study := func(zones, days, ages uint64) protocol.Config {
		return protocol.Config{Extent: []uint64{zones, days, 7, 24, 4, ages}, Sets: []int{0, 2, 3, 4}}
	}
	box := input(protocol.Config{Extent: []uint64{1000, 1000}})
	for _, bench := range []struct {
		name   string
		config protocol.Config
	}{
		{"16-zones-month", study(16, 31, 80)},
		{"16-zones-year", study(16, 365, 80)},
		{"64-zones-year", study(64, 365, 240)},
		{"256-zones-year", study(256, 365, 240)},
		{"2048-zones-year", study(2048, 365, 240)},
		{"65537-zones-year", study(65_537, 365, 240)},
		{"long-list", protocol.Config{Extent: []uint64{65_538, 120}, Sets: []int{0}}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			var costs [2]protocol.Cost
			inputs := []protocol.Input{box, input(bench.config)}
			for b.Loop() {
				for i, in := range inputs {
					stop := costs[i].Start()
					_, err := protocol.Run(b.Context(), in)
					stop()
					require.NoError(b, err)
				}
			}
			b.ReportMetric(costs[1].CPU.Seconds()/costs[0].CPU.Seconds(), "boxes")
			b.ReportMetric(costs[1].CPU.Seconds()/float64(b.N), "cpu-s")
		})
	}
}

package protocol_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/protocol"
)

// BenchmarkTable runs whole guarded queries, keys included: a table with a row for each zone, in
// turn with a single count of the same records. It reports the ratio of their CPU times.
func BenchmarkTable(b *testing.B) {
	for _, bench := range []struct{ records, zones int }{{100_000, 256}, {1_000_000, 2048}} {
		input := func(table *protocol.Table) protocol.Input {
			first := 1
			if table != nil {
				first = 0
			}
			builder, err := protocol.NewBuilder(protocol.ByID, 3-first)
			require.NoError(b, err)
			random := rand.New(rand.NewPCG(1, 2))
			for i := range bench.records {
				zone := uint32(random.IntN(1 + random.IntN(bench.zones)))
				require.NoError(b, builder.Add(strconv.Itoa(i), []uint32{zone, zone, random.Uint32N(365)}[first:]...))
			}
			config := protocol.Config{Predicate: protocol.Prefix{}, Extent: []uint64{uint64(bench.zones + 1), 365}, Sets: []int{0}, Table: table}
			return protocol.Input{
				Backend: bfv.Backend{}, Config: config, Holders: []*protocol.Dataset{builder.Build()}, Guarded: true,
				Boxes: []protocol.Box{{{Hi: uint32(bench.zones)}, {Lo: 31, Hi: 303}}},
			}
		}
		b.Run(strconv.Itoa(bench.zones), func(b *testing.B) {
			single, table := input(nil), input(&protocol.Table{Rows: bench.zones, ExactUpTo: bench.records})
			var singleCost, tableCost protocol.Cost
			for b.Loop() {
				stop := singleCost.Start()
				_, err := protocol.Run(b.Context(), single)
				stop()
				require.NoError(b, err)
				stop = tableCost.Start()
				_, _, err = protocol.RunTable(b.Context(), table, protocol.Selection{Boxes: table.Boxes})
				stop()
				require.NoError(b, err)
			}
			p, err := protocol.New(table.Backend, table.Config)
			require.NoError(b, err)
			b.ReportMetric(tableCost.CPU.Seconds()/singleCost.CPU.Seconds(), "single-counts")
			b.ReportMetric(tableCost.CPU.Seconds()/float64(b.N), "cpu-s")
			b.ReportMetric(float64(p.Sizes().Query+p.Sizes().Answer)/1e6, "link-MB")
		})
	}
}

package protocol_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/protocol"
)

// BenchmarkAnswer is one holder on BFV, from its keys to its answer.
func BenchmarkAnswer(b *testing.B) {
	paper := protocol.Config{Predicate: protocol.Bloom{}, Sketch: protocol.Linear{}}
	for _, bench := range []struct {
		name           string
		config         protocol.Config
		ids, cellsEach int
	}{
		{"small", protocol.Config{}, 11_500, 1},
		{"large", protocol.Config{}, 300_000, 1},
		{"one-id", protocol.Config{}, 1, 10_000},
		{"trips", protocol.Config{}, 300, 1000},
		{"paper", paper, 11_500, 1},
	} {
		b.Run(bench.name, func(b *testing.B) {
			bench.config.Extent = []uint64{2200, 1750}
			p, err := protocol.New(bfv.Backend{}, bench.config)
			require.NoError(b, err)
			builder, err := protocol.NewBuilder(protocol.ByID, 2)
			require.NoError(b, err)
			random := rand.New(rand.NewPCG(1, 2))
			for i := range bench.ids * bench.cellsEach {
				require.NoError(b, builder.Add(strconv.Itoa(i%bench.ids), random.Uint32N(2200), random.Uint32N(1750)))
			}
			data := builder.Build()
			user, err := p.NewUser(b.Context())
			require.NoError(b, err)
			query, err := user.Ask(b.Context(), protocol.Box{{Lo: 587, Hi: 686}, {Lo: 857, Hi: 956}})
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
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*data.Len()), "µs/record")
		})
	}
}

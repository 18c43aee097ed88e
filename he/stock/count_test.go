package stock

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/protocol"
)

var (
	city     = []uint64{4096, 4096}
	defaults = protocol.Config{Extent: city, Predicate: protocol.Prefix{}}
	tiny     = protocol.Config{Extent: []uint64{8, 8}, Predicate: protocol.Prefix{}}
	paper    = protocol.Config{Extent: city, Predicate: protocol.Bloom{Hashes: 3}, Sketch: protocol.Linear{}}
)

// Parties exchange no parameters, so a change to these parts them from stored keys and from each other.
func TestParameters(t *testing.T) {
	for _, test := range []struct {
		backend             he.Backend
		config              protocol.Config
		parameters, warning string
		securityBits        int
	}{
		{BGV(), defaults, "ring 16384, Q of 6 and P of 1 primes of 60 bits", "", 128},
		{BFV(), defaults, "ring 16384, Q of 5 and P of 1 primes of 60 bits", "", 128},
		{BGV(), paper, "ring 16384, Q of 7 and P of 1 primes of 55 bits", "", 128},
		{with(BFV(), "auto", "500"), defaults, "ring 32768, Q of 8 and P of 1 primes of 56 bits", "", 128},
		{with(BFV(), "13", "400"), paper, "ring 8192, Q of 6 and P of 1 primes of 57 bits", "below 128-bit security", 0},
		{with(BFV(), "13", "auto"), tiny, "ring 8192, Q of 4 and P of 1 primes of 44 bits", "only 18 bits above their noise", 128},
		{with(BFV(), "auto", "218"), tiny, "ring 8192, Q of 4 and P of 1 primes of 44 bits", "only 18 bits above their noise", 128},
	} {
		p, err := protocol.New(test.backend, test.config)
		require.NoError(t, err)
		info := p.Info()
		assert.Equal(t, test.parameters+", t = 1179649", info.Parameters)
		assert.Equal(t, test.securityBits, info.SecurityBits)
		assert.Contains(t, info.Warning, test.warning)
		assert.Equal(t, test.warning == "", info.Warning == "", info.Warning)
	}
}

func TestARefusalSaysHowManyBitsAreMissing(t *testing.T) {
	_, err := protocol.New(with(BFV(), "13", "218"), paper)
	require.ErrorIs(t, err, he.ErrCircuit)
	require.ErrorContains(t, err, "lacks 95 bits of modulus to hold it, and 135 to flood")
	_, err = protocol.New(with(BGV(), "13", "218"), paper)
	require.ErrorContains(t, err, "lacks 126 bits of modulus to hold it, and 169 to flood")
	require.Contains(t, must(protocol.New(with(BFV(), "13", "313"), paper)).Info().Warning, "room to flood")
	require.NotContains(t, must(protocol.New(with(BFV(), "13", "353"), paper)).Info().Warning, "room to flood")
}

// Even one holder with one batch has more noise than the 218 bits of the paper's ring hold.
func TestLongPaperRing(t *testing.T) {
	longtest.Only(t)
	const logQ = 313
	in, _ := scene(with(BFV(), "13", fmt.Sprint(logQ)), paper, 400, 0)
	in.Holders = in.Holders[:1]
	report := must(protocol.Run(t.Context(), in))
	needed := logQ - (report.NoiseRoom - report.NoiseBits)
	t.Logf("%s: the measured noise needs %.0f bits", report.Scheme.Parameters, needed)
	require.Greater(t, needed, 218.0)
}

// scene returns two holders of records on a square grid, a box, and the count in it. Up to 100
// records, a holder has each id once. Up to 1,000, one id is in a tenth of them.
// With rows, each record is in one, and the count is of the first.
func scene(b he.Backend, c protocol.Config, records, rows int) (in protocol.Input, count int64) {
	side, random, inRange := uint32(c.Extent[0]), rand.New(rand.NewPCG(5, 6)), map[int]bool{}
	span := protocol.Interval{Lo: 3, Hi: min(side*2/3, 102)}
	c.Distinct = protocol.ByID
	in = protocol.Input{Backend: b, Config: c, Boxes: []protocol.Box{{span, span}}, MeasureNoise: true}
	for range 2 {
		builder := must(protocol.NewBuilder(c.Distinct, 2+min(rows, 1)))
		for i := range records / 2 {
			id, cell := random.IntN(records), []uint32{random.Uint32N(side), random.Uint32N(side)}
			if records <= 100 {
				id = i
			} else if records <= 1000 && i%10 == 0 {
				id = 0
			}
			row := random.Uint32N(uint32(max(rows, 1)))
			if row == 0 && min(cell[0], cell[1]) >= span.Lo && max(cell[0], cell[1]) <= span.Hi {
				inRange[id] = true
			}
			if rows > 0 {
				cell = append([]uint32{row}, cell...)
			}
			check(builder.Add(fmt.Sprint(id), cell...))
		}
		in.Holders = append(in.Holders, builder.Build())
	}
	return in, int64(len(inRange))
}

func TestLongCounts(t *testing.T) {
	longtest.Only(t)
	small, prefix := []uint64{32, 32}, protocol.Prefix{}
	eachBackend(t, func(t *testing.T, b he.Backend) {
		for name, c := range map[string]protocol.Config{
			"prefix": {Extent: []uint64{256, 256}, Predicate: prefix},
			"boxes":  {Extent: small, Predicate: prefix, Boxes: 3},
			"digits": {Extent: small, Predicate: protocol.Digits{}},
			"bloom":  {Extent: small, Predicate: protocol.Bloom{FalsePositive: 1e-3, MaxSide: 20}, Sketch: protocol.Linear{Counters: 512}},
			"raster": {Extent: small, Predicate: prefix, Raster: &protocol.Raster{Axes: 2, Side: 32, Pixel: 1}},
			"table":  {Extent: small, Predicate: prefix, Table: &protocol.Table{Rows: 3, ExactUpTo: 200}},
		} {
			t.Run(name, func(t *testing.T) {
				if c.Table != nil {
					in, want := scene(b, c, 200, c.Table.Rows)
					tables, _, err := protocol.RunTable(t.Context(), in, protocol.Selection{Boxes: in.Boxes})
					require.NoError(t, err)
					require.Equal(t, want, tables[0].Rows[0].Count)
					return
				}
				in, want := scene(b, c, 400, 0)
				in.Guarded = name == "prefix"
				report, err := protocol.Run(t.Context(), in)
				require.NoError(t, err)
				t.Logf("%s: noise %.1f bits of %.1f", report.Scheme.Parameters, report.NoiseBits, report.NoiseRoom)
				assert.Greater(t, report.NoiseRoom-report.NoiseBits, float64(floodBits))
				if name == "bloom" {
					require.InEpsilon(t, want, report.Estimate.Count, 0.15)
				} else {
					require.Equal(t, want, report.Estimate.Count)
				}
			})
		}
	})
}

func TestLongBaselines(t *testing.T) {
	longtest.Only(t)
	eachBackend(t, func(t *testing.T, b he.Backend) {
		for _, name := range []string{"rcc", "data-private", "lc-count", "fm-count", "ll-count"} {
			t.Run(name, func(t *testing.T) {
				in, _ := scene(b, protocol.Config{Extent: []uint64{16, 16}, Sketch: protocol.Linear{Counters: 48}}, 40, 0)
				count := func() protocol.Estimate {
					in.Config.Rand = &lockedRand{random: rand.NewChaCha8([32]byte{})}
					in.Config.AllowInsecureRand = true
					report, err := must(baselines.ByName(name)).Count(t.Context(), in)
					require.NoError(t, err)
					return report.Estimate
				}
				got := count()
				in.Backend = clear.Backend{}
				require.Equal(t, count(), got)
			})
		}
	})
}

type lockedRand struct {
	sync.Mutex
	random *rand.ChaCha8
}

func (r *lockedRand) Read(p []byte) (int, error) {
	r.Lock()
	defer r.Unlock()
	return r.random.Read(p)
}

// BenchmarkTuning reports the CPU time of a whole count, and its ratio to that on he/bfv.
func BenchmarkTuning(b *testing.B) {
	backends, cpu := []he.Backend{bfv.Backend{}, BFV(), BGV()}, make([]float64, 3)
	for b.Loop() {
		for i, backend := range backends {
			in, want := scene(backend, defaults, 100_000, 0)
			in.MeasureNoise = false
			report, err := protocol.Run(b.Context(), in)
			require.NoError(b, err)
			require.Equal(b, want, report.Estimate.Count)
			cpu[i] += report.CPU().Seconds()
		}
	}
	for i, backend := range backends {
		b.ReportMetric(cpu[i]/float64(b.N), backend.Traits().Name+"-cpu-s")
		b.ReportMetric(cpu[i]/cpu[0], backend.Traits().Name+"/bfv")
	}
}

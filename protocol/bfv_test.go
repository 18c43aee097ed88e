package protocol

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/bfv"
)

func slowBFV(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a query on bfv takes seconds")
	}
	t.Parallel()
}

func TestBFVAgreesWithPlaintext(t *testing.T) {
	slowBFV(t)
	bloom := Bloom{FalsePositive: 0.05, Hashes: 2, MaxSide: 4}
	for name, c := range map[string]Config{
		"digits,linear":  {Extent: []uint64{256, 17, 16}, Sketch: Linear{Counters: 512}, Distinct: ByRecord},
		"bloom,linear":   {Extent: []uint64{300, 300}, Predicate: bloom, Sketch: Linear{Counters: 512}, Distinct: ByLocation},
		"long bloom":     {Extent: []uint64{3000, 3000}, Predicate: Bloom{MaxSide: 20}, Sketch: PowerSum{ExactUpTo: 1000}},
		"bloom,powersum": {Extent: []uint64{1 << 32}, Predicate: bloom, Sketch: PowerSum{ExactUpTo: 1000}, Boxes: 2},
	} {
		t.Run(name, func(t *testing.T) { newRig(t, bfv.Backend{}, c).checkRandom(t, seeded(3), 1, 100) })
	}
}

func TestPrefixOnBFV(t *testing.T) {
	slowBFV(t)
	for name, c := range map[string]Config{
		"box":         {Extent: []uint64{4096, 4096}},
		"long axis":   {Extent: []uint64{1 << 32}, Sketch: Linear{Counters: 512}},
		"boxes":       {Extent: []uint64{200, 60, 9}, Boxes: 3},
		"raster":      {Extent: []uint64{2000, 1750, 300}, Raster: &Raster{Axes: 2, Side: 128, Pixel: 2, Round: true}},
		"one picture": {Extent: []uint64{2000}, Raster: &Raster{Axes: 1, Side: 2048, Pixel: 1}, Sketch: Linear{}},
	} {
		t.Run(name, func(t *testing.T) {
			c.Predicate = Prefix{}
			r, random := newRig(t, bfv.Backend{}, c), seeded(4)
			if c.Raster == nil {
				r.checkRandom(t, random, 1, 300)
				return
			}
			boxes := randomPicture(random, *c.Raster, c.Extent)
			rows := around(random, c.Extent, boxes, 300)
			r.check(t, [][]row{append(rows, echoes(random, *c.Raster, c.Extent, rows)...)}, boxes...)
		})
	}
}

func TestBFVDefaults(t *testing.T) {
	slowBFV(t)
	r := newRig(t, bfv.Backend{}, Config{Extent: []uint64{4096, 4096}})
	box := Box{{Lo: 255, Hi: 2048}, {Lo: 4080, Hi: 15, Wrap: true}}
	edges := around(seeded(1), r.config.Extent, []Box{box}, 1000)
	x := r.run(t, [][]row{slices.Concat(edges, crowd(0, 6000, 256, 4095)), crowd(4000, 6000, 2048, 0)}, box)

	// With 0.04 collisions expected, more than four have a chance below 10⁻⁸.
	e := x.estimate(t)
	require.InDelta(t, 10_000, e.Count, 4)
	requireSaltHidden(t, x)
	requireWrongKeyRefused(t, x)

	t.Run("edges", func(t *testing.T) { r.check(t, [][]row{edges, nil}, box) })
	t.Run("damage under a valid checksum", func(t *testing.T) {
		random, refused := seeded(1), 0
		for range 12 {
			at := headerSize + idSize + random.IntN(len(x.result)-headerSize-idSize-trailerSize)
			got, err := x.Open(repaired(flipped(x.result, at)))
			if err == nil {
				// The damage was to the noise alone.
				require.Equal(t, e, got, "byte %d", at)
				continue
			}
			require.ErrorIs(t, err, ErrMessage)
			refused++
		}
		require.Positive(t, refused)
	})
}

func TestBFVSizeLimits(t *testing.T) {
	p, err := New(bfv.Backend{}, Config{Extent: []uint64{4096, 4096}})
	require.NoError(t, err)
	sizes := p.Sizes()
	t.Logf("%+v", sizes)
	require.LessOrEqual(t, sizes.Request+sizes.Answer, 4_500_000)
	require.LessOrEqual(t, sizes.Keys, 8_000_000)
}

func TestBFVRefusesASeed(t *testing.T) {
	_, err := New(bfv.Backend{}, Config{Extent: []uint64{16}, Rand: source(1)})
	require.ErrorContains(t, err, "crypto/rand")
}

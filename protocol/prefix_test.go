package protocol

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
)

// acceptsByFactors multiplies the factors of an axis in the clear.
func acceptsByFactors(a algebra, factors []factor, span Span, random *rand.Rand) func(x uint32) bool {
	tables := make([][]uint32, len(factors))
	for i, f := range factors {
		tables[i] = make([]uint32, f.size())
		f.encode(tables[i], a, filter{[]Span{span}, [][]bool{nil}}, random)
	}
	return func(x uint32) bool {
		label := uint32(1)
		for i, f := range factors {
			b := he.Blend{Index: [][]int32{{0}, {0}, {0}}, Weight: matrix(3, 1)}
			f.terms(a, b, 0, 0, [][]uint32{{x}}, 0, 1)
			sum := f.constant()
			for k := range f.reads() {
				sum = a.Sum(sum, a.Mul(b.Weight[k][0], tables[i][b.Index[k][0]]))
			}
			label = a.Mul(label, sum)
		}
		return label != 0
	}
}

func TestPrefixOnEveryIntervalAndSplitOfAnAxis(t *testing.T) {
	const bits = 5
	a, random := newAlgebra(backendModulus), seeded(1)
	for _, lower := range [][]uint64{{}, {4}, {12}, {3, 5}, {2, 2, 2, 2}} {
		factors := testedAxis{extent: 1 << bits}.split(lower...)
		for ends := range uint32(1<<(2*bits) + 1) {
			in := Interval{Lo: ends >> bits, Hi: ends % (1 << bits)}
			empty := in.Lo == 1<<bits
			accepts := acceptsByFactors(a, factors, Span{in.Lo, in.Hi, empty}, random)
			for x := range uint32(1 << bits) {
				if accepts(x) != (!empty && row{cell: []uint32{x}}.in(Box{in})) {
					t.Fatalf("digits %v, %v at %d", lower, in, x)
				}
			}
		}
	}
}

// A parent that is a root plus the modulus must not be taken for that root.
func TestPrefixOnAxesLongerThanTheModulus(t *testing.T) {
	random := seeded(2)
	for trial := range 600 {
		a := newAlgebra([]uint32{backendModulus, 1<<20 + 7, 1<<31 - 1}[trial%3])
		extent := uint64(1)<<(21+random.IntN(12)) - random.Uint64N(2)*random.Uint64N(1<<20)
		splits := testedAxis{extent: extent}.splits()
		factors := splits[random.IntN(len(splits))]
		box := randomBox(random, []uint64{extent}, 0)
		accepts := acceptsByFactors(a, factors, Span{Lo: box[0].Lo, Hi: box[0].Hi}, random)
		for _, r := range around(random, []uint64{extent}, []Box{box}, 20) {
			for _, f := range factors {
				for _, turns := range []uint64{0, 1, extent - 1} {
					x := uint32((uint64(r.cell[0]) + turns*uint64(a.Modulus())*(f.unit*f.radix%extent)) % extent)
					require.Equal(t, row{cell: []uint32{x}}.in(box), accepts(x), "%d cells, %v at %d", extent, box, x)
				}
			}
		}
	}
}

func TestBoxesWithSharedAxes(t *testing.T) {
	separate := 0
	for trial := range scaled(30, 8) {
		random := seeded(uint64(trial))
		c := Config{Predicate: Prefix{}, Sketch: PowerSum{ExactUpTo: 1000}, Boxes: 2 + random.IntN(20), SharedAxes: 1 + trial%2}
		c.Extent = []uint64{1 + random.Uint64N(5000), 1 + random.Uint64N(5000), 1 << random.IntN(33), 9}[:2+c.SharedAxes]
		r, boxes := newRig(t, clear.Backend{}, c), make([]Box, random.IntN(c.Boxes)+1)
		for i := range boxes {
			boxes[i] = randomBox(random, c.Extent, 0)
			copy(boxes[i][2:], boxes[0][2:])
		}
		r.check(t, [][]row{around(random, c.Extent, boxes, 300)}, boxes...)
		separate += min(len(r.labelling.(*prefixLabelling).shared), 1)

		other := slices.Clone(boxes[0])
		other[2] = Interval{Hi: uint32(c.Extent[2] - 1)}
		if other[2] != boxes[0][2] && !boxes[0][2].Wrap {
			require.ErrorContains(t, r.CheckRange(boxes[0], other), "must share")
		}
	}
	require.Positive(t, separate, "some plans test the shared axes once")
}

// randomPicture returns boxes of whole pixels, within a window as wide as r allows.
func randomPicture(random *rand.Rand, r Raster, extent []uint64) []Box {
	rest, pixel := randomBox(random, extent, 0), uint64(r.Pixel)
	boxes := make([]Box, 2+random.IntN(12))
	for i := range boxes {
		boxes[i] = slices.Clone(rest)
	}
	for axis := range r.Axes {
		pixels := (extent[axis] + pixel - 1) / pixel
		width := min(r.Reach(axis, extent[axis]), pixels)
		first := min(uint64(edge(random, pixels)), pixels-width)
		if r.Round && axis == 0 {
			first = (pixels - random.Uint64N(width) + random.Uint64N(2)*random.Uint64N(pixels)) % pixels
		}
		for i, box := range boxes {
			lo := random.Uint64N(width)
			if i < 2 {
				lo = uint64(i) * (width - 1)
			}
			hi := min(lo+random.Uint64N(1+width/3), width-1)
			lo, hi = (first+lo)%pixels*pixel, min((first+hi)%pixels*pixel+pixel, extent[axis])-1
			box[axis] = Interval{Lo: uint32(lo), Hi: uint32(hi), Wrap: lo > hi}
		}
	}
	return boxes
}

// echoes returns rows that lie whole pictures away from some of rows, and so often in
// the same pixel.
func echoes(random *rand.Rand, r Raster, extent []uint64, rows []row) (more []row) {
	for i, one := range rows {
		cell, axis := slices.Clone(one.cell), random.IntN(r.Axes)
		n, picture := extent[axis], uint64(r.Side)*uint64(r.Pixel)%extent[axis]
		cell[axis] = uint32((uint64(cell[axis]) + []uint64{picture, n - picture}[i%2]) % n)
		more = append(more, row{"echo" + strconv.Itoa(i), cell})
	}
	return more
}

func TestRasterAgreesWithPlaintext(t *testing.T) {
	for trial := range scaled(240, 30) {
		random := seeded(uint64(trial))
		raster := Raster{Axes: 1 + min(trial%4, 1), Side: 8 << random.IntN(4), Pixel: 1 << random.IntN(4), Round: trial%3 == 0}
		picture := uint64(raster.Side) * uint64(raster.Pixel)
		c := Config{Predicate: Prefix{}, Sketch: PowerSum{ExactUpTo: 1000}, Raster: &raster}
		for range raster.Axes + random.IntN(2) {
			c.Extent = append(c.Extent, []uint64{1, picture, picture + 1, 1 + random.Uint64N(3*picture), 1 + random.Uint64N(1<<20), 1 << 32}[random.IntN(6)])
		}
		t.Run(fmt.Sprint(raster, c.Extent), func(t *testing.T) {
			r, boxes := newRig(t, clear.Backend{}, c), randomPicture(random, raster, c.Extent)
			rows := around(random, c.Extent, boxes, 200)
			r.check(t, [][]row{rows, echoes(random, raster, c.Extent, rows)}, boxes...)
			if trial%10 == 0 {
				r.check(t, [][]row{rows})
			}
		})
	}
}

func TestEveryPixelHasItsOwnPlace(t *testing.T) {
	for _, r := range []Raster{{1, 8, 1, false}, {1, 2048, 1, false}, {2, 8, 1, false}, {2, 128, 1, false}, {2, 512, 1, false}} {
		c, err := newCanvas(r, []uint64{9999, 9999})
		require.NoError(t, err)
		taken := make([]bool, c.pixels())
		for i := range uint64(len(taken)) {
			taken[c.place(i, i/uint64(r.Side))] = true
		}
		require.NotContains(t, taken, false, "%+v", r)
	}
}

func TestBadRastersNameTheirCause(t *testing.T) {
	extent, good := []uint64{1000, 1000, 9}, Raster{Axes: 2, Side: 16, Pixel: 2}
	for cause, c := range map[string]Config{
		"need the prefix predicate": {Raster: &good},
		"not both":                  {Predicate: Prefix{}, Raster: &good, Boxes: 2},
		"cannot share 3":            {Predicate: Prefix{}, SharedAxes: 3},
		"cannot have 3":             {Predicate: Prefix{}, Raster: &Raster{Axes: 3, Side: 16, Pixel: 1}},
		"at most 262144 pixels":     {Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 1024, Pixel: 1}},
		"side of a pixel":           {Predicate: Prefix{}, Raster: &Raster{Axes: 2, Side: 16, Pixel: 3}},
	} {
		c.Extent = extent
		_, err := New(clear.Backend{}, c)
		require.ErrorContains(t, err, cause)
	}
	p, err := New(clear.Backend{}, Config{Extent: extent, Predicate: Prefix{}, Raster: &good})
	require.NoError(t, err)
	box := func(lo, hi uint32) Box { return Box{{Lo: lo, Hi: hi, Wrap: lo > hi}, {Hi: 1}, {Hi: 8}} }
	require.NoError(t, p.CheckRange(box(0, 1), box(30, 31)))
	require.ErrorIs(t, p.CheckRange(box(0, 1), box(32, 33)), ErrTooWide)
	require.ErrorIs(t, p.CheckRange(box(998, 1)), ErrTooWide)
	require.ErrorContains(t, p.CheckRange(box(1, 3)), "edge of a pixel")
}

// The labels of one id in two cells cancel once in about a million pairs.
func TestAnIDInManyCellsCountsOnce(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{4096, 4096}, Predicate: Prefix{}})
	var rows []row
	for id := range uint32(400) {
		for i := range 2 + id%50 {
			// Half of them mirror each other about the middle of the range.
			rows = append(rows, row{fmt.Sprint(id), []uint32{1000 + id + i%2*(999-2*id), 1000 + i/2}})
		}
	}
	r.check(t, [][]row{rows, rows}, square(1000, 1999))
}

func TestPointersAndEmbeddingRunThePrefixTest(t *testing.T) {
	type embedding struct{ Prefix }
	for _, c := range []Config{{}, {Boxes: 4, SharedAxes: 1}, {Raster: &Raster{Axes: 2, Side: 16, Pixel: 1}}} {
		c.Extent, c.Sketch, c.Predicate = []uint64{2200, 1750}, PowerSum{ExactUpTo: 1000}, Prefix{}
		want := newRig(t, clear.Backend{}, c)
		for _, predicate := range []Predicate{&Prefix{}, embedding{}, &embedding{}} {
			c.Predicate = predicate
			r := newRig(t, clear.Backend{}, c)
			require.Equal(t, want.Sizes(), r.Sizes(), "%T", predicate)
			require.Equal(t, want.settings, r.settings, "%T", predicate)
			r.check(t, [][]row{crowd(0, 3, 7, 7), crowd(2, 4, 8, 7)}, square(0, 7))
		}
	}
	require.False(t, HasOwnLabels(Digits{}))
}

func TestAProtocolKeepsItsOwnRaster(t *testing.T) {
	raster := &Raster{Axes: 2, Side: 8, Pixel: 2}
	p, err := New(clear.Backend{}, Config{Extent: []uint64{16, 16}, Predicate: Prefix{}, Raster: raster})
	require.NoError(t, err)
	raster.Pixel = 8
	rows := [][]row{{{"a", []uint32{4, 4}}, {"a", []uint32{5, 5}}}}
	require.EqualValues(t, 1, join(t, p).run(t, rows, square(4, 5)).estimate(t).Count)
}

package protocol

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// edge returns a coordinate that is often an end of the axis, or next to a
// change of digit.
func edge(random *rand.Rand, extent uint64) uint32 {
	x := random.Uint64N(extent)
	switch random.IntN(5) {
	case 0:
		x = 0
	case 1:
		x = extent - 1
	case 2, 3:
		x = (x&^(1<<(4*random.IntN(8))-1) + extent - random.Uint64N(2)) % extent
	}
	return uint32(x)
}

// randomBox has sides of at most maxSide cells. Some of them wrap.
func randomBox(random *rand.Rand, extent []uint64, maxSide uint64) Box {
	box := make(Box, len(extent))
	for axis, n := range extent {
		lo, hi := edge(random, n), edge(random, n)
		if maxSide != 0 {
			hi = uint32((uint64(lo) + random.Uint64N(min(maxSide, n))) % n)
		}
		box[axis] = Interval{Lo: lo, Hi: hi, Wrap: lo > hi}
	}
	return box
}

// around returns n rows, with shared ids, on and about the faces of the boxes.
func around(random *rand.Rand, extent []uint64, boxes []Box, n int) []row {
	rows := make([]row, n)
	for i := range rows {
		box, cell := boxes[random.IntN(len(boxes))], make([]uint32, len(extent))
		for axis, in := range box {
			cell[axis] = [...]uint32{in.Lo, in.Hi}[random.IntN(2)]
		}
		axis := random.IntN(len(extent))
		size, step := extent[axis], uint64(1)<<(4*random.IntN(8)*random.IntN(2))%extent[axis]
		c := uint64(cell[axis])
		cell[axis] = uint32([...]uint64{c, c + step, c + size - step, uint64(edge(random, size))}[random.IntN(4)] % size)
		rows[i] = row{strconv.Itoa(random.IntN(n)), cell}
	}
	return rows
}

// accepted returns the rows that the query's filters accept, worked out in plain.
func (r *rig) accepted(t *testing.T, x exchange, rows []row, boxes []Box) []row {
	q, err := parseQuery(queryKind, x.Message()[headerSize:], r.keys)
	require.NoError(t, err)
	var found []row
	for _, box := range boxes {
		kept := slices.Clone(rows)
		for i, in := range box {
			axis := r.perAxis.axis(i, q.seed)
			for k, part := range (Bloom{}).Encode(axis, Span{Lo: in.Lo, Hi: in.Hi}) {
				kept = slices.DeleteFunc(kept, func(r row) bool { return part[bloomHash(&axis, k, r.cell[i])] == 0 })
			}
		}
		found = append(found, kept...)
	}
	return found
}

// check runs a query, and requires that exactly the counters of the plaintext
// answer are occupied. Under Bloom that answer includes the false positives.
func (r *rig) check(t *testing.T, holders [][]row, boxes ...Box) {
	t.Helper()
	x := r.run(t, holders, boxes...)
	truth := inRange(r.config.Distinct, holders, boxes...)
	counted := truth
	if _, ok := r.config.Predicate.(Bloom); ok {
		counted = slices.Concat(truth, r.accepted(t, x, slices.Concat(holders...), boxes))
	}
	ids := r.dataset(t, counted).ids
	want := plainSketch(t, r.config.Sketch, x.salt(), r.Info().Modulus, ids)
	require.Equal(t, zeros(want), zeros(x.decrypted(t)), "boxes %v", boxes)

	e := x.estimate(t)
	require.True(t, e.Low <= e.Count && e.Count <= e.High, "%+v", e)
	if r.shape.Shuffle {
		require.InDelta(t, len(ids), e.Count, 2+0.1*float64(len(ids)))
		return
	}
	// An unseeded run may meet a collision of tags.
	slack := float64(indicator(r.Info().Security != "none"))
	require.InDelta(t, len(ids), e.Count, slack, "boxes %v", boxes)
	if _, ok := r.config.Predicate.(Bloom); !ok {
		require.InDelta(t, len(truth), e.Count, slack)
		require.True(t, e.Exact)
	}
}

func (r *rig) checkRandom(t *testing.T, random *rand.Rand, holders, records int) {
	t.Helper()
	boxes := make([]Box, 1+random.IntN(r.config.Boxes))
	for i := range boxes {
		boxes[i] = randomBox(random, r.config.Extent, r.perAxis.axes[0].MaxSide)
	}
	rows := around(random, r.config.Extent, boxes, records)
	data := make([][]row, holders)
	for i := range data {
		data[i] = rows[i*records/(holders+1) : (i+2)*records/(holders+1)]
	}
	r.check(t, data, boxes...)
}

// eachPair runs f on each predicate with both sketches, at small sizes.
func eachPair(t *testing.T, f func(*testing.T, Config)) {
	for _, predicate := range []Predicate{Digits{}, Prefix{}, Bloom{FalsePositive: 0.02, Hashes: 3, MaxSide: 8}} {
		for _, sketch := range []Sketch{Linear{}, PowerSum{ExactUpTo: 1000}} {
			t.Run(fmt.Sprint(predicate, ",", sketch), func(t *testing.T) { f(t, Config{Predicate: predicate, Sketch: sketch}) })
		}
	}
}

func TestClearAgreesWithPlaintext(t *testing.T) {
	extents := []uint64{1, 2, 15, 16, 17, 255, 256, 257, 4096, 4097, 1 << 16, 1<<16 + 1, 1<<22 + 1, 1<<24 + 1, 1 << 28, 1<<32 - 1, 1 << 32}
	eachPair(t, func(t *testing.T, c Config) {
		for trial := range scaled(6*len(extents), len(extents)) {
			random := seeded(uint64(trial))
			c.Extent = []uint64{extents[trial%len(extents)]}
			for range trial % MaxAxes {
				c.Extent = append(c.Extent, extents[random.IntN(len(extents))])
			}
			c.Distinct, c.Boxes, c.Rand = Distinct(trial%3), 1+random.IntN(3), source(uint64(trial))
			newRig(t, clear.Backend{}, c).checkRandom(t, random, 3, 200)
		}
	})
}

func TestSHEAgreesWithPlaintext(t *testing.T) {
	eachPair(t, func(t *testing.T, c Config) {
		grids := [][]uint64{{4096, 300}, {1 << 32}, {16, 17, 200}}
		if c.Sketch != (Linear{}) {
			grids = grids[:scaled(1, 0)]
		}
		for i, extent := range grids[:min(len(grids), scaled(3, 1))] {
			c.Extent, c.Distinct, c.Boxes = extent, Distinct(i), 1+i
			newRig(t, she.Backend{PrimeBits: 896 + 896*min(i, 1)}, c).checkRandom(t, seeded(uint64(i)), 2, 120)
		}
	})
}

func TestDigitsOnEveryIntervalOfAnAxis(t *testing.T) {
	const extent = 35
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{extent}, Sketch: Linear{Counters: 4096}})
	var rows []row
	for x := range extent {
		rows = append(rows, crowd(x, 1, uint32(x))...)
	}
	for lo := 0; lo < extent+2; lo += scaled(1, 8) {
		for hi := range uint32(extent + 2) {
			r.check(t, [][]row{rows}, Box{{Lo: uint32(lo), Hi: hi, Wrap: true}})
		}
	}
}

func TestNothingCountsZero(t *testing.T) {
	eachPair(t, func(t *testing.T, c Config) {
		c.Extent = []uint64{100, 100}
		r, rows := newRig(t, clear.Backend{}, c), crowd(0, 10, 99, 99)
		for name, x := range map[string]exchange{
			"empty holder":     r.run(t, [][]row{nil}, square(0, 7)),
			"empty region":     r.run(t, [][]row{rows, nil}, square(0, 7)),
			"outside the grid": r.run(t, [][]row{rows}, square(math.MaxUint32-1, math.MaxUint32)),
			"no box":           r.run(t, [][]row{rows}),
		} {
			e := x.estimate(t)
			require.Equal(t, Estimate{Exact: e.Exact}, e, name)
		}
	})
}

func TestDuplicatingAHolderKeepsOccupancy(t *testing.T) {
	eachPair(t, func(t *testing.T, c Config) {
		c.Extent = []uint64{64, 64}
		a, b := crowd(0, 500, 3, 3), slices.Concat(crowd(400, 300, 4, 4), crowd(900, 50, 30, 30))
		once := newRig(t, clear.Backend{}, c).run(t, [][]row{a, b}, square(0, 7))
		again := newRig(t, clear.Backend{}, c).run(t, [][]row{a, b, a, a}, square(0, 7))
		require.Equal(t, zeros(once.decrypted(t)), zeros(again.decrypted(t)))
		require.Equal(t, once.estimate(t), again.estimate(t))
		require.InEpsilon(t, 700, once.estimate(t).Count, 0.05)
	})
}

func TestFullSketchIsAnError(t *testing.T) {
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{8, 8}, Sketch: Linear{Counters: 16}})
	x := r.run(t, [][]row{crowd(0, 1000, 1, 1)}, square(0, 7))
	_, err := x.Open(x.result)
	require.ErrorIs(t, err, ErrSketchFull)
	require.ErrorContains(t, err, "more counters")

	size := PowerSum{}.size()
	for _, n := range []int{1e10, 1e13} {
		_, err = size.estimate(simulate(seeded(1), size, n), testModulus)
		require.ErrorIs(t, err, ErrSketchFull)
		require.ErrorContains(t, err, "smaller range")
	}
}

func TestTenMillionRecords(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	const n, holders = 10_000_000, 4
	r := newRig(t, clear.Backend{}, Config{Extent: []uint64{16}})
	data := make([]*Dataset, holders)
	for h := range data {
		b, err := NewBuilder(ByID, 1)
		require.NoError(t, err)
		for i := h * n / holders; i < (h+1)*n/holders+1000; i++ {
			if err := b.Add(strconv.Itoa(i%n), uint32(i%16)); err != nil {
				t.Fatal(err)
			}
		}
		data[h] = b.Build()
	}
	e := r.runOn(t, data, Box{{Lo: 0, Hi: 15}}).estimate(t)
	t.Logf("%+v", e)
	require.InEpsilon(t, n, e.Count, 0.04)
	require.True(t, e.Low <= n && n <= e.High && !e.Exact, "%+v", e)
}

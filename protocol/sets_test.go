package protocol

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// randomSelection returns a question for c that is narrow on a few axes, and so holds some records.
func randomSelection(random *rand.Rand, c Config) (s Selection) {
	if c.Raster != nil {
		s.Boxes = randomPicture(random, *c.Raster, c.Extent)
	} else {
		for range 1 + random.IntN(max(c.Boxes, 1)) {
			s.Boxes = append(s.Boxes, randomBox(random, c.Extent, 0))
		}
	}
	for axis := c.drawnAxes(); axis < len(c.Extent); axis++ {
		isSet := slices.Contains(c.Sets, axis)
		if isSet && random.IntN(4) > 0 {
			s.Boxes[0][axis] = Interval{Hi: uint32(c.Extent[axis] - 1)}
		}
		for _, box := range s.Boxes {
			if isSet || axis >= len(c.Extent)-c.SharedAxes || c.Raster != nil {
				box[axis] = s.Boxes[0][axis]
			}
		}
	}
	for _, axis := range c.Sets {
		set, share := make([]bool, c.Extent[axis]), []float64{0.1, 0.5, 0.9, 1}[random.IntN(4)]
		for cell := range set {
			set[cell] = random.Float64() < share
		}
		set[min(uint64(s.Boxes[0][axis].Lo), c.Extent[axis]-1)] = true
		s.Sets = append(s.Sets, set)
	}
	return s
}

// selected is the plaintext test.
func (r row) selected(c Config, s Selection) bool {
	for k, set := range s.Sets {
		if !set[r.cell[c.Sets[k]]] {
			return false
		}
	}
	return slices.ContainsFunc(s.Boxes, r.in)
}

// wander returns rows that each differ on one axis from a row that s selects, so that every
// test decides some of them. Ids have two rows on average.
func wander(random *rand.Rand, c Config, s Selection, n int) (rows []row) {
	at := make([]uint32, len(c.Extent))
	for axis, in := range s.Boxes[0] {
		at[axis] = uint32(min(uint64(in.Lo), c.Extent[axis]-1))
	}
	for range n {
		next, axis := row{strconv.Itoa(random.IntN(n / 2)), slices.Clone(at)}, random.IntN(len(at))
		in, extent := s.Boxes[random.IntN(len(s.Boxes))][axis], c.Extent[axis]
		near := []uint64{uint64(in.Lo), uint64(in.Lo) + extent - 1, uint64(in.Hi), uint64(in.Hi) + 1, extent - 1, random.Uint64(), random.Uint64()}
		next.cell[axis] = uint32(near[random.IntN(len(near))] % extent)
		if next.selected(c, s) {
			at = next.cell
		}
		rows = append(rows, next)
	}
	return rows
}

// checkSelections holds a run of two holders against the plaintext, and returns the counts.
func checkSelections(t *testing.T, backend he.Backend, c Config, rows []row, each ...Selection) (counts []int64) {
	t.Helper()
	r := rig{Protocol: &Protocol{config: c}}
	in := Input{Backend: backend, Config: c, Holders: []*Dataset{r.dataset(t, rows[:len(rows)*2/3]), r.dataset(t, rows[len(rows)/3:])}}
	_, err := RunSelections(t.Context(), in, each, func(e Estimate) {
		ids := map[string]bool{}
		for _, row := range rows {
			if row.selected(c, each[len(counts)]) {
				ids[row.id] = true
			}
		}
		// Under Linear, two ids may share a counter.
		_, estimates := c.Sketch.(Linear)
		require.InDelta(t, len(ids), e.Count, float64(indicator(estimates)))
		counts = append(counts, e.Count)
	})
	require.NoError(t, err)
	require.Len(t, counts, len(each))
	return counts
}

func randomSetsConfig(random *rand.Rand) Config {
	c := Config{Predicate: Prefix{}, Sketch: PowerSum{ExactUpTo: 1000}, Rand: source(random.Uint64())}
	axes, long := 1+random.IntN(8), 0
	switch random.IntN(3) {
	case 0:
		c.Raster = &Raster{Axes: 1 + random.IntN(min(axes, 2)), Side: 8 << random.IntN(6), Pixel: 1 << random.IntN(2)}
	case 1:
		c.Boxes, c.SharedAxes = 2+random.IntN(15), random.IntN(axes)
	}
	for axis := range axes {
		extent := 1 + random.Uint64N([]uint64{1, 8, 8, 30, 300, 3000, 65_538}[random.IntN(7)])
		if axis >= c.drawnAxes() && random.IntN(3) > 0 && (extent <= maxShortSet || long < 2) {
			c.Sets = append(c.Sets, axis)
			long += int(indicator(extent > maxShortSet))
		}
		c.Extent = append(c.Extent, extent)
	}
	return c
}

// unpacked is the clear backend, planned for as one that has no slots.
type unpacked struct{ clear.Backend }

func (u unpacked) Traits() he.Traits {
	traits := u.Backend.Traits()
	traits.Packed = false
	return traits
}

func TestSetsAgreeWithPlaintext(t *testing.T) {
	seen := map[string]bool{}
	for trial := range scaled(60, 40) {
		random := seeded(uint64(trial))
		c, backend := randomSetsConfig(random), []he.Backend{clear.Backend{}, clear.Backend{}, unpacked{}}[trial%3]
		t.Run(fmt.Sprint(trial, c.Extent, c.Sets, c.Boxes, c.Raster), func(t *testing.T) {
			s := randomSelection(random, c)
			counts := checkSelections(t, backend, c, wander(random, c, s, 400), s, Selection{Boxes: s.Boxes}, Selection{Sets: s.Sets})
			seen["sets that narrow"] = seen["sets that narrow"] || 0 < counts[0] && counts[0] < counts[1]
			p, err := New(backend, c)
			require.NoError(t, err)
			plan := p.labelling.(*prefixLabelling)
			seen[fmt.Sprint("regions ", len(plan.wide.regions))] = true
			seen[fmt.Sprint("clauses ", min(len(plan.own), 1)+min(len(plan.shared), 1)+min(plan.wide.size, 1))] = true
			for _, pair := range plan.pairs(0) {
				seen["fused"] = seen["fused"] || pair.factors[0].fused != nil
				seen["parts"] = seen["parts"] || pair.factors[0].part > 0
			}
		})
	}
	for _, kind := range []string{"sets that narrow", "regions 0", "regions 1", "regions 2", "clauses 3", "fused", "parts"} {
		require.True(t, seen[kind], "no trial had %s", kind)
	}
}

func checkRandomSelection(t *testing.T, backend he.Backend, c Config, rows int) {
	t.Helper()
	random := seeded(5)
	c.Predicate, c.Rand, c.AllowInsecureRand = Prefix{}, source(5), true
	s := randomSelection(random, c)
	require.Positive(t, checkSelections(t, backend, c, wander(random, c, s, rows), s)[0])
}

func TestSetsOnSHE(t *testing.T) {
	for _, c := range []Config{
		{Extent: []uint64{40, 365, 7, 4}, Sets: []int{0, 2, 3}},
		{Extent: []uint64{2049, 2050, 9}, Sets: []int{0, 1}},
	} {
		c.Sketch = PowerSum{ExactUpTo: 1}
		checkRandomSelection(t, she.Backend{PrimeBits: 896}, c, 20)
	}
}

func TestSetsOnBFV(t *testing.T) {
	slowBFV(t)
	checkRandomSelection(t, bfv.Backend{}, Config{Extent: []uint64{100, 365, 7, 24, 4, 80}, Sets: []int{0, 2, 3, 4}}, 600)
}

// largeSets are settings that must fit bfv.
func largeSets() map[string]Config {
	place, short := []uint64{1 << 16, 1 << 16, 8760, 7, 24, 12, 200}, []int{3, 4, 5, 6}
	list, all := append(slices.Clone(place), 65_538), []int{3, 4, 5, 6, 7}
	return map[string]Config{
		"everything":          {Extent: []uint64{1}, Sets: []int{0}},
		"largest raster":      {Extent: place, Sets: short, Raster: &Raster{Axes: 2, Side: 512, Pixel: 1}},
		"16 boxes":            {Extent: place, Sets: short, Boxes: 16, SharedAxes: 5},
		"16 boxes and a list": {Extent: list, Sets: all, Boxes: 16, SharedAxes: 6},
		"raster and a list":   {Extent: list, Sets: all, Raster: &Raster{Axes: 2, Side: 256, Pixel: 1}},
		"tiny raster, a list": {Extent: []uint64{99, 99, 3000}, Sets: []int{2}, Raster: &Raster{Axes: 2, Side: 8, Pixel: 1}},
		"most zones":          {Extent: []uint64{65_537, 8760, 7, 24, 12, 200}, Sets: []int{0, 2, 3, 4, 5}},
		"zones and two lists": {Extent: []uint64{65_537, 8760, 7, 24, 65_538, 65_538}, Sets: []int{0, 2, 3, 4, 5}},
		"two lists, linear":   {Extent: []uint64{3000, 65_538, 120}, Sets: []int{0, 1}, Sketch: Linear{Counters: 4096}},
		"8 intervals":         {Extent: slices.Repeat([]uint64{1 << 20}, 8)},
	}
}

func TestLargeSetsFitBFV(t *testing.T) {
	for name, c := range largeSets() {
		c.Predicate = Prefix{}
		_, err := New(bfv.Backend{}, c)
		require.NoError(t, err, name)
	}
}

// Sealing fails unless the flood is far above the noise, so a right count shows that it is.
func TestBulkNoiseOfLargeSetsLeavesTheCountRight(t *testing.T) {
	longtest.Only(t)
	for name, c := range largeSets() {
		t.Run(name, func(t *testing.T) { checkRandomSelection(t, bfv.Backend{}, c, 200) })
	}
}

func TestWhatDoesNotFitSaysWhatWould(t *testing.T) {
	for advice, c := range map[string]Config{
		"these need 344064; it would fit with a raster of side 256, or without the axis of 65538 cells": {
			Extent: []uint64{1 << 20, 1 << 20, 1 << 20, 65_538}, Sets: []int{3}, Raster: &Raster{Axes: 2, Side: 512, Pixel: 1},
		},
		"it would fit without the axis of 65538 cells":      {Extent: []uint64{65_537, 65_537, 65_538, 65_537}, Sets: []int{0, 1, 2, 3}},
		"it would fit without the axis of 4294967296 cells": {Extent: []uint64{7, MaxExtent}, Sets: []int{0, 1}},
		"it would fit without the 2 axes of 4294967296":     {Extent: slices.Repeat([]uint64{MaxExtent}, 8)},
	} {
		c.Predicate = Prefix{}
		_, err := New(bfv.Backend{}, c)
		require.ErrorIs(t, err, he.ErrCircuit)
		require.ErrorContains(t, err, advice)
	}
}

func TestBadSetsNameTheirCause(t *testing.T) {
	extent := []uint64{20, 20, 3}
	for cause, c := range map[string]Config{
		"need the prefix predicate": {Sets: []int{2}},
		"index 3":                   {Predicate: Prefix{}, Sets: []int{3}},
		"index -1":                  {Predicate: Prefix{}, Sets: []int{-1}},
		"rising order":              {Predicate: Prefix{}, Sets: []int{1, 1}},
		"both a set and a raster":   {Predicate: Prefix{}, Sets: []int{1}, Raster: &Raster{Axes: 2, Side: 8, Pixel: 1}},
	} {
		c.Extent = extent
		_, err := New(clear.Backend{}, c)
		require.ErrorContains(t, err, cause)
	}
	c := Config{Extent: extent, Predicate: Prefix{}, Sets: []int{2}, Boxes: 2}
	_, err := NewRangeTest(clear.Backend{}.Traits(), c)
	require.ErrorContains(t, err, "no sets")
	for cause, s := range map[string]Selection{
		"2 sets, where the settings have 1": {Sets: [][]bool{{true, true, true}, {true}}},
		"has 2 entries for 3 cells":         {Sets: [][]bool{{true, true}}},
		"has 0 entries for 3 cells":         {Sets: [][]bool{nil}},
		"must share":                        {Boxes: []Box{{{}, {}, {}}, {{}, {}, {Hi: 1}}}},
	} {
		require.ErrorContains(t, PPRC{}.Check(Input{Backend: clear.Backend{}, Config: c, Boxes: s.Boxes, Sets: s.Sets}), cause)
	}
}

func TestQueriesWithSetsHaveOneSize(t *testing.T) {
	random := seeded(6)
	for range 10 {
		c := randomSetsConfig(random)
		r, s := newRig(t, clear.Backend{}, c), randomSelection(random, c)
		none := Selection{Boxes: s.Boxes}
		for _, set := range s.Sets {
			none.Sets = append(none.Sets, make([]bool, len(set)))
		}
		for _, asked := range []Selection{s, none, {Boxes: s.Boxes}, {}} {
			query, err := r.user.AskFor(t.Context(), asked)
			require.NoError(t, err)
			require.Len(t, query.Message(), r.Sizes().Query)
		}
	}
}

func TestAnIDInEveryCellOfSomeSetsCountsOnce(t *testing.T) {
	c := Config{Extent: []uint64{3000, 7, 24}, Sets: []int{0, 1, 2}, Predicate: Prefix{}, Rand: source(1)}
	var rows []row
	for i := range uint32(100 * 168) {
		rows = append(rows, row{strconv.Itoa(int(i / 168)), []uint32{i % 2 * (i % 3000), i % 7, i / 7 % 24}})
	}
	require.EqualValues(t, 100, checkSelections(t, clear.Backend{}, c, rows, Selection{Boxes: []Box{{{Hi: 2999}, {Hi: 6}, {Hi: 23}}}})[0])
}

// The digest has the plans of settings that the first planner does not take. Parties with other
// plans refuse each other's messages, so once released it must not change.
func TestPlansOfSetsStayAsTheyAre(t *testing.T) {
	random, digest := seeded(7), sha256.New()
	for range 100 {
		p, err := New(clear.Backend{}, randomSetsConfig(random))
		require.NoError(t, err)
		digest.Write(p.settings[:])
	}
	require.Equal(t, "34e0f971a5c6228f", fmt.Sprintf("%x", digest.Sum(nil)[:8]))
}

func TestEveryPredicateTakesEightAxes(t *testing.T) {
	for _, predicate := range []Predicate{Digits{}, Prefix{}, Bloom{FalsePositive: 1e-7}} {
		for axes := MaxAxes + 1; axes <= defaults.MaxAxes; axes++ {
			c := Config{Predicate: predicate, Sketch: PowerSum{ExactUpTo: 1000}, Boxes: 1 + axes%2, Rand: source(1)}
			c.Extent = []uint64{90, 17, 1, 64, 5, 100, 2, 33}[:axes]
			random := seeded(uint64(axes))
			s := randomSelection(random, c)
			require.Positive(t, checkSelections(t, clear.Backend{}, c, wander(random, c, s, 200), s)[0])
		}
	}
}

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
		require.EqualValues(t, len(ids), e.Count)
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
	for trial := range scaled(120, 40) {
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

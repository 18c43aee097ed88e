package bfv

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// A bulkCase is a circuit of the prefix predicate: the halves of the tables of a box, the
// boxes of one pass, and the wide table, if there is one.
type bulkCase struct {
	halves              []int
	boxes, passes, wide int
	// shared has the halves of the tables that all boxes share, and moreReads is the number of
	// look-ups in the wide table beyond the first.
	shared    []int
	moreReads int
	// values is how many are to be read, which decides the steps that tables keep.
	values int
	// records is the most that are claimed to fit, and large marks a case that runs only
	// under PPRC_LONG.
	records float64
	large   bool
	// table has the largest sketch of a table in place of that of a single count.
	table bool
}

func (c bulkCase) lengths() (lengths []int) {
	for _, half := range append(slices.Repeat(c.halves, c.boxes), c.shared...) {
		lengths = append(lengths, 2*half)
	}
	return lengths
}

func (c bulkCase) circuit() he.Circuit {
	circuit := he.Circuit{Blend: 2, Wide: c.wide, Rows: 80, Buckets: 1024, Passes: c.boxes * c.passes, Shares: 1 << 14}
	if c.table {
		circuit.Rows, circuit.Buckets = 122, 1<<16
	}
	for _, n := range c.lengths() {
		circuit.Table, circuit.Bundle = max(circuit.Table, n), circuit.Bundle+n
	}
	// The wide look-ups are multiplied together, then by the shared label, and then by that of the boxes.
	circuit.Depth = bits.Len(uint(c.moreReads))
	after, first := circuit.Depth, c.wide == 0
	for _, halves := range [][]int{c.shared, c.halves} {
		if len(halves) == 0 {
			continue
		}
		depth := 1 + bits.Len(uint(len(halves)-1))
		if !first {
			depth = max(depth, circuit.Depth) + 1
		}
		circuit.Depth, after, first = depth, after+1, false
	}
	if c.wide > 0 && (after > 1 || c.moreReads > 0) {
		circuit.WideDepth = after
	}
	return circuit
}

// balanced multiplies as package protocol does: the first half of some factors by the rest.
func balanced[T any](factors []T, times func(a, b T) T) T {
	if len(factors) == 1 {
		return factors[0]
	}
	return times(balanced(factors[:len(factors)/2], times), balanced(factors[len(factors)/2:], times))
}

func randomIndex(random *rand.Rand, half int, crossing bool) []int32 {
	index := make([]int32, degree)
	for i := range index {
		index[i] = int32(i/width*half + random.IntN(half))
		if crossing {
			index[i] = int32(random.IntN(2 * half))
		}
	}
	if crossing {
		copy(index[width:], index)
	}
	return index
}

// bulkLabels runs the arithmetic of one batch, and checks the noise of each step.
func (p party) bulkLabels(t *testing.T, c bulkCase, random *rand.Rand) *vector {
	e, ctx := p.eval, t.Context()
	var plain [][]uint32
	for _, n := range c.lengths() {
		plain = append(plain, randomValues(random, n, plainModulus))
	}
	bundle := must(he.EncryptBundle(ctx, e.scheme, p.key, plain))
	tables := must(he.LoadBundle(ctx, e.scheme, e, bundle, c.lengths(), c.values))
	times := func(a, b he.Ciphertext) he.Ciphertext { return must(e.Mul(ctx, a, b)) }
	checkedTimes := func(a, b he.Ciphertext) he.Ciphertext { return p.check(t, "product", times(a, b)) }
	sumOfBoxes := func(tables []he.Table, halves []int) he.Ciphertext {
		var straight, swapped []he.Ciphertext
		for box := range slices.Chunk(tables, len(halves)) {
			var found []he.Ciphertext
			for i, half := range halves {
				index := [][]int32{randomIndex(random, half, false), randomIndex(random, half, false)}
				b := he.Blend{Index: index, Weight: [][]uint32{randomValues(random, degree, plainModulus), nil}, Plain: make([]uint32, degree)}
				found = append(found, must(he.LookUpBlend(ctx, e, b, box[i]))[0])
			}
			if straight == nil {
				p.check(t, "look-up", found[0])
				straight = append(straight, balanced(found, checkedTimes))
			} else {
				straight = append(straight, balanced(found, times))
			}
			swapped = append(swapped, must(e.Swap(straight[len(straight)-1])))
		}
		return p.check(t, "lanes joined", must(he.SumProducts(ctx, e, straight, swapped)))
	}
	var clauses []he.Ciphertext
	own := c.boxes * len(c.halves)
	if own > 0 {
		clauses = append(clauses, sumOfBoxes(tables[:own], c.halves))
	}
	if c.shared != nil {
		clauses = append(clauses, sumOfBoxes(tables[own:], c.shared))
	}
	if c.wide > 0 {
		table := must(e.NewTable(ctx, p.input(randomValues(random, c.wide, 2))))
		var found []he.Ciphertext
		for range 1 + c.moreReads {
			read := he.Read{Table: table, Index: randomIndex(random, c.wide/2, true)}
			found = append(found, p.check(t, "wide look-up", must(e.LookUp(ctx, read))[0]))
		}
		clauses = append(clauses, balanced(found, checkedTimes))
	}
	return balanced(clauses, checkedTimes).(*vector)
}

// modelledLabel is the bound that bulkLabels would end with, for a budget. It needs no keys.
func (c bulkCase) modelledLabel(b budget) noise {
	times := func(x, y noise) noise { return b.multiplication([][2]noise{{x, y}}).result }
	sumOfBoxes := func(halves []int, boxes int) noise {
		var found []noise
		for _, half := range halves {
			l := b.bundled(2 * half)
			found = append(found, b.plus(b.lookedUp(b.unpacked(b.packing()), l, b.chainOf(l.period), false), 0.5))
		}
		box := balanced(found, times)
		return b.multiplication(slices.Repeat([][2]noise{{box, b.swapped(box)}}, boxes)).result
	}
	var clauses []noise
	if c.halves != nil {
		clauses = append(clauses, sumOfBoxes(c.halves, c.boxes))
	}
	if c.shared != nil {
		clauses = append(clauses, sumOfBoxes(c.shared, 1))
	}
	wide := b.lookedUpWide(b.lowered(b.fresh(), b.wideLevel), layoutOf(c.wide), b.middleLevel)
	return balanced(append(clauses, balanced(slices.Repeat([]noise{wide}, 1+c.moreReads), times)), times)
}

// The budget follows one chain of products. Trees of every shape must stay within it.
func TestLabelsWithWideLookUpsStayWithinTheBudget(t *testing.T) {
	random, fitted := rand.New(rand.NewPCG(3, 3)), 0
	someHalves := func() (halves []int) {
		for range []int{0, 1, 2, 3, 4, 5, 8}[random.IntN(7)] {
			halves = append(halves, 8<<random.IntN(6))
		}
		return halves
	}
	for range 1500 {
		c := bulkCase{halves: someHalves(), shared: someHalves(), boxes: 1, passes: 1, wide: 256 << random.IntN(11)}
		if c.halves != nil {
			c.boxes, c.passes = 1<<random.IntN(4), 1<<random.IntN(4)
		}
		if random.IntN(2) == 0 {
			c.moreReads = random.IntN(8)
			c.wide = degree * (c.moreReads + 1 + random.IntN(9))
		}
		b, err := Backend{}.fit(must(normalize(c.circuit())))
		if err != nil {
			continue
		}
		fitted++
		label := c.modelledLabel(b)
		require.GreaterOrEqual(t, label.level, b.label.level, "%+v", c)
		require.LessOrEqual(t, b.lowered(label, b.label.level).sigma, 1.01*b.label.sigma*math.Sqrt(float64(c.boxes)), "%+v", c)
	}
	require.Greater(t, fitted, 750)
}

// TestBulkNoise measures every step on one batch, and carries the measurement to the most
// records that are claimed, as TestNoise has shown that it may.
func TestBulkNoise(t *testing.T) {
	for name, c := range map[string]bulkCase{
		"box of 2304":    {halves: []int{24, 24, 16}, boxes: 1, passes: 1, values: 1 << 21, records: 1 << 30},
		"64 tiny boxes":  {halves: []int{8}, boxes: 64, passes: 1, values: 1, records: 1 << 30},
		"box of 4096":    {halves: []int{16, 16, 16, 8}, boxes: 1, passes: 1, values: 1, records: 1 << 30, large: true},
		"box of 2^32":    {halves: []int{96, 96, 96, 96, 64, 64, 64, 32}, boxes: 1, passes: 1, values: 1, records: 1 << 30, large: true},
		"16 boxes":       {halves: []int{24, 24, 16}, boxes: 8, passes: 2, values: 1, records: 1e8, large: true},
		"256 boxes":      {halves: []int{16, 16, 16, 8}, boxes: 8, passes: 32, values: 1, records: 1e8, large: true},
		"raster":         {halves: []int{16, 16}, boxes: 1, passes: 1, wide: 128 * 128, values: 1 << 18, records: 1 << 30},
		"raster, a year": {halves: []int{192, 128}, boxes: 1, passes: 1, wide: 128 * 128, values: 1 << 18, records: 1 << 30, large: true},
		"largest raster": {halves: []int{192, 128}, boxes: 1, passes: 1, wide: 512 * 512, values: 1 << 21, records: 1 << 30, large: true},
		"64 places":      {boxes: 1, passes: 1, wide: 64, values: 1, records: 1 << 30, large: true},
		"65536 places":   {boxes: 1, passes: 1, wide: 1 << 16, values: 1 << 21, records: 1 << 30, large: true},

		"short sets":     {halves: []int{128, 32, 32, 32}, boxes: 1, passes: 1, values: 1 << 18, records: 1 << 30, large: true},
		"8 axes of 2^20": {halves: slices.Repeat([]int{64}, 16), boxes: 1, passes: 1, values: 1, records: 1 << 30, large: true},
		"256 boxes, short sets": {
			halves: []int{32, 32, 32, 32}, shared: []int{128, 64, 32, 32}, boxes: 4, passes: 64, values: 1, records: 1 << 30, large: true,
		},
		"16 boxes, a long set": {
			halves: []int{16, 16, 16, 16, 16}, shared: []int{24, 16, 16, 8}, boxes: 4, passes: 4, wide: 5 * degree,
			values: 1, records: 1 << 30, large: true,
		},
		"largest raster, 8 axes": {
			shared: []int{256, 64, 64, 64, 64, 64, 64, 64}, boxes: 1, passes: 1, wide: 512 * 512, values: 1, records: 1 << 30, large: true,
		},
		"largest raster, longest short set": {
			shared: []int{1024, 256}, boxes: 1, passes: 1, wide: 512 * 512, values: 1, records: 1 << 30, large: true,
		},
		"raster, a long set": {
			shared: []int{192, 128, 64, 64}, boxes: 1, passes: 1, wide: 9 * degree, moreReads: 1, values: 1, records: 1 << 30, large: true,
		},
		"2 long sets": {boxes: 1, passes: 1, wide: 10 * degree, moreReads: 1, values: 1, records: 1 << 30, large: true},
		"3 long sets": {halves: []int{192, 64}, boxes: 1, passes: 1, wide: 15 * degree, moreReads: 2, values: 1, records: 1 << 30, large: true},
		"8 long sets": {boxes: 1, passes: 1, wide: 16 * degree, moreReads: 7, values: 1, records: 1 << 30, large: true},

		"table, a box":      {halves: []int{24, 24, 16}, boxes: 1, passes: 1, values: 1 << 21, records: 1 << 30, large: true, table: true},
		"table, short sets": {halves: []int{128, 32, 32, 32}, boxes: 1, passes: 1, values: 1 << 18, records: 1 << 30, large: true, table: true},
		"table, 256 boxes":  {halves: []int{16, 16, 16, 8}, boxes: 8, passes: 32, values: 1, records: 1e8, large: true, table: true},
		"table, largest raster": {
			shared: []int{192, 128, 64, 64}, boxes: 1, passes: 1, wide: 512 * 512, values: 1, records: 1 << 30, large: true, table: true,
		},
		"table, raster, a long set": {
			shared: []int{192, 128, 64, 64}, boxes: 1, passes: 1, wide: 9 * degree, moreReads: 1, values: 1, records: 1 << 30, large: true, table: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				t.Skip("slow")
			}
			if c.large {
				longtest.Only(t)
			}
			p, random, ctx := newParty(t, c.circuit()), rand.New(rand.NewPCG(2, 2)), t.Context()
			e, labels := p.eval, p.bulkLabels(t, c, random)
			require.LessOrEqual(t, e.lowered(labels.noise, e.label.level).sigma, 1.01*e.label.sigma*math.Sqrt(float64(c.boxes)))

			groups, weights := make([]he.Group, width), make([][]uint32, e.circuit.Rows)
			for i := range groups {
				groups[i] = he.Group{Bucket: int32(i % e.circuit.Buckets), Records: 1}
			}
			for r := range weights {
				weights[r] = randomValues(random, width, plainModulus)
			}
			sketch := e.NewAccumulator()
			require.NoError(t, sketch.Add(ctx, must(sketch.Plan(groups))[0], labels, weights))
			_, largest := p.measure(p.check(t, "weights and fold", must(sketch.Sum(ctx))).pages[0])

			room := min(float64(e.BucketCapacity())*float64(e.circuit.Buckets), 1<<30)
			require.GreaterOrEqual(t, room, c.records)
			margin := math.Log2(e.shareFlood() / (largest * math.Sqrt(1.1*room/width*float64(c.passes))))
			t.Logf("%d primes, keys of %.1f MB; at %.2g records the flood is %.1f bits above the noise", len(e.q), float64(e.KeySize())/1e6, room, margin)
			require.Greater(t, margin, float64(floodBits))
		})
	}
}

package protocol

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// plainTable adapts a table's sketch for plainSketch.
type plainTable struct {
	Sketch
	table *tableSketch
}

func (p plainTable) Shape() (Shape, error)                   { return p.table.shape(), nil }
func (p plainTable) Hasher(salt Salt, modulus uint32) Hasher { return p.table.hasher(salt, modulus) }

// tableView returns the sketch of so many pairs in each row, under a random salt.
func tableView(t *testing.T, random *rand.Rand, s *tableSketch, counts []int) []uint32 {
	var pairs []Identity
	for row, n := range counts {
		for i := range n {
			var id Identity
			binary.LittleEndian.PutUint32(id[:], uint32(i))
			pairs = append(pairs, withRow(id, row))
		}
	}
	var salt Salt
	binary.LittleEndian.PutUint64(salt[:], random.Uint64())
	return plainSketch(t, plainTable{table: s}, salt, testModulus, pairs)
}

// An idealReader gives the readings of an ideal hash, without the arithmetic of a sketch.
type idealReader struct {
	*tableSketch
	tags [][]uint32
	// taken marks a tag with the number of the last bucket that had it. Buckets are numbered over all readings.
	taken  []uint32
	bucket uint32
}

func (s *idealReader) read(random *rand.Rand, counts []int) tableReading {
	if s.tags == nil {
		s.tags, s.taken = make([][]uint32, s.buckets), make([]uint32, testModulus)
	}
	r, perRow := s.newReading(), s.tagsPerRow(testModulus)
	for row, n := range counts {
		for range n {
			x := random.Uint64()
			tags := &s.tags[x&uint64(s.buckets-1)]
			*tags = append(*tags, uint32(row)*perRow+uint32(x>>32*uint64(perRow)>>32))
		}
	}
	inRun := make([][]uint32, len(s.runs))
	for bucket, tags := range s.tags {
		s.bucket++
		for _, tag := range tags {
			if s.taken[tag] == s.bucket {
				continue
			}
			s.taken[tag], inRun[0] = s.bucket, append(inRun[0], tag)
			if rarity := bits.LeadingZeros64(random.Uint64()) + 1; rarity%sampleStep == 0 && rarity/sampleStep < len(s.runs) {
				inRun[rarity/sampleStep] = append(inRun[rarity/sampleStep], tag)
			}
		}
		whole := len(inRun[0]) <= s.runs[0].most()
		for i, found := range inRun {
			inRun[i] = found[:0]
			if len(found) > s.runs[i].most() {
				r.runs[i].full++
				continue
			}
			r.runs[i].read += len(found)
			if i == 0 || !whole {
				for _, tag := range found {
					r.seen[tag/perRow]++
				}
			}
		}
		s.tags[bucket] = tags[:0]
	}
	return r
}

// A tableCase is a table whose row r has a share of the pairs in proportion to (r + 1)^−skew.
type tableCase struct {
	rows, size, pairs int
	skew              float64
	// spend, if not 0, is the ε of the whole table.
	spend    float64
	reach    int
	realHash bool
}

func (c tableCase) String() string {
	return fmt.Sprintf("rows=%d,size=%d,pairs=%d,skew=%g,spend=%g,reach=%d,real=%t", c.rows, c.size, c.pairs, c.skew, c.spend, c.reach, c.realHash)
}

func (c tableCase) counts(random *rand.Rand) []int {
	counts, upTo, sum := make([]int, c.rows), make([]float64, c.rows), 0.0
	for row := range upTo {
		sum += math.Pow(float64(row+1), -c.skew)
		upTo[row] = sum
	}
	for range c.pairs {
		counts[sort.SearchFloat64s(upTo, sum*random.Float64())]++
	}
	return counts
}

// A tally is how often something held, of all the times that it was looked at.
type tally struct{ held, of float64 }

func (s *tally) add(held bool) { s.held, s.of = s.held+float64(indicator(held)), s.of+1 }

func (s tally) share() float64 { return s.held / s.of }

// tableScore is what some trials of a tableCase gave.
type tableScore struct {
	// covered is for empty rows, for those of up to 10 pairs, and for the larger ones.
	covered [3]tally
	// firstCovered is for the first row alone, which is the largest of a skewed table.
	firstCovered tally
	// rightIfExact is for the rows that were called exact. closeIfRoomy is for those of a table without
	// noise that was read whole, unless they were called crowded.
	rightIfExact, closeIfRoomy, outgrown tally
	meanError                            float64
	// totalErrors has, for each trial, the sum of the rows less the true one.
	totalErrors []float64
}

func (c tableCase) score(t *testing.T, trials int) (score tableScore) {
	config := Config{Extent: []uint64{2}, Table: &Table{Rows: c.rows, ExactUpTo: c.size, Reach: c.reach}}
	if c.spend > 0 {
		config.Noise = &Noise{Epsilon: c.spend, Delta: 1e-9}
	}
	p, err := New(clear.Backend{}, config)
	require.NoError(t, err)
	random, ideal := seeded(uint64(c.rows+c.pairs)), idealReader{tableSketch: p.table}
	want := c.counts(random)
	for range trials {
		counts := slices.Clone(want)
		for row := 0; row < c.rows && p.noise != nil; row++ {
			counts[row] += p.noise.Sample(random)
		}
		var table TableEstimate
		if c.realHash {
			table, err = p.table.estimate(tableView(t, random, p.table, counts), testModulus)
		} else {
			table, err = p.table.estimateRows(ideal.read(random, counts), testModulus)
		}
		require.NoError(t, err)
		score.outgrown.add(table.Outgrown)
		totalError := 0.0
		for row, raw := range table.Rows {
			e, n := p.withoutExtras(raw, 0), int64(want[row])
			if e.Low > e.Count || e.Count > e.High || e.Exact && (table.Outgrown || p.noise != nil) {
				t.Fatalf("row %d is %+v", row, e)
			}
			miss := math.Abs(float64(e.Count - n))
			score.covered[indicator(n > 0)+indicator(n > 10)].add(e.Low <= n && n <= e.High)
			if row == 0 {
				score.firstCovered.add(e.Low <= n && n <= e.High)
			}
			if e.Exact {
				score.rightIfExact.add(miss == 0)
			}
			if _, crowded := slices.BinarySearch(table.Crowded, row); !crowded && !table.Outgrown && p.noise == nil {
				score.closeIfRoomy.add(miss <= max(2, float64(n)/1000))
			}
			score.meanError += miss / float64(trials*c.rows)
			totalError += float64(raw.Count - int64(counts[row]))
		}
		score.totalErrors = append(score.totalErrors, totalError)
	}
	return score
}

// check runs the trials, and holds them to what docs/accuracy.md says.
func (c tableCase) check(t *testing.T, trials int) tableScore {
	s := c.score(t, trials)
	bias, deviation := stat.MeanStdDev(s.totalErrors, nil)
	t.Logf("%v: error %.3g, covered %.3f %.3f %.3f, exact and right %.4f, outgrown %.3f, bias of the sum %.3g ± %.2g", c, s.meanError,
		s.covered[0].share(), s.covered[1].share(), s.covered[2].share(), s.rightIfExact.share(), s.outgrown.share(), bias, deviation/math.Sqrt(float64(trials)))
	for i, share := range append(s.covered[:], s.firstCovered, s.rightIfExact, s.closeIfRoomy) {
		// A few rows cannot tell 93% from 95%.
		if share.of >= 200 {
			assert.GreaterOrEqual(t, share.share(), 0.93, "%v: share %d", c, i)
		}
	}
	// A row that was read whole is rounded by itself, and may lose half a pair to shared tags.
	rounding := 0.5 + min(0.5*float64(c.rows), 0.002*float64(c.pairs+c.size))
	assert.Greater(t, bias, -4*deviation/math.Sqrt(float64(trials))-rounding, "%v is too low", c)
	return s
}

func TestTableIntervalsHold(t *testing.T) {
	for _, c := range []tableCase{
		{rows: 300, pairs: 0},
		{rows: 300, pairs: 3000, skew: 1},
		{rows: 300, pairs: 15_000, skew: 1},
		{rows: 300, pairs: 90_000, skew: 1.5},
		{rows: 65_536, pairs: 7000},
		{rows: 300, pairs: 3000, skew: 1, spend: 1, reach: 1},
	} {
		c.size, c.realHash = 3000, true
		s := c.check(t, 4)
		require.Equal(t, c.pairs > 2*c.size, s.outgrown.share() > 0.5, c)
	}
}

func TestAccuracyOfTables(t *testing.T) {
	longtest.Only(t)
	const size = 5000
	for rows, trials := range map[int]int{2: 1000, 256: 100, 65_536: 20} {
		for _, skew := range []float64{0, 1, 3} {
			for _, times := range []float64{0, 0.1, 1, 1.5, 2, 3, 5, 10, 30, 200} {
				c := tableCase{rows: rows, size: size, pairs: int(times * size), skew: skew}
				outOfTags := rows == 65_536 && (skew == 1 && times > 30 || skew == 3 && times > 3)
				if outOfTags || rows == 2 && skew != 3 && times != 2 && times != 10 {
					continue
				}
				c.check(t, trials)
			}
		}
	}
}

// One row takes up to half of its tags, so that buckets vary less than Poisson counts do.
func TestAccuracyOfCrowdedRows(t *testing.T) {
	longtest.Only(t)
	for _, c := range []tableCase{{rows: 65_536, pairs: 5000}, {rows: 65_536, pairs: 15_000}, {rows: 32_768, pairs: 25_000}, {rows: 8192, pairs: 100_000}} {
		c.size, c.skew = 5000, 3
		t.Logf("the first row is covered in %.3f of trials", c.check(t, 400).firstCovered.share())
	}
}

func TestAccuracyOfTablesOfTheUsualSize(t *testing.T) {
	longtest.Only(t)
	for _, pairs := range []int{100_000, 200_000, 300_000, 1_000_000, 3_000_000} {
		tableCase{rows: 256, size: 100_000, pairs: pairs, skew: 1}.check(t, 40)
	}
	for _, c := range []tableCase{
		{rows: 65_536, size: 100_000, pairs: 100_000, skew: 1},
		{rows: 65_536, size: 100_000, pairs: 1_000_000, skew: 1},
		{rows: 2048, size: 1_000_000, pairs: 1_000_000},
		{rows: 256, size: 100_000, pairs: 300_000, skew: 1, realHash: true},
	} {
		c.check(t, 10)
	}
}

func TestAccuracyOfTablesWithNoise(t *testing.T) {
	longtest.Only(t)
	for reach, want := range map[int]float64{0: 0.85, 3: 2.95, 256: 75} {
		s := tableCase{rows: 256, size: 100_000, pairs: 100_000, spend: 1, reach: reach}.check(t, 40)
		assert.InEpsilon(t, want, s.meanError, 0.05)
	}
	for _, pairs := range []int{0, 5000, 15_000, 150_000} {
		tableCase{rows: 2, size: 5000, pairs: pairs, skew: 3, spend: 1, reach: 2}.check(t, 1000)
		tableCase{rows: 256, size: 5000, pairs: pairs, skew: 1.5, spend: 1}.check(t, 100)
		tableCase{rows: 256, size: 5000, pairs: 10 * pairs, skew: 1.5, spend: 1, reach: 256}.check(t, 20)
		tableCase{rows: 65_536, size: 5000, pairs: pairs, skew: 1, spend: 1}.check(t, 4)
	}
}

func TestCrowdedRowsAreNamed(t *testing.T) {
	s, counts := newTableSketch(65_536, 3000), make([]int, 65_536)
	counts[7], counts[9] = 2000, 20
	table, err := s.estimate(tableView(t, seeded(1), s, counts), testModulus)
	require.NoError(t, err)
	require.Equal(t, []int{7}, table.Crowded)
	require.False(t, table.Rows[7].Exact)
	require.InDelta(t, 2000, table.Rows[7].Count, 40, "about 110 pairs share a tag")
	require.Equal(t, Estimate{20, 20, 20, true}, table.Rows[9])

	counts[7] = 200_000
	_, err = s.estimate(tableView(t, seeded(1), s, counts), testModulus)
	require.ErrorIs(t, err, ErrSketchFull, "the row has no tag left")
}

func TestDamagedTablesAreRefused(t *testing.T) {
	s, random := newTableSketch(1000, 3000), seeded(1)
	good := tableView(t, random, s, slices.Repeat([]int{1}, 1000))
	damaged := func(isDamaged func(sum, bucket int) bool) []uint32 {
		view := slices.Clone(good)
		for i := range view {
			if isDamaged(i/s.buckets, i%s.buckets) {
				view[i] = random.Uint32()
			}
		}
		return view
	}
	stray, power := make([]uint32, len(good)), uint32(1)
	for j := range s.runs[0].length {
		stray[j*s.buckets], power = power, testModulus-power // The root is −1.
	}
	for name, view := range map[string][]uint32{
		"short":          good[1:],
		"a stray root":   stray,
		"all sums alike": slices.Repeat([]uint32{1, 2, 0, math.MaxUint32}, len(good)/4),
		"every sum":      damaged(func(sum, _ int) bool { return sum < s.runs[0].length }),
		"some buckets":   damaged(func(_, bucket int) bool { return bucket%16 == 0 }),
		"a few of a sum": damaged(func(sum, bucket int) bool { return sum == 11 && bucket < 8 }),
	} {
		_, err := s.estimate(view, testModulus)
		require.ErrorIs(t, err, ErrMessage, name)
	}
	_, err := s.estimate(damaged(func(_, _ int) bool { return true }), testModulus)
	require.ErrorIs(t, err, ErrSketchFull, "nothing tells random values from a sketch of very many pairs")
}

// FuzzTableView writes the values over the sums of an empty sketch, bucket by bucket.
func FuzzTableView(f *testing.F) {
	f.Add([]byte{0, 0, 0, 1})
	f.Add(slices.Repeat([]byte{0, 0, 0, 7}, 200))
	s := newTableSketch(1000, 1)
	f.Fuzz(func(t *testing.T, values []byte) {
		sums := s.shape().Rows
		view := make([]uint32, sums*s.buckets)
		for i := range min(len(values)/4, len(view)) {
			view[i%sums*s.buckets+i/sums] = binary.BigEndian.Uint32(values[4*i:])
		}
		table, _ := s.estimate(view, testModulus)
		for _, e := range table.Rows {
			if e.Low < 0 || e.Low > e.Count || e.Count > e.High {
				t.Fatalf("a row is %+v", e)
			}
		}
	})
}

package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"math/bits"

	"gonum.org/v1/gonum/mathext"

	"github.com/pprc-go/pprc/internal/base/field"
)

// A tableSketch is [PowerSum] with the row in the tag. Each row of the table owns an equal share of
// the tags, and the salt picks one of them for each pair. So the user, who finds the roots of each
// bucket's recurrence, sees one root for each pair, and of that root only the row is not random.
//
// After the power sums of all its pairs, a bucket has short runs of power sums over ever smaller
// samples of them. Those are read when it has too many pairs.
type tableSketch struct {
	rows, buckets int
	// runs has all pairs first, and then the samples.
	runs []powerRun
}

// A powerRun is the sums w·τʲ, for j below length, in rows of the matrix from first on.
type powerRun struct {
	first, length int
	// rarity is b where the run has one pair in 2ᵇ. No pair is in two samples.
	rarity int
}

// most is the number of pairs that the run can be read with. A sample has one more sum than
// that takes, which shows when there are more. The first run needs none, as a long polynomial
// hardly ever has all its roots by chance.
func (r powerRun) most() int { return r.length / 2 }

// sampleLengths are those of the runs with one pair in 8, in 64, and so on.
var sampleLengths = [...]int{9, 5, 3, 3, 1, 1}

const (
	sampleStep = 3
	// The first run has from minSums to usualSums. It has more only at maxTableBuckets.
	minSums, usualSums = 24, 64
	maxTableBuckets    = 1 << 16
)

// newTableSketch adds sums first and buckets after that, as [PowerSum] does.
func newTableSketch(rows, pairs int) *tableSketch {
	s, sums := &tableSketch{rows: rows, buckets: minBuckets}, minSums
	for sums < maxSums && float64(s.buckets)*poissonAbove(sums/2, float64(pairs)/float64(s.buckets)) > fullBuckets {
		if sums < usualSums || s.buckets == maxTableBuckets {
			sums += 2
		} else {
			s.buckets, sums = 2*s.buckets, minSums
		}
	}
	s.runs = []powerRun{{length: sums}}
	for i, length := range sampleLengths {
		s.runs = append(s.runs, powerRun{s.runs[i].first + s.runs[i].length, length, sampleStep * (i + 1)})
	}
	return s
}

// poissonAbove returns the chance that a Poisson count of some mean is above n.
func poissonAbove(n int, mean float64) float64 {
	if n < 0 {
		return 1
	}
	return mathext.GammaIncReg(float64(n+1), mean)
}

func (s *tableSketch) shape() Shape {
	last := s.runs[len(s.runs)-1]
	return Shape{Rows: last.first + last.length, Buckets: s.buckets}
}

// tagsPerRow is how many tags each row owns. Row r has those from r·tagsPerRow + 1 on.
func (s *tableSketch) tagsPerRow(modulus uint32) uint32 { return (modulus - 1) / uint32(s.rows) }

// hasher uses AES-128 as the keyed function, three times.
func (s *tableSketch) hasher(salt Salt, modulus uint32) Hasher {
	keyed := func(label string) cipher.Block {
		key := derive(salt[:], label)
		block, _ := aes.NewCipher(key[:16]) // It fails only on a key of another length.
		return block
	}
	return &tableHasher{s, field.New(modulus), keyed("table bucket"), keyed("table tag"), keyed("table sample")}
}

type tableHasher struct {
	*tableSketch
	field field.Field
	// place gives a pair its bucket, and value its tag and its weight. sample goes by the bucket and
	// the tag, so that pairs which share both are one pair in every run.
	place, value, sample cipher.Block
}

func (h *tableHasher) bucket(pair *Identity, block *[aes.BlockSize]byte) uint32 {
	h.place.Encrypt(block[:], pair[:])
	return binary.LittleEndian.Uint32(block[:]) & uint32(h.buckets-1)
}

func (h *tableHasher) Buckets(pairs []Identity, buckets []int32) {
	var block [aes.BlockSize]byte
	for i := range pairs {
		buckets[i] = int32(h.bucket(&pairs[i], &block))
	}
}

func (h *tableHasher) Weights(pairs []Identity, sums [][]uint32) { h.scaledWeights(pairs, nil, sums) }

func (h *tableHasher) scaledWeights(pairs []Identity, factors []field.Multiplier, sums [][]uint32) {
	var block [aes.BlockSize]byte
	tags, rarities := make([]field.Multiplier, len(pairs)), make([]uint8, len(pairs))
	perRow := h.tagsPerRow(h.field.Modulus())
	for i := range pairs {
		h.value.Encrypt(block[:], pairs[i][:])
		pick, _ := bits.Mul64(binary.LittleEndian.Uint64(block[:]), uint64(perRow))
		tag := rowOf(&pairs[i])*perRow + uint32(pick) + 1
		tags[i], sums[0][i] = h.field.Multiplier(tag), h.field.NonZero(block[8:])

		binary.LittleEndian.PutUint64(block[:], uint64(h.bucket(&pairs[i], &block)))
		binary.LittleEndian.PutUint64(block[8:], uint64(tag))
		h.sample.Encrypt(block[:], block[:])
		rarities[i] = uint8(bits.LeadingZeros32(binary.LittleEndian.Uint32(block[:])) + 1)
	}
	h.field.MulEach(sums[0], sums[0], factors)
	for j := 1; j < h.runs[0].length; j++ {
		h.field.MulEach(sums[j], sums[j-1], tags)
	}
	for i, rarity := range rarities {
		if n := int(rarity) / sampleStep; rarity%sampleStep == 0 && n < len(h.runs) {
			for j := range h.runs[n].length {
				sums[h.runs[n].first+j][i] = sums[j][i]
			}
		}
	}
}
